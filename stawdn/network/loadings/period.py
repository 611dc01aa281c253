"""Read the times in a statement, and warn of the demand that they leave unchecked."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from stawdn.errors import some
from stawdn.files import DAY, Field, parse_duration, parse_time_of_day
from stawdn.network.inp.reader import MAX_DAYS, read_network
from stawdn.network.loading import Loading, first_highest
from stawdn.network.model import Ints, Network, clock

_LONGEST_CYCLE = 1_000_000  # pattern steps
_HIGHER = 1.001  # a pattern must exceed its checked peak by this factor to be warned of


def read_time(
    time: Field | None, network: Network, loading: Loading | None = None
) -> tuple[int | None, list[str]]:
    """The one time at which limits hold, in seconds, or None for all; and a note that says which.

    `peak` is when `loading` draws most, or else when the file's demands do. A file with a duration
    of 0 has no period of its own, so its patterns' cycle stands in.
    """
    text = time.text().lower() if time else "all"
    if time is None or text == "all":
        note = (
            f"Limits hold at every step from 0:00 to {clock(network.duration)}; "
            "network.time=peak or network.time=7:00 picks one."
        )
        return None, [note] if network.duration else []
    end = network.duration or _cycle(network) * network.pattern_step - 1
    seconds = (
        _peak_time(network, loading)
        if text == "peak"
        else read_moment(time, network, "all, peak or ")
    )
    if seconds > (end if network.duration or network.patterns else 0):
        has_cycle = network.patterns and end > network.duration
        cycle = f", and its patterns' cycle of {clock(end + 1)}" if has_cycle else ""
        raise time.error(f"{text} is past the file's duration of {clock(network.duration)}{cycle}.")
    note = f"Limits hold at {moment(seconds, network)} only"
    if seconds > network.duration and network.epanet_features:
        note += ", with tanks and controls as at 0:00, since the file's duration is 0"
    return seconds, [f"{note}."]


def read_window(entry: Mapping[str, Field], network: Network) -> tuple[int, int] | None:
    """When a loading's `extra_demand` starts and ends, in seconds; None if it is always drawn."""
    if not (given := entry.get("start") or entry.get("duration")):
        return None
    if "extra_demand" not in entry or "demand" in entry:
        raise given.error("it times an extra_demand. Give one, and no demand in this loading.")
    start = read_moment(entry["start"], network) if "start" in entry else 0
    if start > network.duration:
        raise given.error(
            f"{clock(start)} is past the file's duration of {clock(network.duration)}. "
            "Lengthen Duration in [TIMES], in the file or through network.edits."
        )
    length = read_seconds(entry["duration"]) if "duration" in entry else MAX_DAYS * DAY
    if not length:
        raise entry["duration"].error("give a time above 0.")
    return start, start + length


def read_moment(field: Field, network: Network, other_forms: str = "") -> int:
    """A time, as seconds into the period. One with am or pm is the first such on the file's clock.

    Args:
        other_forms: What else the key may be, for the message of an error.
    """
    if (of_day := parse_time_of_day(field.text())) is not None:
        return (of_day - network.clock_start) % DAY
    return read_seconds(field, f"{other_forms}a time such as 7:30 or 6 pm")


def read_seconds(
    field: Field, expected: str = "a length of time such as 2 hours, 90 min or 2:30"
) -> int:
    """A length of time, in seconds. `expected` is for the message of an error."""
    seconds = field.parsed(parse_duration)
    if seconds is None or seconds > MAX_DAYS * DAY:
        raise field.error(f"expected {expected}, not '{field.value}'.")
    return seconds


def moment(seconds: int, network: Network) -> str:
    """A time into the period, with the time of day where the file does not start at midnight."""
    of_day = f" ({clock((seconds + network.clock_start) % DAY)} by the file's clock)"
    return clock(seconds) + (of_day if network.clock_start else "")


def undrawn_extras(time: int | None, loadings: Sequence[Loading], network: Network) -> list[str]:
    """A warning where the one time that is checked misses a loading's timed demand."""
    if time is None or not network.duration:
        return []
    missed = [f"'{loading.name}'" for loading in loadings if not loading.demand.draws_extra(time)]
    warning = (
        f"the extra_demand of {some(missed)} is not drawn at {clock(time)}, the one time that is "
        "checked. network.time=all checks it."
    )
    return [warning] if missed else []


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
    fix = (
        "Lengthen Duration in [TIMES], in the file or through network.edits."
        if network.duration
        else "network.time=peak checks the peak."
    )
    warning = (
        f"the peak demand is not checked: the file's duration is {clock(network.duration)}, and "
        f"pattern {some(missed, 3)} within it. {fix}"
    )
    return [warning] if missed else []


def _cycle(network: Network) -> int:
    """The pattern steps after which all demands repeat."""
    return min(math.lcm(*(len(pattern.factors) for pattern in network.patterns)), _LONGEST_CYCLE)


def _periods(network: Network, count: int) -> Ints:
    """The numbers of the first `count` pattern steps, which Pattern Start may shift."""
    return network.pattern_start // network.pattern_step + np.arange(count)


def _peak_time(network: Network, loading: Loading | None) -> int:
    """When the total demand is first at its highest: in the period, or else in a whole cycle."""
    if not network.duration:
        weighs_alike = loading is None or np.ptp(loading.demand.scale[network.is_junction]) == 0
        if weighs_alike or len(network.patterns) < 2:
            return _start_of(network, _peak_of_cycle(network))
        network = read_network(network.file, duration=_cycle(network) * network.pattern_step - 1)
    if loading is None:
        return int(network.times[first_highest(network.demand.clip(min=0).sum(axis=1))])
    return loading.demand.peak(network, 0, network.duration)[0]


def _peak_of_cycle(network: Network) -> int:
    """The pattern step, counted from 0:00, in which the file's own demands are highest."""
    periods = _periods(network, _cycle(network))
    totals = (demand * factors[periods % len(factors)] for _, factors, demand in network.patterns)
    return first_highest(sum(totals, np.zeros(len(periods))))


def _start_of(network: Network, step: int) -> int:
    """When the pattern step with that count from 0:00 begins, in seconds."""
    return max(step * network.pattern_step - network.pattern_start % network.pattern_step, 0)
