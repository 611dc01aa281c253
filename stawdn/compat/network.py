"""Released names of the network model, in terms of today's."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stawdn.files import Field, Source
from stawdn.network.decisions import decisions_of
from stawdn.network.inp.file import InpFile
from stawdn.network.inp.reader import read_network
from stawdn.network.inp.writer import twin_ids
from stawdn.network.loading import Demand, Fire, InitialState, Loading, LoadingLimits, Outage
from stawdn.network.loadings.period import read_window
from stawdn.network.loadings.reader import read_initial_state
from stawdn.network.model import Floats, Network
from stawdn.network.prices.offers import Size, read_offers
from stawdn.network.problem import Article, Option, Pipework, Problem, SizedPipe


def read_decisions(
    statement: Mapping[str, Field], network: Network
) -> tuple[tuple[SizedPipe, ...], list[str]]:
    """The sized pipes of a statement, and notes on them."""
    decisions = decisions_of(statement, network)
    return decisions.pipes, decisions.notes


def read_staging(entry: Mapping[str, Field], network: Network) -> dict[str, Any]:
    """A loading's `closed`, `window`, `levels` and `settings`, as far as its entry has them."""
    found = asdict(read_initial_state(entry, network)) | {"window": read_window(entry, network)}
    return {key: value for key, value in found.items() if value}


class PriceList(NamedTuple):
    """The sizes on offer, and notes on how they were read."""

    sizes: tuple[Size, ...]  # by rising diameter
    notes: tuple[str, ...]


def read_prices(
    path: Path, network: Network, column: str | None = None, encoding: str | None = None
) -> PriceList:
    """The price list in `path`; `column` picks the price column where there are several."""
    offers, notes = read_offers(
        Source(path, {"column": column} if column else {}, encoding, "costs"), network
    )
    return PriceList(tuple(size for size, _ in offers), tuple(notes))


def step_at(self: Network, time: int) -> int:
    """The row of `demand` and `source_head` in force at `time` seconds."""
    return int(self.steps_at(np.array(time)))


def as_built(problem: Problem, design: np.typing.ArrayLike, file: InpFile) -> Problem:
    """The problem's limits on a written design file, in which nothing is left to size."""
    network = read_network(file)
    place = {name: link for link, name in enumerate(problem.network.link_ids)}
    place |= {
        name: int(problem.links.original[twin])
        for twin, name in twin_ids(problem, problem.pipework(design)).items()
    }
    original = np.array([place[name] for name in network.link_ids])
    loadings = tuple(
        replace(case, limits=replace(case.limits, max_velocity=case.limits.max_velocity[original]))
        for case in problem.loadings
    )
    return replace(problem, network=network, pipes=(), loadings=loadings)


# `Loading` had flat fields. Most are now in one of its parts, under the same name.

_FLAT = (
    *("name", "scale", "extra", "min_head", "max_head", "max_velocity", "min_supply"),
    *("pressure_floor", "refill_tanks", "valve_flows", "max_gradient", "closed", "levels"),
    *("settings", "window", "span", "tanks_last", "kind", "place", "fire_flow"),
)
_PARTS = {"demand": Demand, "limits": LoadingLimits, "initial": InitialState}


kind, place, fire_flow = (
    property(lambda self, name=name: _flat_incident(self.incident)[name])  # type: ignore[misc]
    for name in _FLAT[-3:]
)


def draws_extra(self: Loading, time: np.typing.ArrayLike) -> Any:
    """`Demand.draws_extra`."""
    return self.demand.draws_extra(time)


def init_loading(init: Callable[..., None], self: Loading, *by_place: Any, **by_name: Any) -> None:
    """Build a `Loading` from flat fields, which `dataclasses.replace` gives beside its parts."""
    given = dict(zip(_FLAT, by_place, strict=False), **by_name)
    incident = given.pop("incident", None)
    kind, place, flow = (given.pop(key, value) for key, value in _flat_incident(incident).items())
    if kind == "outage" and "closed" in given:
        given["closed"] = tuple(link for link in given["closed"] if link != place)
    for key, part in _PARTS.items():
        own = {each.name: given.pop(each.name) for each in fields(part) if each.name in given}
        given[key] = replace(given[key], **own) if key in given else part(**own)
    base = incident.stands_on if incident else ""
    init(
        self,
        **given,
        incident={"fire": Fire(place, flow, base), "outage": Outage(place, base)}.get(kind),
    )


def _flat_incident(incident: Fire | Outage | None) -> dict[str, Any]:
    """The three fields that stood for a fire or an outage."""
    if isinstance(incident, Fire):
        return {"kind": "fire", "place": incident.node, "fire_flow": incident.flow}
    return {
        "kind": "outage" if incident else "",
        "place": incident.link if incident else -1,
        "fire_flow": 0.0,
    }


# `Option` and `Pipework` were named tuples, without the last of today's fields.


tuple_make = classmethod(lambda cls, values: cls(*values))


def tuple_asdict(self: Any) -> dict[str, Any]:
    """Its fields by name."""
    return {name: getattr(self, name) for name in self._fields}


def tuple_len(self: Any) -> int:
    """The number of its fields."""
    return len(self._fields)


def tuple_item(self: Any, index: int | slice) -> Any:
    """A field by its place."""
    return tuple(tuple_asdict(self).values())[index]  # which serves unpacking too


class ListedOption(Option):
    """An option that a price list offers."""

    @classmethod
    def of(cls, option: Option, article: Article) -> Option:
        return replace(option, article=article)


class RatedPipework(Pipework):
    """Pipework with pressure classes."""

    @classmethod
    def of(cls, pipes: Pipework, rating: Floats) -> Pipework:
        return replace(pipes, rating=rating)
