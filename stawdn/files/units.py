"""The one table of units, and how users may write them in headers, cells and YAML."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

LENGTH, PRESSURE, FLOW, VELOCITY, TIME, VOLUME, OTHER = (
    *("length", "pressure", "flow", "velocity", "time", "volume", "other"),
)
SHARE, GRADIENT, PRESSURE_GRADIENT = "proportion", "gradient", "pressure gradient"
DIAMETER = "diameter"  # no unit is of this kind; beside LENGTH, it allows sizes such as DN100
FOOT, INCH = 0.3048, 0.0254  # m
# EPANET's own rounded factors, so that a limit reads as EPANET shows it.
PSI_PER_FOOT, KPA_PER_PSI, BAR_PER_PSI = 0.4333, 6.895, 0.068948
_DAY = 86_400
_GALLON = 231 * INCH**3
_PSI = FOOT / PSI_PER_FOOT
_KPA = _PSI / KPA_PER_PSI


class Measure(NamedTuple):
    """A unit's name, its kind, and its size in SI; a pressure's in metres of water."""

    name: str
    kind: str
    si: float


# The first spelling is the name. Spaces, dots and case play no part, nor does a plural's s.
_TABLE = {
    LENGTH: {
        "mm millimetre millimeter milimetro millimetro millimetri": 1e-3,
        "cm centimetre centimeter zentimeter centimetro centimetri": 1e-2,
        "m metre meter metro metri mt mtr rm rmt lm lfm lfdm": 1.0,
        "km kilometre kilometer kilometro quilometro chilometro": 1e3,
        "in inch inches zoll pulgada pulg polegada pol pouce pollice pollici": INCH,
        "ft foot feet lf lft fuss pie pied piede piedi": FOOT,
        "kft": 1000 * FOOT,
        "yd yard": 3 * FOOT,
        "mi mile": 5280 * FOOT,
        "mft millifeet": FOOT / 1000,
        "μm um micron": 1e-6,
    },
    PRESSURE: {
        "psi psig lbf/in2 lb/in2": _PSI,
        "kPa kn/m2": _KPA,
        "MPa n/mm2": 1000 * _KPA,
        "Pa": _KPA / 1000,
        "bar barg": _PSI / BAR_PER_PSI,
        "mbar hpa": _PSI / 68.948,
        "atm": 101.325 * _KPA,
        "kgf/cm2 kg/cm2 kp/cm2": 10.0,
        "mH2O mca mws mce mwc mwg": 1.0,
        "ftH2O ftwc": FOOT,
    },
    FLOW: {
        "L/s lps": 1e-3,
        "L/min lpm": 1e-3 / 60,
        "ML/d mld ml/day": 1e3 / _DAY,
        "m3/h cmh": 1 / 3600,
        "m3/d cmd": 1 / _DAY,
        "m3/s cumec": 1.0,
        "cfs": FOOT**3,
        "gpm usgpm": _GALLON / 60,
        "gpd": _GALLON / _DAY,
        "igpm": 4.54609e-3 / 60,
        "mgd": 1e6 * _GALLON / _DAY,
        "imgd": 4546.09 / _DAY,
        "afd": 43_560 * FOOT**3 / _DAY,
    },
    VELOCITY: {"m/s mps": 1.0, "ft/s fps": FOOT},
    TIME: {
        "s sec second seg segundo sekunde seconde secondo": 1.0,
        "min minute minuto": 60.0,
        "h hr hour hora stunde std heure ora": 3600.0,
        "d day dia tag jour j giorno": float(_DAY),
        "year yr ano jahr anno": 365.0 * _DAY,
    },
    VOLUME: {
        "L litre liter litro litri lt": 1e-3,
        "m3 cbm mc kl": 1.0,
        "gal gallon usgal": _GALLON,
        "ft3 cf cuft": FOOT**3,
    },
    OTHER: {
        "kg": 1.0,
        "t ton tonne": 1e3,
        "lb": 0.4536,
        "m2 sqm": 1.0,
        "ft2 sqft": FOOT**2,
    },
    SHARE: {"% percent pct": 0.01},
    GRADIENT: {"‰ permille promille": 1e-3},
}
_KNOWN = {
    spelling.casefold(): Measure(spellings.split()[0], kind, si)
    for kind, units in _TABLE.items()
    for spellings, si in units.items()
    for spelling in spellings.split()
}
UNITS = {unit.name: unit for unit in _KNOWN.values()}  # by exact name, as in UNITS["L/s"]
_RATES = {VOLUME: FLOW, LENGTH: VELOCITY}
_LONGEST = 4  # tokens
_TOKEN = re.compile(r"h2o|[^\W\d_ø]+(?:[23](?!\d|o))?|\d+(?:[.,]\d+)?|[/()\"'$€£¥₹%‰#øεμ]")
_SIGNS = {"″": '"', "”": '"', "“": '"', "′′": '"', "''": '"', "′": "'", "’": "'", "^": "", "°": "o"}
_SIGNS |= {"⌀": "ø", "∅": "ø", "φ": "ø", "[": "(", "]": ")", "{": "(", "}": ")"}


def tokens(text: str) -> list[str]:
    """Split text into numbers, signs, and words without case or accents.

    'minPressure [m³/h]' gives min, pressure, (, m3, /, h and ).
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c)
    )
    for sign, meaning in _SIGNS.items():
        plain = plain.replace(sign, meaning)
    plain = re.sub(r"(?<![^\W\d])([sdhm]|km|ft)[-−]1\b", r"/\1", plain.replace("h2o", " h2o "))
    return _TOKEN.findall(plain)


def unit_at(words: Sequence[str], at: int) -> tuple[Measure, int] | None:
    """The longest unit that starts at `words[at]`, and where it ends. 'per' must read '/'."""
    for end in range(min(at + _LONGEST, len(words)), at, -1):
        part = words[at:end]
        is_word = len(part) == 1
        is_joined = is_word or "/" in part or "h2o" in part or max(map(len, part[1:])) <= 2
        if is_joined and (found := _named("".join(part), whole=is_word) or _rate(part)):
            return found, end
    return None


def parse_unit(text: str) -> Measure | None:
    """The unit that all of `text` spells, as in 'litres per second' or 'm/km'; else None."""
    words = ["/" if word == "per" else word for word in tokens(text)]
    found = unit_at(words, 0) if words else None
    return found[0] if found and found[1] == len(words) else _written_gradient(words)


def gradient(loss: Measure, count: float, length: Measure) -> Measure | None:
    """The unit of a head or a pressure that is lost over `count` units of length."""
    kind = {LENGTH: GRADIENT, PRESSURE: PRESSURE_GRADIENT}.get(loss.kind)
    if kind is None or length.kind != LENGTH or not count:
        return None
    per = length.name if count == 1 else f"{count:g} {length.name}"
    return Measure(f"{loss.name}/{per}", kind, loss.si / (count * length.si))


def _written_gradient(words: list[str]) -> Measure | None:
    """The unit of a gradient, as in m/km, psi per 100 ft, ft/1,000 ft, or just per 1000."""
    if words.count("/") != 1:
        return None
    over, under = words[: words.index("/")], words[words.index("/") + 1 :]
    count = 1.0
    if under and re.fullmatch(r"10{0,6}|1[.,]000", under[0]):
        count, under = float(re.sub("[.,]", "", under[0])), under[1:]
    if not under:
        return Measure(f"per {count:g}", GRADIENT, 1 / count) if count > 1 and not over else None
    loss, length = (parse_unit(" ".join(part)) for part in (over, under))
    return gradient(loss, count, length) if loss and length else None


def _named(word: str, *, whole: bool = True) -> Measure | None:
    """The unit with that spelling. It is not `whole` if several tokens were joined to make it."""
    word = {'"': "in", "'": "ft"}.get(word, word)
    found = _KNOWN.get(word)
    if not whole:  # as in m.c.a., but 'm in' is no minute
        return found if found and found.kind in (PRESSURE, FLOW, VELOCITY) else None
    singular = _KNOWN.get(word.removesuffix("s")) if len(word) > 3 else None
    splits = (_rate([word[:cut], word[cut:]]) for cut in (1, 2))  # as in ls and m3h
    return found or singular or next((rate for rate in splits if rate and rate.kind == FLOW), None)


def _rate(words: Sequence[str]) -> Measure | None:
    """The unit of a flow or a velocity: a volume or a length, over a time."""
    if not (len(words) == 3 and words[1] == "/") and len(words) != 2:
        return None
    over, under = (
        _KNOWN.get(w) or _KNOWN.get(w[:-1] if w[3:].endswith("s") else "")
        for w in (words[0], words[-1])
    )
    if not (over and under and over.kind in _RATES and under.kind == TIME):
        return None
    if len(words) == 2 and over.kind == LENGTH and under.name != "s":
        return None  # "m min" is a least height
    return Measure(f"{over.name}/{under.name}", _RATES[over.kind], over.si / under.si)
