"""Looks up the words of table headers in vocabulary.toml, in any of its languages."""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from stawdn.files.units import tokens

_LONGEST_WORD = 40  # characters
_SHORTEST_STEM = 3  # characters of a word that takes an ending, or is part of a compound
_ENDINGS = ("", "s", "es", "e", "n", "en", "er")

Meaning = tuple[str, str]  # a section of the file and a key in it: ("quantities", "price")


class Vocabulary(NamedTuple):
    """The content of vocabulary.toml.

    Attributes:
        meanings: The meaning of each word or phrase.
        abbreviations: The words that each stands for: "od" is "outer diameter".
        symbols: Likewise for letters such as "d", which count only where they stand alone.
    """

    meanings: dict[str, Meaning]
    abbreviations: dict[str, str]
    symbols: dict[str, str]

    def meaning(self, phrase: str) -> Meaning | None:
        """The meaning of a word or a phrase as it stands; None if it is not listed."""
        return self.meanings.get(_folded(phrase))


@cache
def vocabulary() -> Vocabulary:
    """The vocabulary, which is read on first use."""
    data = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    abbreviations = {key.replace("_", " "): words for key, words in data.pop("short").items()}
    found = Vocabulary({}, abbreviations, data.pop("symbols"))
    for section, entries in data.items():
        for name, spellings in entries.items():
            for spelling in spellings.split():
                found.meanings.setdefault(_folded(" ".join(tokens(spelling))), (section, name))
    return found


@lru_cache(4096)
def meanings_of(word: str) -> tuple[Meaning, ...]:
    """The meaning of a word or of its singular, or those of a compound's parts; () if unknown."""
    known, word = vocabulary().meanings, _folded(word)
    if len(word) > _LONGEST_WORD:
        return ()
    for ending in _ENDINGS:
        stem = word.removesuffix(ending)
        if stem in known and (not ending or len(stem) >= _SHORTEST_STEM):
            return (known[stem],)
    for cut in range(len(word) - 2, _SHORTEST_STEM - 1, -1):
        first, rest = word[:cut], word[cut:]
        head = known.get(first) or known.get(re.sub("[sn]$", "", first))  # German joins by s or n
        is_word = len(rest) >= _SHORTEST_STEM or rest in ("id", "no", "nr")
        if head and head[0] != "scales" and is_word and (tail := meanings_of(rest)):
            return (head, *tail)
    return ()


def _folded(word: str) -> str:
    """The word with ae, oe and ue as a, o and u, so that Hoehe matches Höhe less its accent."""
    return re.sub("([aou])e", r"\1", word)
