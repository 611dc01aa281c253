"""Turn the `decisions` of a statement into the options of each pipe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stawdn.errors import InputError, some, suggest
from stawdn.files.fields import Field
from stawdn.files.units import DIAMETER, LENGTH
from stawdn.network.design import SAME_SIZE
from stawdn.network.model import SMALLEST_PIPE, Friction, Network
from stawdn.network.prices import Offer, read_offers
from stawdn.network.problem import Action, Option, SizedPipe, Undersize
from stawdn.network.roughness import roughness_of

_KEYS = (
    *("pipes", "except", "actions", "costs", "roughness", "same_size", "min_diameter"),
    *("duplicate_costs", "duplicates", "cleaning_costs", "cleaned_roughness"),
)
_SHARED = ("costs", "actions", "roughness", "min_diameter")
_EXISTING = (Action.KEEP, Action.CLEAN, Action.DUPLICATE)
_LAYING = (Action.NEW, Action.REPLACE, Action.DUPLICATE)
_ENOUGH = 1 - 1e-6  # of a least diameter


class Decisions(NamedTuple):
    """The sized pipes in file order, the bores that they may not have, and what was assumed."""

    pipes: tuple[SizedPipe, ...]
    undersizes: tuple[Undersize, ...]
    notes: list[str]


class _LeastSize(NamedTuple):
    """A `min_diameter`, and the size that each listed bore counts for; all in m."""

    least: float
    sizes: dict[float, float]

    def shortfall(self, bore: float) -> float:
        """0 unless it is too narrow. A bore that is not listed counts for itself."""
        listed = [s for own, s in self.sizes.items() if math.isclose(own, bore, rel_tol=SAME_SIZE)]
        size = self.sizes.get(bore, max(listed, default=bore))
        return self.least - size if size < self.least * _ENOUGH else 0.0


def decisions_of(
    statement: Mapping[str, Field], network: Network, *, to_check: bool = False
) -> Decisions:
    """What may be done with each pipe.

    Args:
        to_check: For a given design. Sizes below `min_diameter` stay on offer, and a pipe with no
            price list has the file's size as its one option, at a price of NaN.
    """
    shared = {key: statement[key] for key in _SHARED if key in statement}
    if "decisions" in statement:
        if "pipes" in statement:
            raise statement["pipes"].error("give either pipes or decisions, not both.")
        entries = [shared | item.mapping(*_KEYS) for item in statement["decisions"].items()]
    else:
        entries = [shared | {key: statement[key] for key in ("pipes",) if key in statement}]
    reader = _Reader(network, to_check)
    for entry in entries:
        reader.add(entry)
    if not reader.pipes:
        raise InputError("No pipe is sized. Name some under pipes.")

    decisions: dict[int, int] = {}
    pipes, twin = [], len(network.link_ids)
    for pipe in sorted(reader.pipes, key=lambda pipe: pipe.link):
        if pipe.twin is None and any(o.action is Action.DUPLICATE for o in pipe.options):
            pipe, twin = pipe._replace(twin=twin), twin + 1
        pipes.append(pipe._replace(decision=decisions.setdefault(pipe.decision, len(decisions))))
    notes = list(dict.fromkeys(reader.notes + _left_closed(network, reader.taken)))
    undersizes = (each for pipe in pipes for each in reader.undersizes(pipe))
    return Decisions(tuple(pipes), tuple(undersizes), notes)


def _left_closed(network: Network, taken: set[int]) -> list[str]:
    closed = np.flatnonzero(network.is_closed_pipe)
    names = [network.link_ids[link] for link in closed if link not in taken]
    return [f"Closed or placeholder pipes that are not sized: {some(names)}."] if names else []


@dataclass
class _Reader:
    network: Network
    to_check: bool
    least_sizes: dict[int, _LeastSize] = field(default_factory=dict)  # by link
    pipes: list[SizedPipe] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def add(self, entry: dict[str, Field]) -> None:
        """Add the pipes of one entry. For now, a decision is named by its first link."""
        actions = self._actions(entry)
        lists = self._price_lists(entry, actions)
        links = self._links(entry)
        twins = self._twins(entry, links)
        if "min_diameter" in entry:
            least = self._least_size(entry["min_diameter"], lists or {})
            self.least_sizes |= dict.fromkeys(links, least)
            if lists and not self.to_check:
                lists = {
                    a: self._wide_enough(a, own, least.least, entry) for a, own in lists.items()
                }
        if lists is None:
            self.pipes += map(self._unpriced, links, twins, [actions] * len(links))
            return
        together = "same_size" in entry and entry["same_size"].flag()
        order: list[int] = []
        for link, twin in zip(links, twins, strict=True):
            options = self._options(entry, link, actions, lists)
            if not (together and order):
                order = sorted(
                    range(len(options)),
                    key=lambda i: (self._capacity(link, options[i]), options[i].article.rating),
                )
            ordered = tuple(options[index] for index in order)
            self.pipes.append(SizedPipe(link, links[0] if together else link, ordered, twin))

    def undersizes(self, pipe: SizedPipe) -> list[Undersize]:
        """The bores below `min_diameter` that its options lay, or that the file has."""
        network, rule = self.network, self.least_sizes.get(pipe.link)
        if rule is None:
            return []
        laid = {
            (pipe.twin if option.action is Action.DUPLICATE else pipe.link, option.diameter)
            for option in pipe.options
            if option.action in _LAYING
        }
        filed = [pipe.link, pipe.twin] if (pipe.twin or 0) < len(network.link_ids) else [pipe.link]
        laid |= {(link, float(network.diameter[link])) for link in filed if link is not None}
        if any(option.action in _EXISTING for option in pipe.options):  # it may stay as it is
            laid.discard((pipe.link, float(network.diameter[pipe.link])))
        return [
            Undersize(link, bore, short)
            for link, bore in sorted(laid, key=str)
            if link is not None and bore >= SMALLEST_PIPE and (short := rule.shortfall(bore))
        ]

    def _unpriced(self, link: int, twin: int | None, actions: list[Action]) -> SizedPipe:
        action = Action.KEEP if set(actions) & {*_EXISTING} else Action.NEW
        size = float(self.network.diameter[link]), float(self.network.roughness[link])
        return SizedPipe(link, link, (Option(action, *size, math.nan),), twin)

    def _actions(self, entry: dict[str, Field]) -> list[Action]:
        actions = []
        for item in entry["actions"].items() if "actions" in entry else ():
            name = {"not built": "none", "not_built": "none"}.get(item.text(), item.text())
            if name not in tuple(Action):
                raise item.error(f"unknown action '{name}'. {suggest(name, tuple(Action))}")
            actions.append(Action(name))
        return list(dict.fromkeys(actions)) or [Action.NEW]

    def _price_lists(
        self, entry: dict[str, Field], actions: list[Action]
    ) -> dict[Action, list[Offer]] | None:
        """None where one is missing, and the pipes are only to be checked."""
        keys = {
            Action.NEW: "costs",
            Action.REPLACE: "costs",
            Action.DUPLICATE: "duplicate_costs" if "duplicate_costs" in entry else "costs",
            Action.CLEAN: "cleaning_costs",
        }
        lists = {}
        for action in (action for action in actions if action in keys):
            if keys[action] not in entry and self.to_check:
                return None
            if keys[action] not in entry:
                raise InputError(
                    f"The action '{action}' needs a price list. Give {keys[action]} in the "
                    "problem file"
                    + (", or network.costs=sizes.csv." * (keys[action] == "costs") or ".")
                )
            source, cleaning = entry[keys[action]].source(), action is Action.CLEAN
            lists[action], notes = read_offers(source, self.network, cleaning=cleaning)
            self.notes += notes
        return lists

    def _least_size(self, field: Field, lists: dict[Action, list[Offer]]) -> _LeastSize:
        units, (number, unit) = self.network.units, field.measure((LENGTH, DIAMETER), above=0)
        offers = [offer for action in _LAYING for offer in lists.get(action, ())]
        sizes = {offer[0].diameter: _named_size(offer) for offer in sorted(offers, key=_named_size)}
        return _LeastSize(number * units.size_of(unit or units.diameter), sizes)

    def _wide_enough(
        self, action: Action, offers: list[Offer], least: float, entry: dict[str, Field]
    ) -> list[Offer]:
        if action not in _LAYING:
            return offers
        if (widest := max(map(_named_size, offers))) < least * _ENOUGH:
            unit = self.network.units.diameter
            raise entry["min_diameter"].error(
                f"the widest size on offer is {widest / unit.si:g} {unit.name}. "
                "Lower it, or add a size."
            )
        return [offer for offer in offers if not 0 < _named_size(offer) < least * _ENOUGH]

    def _select(self, selection: Field) -> list[int]:
        return selection.select(self.network.pipes, "pipe")

    def _claim(self, links: list[int], source: Field) -> None:
        if twice := [self.network.link_ids[link] for link in links if link in self.taken]:
            raise source.error(f"pipe {some(twice)} is already decided above. Name each pipe once.")
        self.taken.update(links)

    def _links(self, entry: dict[str, Field]) -> list[int]:
        network = self.network
        left_out = set(self._select(entry["except"])) if "except" in entry else set()
        if "pipes" in entry and entry["pipes"].value != "all":
            links = [link for link in self._select(entry["pipes"]) if link not in left_out]
            self._claim(links, entry["pipes"])
            return links
        in_use = network.is_open | network.is_switched | (network.diameter < SMALLEST_PIPE)
        every = np.flatnonzero(network.is_pipe & in_use).tolist()
        links = [link for link in every if link not in left_out and link not in self.taken]
        self.taken.update(links)
        return links

    def _twins(self, entry: dict[str, Field], links: list[int]) -> list[int | None]:
        """The file's own placeholders for duplicates, where the entry names them."""
        if "duplicates" not in entry:
            return [None] * len(links)
        twins = self._select(entry["duplicates"])
        self._claim(twins, entry["duplicates"])
        start, end = self.network.start, self.network.end
        if [{start[k], end[k]} for k in twins] != [{start[k], end[k]} for k in links]:
            raise entry["duplicates"].error("name one parallel pipe for each pipe, in order.")
        return list(twins)

    def _options(
        self,
        entry: dict[str, Field],
        link: int,
        actions: list[Action],
        lists: dict[Action, list[Offer]],
    ) -> list[Option]:
        network, name = self.network, self.network.link_ids[link]
        diameter, roughness = float(network.diameter[link]), float(network.roughness[link])
        laid = self._roughness(entry, "roughness") or roughness
        keep = Option(Action.KEEP, diameter, roughness, 0.0)
        none = Option(Action.NONE, 0.0, roughness, 0.0)
        options = []
        for action in actions:
            if action in _EXISTING and not (network.is_open[link] or network.is_switched[link]):
                raise InputError(
                    f"Pipe {name} is closed or a placeholder, so '{action}' does not apply. "
                    "Use the action 'new' for it."
                )
            if action is Action.CLEAN:
                options.append(self._cleaned(entry, link, lists[action]))
            elif action in lists:
                nothing = keep if action is Action.DUPLICATE else none
                options += [
                    Option(action, size.diameter, size.roughness or laid, size.price, article)
                    if size.diameter
                    else nothing
                    for size, article in lists[action]
                ]
            else:
                options.append(keep if action is Action.KEEP else none)
        for option in options:
            if network.is_switched[link] and option.action in (Action.NONE, Action.DUPLICATE):
                raise InputError(
                    f"Pipe {name} has a check valve or a control, so '{option.action}' does not "
                    "apply. Give it an entry of its own under decisions."
                )
        return list({(option, option.article[:2]): option for option in options}.values())

    def _roughness(self, entry: dict[str, Field], key: str) -> float | None:
        return roughness_of(entry[key], self.network) if key in entry else None

    def _cleaned(self, entry: dict[str, Field], link: int, offers: list[Offer]) -> Option:
        diameter, unit = float(self.network.diameter[link]), self.network.units.diameter
        size = min((size for size, _ in offers), key=lambda size: abs(size.diameter - diameter))
        if not math.isclose(size.diameter, diameter, rel_tol=0.005):
            raise entry["cleaning_costs"].error(
                f"no price for pipe {self.network.link_ids[link]}, which is "
                f"{diameter / unit.si:g} {unit.name}. Add that size."
            )
        roughness = self._roughness(entry, "cleaned_roughness") or size.roughness
        if roughness is None:
            raise entry["cleaning_costs"].error("give cleaned_roughness as well.")
        return Option(Action.CLEAN, diameter, roughness, size.price)

    def _capacity(self, link: int, option: Option) -> float:
        """The flow at a fixed head loss, up to a factor; it only puts options in order."""
        network = self.network
        if option.action is Action.NONE:
            return 0.0
        capacity = _conveyance(network.friction, option.diameter, option.roughness)
        if option.action is Action.DUPLICATE:
            capacity += _conveyance(
                network.friction, network.diameter[link], network.roughness[link]
            )
        return capacity


def _named_size(offer: Offer) -> float:
    """A size counts by its nominal diameter, where the list gives one."""
    size, article = offer
    return size.diameter if math.isnan(article.nominal) else article.nominal


def _conveyance(friction: Friction, diameter: float, roughness: float) -> float:
    if friction is Friction.HAZEN_WILLIAMS:
        return diameter**2.63 * roughness
    if friction is Friction.CHEZY_MANNING:
        return diameter**2.667 / roughness
    return diameter**2.5 * abs(math.log10(roughness / diameter / 3.7 + 1.8e-4))  # at Re = 1e5
