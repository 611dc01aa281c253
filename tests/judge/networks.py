"""Small networks with the features that were drawn. Each builder adds one to a ring of pipes."""

from functools import partial

from judge.town import HOUR, Control, Junction, Link, Network, Premise, Reservoir, Rule, Tank

PERIOD = 6 * HOUR
_SETTINGS = {"PRV": (25, 50), "PSV": (30, 50), "PBV": (0.2, 2), "FCV": (0.5, 4)}
_SETTINGS |= {"TCV": (5, 200), "PCV": (20, 90), "PUMP": (0.9, 1.15)}


class Builder:
    """`ring` has the junctions with customers, and `mains` the pipes that may be sized."""

    def __init__(self, rng, formula, is_branched=False):
        self.rng, self.network = rng, Network(formula)
        self.ring = [f"J{n}" for n in range(rng.randint(3, 6))]
        for name in self.ring:
            self.network.junctions[name] = Junction(rng.uniform(0, 12), rng.uniform(0.5, 4))
        self.network.reservoirs["R"] = Reservoir(rng.uniform(54, 60))
        ends = [("R", "J0"), *zip(self.ring, [*self.ring[1:], "J0"], strict=True)]
        ends += [rng.sample(self.ring, 2) for _ in range(rng.randint(0, 2))]
        if is_branched:
            ends[1:] = [(rng.choice(self.ring[:n]), self.ring[n]) for n in range(1, len(self.ring))]
            ends = [rng.sample(pair, 2) for pair in ends]
        self.mains = [self.pipe(*pair) for pair in ends]

    def add(self, prefix, link):
        self.network.links[name := f"{prefix}{len(self.network.links)}"] = link
        return name

    def pipe(self, start, end, kind="PIPE", **more):
        size = self.rng.choice([100, 150, 150, 200])
        return self.add("P", Link(kind, start, end, self.rng.randint(150, 700), size, **more))

    def junction(self, demand=0.0):
        name = f"N{len(self.network.junctions)}"
        self.network.junctions[name] = Junction(self.rng.uniform(0, 12), demand)
        return name

    def node(self):
        return self.rng.choice(self.ring)

    def setting(self, name):
        return self.rng.uniform(*_SETTINGS[self.network.links[name].kind])

    def pattern(self, name, low, high):
        self.network.patterns[name] = [self.rng.uniform(low, high) for _ in range(6)]
        return name

    def devices(self, *kinds):
        return [name for name, link in self.network.links.items() if link.kind in kinds]

    def adjustable(self):
        """The pumps and valves that can be given a setting."""
        return [name for name in self.devices(*_SETTINGS) if not self.network.links[name].pattern]

    def action(self):
        """A link and what to set it to, as a control or a rule might."""
        devices = self.devices("GPV", *_SETTINGS)
        name = self.rng.choice(
            devices if devices and self.rng.random() < 0.75 else self.devices("PIPE")[1:]
        )
        settings = [self.setting(name)] if self.network.links[name].kind in _SETTINGS else []
        return name, self.rng.choice(["OPEN", "CLOSED", *settings])

    def time(self):
        return self.rng.randrange(0, PERIOD, 900)


def _pump(b, law):
    """It lifts from a sump of its own, or else takes the place of the gravity main."""
    rng, network = b.rng, b.network
    flow, head = rng.uniform(8, 20), rng.uniform(33, 42)
    curves = {
        "one point": [(flow, head)],
        "three points": [(0, 1.3 * head), (flow, head), (1.8 * flow, 0.4 * head)],
        "table": [(0, 1.3 * head), (flow / 2, 1.2 * head), (flow, head), (2.5 * flow, 0.1 * head)],
    }
    main = network.links[b.mains[0]]
    if main.start == "R" and not b.devices("PUMP") and rng.random() < 0.5:
        sump, network.reservoirs["R"].head, outlet = "R", rng.uniform(18, 24), b.junction()
        main.start = outlet
    else:
        sump, outlet = f"S{len(network.reservoirs)}", b.node()
        network.reservoirs[sump] = Reservoir(rng.uniform(18, 24))
    power = flow * head / 102 if law == "power" else 0
    return b.add("U", Link("PUMP", sump, outlet, curve=curves.get(law, []), power=power))


def _speed_pattern(b):
    pump = b.network.links[_pump(b, "one point")]
    pump.pattern = b.pattern("speed", 0.9, 1.15)
    b.network.patterns["speed"][b.rng.randrange(6)] *= b.rng.random() < 0.5


def _standby(b):
    name = _pump(b, "one point")
    b.network.links[name].status = "CLOSED" if b.network.links[name].start != "R" else ""
    b.network.controls.append(Control(name, "OPEN", "BELOW", b.rng.uniform(30, 50), b.node()))


def _booster(b):
    inlet, zone = b.junction(), b.junction(b.rng.uniform(1, 3))
    b.network.junctions[zone].elevation += 15
    b.mains.append(b.pipe(b.node(), inlet))
    b.add("U", Link("PUMP", inlet, zone, curve=[(4, 18)]))


def _valve(b, kind=None, status=""):
    """Across the ring, in a pipe of it, or as the only way to a customer."""
    rng, kind = b.rng, kind or b.rng.choice(["PRV", "PSV", "FCV", "TCV", "GPV"])
    inlet, outlet, place = b.junction(), b.junction(), rng.random()
    if place < 0.3:
        pipe = b.network.links[rng.choice(b.mains[1:])]
        b.pipe(outlet, pipe.end)
        pipe.end = inlet
    else:
        b.pipe(b.node(), inlet)
        is_branch = place < 0.5 and status != "CLOSED" and kind != "FCV"
        b.mains.append(b.pipe(outlet, b.junction(rng.uniform(0.5, 2)) if is_branch else b.node()))
    ends = (outlet, inlet) if status == "OPEN" and rng.random() < 0.5 else (inlet, outlet)
    valve = Link(kind, *ends, minor=rng.choice([0.5, 3]), status=status)
    name = b.add("V", valve)
    if kind == "GPV":
        valve.curve = [(0, 0), (5, 1), (40, 25)]
    else:
        valve.setting = b.setting(name)


def _tank(b, shaped=False, overflows=False):
    rng, name = b.rng, f"T{len(b.network.tanks)}"
    level = rng.choice([0.5, 4.0, rng.uniform(0.5, 4), rng.uniform(0.5, 4), rng.uniform(0.5, 2)])
    volumes = [(0, 0), (2, rng.uniform(20, 50)), (4.5, rng.uniform(90, 160))] * shaped
    tank = Tank(rng.uniform(46, 55), level, 0.5, 4.0, rng.uniform(3, 8), volumes, overflows)
    b.network.tanks[name] = tank
    b.mains += [b.pipe(*rng.sample([b.node(), name], 2)) for _ in range(rng.choice([1, 1, 2]))]


def _reservoir(b):
    b.network.reservoirs["R2"] = Reservoir(b.rng.uniform(52, 60))
    b.mains.append(b.pipe("R2", b.node()))


def _head_pattern(b):
    b.network.reservoirs["R"].pattern = b.pattern("head", 0.95, 1.05)


def _demand_patterns(b):
    names = [b.pattern(name, 0.3, 1.7) for name in ("homes", "works")]
    for node in b.ring:
        b.network.junctions[node].pattern = b.rng.choice(names)


def _dead_end(b, demand):
    b.mains.append(b.pipe(b.node(), b.junction(demand * b.rng.uniform(0.5, 2))))


def _on_main(b, **values):
    for name, (low, high) in values.items():
        setattr(b.network.links[b.rng.choice(b.mains)], name, b.rng.uniform(low, high))


def _control(b, when):
    rng, (link, to) = b.rng, b.action()
    if when in ("TIME", "CLOCKTIME"):
        time = (b.time() + b.network.clock_start * (when == "CLOCKTIME")) % (24 * HOUR)
        b.network.controls.append(Control(link, to, when, time))
    elif when == "level":
        tank, levels = rng.choice([*b.network.tanks]), sorted(rng.uniform(0.7, 3.8) for _ in "12")
        b.network.controls.append(
            Control(link, "OPEN" if to == "CLOSED" else to, "BELOW", levels[0], tank)
        )
        b.network.controls.append(Control(link, "CLOSED", "ABOVE", levels[1] + 0.1, tank))
    else:
        side = rng.choice(["ABOVE", "BELOW"])
        b.network.controls.append(Control(link, to, side, rng.uniform(35, 52), b.node()))


def _rule(b, watching):
    rng, network = b.rng, b.network
    side, tank = rng.choice(["ABOVE", "BELOW"]), next(iter(network.tanks), "")
    link = rng.choice(
        [name for name, own in network.links.items() if own.status] or [*network.links]
    )
    device = next(iter(b.devices(*_SETTINGS)), "")
    clock = (b.time() + network.clock_start) % (24 * HOUR)
    premise = {
        "time": ("SYSTEM", "", "TIME", rng.choice([">=", "<", "="]), b.time()),
        "clock time": ("SYSTEM", "", "CLOCKTIME", rng.choice([">=", "<"]), clock),
        "level": ("NODE", tank, "LEVEL", side, rng.uniform(0.7, 3.8)),
        "fill time": ("NODE", tank, rng.choice(["FILLTIME", "DRAINTIME"]), side, b.time() + 7),
        "pressure": ("NODE", b.node(), "PRESSURE", side, rng.uniform(35, 52)),
        "flow": ("LINK", rng.choice(b.mains), "FLOW", side, rng.uniform(1, 8)),
        "status": ("LINK", link, "STATUS", "IS", rng.choice(["OPEN", "CLOSED"])),
        "setting": ("LINK", device, "SETTING", side, device and b.setting(device)),
        "junction's demand": ("NODE", b.node(), "DEMAND", side, rng.uniform(1, 4)),
        "reservoir's demand": ("NODE", "R", "DEMAND", side, -rng.uniform(3, 15)),
        "system's demand": ("SYSTEM", "", "DEMAND", side, rng.uniform(5, 15)),
    }[watching]
    premises = [Premise("IF", *premise)]
    if rng.random() < 0.3:
        premises.append(Premise(rng.choice(["AND", "OR"]), "SYSTEM", "", "TIME", ">", b.time()))
    (name, to), has_else = b.action(), rng.random() < 0.3
    otherwise = [(name, "OPEN" if to == "CLOSED" else "CLOSED")] * has_else
    network.rules.append(Rule(premises, [(name, to)], otherwise, rng.randint(0, 3)))


def _prices(b):
    """Energy needs a pump, so one is added if none was drawn."""
    if not b.devices("PUMP"):
        _pump(b, b.rng.choice(["one point", "three points", "table"]))
    b.network.price, b.network.efficiency = b.rng.uniform(0.05, 0.4), b.rng.uniform(55, 85)


def _own_tariff(b):
    pump = b.network.links[b.rng.choice(b.devices("PUMP"))]
    pump.price = b.rng.choice([0.0, b.rng.uniform(0.05, 0.4)])
    pump.price_pattern = b.rng.choice(["", b.pattern("own_tariff", 0.3, 2)])


def _efficiency_curve(b):
    points = [(2, b.rng.uniform(20, 50)), (b.rng.uniform(6, 14), b.rng.uniform(70, 88)), (20, 55)]
    b.network.links[b.rng.choice(b.devices("PUMP"))].efficiencies = points[b.rng.randrange(3) :]


def _rising_main(b):
    """A pump that fills a tower through a main of its own, between two levels."""
    rng, network, name = b.rng, b.network, f"T{len(b.network.tanks)}"
    sump, outlet, flow = f"S{len(network.reservoirs)}", b.junction(), rng.uniform(18, 35)
    network.reservoirs[sump] = Reservoir(rng.uniform(18, 24))
    network.tanks[name] = Tank(rng.uniform(56, 60), rng.uniform(1, 2), 0.5, 4.0, rng.uniform(5, 9))
    pump = b.add("U", Link("PUMP", sump, outlet, curve=[(flow, rng.uniform(42, 50))]))
    b.mains += [b.pipe(outlet, name), b.pipe(name, b.node())]
    network.controls.append(Control(pump, "OPEN", "BELOW", rng.uniform(1.2, 2.4), name))
    network.controls.append(Control(pump, "CLOSED", "ABOVE", rng.uniform(3, 3.8), name))


def _set(b, **choices):
    for name, values in choices.items():
        setattr(b.network, name, b.rng.choice(values))


TIMES = {
    "period": partial(_set, duration=[PERIOD]),
    "demand patterns": _demand_patterns,
    "head pattern": _head_pattern,
    "uneven steps": partial(_set, step=[HOUR // 2], pattern_step=[HOUR, 2 * HOUR]),
    "pattern start": partial(_set, pattern_start=[2 * HOUR, 4 * HOUR]),
    "clock start": partial(_set, clock_start=[5 * HOUR, 21 * HOUR]),
}
PIPES = {
    "second reservoir": _reservoir,
    "dead end": partial(_dead_end, demand=1),
    "dry stub": partial(_dead_end, demand=0),
    "well": partial(_dead_end, demand=-1),
    "closed pipe": lambda b: b.pipe(*b.rng.sample(b.ring, 2), status="CLOSED"),
    "minor loss": partial(_on_main, minor=(2, 30)),
    "loose accuracy": partial(_set, accuracy=[1e-2]),
}
DEVICES = {
    **{
        f"pump by {law}": partial(_pump, law=law)
        for law in ("one point", "three points", "table", "power")
    },
    "pump on a pattern": _speed_pattern,
    "standby pump": _standby,
    "booster": _booster,
    "rising main": _rising_main,
    **{
        kind: partial(_valve, kind=kind)
        for kind in ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
    },
    "shut valve": partial(_valve, status="CLOSED"),
    "valve held open": partial(_valve, status="OPEN"),
    "check valve": lambda b: b.mains.append(b.pipe(*b.rng.sample(b.ring, 2), kind="CV")),
    "tank": _tank,
    "shaped tank": partial(_tank, shaped=True),
    "overflowing tank": partial(_tank, overflows=True),
    "emitter": lambda b: setattr(b.network.junctions[b.node()], "emitter", b.rng.uniform(0.1, 0.4)),
    "leakage": partial(_on_main, leak=(2, 10)),
    "pressure-driven demand": lambda b: _set(b, full_pressure=[b.rng.uniform(20, 50)]),
}
CONTROLS = {
    **{
        f"control by {when.lower()}": partial(_control, when=when)
        for when in ("TIME", "CLOCKTIME", "level", "pressure")
    },
    **{
        f"rule on {watching}": partial(_rule, watching=watching)
        for watching in (
            *("time", "clock time", "level", "fill time", "pressure", "flow", "status", "setting"),
            *("junction's demand", "reservoir's demand", "system's demand"),
        )
    },
}
TARIFFS = {
    "energy": _prices,
    "tariff pattern": lambda b: _set(b, price_pattern=[b.pattern("tariff", 0.3, 2)]),
    "pump's own tariff": _own_tariff,
    "efficiency curve": _efficiency_curve,
    "demand charge": lambda b: _set(b, demand_charge=[b.rng.uniform(0.1, 2)]),
}
NEEDS = {
    **dict.fromkeys(TARIFFS, ("energy",)),
    **dict.fromkeys(CONTROLS, ("period",)),
    "control by pressure": (),
    **dict.fromkeys(("control by level", "rule on level", "rule on fill time"), ("period", "tank")),
    "rule on setting": ("period", "TCV"),
}


def build_network(rng, formula, features):
    builder = Builder(rng, formula, "branched" in features)
    for name, add in (TIMES | PIPES | DEVICES | CONTROLS | TARIFFS).items():
        if name in features:
            add(builder)
    return builder
