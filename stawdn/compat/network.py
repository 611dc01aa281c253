"""Released names of the network model, in terms of today's.

`Loading` had flat fields, and `Option` and `Pipework` were named tuples. Every new `Loading` passes
through `new_loading`, so this module imports nothing that reading a problem does not.
"""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any

from numpy.typing import ArrayLike

from stawdn.files.fields import Field
from stawdn.network.decisions import decisions_of
from stawdn.network.loading import Demand, Fire, InitialState, Loading, LoadingLimits, Outage
from stawdn.network.model import Bools, Floats, Network
from stawdn.network.problem import Article, Option, Pipework, SizedPipe


def read_decisions(
    statement: Mapping[str, Field], network: Network
) -> tuple[tuple[SizedPipe, ...], list[str]]:
    decisions = decisions_of(statement, network)
    return decisions.pipes, decisions.notes


# The flat fields of `Loading`.

_FLAT = (
    *("name", "scale", "extra", "min_head", "max_head", "max_velocity", "min_supply"),
    *("pressure_floor", "refill_tanks", "valve_flows", "max_gradient", "closed", "levels"),
    *("settings", "window", "span", "tanks_last", "kind", "place", "fire_flow"),
)
_PARTS = {"demand": Demand, "limits": LoadingLimits, "initial": InitialState}

scale = property(attrgetter("demand.scale"))
extra = property(attrgetter("demand.extra"))
window = property(attrgetter("demand.window"))
min_head = property(attrgetter("limits.min_head"))
max_head = property(attrgetter("limits.max_head"))
max_velocity = property(attrgetter("limits.max_velocity"))
max_gradient = property(attrgetter("limits.max_gradient"))
min_supply = property(attrgetter("limits.min_supply"))
pressure_floor = property(attrgetter("limits.pressure_floor"))
refill_tanks = property(attrgetter("limits.refill_tanks"))
valve_flows = property(attrgetter("limits.valve_flows"))
tanks_last = property(attrgetter("limits.tanks_last"))
levels = property(attrgetter("initial.levels"))
settings = property(attrgetter("initial.settings"))
kind = property(lambda self: _flat_incident(self.incident)["kind"])
place = property(lambda self: _flat_incident(self.incident)["place"])
fire_flow = property(lambda self: _flat_incident(self.incident)["fire_flow"])
# Unreleased: these go once nothing in stawdn reads them.
stands_on = property(lambda self: self.incident.stands_on if self.incident else "")
frozen_at = property(attrgetter("demand.frozen_at"))
demands = property(attrgetter("demand.at"))
instants = property(attrgetter("demand.instants"))
peak = property(attrgetter("demand.peak"))


def draws_extra(self: Loading, time: ArrayLike) -> Bools:
    return self.demand.draws_extra(time)


def new_loading(cls: type, *by_place: Any, **by_name: Any) -> Any:
    """`Loading.__new__`: a call with flat fields goes to `_FlatCall`; others are left alone."""
    has_scale = len(by_place) > 1 and not isinstance(by_place[1], Demand)
    is_flat = has_scale or bool(by_name.keys() & {*_FLAT} - {"name", "span"})
    return object.__new__(_FlatCall if is_flat else cls)


class _FlatCall(Loading):
    """Builds a `Loading` from flat fields, which `dataclasses.replace` gives beside its parts."""

    def __init__(self, *by_place: Any, **by_name: Any) -> None:
        given = dict(zip(_FLAT, by_place, strict=False), **by_name)
        old = given.get("incident")
        flat = {key: given.pop(key, value) for key, value in _flat_incident(old).items()}
        base, given["incident"] = old.stands_on if old else "", None
        if flat["kind"] == "fire":
            given["incident"] = Fire(flat["place"], flat["fire_flow"], base)
        elif flat["kind"]:
            given["incident"] = Outage(flat["place"], base)
            if "closed" in given:
                given["closed"] = tuple(link for link in given["closed"] if link != flat["place"])
        for key, part in _PARTS.items():
            own = {each.name: given.pop(each.name) for each in fields(part) if each.name in given}
            given[key] = replace(given[key], **own) if key in given else part(**own)
        super().__init__(**given)
        object.__setattr__(self, "__class__", Loading)


def _flat_incident(incident: Fire | Outage | None) -> dict[str, Any]:
    if isinstance(incident, Fire):
        return {"kind": "fire", "place": incident.node, "fire_flow": incident.flow}
    if incident:
        return {"kind": "outage", "place": incident.link, "fire_flow": 0.0}
    return {"kind": "", "place": -1, "fire_flow": 0.0}


# `Option` and `Pipework` as named tuples, which lacked the last of today's fields.


class _Fields:
    """`_fields`, on the class and on an instance."""

    def __get__(self, _: object, owner: Any) -> tuple[str, ...]:
        return tuple(each.name for each in fields(owner))[:-1]


tuple_fields = _Fields()
tuple_make = classmethod(lambda cls, values: cls(*values))


def tuple_asdict(self: Any) -> dict[str, Any]:
    return {name: getattr(self, name) for name in self._fields}


def tuple_iter(self: Any) -> Iterator[Any]:
    return iter(tuple_asdict(self).values())


def tuple_len(self: Any) -> int:
    return len(self._fields)


def tuple_item(self: Any, index: int | slice) -> Any:
    return tuple(self)[index]


def tuple_replace(self: Any, **changes: Any) -> Any:
    return replace(self, **changes)


class ListedOption(Option):
    @classmethod
    def of(cls, option: Option, article: Article) -> Option:
        return replace(option, article=article)


class RatedPipework(Pipework):
    @classmethod
    def of(cls, pipes: Pipework, rating: Floats) -> Pipework:
        return replace(pipes, rating=rating)
