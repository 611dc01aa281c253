"""Matches ids as an engineer lists them: `P3, P5`, the range `1..9`, `dup*`, or by tag."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase

_RANGE = re.compile(r"(\D{0,30}?)(\d{1,30})\.\.\1?(\d{1,30})")


class Ids(dict[str, int]):
    """The index of each node or link that a key may name, by its id.

    Attributes:
        tags: The tag of each id that has one.
    """

    def __init__(self, indices: Mapping[str, int], tags: Mapping[str, str]) -> None:
        super().__init__(indices)
        self.tags = {name: tag for name, tag in tags.items() if name in indices}

    def tagged(self, tag: str) -> list[str]:
        """The ids with this tag, which may be a pattern. Case plays no part."""
        wanted = tag.casefold()
        return [
            name
            for name, own in self.tags.items()
            if own.casefold() == wanted or fnmatchcase(own.casefold(), wanted)
        ]


def matching(name: str, ids: Mapping[str, int]) -> list[str]:
    """The ids that one name stands for: itself, or else those of a range, a pattern or `all`."""
    if name in ids:
        return [name]
    if name == "all":
        return list(ids)
    if span := _RANGE.fullmatch(name):
        prefix, low, high = span[1], int(span[2]), int(span[3])
        numbers = {known: known[len(prefix) :] for known in ids if known.startswith(prefix)}
        return [known for known, n in numbers.items() if n.isdecimal() and low <= int(n) <= high]
    return [known for known in ids if fnmatchcase(known, name)] if {"*", "?"} & {*name} else []


def separated(text: str, ids: Mapping[str, int]) -> list[str]:
    """The names in a text, split at commas, semicolons or spaces unless an id has those in it."""
    for separator in (r"\s*[,;]\s*", r"\s+"):
        parts = [part for part in re.split(separator, text.strip()) if part]
        if len(parts) > 1 and not matching(text, ids):
            return [name for part in parts for name in separated(part, ids)]
    return [text]
