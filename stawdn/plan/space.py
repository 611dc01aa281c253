"""A tuning job's search space: the keys to vary, each with its range or its choices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from stawdn.errors import InputError, suggest
from stawdn.plan.overrides import Settings
from stawdn.plan.schema import kind_of

_KEYS = ("low", "high", "log", "choices", "when", "at_least")
# An absolute range, where one is given, takes the place of the relative one.
RELATIVE = {"pc": "pc_scale", "pc_end": "pc_rise"}
# The keys whose tuning would change one that the user has set.
_CHANGED_BY = {
    "pc": ("pc_scale",),
    "pc_scale": ("pc",),
    "pc_end": ("pc_rise", "pc_scale"),
    "pc_rise": ("pc_end",),
    "algorithm.population": ("algorithm.population_scale",),
}


@dataclass(frozen=True)
class Dimension:
    """One key of the space, with its range or its choices.

    Attributes:
        key: The override's key, such as "se".
        low: The least value of a range. Whole `low` and `high` give whole values.
        high: Its greatest value.
        log: Whether the range is searched on a log scale.
        choices: The values, in place of a range.
        when: The values that earlier keys must have for this one to apply.
        at_least: An earlier key, to whose value this one is raised if it is lower.
    """

    key: str
    low: Any = None
    high: Any = None
    log: bool = False
    choices: list[Any] | None = None
    when: Mapping[str, Any] = field(default_factory=dict)
    at_least: str | None = None

    def applies(self, settings: Settings) -> bool:
        """Whether the settings meet its conditions."""
        return all(settings.get(key) == value for key, value in self.when.items())

    def suggest(self, trial: Any) -> Any:
        """Have an Optuna trial choose a value. A real number is rounded to four digits."""
        if self.choices is not None:
            return trial.suggest_categorical(self.key, self.choices)
        if self.is_whole:
            return trial.suggest_int(self.key, self.low, self.high, log=self.log)
        return float(f"{trial.suggest_float(self.key, self.low, self.high, log=self.log):.4g}")

    @property
    def is_whole(self) -> bool:
        """Whether it is a range of whole numbers."""
        return isinstance(self.low, int) and isinstance(self.high, int)

    @property
    def is_coarse(self) -> bool:
        """Whether it has so few values that a small step would change nothing."""
        return self.choices is not None or (self.is_whole and self.high - self.low < 6)

    def value_at(self, share: float) -> Any:
        """The value that lies `share` of the way along, from 0 to 1."""
        if self.choices is not None:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        low, high = self._ends()
        value = low * (high / low) ** share if self.log else low + (high - low) * share
        value = round(value) if self.is_whole else float(f"{value:.4g}")
        return min(max(value, self.low), self.high)

    def share_of(self, value: Any) -> float:
        """How far along a value lies, from 0 to 1: the inverse of `value_at`. None is lowest."""
        if self.choices is not None:
            middle = self.choices.index(value) + 0.5 if value in self.choices else 0
            return middle / len(self.choices)
        low, high = self._ends()
        value = self.low if value is None else value
        if low == high or (self.log and value <= 0):
            return 0.0
        if self.log:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def place(self, settings: Settings) -> list[float]:
        """Its coordinates in a unit cube: one, or one for each of over two choices."""
        value = settings.get(self.key) if self.applies(settings) else None
        if self.choices is not None and len(self.choices) > 2:
            return [float(value == choice) for choice in self.choices]
        return [self.share_of(value)]

    def _ends(self) -> tuple[float, float]:
        """The range, half a step wider for whole numbers so that its ends are as likely."""
        return (self.low - 0.5, self.high + 0.5) if self.is_whole else (self.low, self.high)

    def extremes(self) -> list[Any]:
        """Every choice, or both ends of the range."""
        return self.choices or [self.low, self.high]

    def holds(self, value: Any) -> bool:
        """Whether the value is among its choices, or within its range."""
        if self.choices is not None:
            return value in self.choices
        return isinstance(value, int | float) and self.low <= value <= self.high


def read_space(space: Any) -> list[Dimension]:
    """The dimensions under `tune.space`, those with conditions last.

    Raises:
        InputError: If an entry is neither a list of choices nor a valid range.
    """
    if not isinstance(space, Mapping):
        raise InputError("tune.space should hold entries such as se: {low: 4, high: 64}.")
    entries = {key: entry for key, entry in space.items() if entry is not None}
    replaced = [relative for absolute, relative in RELATIVE.items() if absolute in entries]
    found = [_dimension(key, entry) for key, entry in entries.items() if key not in replaced]
    return sorted(found, key=lambda dimension: bool(dimension.when or dimension.at_least))


def without_fixed(space: list[Dimension], fixed: Settings, defaults: Settings) -> list[Dimension]:
    """The space less the keys that the user has set, and those that can then never apply.

    Args:
        space: All the dimensions.
        fixed: What the user has set.
        defaults: Each key's value when it is not tuned.
    """
    gone = {moved for key in fixed for moved in (key, *_CHANGED_BY.get(key, ()))}
    free = {dimension.key for dimension in space} - gone
    return [
        dimension
        for dimension in space
        if dimension.key in free
        and all(key in free or defaults.get(key) == want for key, want in dimension.when.items())
    ]


def _dimension(key: str, entry: Any) -> Dimension:
    """One entry of `tune.space`, with its bounds of the type that the key takes."""
    where = f"tune.space.{key}"
    entry = {"choices": entry} if isinstance(entry, list) else entry
    if not isinstance(entry, Mapping):
        raise InputError(f"{where}: give a list of choices, or {{low: ..., high: ...}}.")
    for name in entry:
        if name not in _KEYS:
            raise InputError(f"{where}: unknown key '{name}'. {suggest(name, _KEYS)}")
    implied: dict[str, Any] = (
        {"when": {"penalty": "linear"}, "at_least": "pc"} if key == "pc_end" else {}
    )
    dimension = Dimension(key, **(implied | dict(entry)))
    low, high = dimension.low, dimension.high
    if not dimension.choices:
        if not all(isinstance(bound, int | float) for bound in (low, high)) or not low <= high:
            raise InputError(f"{where}: give choices, or numbers with low at most high.")
        if dimension.log and low <= 0:
            raise InputError(f"{where}: a log scale needs low above 0.")
        if kind_of(key) == "number":
            return replace(dimension, low=float(low), high=float(high))
        if kind_of(key) == "whole" and not low % 1 and not high % 1:
            return replace(dimension, low=int(low), high=int(high))
    return dimension
