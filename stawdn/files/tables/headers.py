"""Reads what a column's header says: a quantity, its qualifiers and its unit."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from stawdn.files.tables.vocabulary import ABBREVIATIONS, MEANINGS, SYMBOLS, meaning_of, meanings_of
from stawdn.files.units import LENGTH, TIME, VOLUME, Measure, tokens, unit_at

# The tags that say which of several like quantities is meant.
QUALIFIERS = frozenset({"min", "max", "inner", "outer", "nominal", "new", "old"})

_LONGEST_HEADER = 300  # characters
_LONGEST_PHRASE = 4  # words
_YEARS = range(1950, 2100)
_GRADE = re.compile(r"\b(PN|SDR|PE)[ _-]?(\d{1,3}(?:[.,]\d{1,2})?)(?![\d.,]*\d)", re.IGNORECASE)
_SLASHED_DIAMETER = re.compile(r"(?i)\b([IO])/D\b")
_TAX_RATE = re.compile(r"\d[\d.,]{0,5} ?%")
_FACTOR = re.compile(r"10+|00+|.*[.,].*")  # a number that may scale the column, as in "x 1000"
_FILLER = ("words", "filler")
_PIECES = {("tags", "piece"), ("tags", "pipe"), ("quantities", "length")}
_CURRENCY_CODES = {
    **dict.fromkeys(("€", "euro", "euros"), "eur"),
    **dict.fromkeys(("usd", "dollar", "dollars"), "$"),
    "£": "gbp",
}


class Basis(NamedTuple):
    """What a price is for: `times` a `unit`, as in "per 6 m"; with no unit, one piece."""

    times: float
    unit: Measure | None


@dataclass
class Header:
    """The meaning of a column's header, or of the words around the number in a cell.

    Attributes:
        text: The header as it was written.
        quantities: The keys of vocabulary.toml's [quantities] that it names, such as "price".
        tags: Likewise of [tags], such as "inner" or "min".
        unit: The unit of its values, if it names one.
        basis: What its values are "per", if it says.
        currency: A currency's code or sign; empty if it names none.
        scale: What its values are to be multiplied by: 1000 for "thousand".
        grades: The PN or SDR that it names, as from `grades_in`.
        unknown: The words that are not understood.
        misplaced: Those of them that stand where a unit would.
        doubtful: Words that change what a number means in no clear way, such as clashing units.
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
        """The words that leave its unit unclear.

        Args:
            vouched: Whether the user named this column. If it has a unit, it may then have other
                words in brackets too.
        """
        return self.doubtful + ([] if vouched and (self.unit or self.basis) else self.misplaced)

    @property
    def quantity(self) -> str:
        """The one thing that it measures; empty if it names none, and "several" for a mix."""
        named = set(self.quantities)
        if self.currency and named <= {"value", "length"}:
            named.add("price")
        if self.tags & {"hazen", "darcy", "manning"}:
            named.add("roughness")
        # Some words only qualify another: "Pressure value", "Material cost", "Size no.", "ID code".
        named = named - {"value"} or named
        named = named - ({"length", "material"} if "price" in named else {"serial"}) or named
        if "id" in named:
            named.discard("code")
        if named in ({"id", "diameter"}, {"id", "name"}, {"name", "diameter"}, {"name", "code"}):
            return "name" if "name" in named else "diameter"
        return "several" if len(named) > 1 else "".join(named)


def grades_in(text: str) -> dict[str, float]:
    """The pressure class and SDR in a text: {"pn": 10.0, "sdr": 17.0} from 'PE100 PN10 SDR 17'."""
    found = _GRADE.findall(text[:_LONGEST_HEADER])
    return {kind.lower(): float(n.replace(",", ".")) for kind, n in found if kind.lower() != "pe"}


def without_grades(text: str) -> str:
    """The text less the likes of PN10 and SDR 17, and with PE100 as just the material."""
    return _GRADE.sub(lambda found: " pe " if found[1].lower() == "pe" else " ", text)


@lru_cache(4096)
def parse_header(text: str) -> Header:
    """The meaning of a header. Callers share the result, and must not change it."""
    header = Header(text, grades=grades_in(text))
    if len(text) > _LONGEST_HEADER:
        header.unknown = header.doubtful = [f"{text[:20]}..."]
        return header
    plain = _SLASHED_DIAMETER.sub(r"\1.D.", _TAX_RATE.sub(" ", without_grades(text)))
    words = _spelt_out(tokens(plain))
    at, brackets, expects_unit = 0, 0, False
    while at < len(words):
        word, end = words[at], at + 1
        introduces_unit = _introduces_unit(words, at)
        if word in "()":
            brackets = max(brackets + (1 if word == "(" else -1), 0)
        elif word == "/" or (word[0].isdecimal() and _is_length(words, end)):
            end = _read_basis(header, words, at)
        elif not introduces_unit:
            end = (
                _read_unit(header, words, at)
                or _read_phrase(header, words, at)
                or _read_unknown(header, words, at, is_units_place=brackets > 0 or expects_unit)
            )
        at, expects_unit = end, introduces_unit or (expects_unit and word == "(")
    if header.quantity == "roughness":  # its symbol may follow it, as in "Roughness C" or "ke"
        header.unknown = [word for word in header.unknown if word not in "cnkes"]
        header.misplaced = [word for word in header.misplaced if word not in "cnkes"]
    per = header.basis and header.basis.unit
    if header.unit and per and (header.currency or header.unit != per):
        header.doubtful.append(header.unit.name)  # as the M in M$/km
    return header


def _spelt_out(words: list[str]) -> list[str]:
    """The words with abbreviations and a lone symbol in full, and each word for 'per' as '/'."""
    for at, word in enumerate(words[:2]):
        if word in SYMBOLS and _stands_alone(words[:at], words[at + 1 :]):
            words = [*words[:at], *SYMBOLS[word].split(), *words[at + 1 :]]
            break
    found: list[str] = []
    for word in words:
        if found and (full := ABBREVIATIONS.get(f"{found[-1]} {word}")):
            found[-1:] = full.split()
        else:
            found += ["/"] if _means(word, "per") else ABBREVIATIONS.get(word, word).split()
    return found


def _stands_alone(before: list[str], after: list[str]) -> bool:
    """Whether a symbol has only qualifiers and a unit around it, as in "min P (bar)"."""
    allowed = {("tags", name) for name in QUALIFIERS}
    if before:
        allowed.add(_FILLER)  # as in "Coef. C"
    rest = [word for word in after if meaning_of(word) not in allowed and word not in "()"]
    rest = rest[1:] if rest[1:] and _means(rest[0], "within") else rest
    is_unit = (found := unit_at(rest, 0)) is not None and found[1] == len(rest)
    return all(meaning_of(word) in allowed for word in before) and (is_unit or not rest)


def _is_length(words: list[str], at: int) -> bool:
    """Whether a unit of length starts at `words[at]`."""
    return (found := unit_at(words, at)) is not None and found[0].kind == LENGTH


def _means(word: str, kind: str) -> bool:
    """Whether the word is listed under `kind` in vocabulary.toml's [words]."""
    return MEANINGS.get(word) == ("words", kind)


def _introduces_unit(words: list[str], at: int) -> bool:
    """Whether `words[at]` is the "in" of "Price in EUR", in any language, and not the inch."""
    if words[at] != "in":
        return _means(words[at], "within")
    following = next((k for k in range(at + 1, len(words)) if words[k] != "("), None)
    if following is None or words[following] in ")/":
        return False
    sections = {section for section, _ in meanings_of(words[following])}
    is_ordinary_word = bool(sections) and sections <= {"quantities", "tags"}
    return not is_ordinary_word or unit_at(words, following) is not None


# Each `_read_` function adds to `header` what starts at `words[at]`, and gives the index of the
# next word; or None, if it finds nothing of its kind there.


def _read_unit(header: Header, words: list[str], at: int) -> int | None:
    """Read a unit, unless it is one word that has another meaning too, as "min" has."""
    found = unit_at(words, at)
    is_word = meanings_of(words[at]) or " ".join(words[at : at + 2]) in MEANINGS
    if not found or (found[1] == at + 1 and is_word and words[at] != "in"):
        return None
    unit, end = found
    # In "Manning's n", the apostrophe is no foot and the s is no second.
    is_apostrophe = words[at] == "'" and end < len(words)
    if not is_apostrophe and not (unit.kind in (TIME, VOLUME) and words[at - 1 : at] == ["'"]):
        if header.unit and (header.unit.kind, header.unit.si) != (unit.kind, unit.si):
            header.doubtful.append(unit.name)
        header.unit = unit
    return end


def _read_basis(header: Header, words: list[str], at: int) -> int:
    """Read what a price is for: "per 6 m", "6 m" or "per piece"."""
    at, count = at + (words[at] == "/"), 1.0
    skipped = ((_FILLER,), (("tags", "unit"),))  # as in "per linear metre" and "per unit length"
    while words[at:] and not unit_at(words, at) and meanings_of(words[at]) in skipped:
        at += 1
    if words[at:] and words[at][0].isdecimal():
        count = float(words[at].replace(",", "."))
        if not count or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", words[at]):
            header.doubtful.append(words[at])
        count, at = count or 1.0, at + 1
    word = words[at] if words[at:] else "per"
    meanings = meanings_of(word)
    # To a French or Spanish estimator, "ml" is a running metre.
    if found := (Measure("m", LENGTH, 1.0), at + 1) if word == "ml" else unit_at(words, at):
        unit, at = found
        if header.basis and header.basis.unit and header.basis != (count, unit):
            header.doubtful.append(unit.name)
        header.basis = Basis(count, unit)
    elif meanings == (("quantities", "length"),) and words[at - 1] != "/":
        at += 1  # "per unit length" does not say which
    elif count == 1 and set(meanings) & _PIECES:
        header.basis, at = header.basis or Basis(1.0, None), at + 1
    elif not meanings or header.quantity == "price":
        header.doubtful.append(f"per {word}".removesuffix(" per"))
    return at


def _read_phrase(header: Header, words: list[str], at: int) -> int | None:
    """Read the longest phrase in the vocabulary, or else one word, which may be a compound."""
    ends = range(min(at + _LONGEST_PHRASE, len(words)), at + 1, -1)
    end = next((end for end in ends if meaning_of(" ".join(words[at:end]))), at + 1)
    phrase = " ".join(words[at:end])
    for section, name in meanings_of(phrase):
        if section in ("quantities", "tags"):
            (header.tags if section == "tags" else header.quantities).add(name)
        elif section == "scales":
            header.scale *= float(name)
            if not float(name):  # "k" and "mil" have no single meaning
                header.doubtful.append(phrase)
        elif name == "currency":
            header.currency = _CURRENCY_CODES.get(phrase, phrase)
    return end if meanings_of(phrase) else None


def _read_unknown(header: Header, words: list[str], at: int, is_units_place: bool) -> int:
    """Note a word that is not understood. A year, as in "Price 2026", does no harm."""
    word = words[at]
    if not (word.isdecimal() and int(word) in _YEARS):
        header.unknown.append(word)
        if _FACTOR.fullmatch(word):
            header.doubtful.append(word)
        if is_units_place:
            header.misplaced.append(word)
    return at + 1
