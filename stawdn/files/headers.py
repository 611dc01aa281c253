"""What a column's header says: a quantity, its qualifiers and its unit."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from stawdn.files.units import LENGTH, TIME, VOLUME, Measure, tokens, unit_at

_LONGEST_HEADER, _LONGEST_PHRASE, _LONGEST_WORD, _SHORTEST_PART = 300, 4, 40, 3
_ENDINGS = ("", "s", "es", "e", "n", "en", "er")
_YEARS = range(1950, 2100)
_GRADED = re.compile(r"\b(PN|SDR|PE)[ _-]?(\d{1,3}(?:[.,]\d{1,2})?)(?![\d.,]*\d)", re.IGNORECASE)
_SLASHED = re.compile(r"(?i)\b([IO])/D\b")
_PERCENT = re.compile(r"\d[\d.,]{0,5} ?%")  # of tax
_FACTOR = re.compile(r"10+|00+|.*[.,].*")

Meaning = tuple[str, str]  # such as ("quantities", "price")


class Basis(NamedTuple):
    """What a price is for: `times` a unit; with no unit, a piece."""

    times: float
    unit: Measure | None


@dataclass
class Header:
    """A header, or the words around a number in a cell.

    Attributes:
        unknown: The words that are not understood.
        misplaced: Those of them that stand where a unit would.
        doubtful: Words that change what a number means in no clear way, such as clashing units.
        grades: A PN or an SDR that it names.
    """

    text: str
    quantities: set[str] = field(default_factory=set)
    tags: set[str] = field(default_factory=set)
    unit: Measure | None = None
    basis: Basis | None = None
    currency: str = ""
    scale: float = 1.0
    grades: dict[str, float] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)
    misplaced: list[str] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)

    def doubts(self, *, vouched: bool = False) -> list[str]:
        """What keeps its unit unclear. A header that the user `vouched` for may have asides."""
        return self.doubtful + self.misplaced * (not (vouched and (self.unit or self.basis)))

    @property
    def quantity(self) -> str:
        """The one thing that it measures; empty if it names none, and "several" for a mix."""
        named = set(self.quantities)
        if self.currency and not named - {"value", "length"}:
            named.add("price")
        if "price" in named:
            named -= {"length", "material"}
        if self.tags & {"hazen", "darcy", "manning"}:
            named.add("roughness")
        for weak in ("value", "serial", "code" if "id" in named else ""):
            named = (
                named - {weak}
                if named - {weak} and not {weak, "price"} <= named - {"value"}
                else named
            )
        if named in ({"id", "diameter"}, {"id", "name"}, {"name", "diameter"}, {"name", "code"}):
            return "name" if "name" in named else "diameter"
        return "several" if len(named) > 1 else "".join(named)


def grades_in(text: str) -> dict[str, float]:
    """{"pn": 10.0, "sdr": 17.0} from 'PE100 PN10 SDR 17'."""
    found = _GRADED.findall(text[:_LONGEST_HEADER])
    return {kind.lower(): float(n.replace(",", ".")) for kind, n in found if kind.lower() != "pe"}


def without_grades(text: str) -> str:
    return _GRADED.sub(lambda found: " pe " * (found[1].lower() == "pe") or " ", text)


@lru_cache(4096)
def parse_header(text: str) -> Header:
    """Callers share the result, and must not change it."""
    header = Header(text, grades=grades_in(text))
    if len(text) > _LONGEST_HEADER:
        header.unknown = header.doubtful = [f"{text[:20]}..."]
        return header
    words = _expanded(tokens(_SLASHED.sub(r"\1.D.", _PERCENT.sub(" ", without_grades(text)))))
    at, depth, expects_unit = 0, 0, False
    while at < len(words):
        word, end = words[at], at + 1
        if word in "()":
            depth = max(depth + (1 if word == "(" else -1), 0)
        elif word == "/" or (word[0].isdigit() and _is_length(words, end)):
            end = _read_basis(header, words, at)
        elif _means(word, "within") and _is_preposition(words, at):
            at, expects_unit = end, True
            continue
        elif not (end := _read_unit(header, words, at) or _read_words(header, words, at)):
            end = at + 1
            if not (word.isdigit() and int(word) in _YEARS):
                header.unknown.append(word)
                header.doubtful += [word] * bool(_FACTOR.fullmatch(word))
                header.misplaced += [word] * bool(depth or expects_unit)
        at, expects_unit = end, expects_unit and word == "("
    if header.quantity == "roughness":
        header.unknown, header.misplaced = (
            [word for word in words if word not in "cnkes"]
            for words in (header.unknown, header.misplaced)
        )
    per = header.basis and header.basis.unit
    if header.unit and per and (header.currency or header.unit != per):
        header.doubtful.append(header.unit.name)  # as the M in M$/km
    return header


def _expanded(words: list[str]) -> list[str]:
    """With abbreviations and lone symbols spelt out, and each word for 'per' as '/'."""
    vocabulary = _vocabulary()
    for at, word in enumerate(words):
        rest = words[:at] + words[at + 1 :]
        if word in vocabulary.symbols and at <= 1 and _only_bounds_and_unit(rest, leading=at):
            words = [*words[:at], *vocabulary.symbols[word].split(), *words[at + 1 :]]
            break
    found: list[str] = []
    for word in words:
        if found and (short := vocabulary.short.get(f"{found[-1]} {word}")):
            found[-1:] = short.split()
        else:
            found += ["/"] if _means(word, "per") else vocabulary.short.get(word, word).split()
    return found


def _only_bounds_and_unit(words: list[str], leading: int) -> bool:
    bounds = [("tags", name) for name in ("min", "max", "inner", "outer", "nominal", "new", "old")]
    bounds += [("words", "filler")] * bool(leading)  # as in "Coef. C"
    named = [_vocabulary().meanings.get(_folded(word)) in bounds for word in words]
    if leading and not named[0]:
        return False
    rest = [w for w, is_bound in zip(words, named, strict=True) if not is_bound and w not in "()"]
    rest = rest[1:] if rest[1:] and _means(rest[0], "within") else rest
    return not rest or ((found := unit_at(rest, 0)) is not None and found[1] == len(rest))


def _is_length(words: list[str], at: int) -> bool:
    return (found := unit_at(words, at)) is not None and found[0].kind == LENGTH


def _means(word: str, kind: str) -> bool:
    return _vocabulary().meanings.get(word) == ("words", kind)


def _is_preposition(words: list[str], at: int) -> bool:
    """'in' is the inch unless something that could be a unit or a currency follows it."""
    following = [index for index in range(at + 1, len(words)) if words[index] != "("]
    if words[at] != "in" or not following or words[following[0]] in ")/":
        return words[at] != "in"
    meanings = _meanings(words[following[0]])
    known = bool(meanings) and all(group in ("quantities", "tags") for group, _ in meanings)
    return not known or unit_at(words, following[0]) is not None


def _read_unit(header: Header, words: list[str], at: int) -> int:
    found = unit_at(words, at)
    is_word = _meanings(words[at]) or " ".join(words[at : at + 2]) in _vocabulary().meanings
    if not found or (found[1] == at + 1 and is_word and words[at] != "in"):
        return 0
    unit, end = found
    if unit.kind in (TIME, VOLUME) and words[at - 1 : at] == ["'"]:
        return end  # as in "Manning's n"
    if words[at] == "'" and words[end:]:
        return end
    if header.unit and header.unit[1:] != unit[1:]:
        header.doubtful.append(unit.name)
    header.unit = unit
    return end


def _read_basis(header: Header, words: list[str], at: int) -> int:
    """Read 'per 6 m', '6 m' or 'per piece', and give where it ends."""
    at, count = at + (words[at] == "/"), 1.0
    while words[at:] and not unit_at(words, at) and _meanings(words[at]) in _SKIPPED_IN_A_BASIS:
        at += 1
    if words[at:] and words[at][0].isdigit():
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", words[at]) or not float(
            words[at].replace(",", ".")
        ):
            header.doubtful.append(words[at])
        count, at = float(words[at].replace(",", ".")) or 1.0, at + 1
    word = words[at] if words[at:] else "per"
    meanings = _meanings(word)
    # To a French or Spanish estimator, "ml" is a running metre.
    if found := (Measure("m", LENGTH, 1.0), at + 1) if word == "ml" else unit_at(words, at):
        basis, at = Basis(count, found[0]), found[1]
    elif meanings == (("quantities", "length"),) and words[at - 1] != "/":
        return at + 1  # per unit length
    elif count == 1 and set(meanings) & _PIECES:
        basis, at = Basis(1.0, None), at + 1
    else:
        if not meanings or header.quantity == "price":
            header.doubtful.append(f"per {word}".removesuffix(" per"))
        return at
    if header.basis and header.basis.unit and basis.unit and header.basis != basis:
        header.doubtful.append(basis.unit.name)
    header.basis = header.basis if header.basis and not basis.unit else basis
    return at


_SKIPPED_IN_A_BASIS = ((("words", "filler"),), (("tags", "unit"),))
_PIECES = {("tags", "piece"), ("tags", "pipe"), ("quantities", "length")}


def _read_words(header: Header, words: list[str], at: int) -> int:
    for end in range(min(at + _LONGEST_PHRASE, len(words)), at, -1):
        phrase = " ".join(words[at:end])
        known = _vocabulary().meanings.get(_folded(phrase))
        for group, name in (meanings := (known,) if known else _meanings(phrase) * (end == at + 1)):
            if group in ("quantities", "tags"):
                getattr(header, group).add(name)
            elif group == "scales":
                header.scale *= float(name)
                header.doubtful += [phrase] * (not float(name))
            elif name == "currency":
                header.currency = _SIGNS.get(phrase, phrase)
        if meanings:
            return end
    return 0


_SIGNS = {
    "€": "eur",
    "euro": "eur",
    "euros": "eur",
    "£": "gbp",
    "usd": "$",
    "dollar": "$",
    "dollars": "$",
}


@lru_cache(4096)
def _meanings(word: str) -> tuple[Meaning, ...]:
    """Of a word, its singular, or the parts of a compound; empty if it is not known."""
    known, word = _vocabulary().meanings, _folded(word)
    if len(word) > _LONGEST_WORD:
        return ()
    for ending in _ENDINGS:
        stem = word.removesuffix(ending)
        if stem in known and (not ending or len(stem) >= _SHORTEST_PART):
            return (known[stem],)
    for cut in range(len(word) - 2, _SHORTEST_PART - 1, -1):
        first, rest = word[:cut], word[cut:]
        head = known.get(first) or known.get(first[:-1] if first[-1] in "sn" else "")
        whole = len(rest) >= _SHORTEST_PART or rest in ("id", "no", "nr")
        if head and head[0] != "scales" and whole and (tail := _meanings(rest)):
            return (head, *tail)
    return ()


def _folded(word: str) -> str:
    """So that Hoehe and Höhe, which has lost its dots, are one word."""
    return re.sub("([aou])e", r"\1", word)


class _Vocabulary(NamedTuple):
    meanings: dict[str, Meaning]
    short: dict[str, str]
    symbols: dict[str, str]


@cache
def _vocabulary() -> _Vocabulary:
    data = tomllib.loads((Path(__file__).parent / "vocabulary.toml").read_text(encoding="utf-8"))
    short, symbols = data.pop("short"), data.pop("symbols")
    meanings: dict[str, Meaning] = {}
    for group, entries in data.items():
        for name, spellings in entries.items():
            for spelling in spellings.split():
                meanings.setdefault(_folded(" ".join(tokens(spelling))), (group, name))
    return _Vocabulary(meanings, {key.replace("_", " "): v for key, v in short.items()}, symbols)
