"""Reads times as an engineer types them: `2:30`, `2 hours`, `1h30`, `90 min`, `6 pm` or `noon`."""

import re

from stawdn.files.quantities import parse_quantity
from stawdn.files.units import TIME, parse_unit

HOUR, DAY = 3600, 86_400  # s

_HOURS_AND_MINUTES = re.compile(r"(\d{1,9}) ?[:h] ?([0-5]\d)(?::([0-5]\d))? ?(h|hrs?|hours?|uhr)?")
_TWELVE_HOUR_CLOCK = re.compile(r"(\d\d?)(?:[:.]([0-5]\d))?(?::([0-5]\d))? ?([ap])\.? ?m\.?")
_PART = r"(\d{1,9}(?:[.,]\d{1,9})?|[.]\d{1,9}) ?([^\W\d]+)\.? ?"
_OTHER_SPELLINGS = {
    "m": "min",
    "hrs": "h",
    "stunden": "h",
    "minuten": "min",
    "tage": "d",
    "ore": "h",
}
_NAMED_TIMES = {"midnight": "12 am", "noon": "12 pm", "midday": "12 pm"}
_LONGEST = 60  # characters


def parse_duration(text: str) -> int | None:
    """A length of time in seconds, or None if the text is none. A bare number counts hours."""
    text = " ".join(text.lower().split())
    if len(text) > _LONGEST:
        return None
    if found := _HOURS_AND_MINUTES.fullmatch(text):
        return int(found[1]) * HOUR + int(found[2]) * 60 + int(found[3] or 0)
    if re.fullmatch(r"[\d.,]+", text):
        text += " h"
    if not re.fullmatch(f"(?:{_PART})+", text):
        return None
    seconds = 0.0
    for digits, name in re.findall(_PART, text):
        number, unit = parse_quantity(digits, ()), parse_unit(_OTHER_SPELLINGS.get(name, name))
        if number is None or unit is None or unit.kind != TIME:
            return None
        seconds += number[0] * unit.si
    return round(seconds)


def parse_time_of_day(text: str) -> int | None:
    """The seconds since midnight of a time with am or pm, or None if the text is none."""
    text = " ".join(text.lower().split())
    found = _TWELVE_HOUR_CLOCK.fullmatch(_NAMED_TIMES.get(text, text))
    if not found or int(found[1]) > 12:
        return None
    hours = int(found[1]) % 12 + (12 if found[4] == "p" else 0)
    return hours * HOUR + int(found[2] or 0) * 60 + int(found[3] or 0)
