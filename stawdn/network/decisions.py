"""Turn the `decisions` of a statement into the options of each pipe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from stawdn.errors import InputError, some, suggest
from stawdn.files.fields import Field
from stawdn.files.units import LENGTH
from stawdn.network.model import SMALLEST_PIPE, Friction, Network
from stawdn.network.prices import Offer, read_offers
from stawdn.network.problem import Action, ListedOption, Option, SizedPipe
from stawdn.network.roughness import roughness_of

_KEYS = (
    *("pipes", "except", "actions", "costs", "roughness", "same_size", "min_diameter"),
    *("duplicate_costs", "duplicates", "cleaning_costs", "cleaned_roughness"),
)
_SHARED = ("costs", "actions", "roughness", "min_diameter")
_EXISTING = (Action.KEEP, Action.CLEAN, Action.DUPLICATE)


def read_decisions(
    statement: Mapping[str, Field], network: Network
) -> tuple[tuple[SizedPipe, ...], list[str]]:
    """The sized pipes in file order, and notes on what was assumed."""
    shared = {key: statement[key] for key in _SHARED if key in statement}
    if "decisions" in statement:
        if "pipes" in statement:
            raise statement["pipes"].error("give either pipes or decisions, not both.")
        entries = [shared | item.mapping(*_KEYS) for item in statement["decisions"].items()]
    else:
        entries = [shared | {key: statement[key] for key in ("pipes",) if key in statement}]
    reader = _Reader(network)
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
    return tuple(pipes), list(dict.fromkeys(reader.notes + _left_closed(network, reader.taken)))


def _left_closed(network: Network, taken: set[int]) -> list[str]:
    closed = np.flatnonzero(network.is_closed_pipe)
    names = [network.link_ids[link] for link in closed if link not in taken]
    return [f"Closed or placeholder pipes that are not sized: {some(names)}."] if names else []


@dataclass
class _Reader:
    network: Network
    pipes: list[SizedPipe] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def add(self, entry: dict[str, Field]) -> None:
        """Add the pipes of one entry. For now, a decision is named by its first link."""
        actions = self._actions(entry)
        lists = self._price_lists(entry, actions)
        links = self._links(entry)
        twins = self._twins(entry, links)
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
    ) -> dict[Action, list[Offer]]:
        keys = {
            Action.NEW: "costs",
            Action.REPLACE: "costs",
            Action.DUPLICATE: "duplicate_costs" if "duplicate_costs" in entry else "costs",
            Action.CLEAN: "cleaning_costs",
        }
        lists = {}
        for action in (action for action in actions if action in keys):
            if keys[action] not in entry:
                raise InputError(
                    f"The action '{action}' needs a price list. Give {keys[action]} in the "
                    "problem file"
                    + (", or network.costs=sizes.csv." * (keys[action] == "costs") or ".")
                )
            source, cleaning = entry[keys[action]].source(), action is Action.CLEAN
            lists[action], notes = read_offers(source, self.network, cleaning=cleaning)
            self.notes += notes
            if "min_diameter" in entry and not cleaning:
                lists[action] = self._wide_enough(lists[action], entry["min_diameter"])
        return lists

    def _wide_enough(self, offers: list[Offer], field: Field) -> list[Offer]:
        """A size counts by its nominal diameter, where the list gives one."""
        units, (number, unit) = self.network.units, field.measure((LENGTH,), above=0)
        least = number * units.size_of(unit or units.diameter) * (1 - 1e-6)
        named = [size.diameter if math.isnan(a.nominal) else a.nominal for size, a in offers]
        if max(named) < least:
            widest = f"{max(named) / units.diameter.si:g} {units.diameter.name}"
            raise field.error(f"the widest size on offer is {widest}. Lower it, or add a size.")
        return [offer for offer, size in zip(offers, named, strict=True) if not 0 < size < least]

    def _select(self, selection: Field) -> list[int]:
        network = self.network
        ids = {name: link for link, name in enumerate(network.link_ids) if network.is_pipe[link]}
        return selection.select(ids, "pipe")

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
                    ListedOption.of(
                        Option(action, size.diameter, size.roughness or laid, size.price), article
                    )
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


def _conveyance(friction: Friction, diameter: float, roughness: float) -> float:
    if friction is Friction.HAZEN_WILLIAMS:
        return diameter**2.63 * roughness
    if friction is Friction.CHEZY_MANNING:
        return diameter**2.667 / roughness
    return diameter**2.5 * abs(math.log10(roughness / diameter / 3.7 + 1.8e-4))  # at Re = 1e5
