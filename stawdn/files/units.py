"""The one table of units that users may write, in headers, cells and YAML."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

LENGTH, PRESSURE, FLOW, VELOCITY, TIME, VOLUME, OTHER = (
    *("length", "pressure", "flow", "velocity", "time", "volume", "other"),
)
SHARE, GRADIENT, PRESSURE_GRADIENT = "proportion", "gradient", "pressure gradient"
DIAMETER = "diameter"  # no unit is of this kind; beside LENGTH, it allows sizes such as DN100
_FOOT, _INCH, _DAY = 0.3048, 0.0254, 86_400
_GALLON = 231 * _INCH**3
_PSI = _FOOT / 0.4333  # with EPANET's factors, so that a limit reads as EPANET shows it
_KPA = _PSI / 6.895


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
        "in inch inches zoll pulgada pulg polegada pol pouce pollice pollici": _INCH,
        "ft foot feet lf lft fuss pie pied piede piedi": _FOOT,
        "kft": 1000 * _FOOT,
        "yd yard": 3 * _FOOT,
        "mi mile": 5280 * _FOOT,
        "mft millifeet": _FOOT / 1000,
        "μm um micron": 1e-6,
    },
    PRESSURE: {
        "psi psig lbf/in2 lb/in2": _PSI,
        "kPa kn/m2": _KPA,
        "MPa n/mm2": 1000 * _KPA,
        "Pa": _KPA / 1000,
        "bar barg": _PSI / 0.068948,
        "mbar hpa": _PSI / 68.948,
        "atm": 101.325 * _KPA,
        "kgf/cm2 kg/cm2 kp/cm2": 10.0,
        "mH2O mca mws mce mwc mwg": 1.0,
        "ftH2O ftwc": _FOOT,
    },
    FLOW: {
        "L/s lps": 1e-3,
        "L/min lpm": 1e-3 / 60,
        "ML/d mld ml/day": 1e3 / _DAY,
        "m3/h cmh": 1 / 3600,
        "m3/d cmd": 1 / _DAY,
        "m3/s cumec": 1.0,
        "cfs": _FOOT**3,
        "gpm usgpm": _GALLON / 60,
        "gpd": _GALLON / _DAY,
        "igpm": 4.54609e-3 / 60,
        "mgd": 1e6 * _GALLON / _DAY,
        "imgd": 4546.09 / _DAY,
        "afd": 43_560 * _FOOT**3 / _DAY,
    },
    VELOCITY: {"m/s mps": 1.0, "ft/s fps": _FOOT},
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
        "ft3 cf cuft": _FOOT**3,
    },
    OTHER: {
        "kg": 1.0,
        "t ton tonne": 1e3,
        "lb": 0.4536,
        "m2 sqm": 1.0,
        "ft2 sqft": _FOOT**2,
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
_RATES = {VOLUME: FLOW, LENGTH: VELOCITY}
_LONGEST = 4  # tokens
_TOKEN = re.compile(r"h2o|[^\W\d_ø]+(?:[23](?!\d|o))?|\d+(?:[.,]\d+)?|[/()\"'$€£¥₹%‰#øεμ]")
_SIGNS = {"″": '"', "”": '"', "“": '"', "′′": '"', "''": '"', "′": "'", "’": "'", "^": "", "°": "o"}
_SIGNS |= {"⌀": "ø", "∅": "ø", "φ": "ø", "[": "(", "]": ")", "{": "(", "}": ")"}


def tokens(text: str) -> list[str]:
    """Words without case or accents, numbers and signs: 'minPressure [m³/h]' has six."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c)
    )
    for sign, meaning in _SIGNS.items():
        plain = plain.replace(sign, meaning)
    plain = re.sub(r"h2o", " h2o ", plain)
    return _TOKEN.findall(re.sub(r"(?<![^\W\d])([sdhm]|km|ft)[-−]1\b", r"/\1", plain))


def unit_at(words: Sequence[str], at: int) -> tuple[Measure, int] | None:
    """The longest unit that starts at `words[at]`, and where it ends. 'per' must read '/'."""
    for end in range(min(at + _LONGEST, len(words)), at, -1):
        part = words[at:end]
        if len(part) == 1 or "/" in part or "h2o" in part or max(map(len, part[1:])) <= 2:
            if found := _named("".join(part), whole=len(part) == 1):
                return found, end
            if found := _rate(part):
                return found, end
    return None


def parse_unit(text: str) -> Measure | None:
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
    """As in m/km, psi per 100 ft, ft/1,000 ft, or just per 1000."""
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
    word = {'"': "in", "'": "ft"}.get(word, word)
    if found := _KNOWN.get(word) or (
        _KNOWN.get(word.removesuffix("s")) if whole and len(word) > 3 else None
    ):
        return (
            found if whole or found.kind in (PRESSURE, FLOW, VELOCITY) else None
        )  # m.c.a., not m in
    splits = (_rate([word[:cut], word[cut:]]) for cut in (1, 2)) if whole and word[1:] else ()
    return next((rate for rate in splits if rate and rate.kind == FLOW), None)  # ls, m3h


def _rate(words: Sequence[str]) -> Measure | None:
    """A volume or a length, over a time."""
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
