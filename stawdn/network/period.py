"""The times at which limits hold, and the demand that they leave unchecked."""

import math
import re

import numpy as np

from stawdn.errors import some
from stawdn.files.fields import Field
from stawdn.network.model import Ints, Network, clock
from stawdn.network.reader import MAX_DAYS

_LONGEST_CYCLE = 1_000_000  # pattern steps
_HIGHER = 1.001


def read_time(time: Field | None, network: Network) -> tuple[int | None, list[str]]:
    """The one time at which limits hold, or None for all; and a note that says which.

    A file with a duration of 0 has no period of its own, so its patterns' cycle stands in.
    """
    text = time.text().lower() if time else "all"
    if time is None or text == "all":
        note = (
            f"Limits hold at every step from 0:00 to {clock(network.duration)}; "
            "network.time=peak or network.time=7:00 picks one."
        )
        return None, [note] if network.duration else []
    end = network.duration or _cycle(network) * network.pattern_step - 1
    if text == "peak" and network.duration:
        seconds = int(network.times[np.maximum(network.demand, 0).sum(axis=1).argmax()])
    elif text == "peak":
        seconds = _start_of(network, _peak(network))
    elif (given := _seconds(text)) is not None:
        seconds = given
    else:
        raise time.error(f"expected all, peak or a time such as 7:30, not '{text}'.")
    if seconds > (end if network.duration or network.patterns else 0):
        cycle = f", and its patterns' cycle of {clock(end + 1)}" * (end > network.duration)
        raise time.error(
            f"{text} is past the file's duration of {clock(network.duration)}"
            f"{cycle * bool(network.patterns)}."
        )
    frozen = seconds > network.duration and bool(network.epanet_features)
    as_at_first = ", with tanks and controls as at 0:00, since the file's duration is 0" * frozen
    return seconds, [f"Limits hold at {clock(seconds)} only{as_at_first}."]


def read_seconds(field: Field) -> int:
    """A length of time, in hours or as 2:30."""
    seconds = _seconds(field.text())
    if seconds is None or seconds > MAX_DAYS * 86400:
        raise field.error(f"expected hours, such as 2 or 2:30, not '{field.value}'.")
    return seconds


def _seconds(text: str) -> int | None:
    if not (parts := re.fullmatch(r"(\d{1,9}(?:\.\d+)?)(?::([0-5]\d))?(?::([0-5]\d))?", text)):
        return None
    return round(float(parts[1]) * 3600) + int(parts[2] or 0) * 60 + int(parts[3] or 0)


def unchecked_demand(time: Field | None, network: Network) -> list[str]:
    """A warning where a pattern goes higher outside the period than in it."""
    text = time.text().lower() if time else "all"
    if text != "all" and (text != "peak" or not network.duration):
        return []
    checked, missed = _periods(network, len(network.period)), []
    for name, factors, _ in sorted(network.patterns, key=lambda pattern: -pattern.demand):
        highest = factors[checked % len(factors)].max()
        if factors.max() > max(highest, 0) * _HIGHER:
            ahead = factors[_periods(network, len(factors)) % len(factors)]
            when = clock(_start_of(network, int(ahead.argmax())))
            missed.append(f"{name} reaches {factors.max():.4g} at {when} against {highest:.4g}")
    if not missed:
        return []
    fix = (
        "Lengthen Duration in [TIMES], in the file or through network.edits."
        if network.duration
        else "network.time=peak checks the peak."
    )
    return [
        f"the peak demand is not checked: the file's duration is {clock(network.duration)}, and "
        f"pattern {some(missed, 3)} within it. {fix}"
    ]


def _cycle(network: Network) -> int:
    """The pattern steps after which all demands repeat."""
    return min(math.lcm(*(len(pattern.factors) for pattern in network.patterns)), _LONGEST_CYCLE)


def _periods(network: Network, count: int) -> Ints:
    return network.pattern_start // network.pattern_step + np.arange(count)


def _peak(network: Network) -> int:
    periods = _periods(network, _cycle(network))
    totals = (demand * factors[periods % len(factors)] for _, factors, demand in network.patterns)
    return int(sum(totals, np.zeros(len(periods))).argmax())


def _start_of(network: Network, step: int) -> int:
    return max(step * network.pattern_step - network.pattern_start % network.pattern_step, 0)
