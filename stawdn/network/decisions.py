"""Read the `decisions` of a statement: which pipes are sized, and the options that each one has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stawdn.errors import InputError, some, suggest
from stawdn.files import DIAMETER, LENGTH, Field
from stawdn.network.keys import DECISION_KEYS
from stawdn.network.model import SAME_SIZE, SMALLEST_PIPE, Friction, Network
from stawdn.network.prices.offers import Offer, read_offers
from stawdn.network.prices.roughness import roughness_of
from stawdn.network.problem import Action, Option, SizedPipe, Undersize

_KEEPING = {Action.KEEP, Action.CLEAN, Action.DUPLICATE}  # the file's pipe stays in the ground
_LAYING = (Action.NEW, Action.REPLACE, Action.DUPLICATE)
_WIDE_ENOUGH = 1 - 1e-6  # of `min_diameter`, so that a change of units fails no size

_PriceLists = dict[Action, list[Offer]]


class Decisions(NamedTuple):
    """The sized pipes in file order, the bores that they may not have, and what was assumed."""

    pipes: tuple[SizedPipe, ...]
    undersizes: tuple[Undersize, ...]
    notes: list[str]


def decisions_of(
    statement: Mapping[str, Field], network: Network, *, to_check: bool = False
) -> Decisions:
    """Read what may be done with each pipe.

    Args:
        to_check: For a given design. Sizes below `min_diameter` stay on offer, and a pipe with no
            price list has the file's size as its one option, at a price of NaN.

    Raises:
        InputError: If an entry or a price list is faulty, or no pipe is sized.
    """
    if "decisions" in statement and "pipes" in statement:
        raise statement["pipes"].error("give either pipes or decisions, not both.")
    shared = {key: statement[key] for key in DECISION_KEYS if key in statement}
    items = statement["decisions"].items() if "decisions" in statement else None
    entries = [{}] if items is None else [item.mapping(*DECISION_KEYS) for item in items]
    reader = _Reader(network, to_check)
    for entry in entries:
        reader.add(shared | entry)
    if not reader.pipes:
        raise InputError("No pipe is sized. Name some under pipes.")

    # Number the decisions, and the duplicates that are added to the file, in file order.
    numbers: dict[int, int] = {}
    pipes, twin = [], len(network.link_ids)
    for pipe in sorted(reader.pipes, key=lambda pipe: pipe.link):
        if pipe.twin is None and any(o.action is Action.DUPLICATE for o in pipe.options):
            pipe, twin = pipe._replace(twin=twin), twin + 1
        pipes.append(pipe._replace(decision=numbers.setdefault(pipe.decision, len(numbers))))
    closed = np.flatnonzero(network.is_closed_pipe)
    if unsized := [network.link_ids[link] for link in closed if link not in reader.taken]:
        reader.notes.append(f"Closed or placeholder pipes that are not sized: {some(unsized)}.")
    undersizes = (each for pipe in pipes for each in reader.undersizes(pipe))
    return Decisions(tuple(pipes), tuple(undersizes), list(dict.fromkeys(reader.notes)))


class _MinDiameter(NamedTuple):
    """A `min_diameter`, and the trade size that each listed bore counts for; all in m."""

    least: float
    sizes: dict[float, float]

    def shortfall(self, bore: float) -> float:
        """How much too narrow it is, or 0. A bore that is not listed counts for itself."""
        listed = [s for own, s in self.sizes.items() if math.isclose(own, bore, rel_tol=SAME_SIZE)]
        size = self.sizes.get(bore, max(listed, default=bore))
        return self.least - size if size < self.least * _WIDE_ENOUGH else 0.0


@dataclass
class _Reader:
    """Collects the sized pipes, entry by entry. Here a decision is numbered by its first link."""

    network: Network
    to_check: bool
    min_diameters: dict[int, _MinDiameter] = field(default_factory=dict)  # by link
    pipes: list[SizedPipe] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)  # the links that some entry has named
    notes: list[str] = field(default_factory=list)

    def add(self, entry: dict[str, Field]) -> None:
        """Add the pipes of one entry."""
        actions = _actions(entry)
        lists = self._price_lists(entry, actions)
        links = self._links(entry)
        twins = self._twins(entry, links)
        if "min_diameter" in entry:
            self._apply_min_diameter(entry["min_diameter"], links, lists or {})
        if lists is None:
            action = Action.KEEP if _KEEPING.intersection(actions) else Action.NEW
            for link, twin in zip(links, twins, strict=True):
                unpriced = Option(action, *self._filed_size(link), math.nan)
                self.pipes.append(SizedPipe(link, link, (unpriced,), twin))
            return
        together = "same_size" in entry and entry["same_size"].flag()
        order: list[int] = []
        for link, twin in zip(links, twins, strict=True):
            options = self._options(entry, link, actions, lists)
            if not (together and order):  # pipes that choose together have the first one's order
                order = sorted(
                    range(len(options)),
                    key=lambda i: (self._capacity(link, options[i]), options[i].article.rating),
                )
            ordered = tuple(options[index] for index in order)
            self.pipes.append(SizedPipe(link, links[0] if together else link, ordered, twin))

    def undersizes(self, pipe: SizedPipe) -> list[Undersize]:
        """The bores below `min_diameter` that its options lay, or that the file has."""
        if (rule := self.min_diameters.get(pipe.link)) is None:
            return []
        filed = self.network.diameter
        laid = {(pipe.link_laid(o), o.diameter) for o in pipe.options if o.action in _LAYING}
        laid |= {
            (link, float(filed[link]))
            for link in (pipe.link, pipe.twin)
            if link is not None and link < len(filed)
        }
        if any(option.action in _KEEPING for option in pipe.options):  # it may stay as it is
            laid.discard((pipe.link, float(filed[pipe.link])))
        return [
            Undersize(link, bore, shortfall)
            for link, bore in sorted(laid, key=str)
            if bore >= SMALLEST_PIPE and (shortfall := rule.shortfall(bore))
        ]

    def _filed_size(self, link: int) -> tuple[float, float]:
        """The diameter and the roughness that the file gives a link."""
        return float(self.network.diameter[link]), float(self.network.roughness[link])

    def _price_lists(self, entry: dict[str, Field], actions: list[Action]) -> _PriceLists | None:
        """The offers for each action; None if a list is missing and a design is only checked."""
        keys = {
            Action.NEW: "costs",
            Action.REPLACE: "costs",
            Action.DUPLICATE: "duplicate_costs" if "duplicate_costs" in entry else "costs",
            Action.CLEAN: "cleaning_costs",
        }
        lists = {}
        for action, key in ((action, keys[action]) for action in actions if action in keys):
            if key not in entry and self.to_check:
                return None
            if key not in entry:
                raise InputError(
                    "The problem has no price list. Give network.costs=sizes.csv, or costs in its "
                    "file."
                    if key == "costs"
                    else f"The action '{action}' needs a price list. Give {key} in its decision."
                )
            lists[action], notes = read_offers(
                entry[key].source(), self.network, cleaning=action is Action.CLEAN
            )
            self.notes += notes
        return lists

    def _apply_min_diameter(self, given: Field, links: list[int], lists: _PriceLists) -> None:
        """Keep the rule for `links`; unless a design is checked, take narrow sizes off `lists`."""
        units, (number, unit) = self.network.units, given.measure((LENGTH, DIAMETER), above=0)
        least = number * units.size_of(unit or units.diameter)
        laying = [action for action in lists if action in _LAYING]
        offers = sorted((offer for action in laying for offer in lists[action]), key=_trade_size)
        rule = _MinDiameter(least, {offer[0].diameter: _trade_size(offer) for offer in offers})
        self.min_diameters |= dict.fromkeys(links, rule)
        for action in () if self.to_check else laying:
            if (widest := max(map(_trade_size, lists[action]))) < least * _WIDE_ENOUGH:
                raise given.error(
                    f"the widest size on offer is {widest / units.diameter.si:g} "
                    f"{units.diameter.name}. Lower it, or add a size."
                )
            lists[action] = [
                offer
                for offer in lists[action]
                if not 0 < _trade_size(offer) < least * _WIDE_ENOUGH  # 0 is "not built"
            ]

    def _claim(self, links: list[int], entry: dict[str, Field], key: str) -> list[int]:
        """Mark `links` as taken, and refuse any that an earlier entry took."""
        if twice := [self.network.link_ids[link] for link in links if link in self.taken]:
            raise entry[key].error(
                f"pipe {some(twice)} is already decided above. Name each pipe once."
            )
        self.taken.update(links)
        return links

    def _links(self, entry: dict[str, Field]) -> list[int]:
        """The entry's pipes: those named, or else every open or placeholder pipe that is left."""
        network = self.network
        left_out = set(entry["except"].select(network.pipes, "pipe") if "except" in entry else ())
        if "pipes" in entry and entry["pipes"].value != "all":
            links = entry["pipes"].select(network.pipes, "pipe")
        else:
            in_use = network.is_open | network.is_switched | (network.diameter < SMALLEST_PIPE)
            links = sorted(set(np.flatnonzero(network.is_pipe & in_use).tolist()) - self.taken)
        return self._claim([link for link in links if link not in left_out], entry, "pipes")

    def _twins(self, entry: dict[str, Field], links: list[int]) -> list[int | None]:
        """The file's own placeholders for duplicates, where the entry names them."""
        if "duplicates" not in entry:
            return [None] * len(links)
        start, end = self.network.start, self.network.end
        twins = self._claim(
            entry["duplicates"].select(self.network.pipes, "pipe"), entry, "duplicates"
        )
        if [{start[k], end[k]} for k in twins] != [{start[k], end[k]} for k in links]:
            raise entry["duplicates"].error("name one parallel pipe for each pipe, in order.")
        return list(twins)

    def _options(
        self, entry: dict[str, Field], link: int, actions: list[Action], lists: _PriceLists
    ) -> list[Option]:
        """The distinct options of one pipe, in the order of its actions."""
        network, name = self.network, self.network.link_ids[link]
        diameter, roughness = self._filed_size(link)
        laid = self._roughness(entry, "roughness") or roughness
        options = []
        for action in actions:
            if action in _KEEPING and network.is_closed_pipe[link]:
                raise InputError(
                    f"Pipe {name} is closed or a placeholder, so '{action}' does not apply. "
                    "Use the action 'new' for it."
                )
            nothing_laid = (
                Option(Action.KEEP, diameter, roughness, 0.0)
                if action in _KEEPING
                else Option(Action.NONE, 0.0, roughness, 0.0)
            )
            if action is Action.CLEAN:
                options.append(self._cleaned(entry, link, lists[action]))
            elif action in _LAYING:
                options += [
                    Option(action, size.diameter, size.roughness or laid, size.price, article)
                    if size.diameter
                    else nothing_laid
                    for size, article in lists[action]
                ]
            else:
                options.append(nothing_laid)
        for option in options:
            if network.is_switched[link] and option.action in (Action.NONE, Action.DUPLICATE):
                raise InputError(
                    f"Pipe {name} has a check valve or a control, so '{option.action}' does not "
                    "apply. Give it an entry of its own under decisions."
                )
        return list({(o, o.article.name, o.article.rating): o for o in options}.values())

    def _roughness(self, entry: dict[str, Field], key: str) -> float | None:
        return roughness_of(entry[key], self.network) if key in entry else None

    def _cleaned(self, entry: dict[str, Field], link: int, offers: list[Offer]) -> Option:
        """The option of cleaning a pipe, at the price of its present size."""
        diameter, unit = float(self.network.diameter[link]), self.network.units.diameter
        size = min((size for size, _ in offers), key=lambda size: abs(size.diameter - diameter))
        if not math.isclose(size.diameter, diameter, rel_tol=0.005):
            raise entry["cleaning_costs"].error(
                f"no price for pipe {self.network.link_ids[link]}, which is "
                f"{diameter / unit.si:g} {unit.name}. Add that size."
            )
        if (roughness := self._roughness(entry, "cleaned_roughness") or size.roughness) is None:
            raise entry["cleaning_costs"].error("give cleaned_roughness as well.")
        return Option(Action.CLEAN, diameter, roughness, size.price)

    def _capacity(self, link: int, option: Option) -> float:
        """The flow at a fixed head loss, up to a factor; it only puts options in order."""
        if option.action is Action.NONE:
            return 0.0
        capacity = _conveyance(self.network.friction, option.diameter, option.roughness)
        if option.action is Action.DUPLICATE:
            capacity += _conveyance(self.network.friction, *self._filed_size(link))
        return capacity


def _actions(entry: dict[str, Field]) -> list[Action]:
    """An entry's actions, each once; by default, `new`."""
    actions = []
    for item in entry["actions"].items() if "actions" in entry else ():
        name = "none" if item.text() in ("not built", "not_built") else item.text()
        if name not in tuple(Action):
            raise item.error(f"unknown action '{name}'. {suggest(name, tuple(Action))}")
        actions.append(Action(name))
    return list(dict.fromkeys(actions)) or [Action.NEW]


def _trade_size(offer: Offer) -> float:
    """The size that `min_diameter` counts, in m: the nominal one if listed, or else the bore."""
    size, article = offer
    return size.diameter if math.isnan(article.nominal) else article.nominal


def _conveyance(friction: Friction, diameter: float, roughness: float) -> float:
    """A pipe's flow at a fixed head loss, up to a factor that depends on the law alone."""
    if friction is Friction.HAZEN_WILLIAMS:
        return diameter**2.63 * roughness
    if friction is Friction.CHEZY_MANNING:
        return diameter**2.667 / roughness
    return diameter**2.5 * abs(math.log10(roughness / diameter / 3.7 + 1.8e-4))  # at Re = 1e5
