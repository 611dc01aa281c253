"""A tuning job's search space, from its YAML form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stawdn.errors import InputError, suggest
from stawdn.plan.overrides import Settings

_KEYS = ("low", "high", "log", "choices", "when", "at_least")
# An absolute range, where one is given, takes the place of the relative one.
RELATIVE = {"pc": "pc_scale", "pc_end": "pc_rise"}


@dataclass(frozen=True)
class Dimension:
    """A range or a choice. It applies `when` earlier keys have the given values."""

    key: str
    low: Any = None
    high: Any = None
    log: bool = False
    choices: list[Any] | None = None
    when: Mapping[str, Any] = field(default_factory=dict)
    at_least: str | None = None  # an earlier key, below whose value this one is raised to it

    def applies(self, settings: Settings) -> bool:
        return all(settings.get(key) == value for key, value in self.when.items())

    def suggest(self, trial: Any) -> Any:
        if self.choices is not None:
            return trial.suggest_categorical(self.key, self.choices)
        if isinstance(self.low, int) and isinstance(self.high, int):
            return trial.suggest_int(self.key, self.low, self.high, log=self.log)
        return float(f"{trial.suggest_float(self.key, self.low, self.high, log=self.log):.4g}")

    def extremes(self) -> list[Any]:
        return self.choices or [self.low, self.high]

    def holds(self, value: Any) -> bool:
        if self.choices is not None:
            return value in self.choices
        return isinstance(value, int | float) and self.low <= value <= self.high


def read_space(space: Any) -> list[Dimension]:
    """The dimensions, those with conditions last."""
    if not isinstance(space, Mapping):
        raise InputError("tune.space should hold entries such as se: {low: 4, high: 64}.")
    entries = {key: entry for key, entry in space.items() if entry is not None}
    for absolute, relative in RELATIVE.items():
        if absolute in entries:
            entries.pop(relative, None)
    found = [_dimension(key, entry) for key, entry in entries.items()]
    return sorted(found, key=lambda dimension: bool(dimension.when or dimension.at_least))


def _dimension(key: str, entry: Any) -> Dimension:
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
    return dimension
