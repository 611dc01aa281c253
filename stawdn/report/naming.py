"""Short names for configurations and problems, made of the settings that tell them apart."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from stawdn.files import Row
from stawdn.plan.schema import ALGORITHM_KEYS

_BUDGET_KEYS = ("max_evaluations", "time_limit")
_FIRST_KEYS = ("se", "penalty", "pc", "pc_end", "p1", "p2", *_BUDGET_KEYS)


def setting_text(value: Any) -> str:
    """A setting's value as a user would type it: 40000.0 as 4e4."""
    if isinstance(value, float) and value >= 1e4:
        mantissa, exponent = f"{value:.5e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:g}" if isinstance(value, float) else str(value)


def settings_text(row: Row, keys: Sequence[str]) -> str:
    """Those of a run's settings that it has among `keys`, such as "se=8 pc=4e4"."""
    return " ".join(
        f"{key.rpartition('.')[2]}={setting_text(row[key])}"
        for key in keys
        if row.get(key) is not None
    )


def formula_name(headloss: str) -> str:
    """What a sentence calls a head-loss formula."""
    return "EPANET's formula" if headloss == "epanet" else f"the run's formula ({headloss})"


def telling_settings(rows: Sequence[Row]) -> list[str]:
    """The keys of the algorithm's settings and budgets that tell these runs apart."""
    return _telling_keys(
        rows, lambda key: key in (*ALGORITHM_KEYS, *_BUDGET_KEYS) or key.startswith("algorithm.")
    )


def configuration_labels(rows: Sequence[Row]) -> list[str]:
    """A different label for each configuration of a problem, given one run of each.

    It has the telling settings; the algorithm too, if there are several; and at a last resort the
    start of the configuration's hash.
    """
    keys = {
        algorithm: telling_settings([row for row in rows if row["algorithm"] == algorithm])
        for algorithm in {row["algorithm"] for row in rows}
    }
    labels = []
    for row in rows:
        algorithm, settings = row["algorithm"], settings_text(row, keys[row["algorithm"]])
        labels.append(settings if settings and len(keys) == 1 else _joined(algorithm, settings))
    return _distinct(labels, [row["configuration"] for row in rows])


def problem_names(rows: Mapping[str, Row]) -> dict[str, str]:
    """A different name for each problem, given one run of each by the problem's digest.

    Problems of the same name gain the limits in which they differ, or else their digest.
    """
    names = []
    for row in rows.values():
        namesakes = [other for other in rows.values() if other["network"] == row["network"]]
        keys = _telling_keys(namesakes, lambda key: key.startswith("network."))
        names.append(_joined(row["network"], settings_text(row, keys)))
    return dict(zip(rows, _distinct(names, list(rows)), strict=True))


def _joined(name: str, settings: str) -> str:
    return f"{name} {settings}" if settings else name


def _distinct(names: Sequence[str], hashes: Sequence[str]) -> list[str]:
    """The names, with the start of its hash after each that occurs more than once."""
    return [
        f"{name} #{own[:6]}" if names.count(name) > 1 else name
        for name, own in zip(names, hashes, strict=True)
    ]


def _telling_keys(rows: Sequence[Row], is_wanted: Callable[[str], bool]) -> list[str]:
    """The wanted keys, in turn, that tell more of the rows apart than those before them do."""
    keys: list[str] = []
    distinct = 1
    for key in filter(is_wanted, dict.fromkeys([*_FIRST_KEYS, *(k for row in rows for k in row)])):
        count = len({tuple(row.get(k) for k in (*keys, key)) for row in rows})
        if count > distinct:
            keys, distinct = [*keys, key], count
    return keys
