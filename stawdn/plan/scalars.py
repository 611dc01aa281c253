"""Gives unquoted text the type that its key takes: 1e2 is a number for `pc`, an id in `exempt`."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from stawdn.errors import InputError
from stawdn.files import Bare
from stawdn.files.tables.sources import KEYS as TABLE_KEYS
from stawdn.plan.schema import KeyPath, is_stated, kind_of, kinds_along, path_of

_WHOLE = r"(?:0|[1-9]\d{0,2}(?:_\d{3}){1,12}|[1-9]\d{0,299})"
_INTEGER = re.compile(rf"[+-]?{_WHOLE}", re.ASCII)
_FLOAT = re.compile(rf"[+-]?(({_WHOLE}(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|nan)", re.ASCII | re.I)
_FLAGS = {"true": True, "false": False}
_YAML_WORDS = {
    **_FLAGS,
    **dict.fromkeys(("yes", "on"), True),
    **dict.fromkeys(("no", "off"), False),
    **{f"{sign}.{word}": float(sign + word) for sign in ("", "+", "-") for word in ("inf", "nan")},
}


def typed(value: Any, key: KeyPath = (), *, in_yaml: bool) -> Any:
    """The value with each unquoted text in it read as the type that its key takes.

    Args:
        value: A scalar, a list or a mapping, with its unquoted texts as `Bare`.
        key: The key under which it stands; () for a whole file.
        in_yaml: Whether it comes from YAML, which alone has the words yes, no, on, off and ~.

    Raises:
        InputError: If a key is given twice, or a comma may be a thousands separator.
    """
    if isinstance(value, dict):
        return _typed_mapping(value, key, in_yaml)
    if isinstance(value, list):
        if not _takes_names(key) and not _takes_ids(key):
            _check_commas(value, key)
        return [typed(item, key, in_yaml=in_yaml) for item in value]
    if not isinstance(value, Bare):
        return value
    text = str(value)
    if text.lower() == "null" or (in_yaml and text in ("", "~")):
        return None
    if _takes_names(key):
        return text
    read = _by_looks(text, in_yaml)
    if not _takes_ids(key):
        return read
    # A number that is written back as it was typed loses nothing, and keeps a param a number.
    exact = type(read) is int or (type(read) is float and not read.is_integer())
    return read if exact and str(read) == text else text


def _typed_mapping(entries: dict[Any, Any], key: KeyPath, in_yaml: bool) -> dict[Any, Any]:
    """A mapping with its values typed. Its keys stay text in a statement, where they are ids."""
    inside = (*key, "file") if is_stated(key) and "file" in entries else key
    found = {}
    for name, item in entries.items():
        own = name
        if isinstance(name, Bare):
            own = _by_looks(str(name), in_yaml=False) if key and not is_stated(key) else str(name)
        if own in found:
            raise InputError(f"'{'.'.join((*key, name))}' is given twice. Keep one.")
        found[own] = typed(item, (*inside, *path_of(str(name))), in_yaml=in_yaml)
    return found


def _takes_names(key: KeyPath) -> bool:
    """Whether the key's value is text, whatever it looks like."""
    kind = kind_of(".".join(key))
    return kind in ("name", "names", "text", "uri") or (kind == "path" and not is_stated(key))


def _takes_ids(key: KeyPath) -> bool:
    """Whether the key holds a statement's ids, words or names of files and columns.

    That is every key of a statement but those under a quantity or a flag. A quantity may in turn
    come from a table, whose keys hold names again.
    """
    if not is_stated(key):
        return False
    for at, kind in enumerate(kinds_along(key)):
        if kind in ("quantity", "flag"):
            return any(word in TABLE_KEYS for word in key[at + 1 :])
    return True


def _by_looks(text: str, in_yaml: bool) -> Any:
    """The number or flag that a text looks like, or else the text.

    There is no base 60 or base 8, and an underscore stands only between thousands.
    """
    word = text.lower()
    if _INTEGER.fullmatch(text) or (in_yaml and re.fullmatch(r"0x[\da-fA-F]{1,16}", text)):
        return int(text, 0)
    if _FLOAT.fullmatch(text) and (not in_yaml or word.lstrip("+-") not in ("inf", "nan")):
        return float(text)
    return (_YAML_WORDS if in_yaml else _FLAGS).get(word, text)


def _check_commas(items: Sequence[Any], key: KeyPath) -> None:
    """Refuse 40,000, and the 1,500 of [1,500, 2,500]. In [100,200] a comma parts two numbers."""
    spaced = any(isinstance(item, Bare) and not item.tight for item in items[1:])
    for first, second in pairwise(items):
        if (
            isinstance(first, Bare)
            and isinstance(second, Bare)
            and second.tight
            and re.fullmatch(r"-?\d{1,3},\d{3}(\.\d*)?", f"{first},{second}")
            and (spaced or second[0] == "0")
        ):
            raise InputError(
                f"{'.'.join(key)}: '{first},{second}' may be one number or two. "
                f"Write {first}{second}, or put a space after the comma."
            )
