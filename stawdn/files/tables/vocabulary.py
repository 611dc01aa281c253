"""Looks up the words of table headers in vocabulary.toml, in any of its languages."""

import re
import tomllib
from functools import lru_cache
from pathlib import Path

from stawdn.files.units import tokens

_LONGEST_WORD = 40  # characters
_SHORTEST_STEM = 3  # characters of a word that takes an ending, or is part of a compound
_ENDINGS = ("", "s", "es", "e", "n", "en", "er")

Meaning = tuple[str, str]  # a section of the file and a key in it: ("quantities", "price")


def _folded(word: str) -> str:
    """The word with ae, oe and ue as a, o and u, so that Hoehe matches Höhe less its accent."""
    return re.sub("([aou])e", r"\1", word)


_SECTIONS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
# The words that each stands for: "od" is "outer diameter". A symbol such as "d" counts only alone.
ABBREVIATIONS = {key.replace("_", " "): words for key, words in _SECTIONS.pop("short").items()}
SYMBOLS: dict[str, str] = _SECTIONS.pop("symbols")
# By word or phrase. Built backwards, so that a word that is listed twice has its first meaning.
MEANINGS: dict[str, Meaning] = {
    _folded(" ".join(tokens(spelling))): (section, name)
    for section, entries in reversed(_SECTIONS.items())
    for name, spellings in reversed(entries.items())
    for spelling in spellings.split()
}


def meaning_of(phrase: str) -> Meaning | None:
    """The meaning of a word or a phrase as it stands; None if it is not listed."""
    return MEANINGS.get(_folded(phrase))


@lru_cache(4096)
def meanings_of(word: str) -> tuple[Meaning, ...]:
    """The meaning of a word or of its singular, or those of a compound's parts; () if unknown."""
    if len(word := _folded(word)) > _LONGEST_WORD:
        return ()
    for ending in _ENDINGS:
        stem = word.removesuffix(ending)
        if stem in MEANINGS and (not ending or len(stem) >= _SHORTEST_STEM):
            return (MEANINGS[stem],)
    for cut in range(len(word) - 2, _SHORTEST_STEM - 1, -1):
        first, rest = word[:cut], word[cut:]
        # German may join the parts by an s or an n.
        head = MEANINGS.get(first) or MEANINGS.get(re.sub("[sn]$", "", first))
        is_word = len(rest) >= _SHORTEST_STEM or rest in ("id", "no", "nr")
        if head and head[0] != "scales" and is_word and (tail := meanings_of(rest)):
            return (head, *tail)
    return ()
