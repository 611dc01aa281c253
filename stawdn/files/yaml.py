"""Reads users' YAML files. Scalars stay text, and size and depth are bounded."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from stawdn.errors import InputError
from stawdn.files.text import read_text

MAX_CHARACTERS = 4_000_000
MAX_DEPTH = 20
MAX_REPEATED = 50_000  # values that aliases add; a text counts once for every ten characters

_STANDARD = "tag:yaml.org,2002:"
_TAGS = (None, "!", *(_STANDARD + n for n in ("str", "int", "float", "bool", "null", "seq", "map")))
_HINTS = {  # by a part of PyYAML's message
    "'\\t'": " Indent with spaces, not tabs.",
    "'`'": " Remove the ``` lines.",
    "could not find expected ':'": " Write 'key: value', with a space after the colon.",
    "mapping values are not allowed": " Check the indentation and the space after each colon, "
    "and put quotes around text that has a colon.",
    "escape": " Put a path with backslashes in single quotes.",
    "flow": " Close each bracket, and put quotes around text that has a bracket or a comma.",
    "quoted scalar": " Close the quotes.",
    "alias": " Put quotes around text that starts with *.",
}


class Bare(str):
    """Text that stood without quotes, so that a key which takes a number may read it as one."""

    tight = False  # in a list: nothing but a comma parts it from the item before


class _Built(NamedTuple):
    """A value, with how many values it holds and how deeply they are nested."""

    value: Any
    size: int = 1
    depth: int = 0


def read_yaml(path: Path, loader: Any = None) -> dict[str, Any]:
    """The mapping in a YAML file, with every scalar as text unless a PyYAML `loader` is given.

    YAML itself would read the id 010 as 8, and the time 7:00 as 420.

    Raises:
        InputError: If the file cannot be read, is not valid, or holds no mapping.
    """
    content = read_mapping(path)
    return yaml.load(_text(path), loader) if loader else _as_text(content)


def read_mapping(path: Path, *, or_empty: bool = False) -> dict[str, Any]:
    """The mapping in a YAML file, as from `parse_yaml`. With `or_empty`, it may hold nothing."""
    content = parse_yaml(_text(path), str(path))
    if not isinstance(content, dict) and (content or not or_empty):
        raise InputError(f"{path} should hold 'key: value' lines, with a space after each colon.")
    return content or {}


def parse_yaml(text: str, name: str) -> Any:
    """The one document in `text`, as dicts, lists and text; scalars without quotes are `Bare`.

    Args:
        text: The YAML. If it is empty, the result is None.
        name: Where it comes from, for messages.

    Raises:
        InputError: If it is not valid or is over a limit, with the line and a fix.
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"{name} is over the limit of {MAX_CHARACTERS:,} characters of YAML. "
            "Put long lists in tables."
        )
    try:
        return _Reader(text, name).document()
    except yaml.MarkedYAMLError as error:
        unfinished = (error.context or "").startswith("while scanning")
        mark = error.context_mark if unfinished and error.context_mark else error.problem_mark
        said = f"{error.problem} {error.context}"
        hint = next((hint for sign, hint in _HINTS.items() if sign in said), "")
        if (odd := text.find(":\xa0")) >= 0:
            line = text.count("\n", 0, odd) + 1
            hint = f" Line {line} has a no-break space after a colon: type a plain one."
        raise InputError(
            f"{name}, line {mark.line + 1 if mark else 1}: not valid YAML: {error.problem}.{hint}"
        ) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{name} is not a YAML text file.") from None


def interpolation_fault(text: str) -> str | None:
    """What is wrong with the `${...}` in a text, and the fix; None if nothing is."""
    depth = 0
    for token in re.findall(r"\\.|\$\{|\{|\}", text) if "${" in text else ():
        if token == "${" or (depth and token == "{"):
            depth += 1
        elif depth and token == "}":
            depth -= 1
        if depth > MAX_DEPTH:
            return f"'${{' is nested over the limit of {MAX_DEPTH} levels. Simplify it."
    return f"the '${{' in '{brief(text)}' is never closed. Close it with }}." if depth else None


def brief(text: str) -> str:
    """The text cut to 80 characters, for a message."""
    return text if len(text) <= 80 else f"{text[:77]}..."


def _text(path: Path) -> str:
    return read_text(path).content.rstrip("\0\x1a")


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _as_text(item) for key, item in value.items()}
    return [_as_text(item) for item in value] if isinstance(value, list) else str(value)


class _Reader:
    """Builds values from the parser's events, so that a limit is met before the work is done."""

    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._events = yaml.parse(text, yaml.BaseLoader)
        self._anchors: dict[str, _Built] = {}
        self._repeated = 0

    def document(self) -> Any:
        """The value of the one document that is not empty; None if there is none."""
        content = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._node(event, 0).value) != "":
                if content is not None:
                    raise self._error(event, "a second document starts here. Remove the '---'.")
                content = value
        return content

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._name}, line {event.start_mark.line + 1}: {message}")

    def _node(self, event: Any, level: int) -> _Built:
        """Build the value that starts at `event`, inside `level` lists and mappings."""
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, level)
        if event.tag not in _TAGS:
            tag = brief(event.tag.replace(_STANDARD, "!!"))
            raise self._error(event, f"unknown tag '{tag}'. Remove it, or put the value in quotes.")
        if isinstance(event, yaml.ScalarEvent):
            if fault := interpolation_fault(event.value):
                raise self._error(event, fault)
            is_text = event.tag == f"{_STANDARD}str" or (event.style and not event.tag)
            built = _Built(
                event.value if is_text else Bare(event.value), len(event.value) // 10 + 1
            )
        else:
            self._check_depth(event, level + 1)
            built = self._collection(event, level + 1)
        if event.anchor:
            self._anchors[event.anchor] = built
        return built

    def _check_depth(self, event: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested over the limit of {MAX_DEPTH} levels. Flatten it.")

    def _alias(self, event: Any, level: int) -> _Built:
        """The value of an alias, which counts toward the limits each time it is used."""
        if (built := self._anchors.get(event.anchor)) is None:
            raise self._error(
                event,
                f"the alias *{brief(event.anchor)} has no finished anchor before it. "
                "Put quotes around text that starts with *.",
            )
        self._repeated += built.size
        if self._repeated > MAX_REPEATED:
            raise self._error(
                event, f"aliases repeat over the limit of {MAX_REPEATED:,} values. Use fewer."
            )
        self._check_depth(event, level + built.depth)
        return built

    def _collection(self, start: Any, level: int) -> _Built:
        """Build a list or a mapping from the events up to its end."""
        events: list[Any] = []
        parts: list[_Built] = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            parts.append(self._node(event, level))
            if events and isinstance(parts[-1].value, Bare):
                parts[-1].value.tight = self._between(events[-1], event) == ","
            events.append(event)
        values = [part.value for part in parts]
        return _Built(
            values if isinstance(start, yaml.SequenceStartEvent) else self._mapping(events, values),
            1 + sum(part.size for part in parts),
            1 + max((part.depth for part in parts), default=0),
        )

    def _between(self, first: Any, second: Any) -> str:
        """The text between two events."""
        return self._text[first.end_mark.index : second.start_mark.index]

    def _mapping(self, events: list[Any], values: list[Any]) -> dict[str, Any]:
        """Pair keys with values, which alternate in both lists. `<<` merges other mappings in."""
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for at in range(0, len(values), 2):
            event, key, value = events[at], values[at], values[at + 1]
            if not isinstance(key, str):
                raise self._error(event, "a key is a list or a mapping. Put it in quotes.")
            if value == "" and ":" not in self._between(event, events[at + 1]):
                key, value = self._without_value(event, key)
            if key == "<<" and isinstance(key, Bare):
                for other in reversed(value) if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise self._error(event, "'<<' takes the alias of a mapping.")
                    merged |= other
            elif key in own:
                raise self._error(event, f"'{brief(key)}' is given twice. Keep one.")
            else:
                own[key] = value
        return merged | own

    def _without_value(self, event: Any, key: str) -> tuple[str, str]:
        """Split the key of {2:35} into key and value. Refuse others, as the 500 of {2: 1,500}."""
        if isinstance(key, Bare) and (entry := re.fullmatch(r"""([^:'"]+):([^:'"]+)""", key)):
            return Bare(entry[1].strip()), Bare(entry[2])
        raise self._error(event, no_value(key))


def no_value(key: str) -> str:
    """The message for an entry of a mapping that is only a key."""
    if re.match(r"\d[^:]*$", key):
        return (
            f"'{brief(key)}' has no value. A comma ends an entry: write a number as 1500 or 1.5, "
            "and each entry as 'key: value'."
        )
    return (
        f"'{brief(key)}' has no value. Write 'key: value', with a space, and put quotes around "
        "text that has a comma."
    )
