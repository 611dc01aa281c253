"""A sizing problem as plain data. Lengths and pressures are in m, flows in L/s, times in s."""

from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

HOUR = 3600
SIZES = {80: 20, 100: 27, 150: 46, 200: 71}  # the price of a metre, by diameter in mm
STRONG_BAR = 100  # the higher pressure class, which no drawn network comes near
STRONG = 1.3  # times that price, for the higher pressure class
CLEANING = 6  # the price of cleaning a metre of any pipe


@dataclass
class Junction:
    elevation: float
    demand: float = 0.0
    pattern: str = ""
    emitter: float = 0.0  # L/s at 1 m


@dataclass
class Reservoir:
    head: float
    pattern: str = ""


@dataclass
class Tank:
    floor: float
    level: float
    low: float
    high: float
    diameter: float
    volumes: list = field(default_factory=list)  # (level, m³)
    overflows: bool = False


@dataclass
class Link:
    """`kind` is PIPE, CV, PUMP or a valve's type. `status` is "", OPEN or CLOSED."""

    kind: str
    start: str
    end: str
    length: float = 0.0
    diameter: float = 100.0  # mm
    minor: float = 0.0
    status: str = ""
    setting: float = 1.0  # a speed, or a valve's
    curve: list = field(default_factory=list)  # (flow, head)
    power: float = 0.0  # kW
    is_cleaned: bool = False
    pattern: str = ""
    leak: float = 0.0  # mm² in 100 m
    price: float = 0.0  # of a pump's kWh, if it has its own
    price_pattern: str = ""
    efficiencies: list = field(default_factory=list)  # (flow, percent)

    @property
    def is_pipe(self):
        return self.kind in ("PIPE", "CV")


class Control(NamedTuple):
    """`to` is OPEN, CLOSED or a setting; `when` is TIME, CLOCKTIME, ABOVE or BELOW."""

    link: str
    to: str | float
    when: str
    value: float
    node: str = ""


class Premise(NamedTuple):
    joint: str
    thing: str  # NODE, LINK or SYSTEM
    name: str
    variable: str
    relation: str
    value: str | float


class Rule(NamedTuple):
    premises: list
    then: list  # (link, to)
    otherwise: list
    priority: int


@dataclass
class Network:
    formula: str = "H-W"
    junctions: dict = field(default_factory=dict)
    reservoirs: dict = field(default_factory=dict)
    tanks: dict = field(default_factory=dict)
    links: dict = field(default_factory=dict)
    patterns: dict = field(default_factory=dict)
    controls: list = field(default_factory=list)
    rules: list = field(default_factory=list)
    more_demands: list = field(default_factory=list)  # (junction, demand, pattern)
    duration: int = 0
    step: int = HOUR  # of the hydraulics and the report
    pattern_step: int = HOUR
    pattern_start: int = 0
    clock_start: int = 0
    full_pressure: float | None = None  # under pressure-driven demand
    accuracy: float = 1e-3
    price: float = 0.0  # of a kWh
    price_pattern: str = ""
    efficiency: float = 75.0
    demand_charge: float = 0.0

    def factor(self, pattern, time):
        factors = self.patterns.get(pattern, [1.0])
        return factors[(time + self.pattern_start) // self.pattern_step % len(factors)]

    def elevation(self, node):
        if node in self.reservoirs:
            return self.reservoirs[node].head
        return self.tanks[node].floor if node in self.tanks else self.junctions[node].elevation

    def orders(self, link):
        """What its controls and rules can set a link to."""
        actions = [action for rule in self.rules for action in rule.then + rule.otherwise]
        controlled = [control.to for control in self.controls if control.link == link]
        return controlled + [to for name, to in actions if name == link]


class Choice(NamedTuple):
    """What is done with one pipe: new, none, keep, replace, clean or duplicate."""

    action: str
    size: int = 0
    is_strong: bool = False


@dataclass
class Town:
    """`keys` are those of a statement, and `actions` has those of each sized pipe."""

    network: Network
    actions: dict
    keys: dict
    features: set
    units: tuple = ("LPS", "METERS")
    weak_rating: float | None = None  # of the lower pressure class, if the list has two
    design: dict = field(default_factory=dict)  # the one that its limits were drawn around
    follows: dict = field(default_factory=dict)  # by pipe of a group, the one whose size it takes
    filed_steps: dict = field(default_factory=dict)  # by loading, the run of its own network

    def choices(self, pipe, narrow=False):
        """With `narrow`, also those that `min_diameter` rules out."""
        least = 0 if narrow else self.keys.get("min_diameter", 0)
        classes = (False, True) if self.weak_rating else (False,)
        laid = [(size, strong) for size in SIZES if size >= least for strong in classes]
        return [
            Choice(action, *size)
            for action in self.actions[pipe]
            for size in (laid if action in ("new", "replace", "duplicate") else [()])
        ]

    def designs(self):
        """Every design, the one with the cheapest pipes first."""
        leaders = [pipe for pipe in self.actions if pipe not in self.follows]
        every = (
            dict(zip(leaders, own, strict=True)) for own in product(*map(self.choices, leaders))
        )
        return sorted(map(self.with_followers, every), key=self.cost)

    def with_followers(self, design):
        return design | {pipe: design[leader] for pipe, leader in self.follows.items()}

    def cost(self, design):
        return sum(
            (CLEANING if action == "clean" else SIZES.get(size, 0) * (STRONG if is_strong else 1))
            * self.network.links[pipe].length
            for pipe, (action, size, is_strong) in design.items()
        )
