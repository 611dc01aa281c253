"""A network as an EPANET file in any units, converted with EPANET's own factors."""

from judge.town import HOUR

FOOT = 0.3048
PER_CFS = {
    **{"CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837, "LPS": 28.317},
    **{"LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6, "CMS": 0.028317},
}
PER_FOOT = {
    "PSI": 0.4333,
    "KPA": 0.4333 * 6.895,
    "BAR": 0.4333 * 0.068948,
    "METERS": FOOT,
    "FEET": 1,
}
US_FLOWS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
ROUGHNESS = {"H-W": 120, "D-W": 0.2, "C-M": 0.011}
CLEANED = {"H-W": 150, "D-W": 0.005, "C-M": 0.009}
RULE_TOLERANCE = 1e-3  # EPANET's, in the file's units, and so part of a rule's meaning


class Units:
    """How many of the file's units make one m, L/s, mm or kW."""

    def __init__(self, flow, pressure):
        self.names, is_us = (flow, pressure), flow in US_FLOWS
        self.flow, self.pressure = PER_CFS[flow] / PER_CFS["LPS"], PER_FOOT[pressure] / FOOT
        self.length, self.diameter = (1 / FOOT, 1 / 25.4) if is_us else (1.0, 1.0)
        self.power = 1 / 0.7457 if is_us else 1.0
        self.emitter = self.flow / (PER_FOOT["PSI"] / FOOT if is_us else 1.0) ** 0.5

    def setting(self, kind):
        return {**dict.fromkeys(("PRV", "PSV", "PBV"), self.pressure), "FCV": self.flow}.get(
            kind, 1
        )


def hours(seconds):
    return f"{seconds // HOUR}:{seconds % HOUR // 60:02d}:{seconds % 60:02d}"


def roughness(network, units, is_cleaned):
    value = (CLEANED if is_cleaned else ROUGHNESS)[network.formula]
    return value * (units.length if network.formula == "D-W" else 1)


def inp_text(network, units):
    sections = {
        "OPTIONS": _options(network, units),
        **_nodes(network, units),
        **_links(network, units),
        "PATTERNS": [(name, factor) for name, own in network.patterns.items() for factor in own],
        "CURVES": _curves(network, units),
        "CONTROLS": [_control(network, units, control) for control in network.controls],
        "RULES": [
            line for at, r in enumerate(network.rules) for line in _rule(network, units, at, r)
        ],
        "ENERGY": list(_energy(network)),
        "TIMES": [
            ("Duration", hours(network.duration)),
            *((f"{name} Timestep", hours(network.step)) for name in ("Hydraulic", "Report")),
            ("Pattern Timestep", hours(network.pattern_step)),
            ("Pattern Start", hours(network.pattern_start)),
            ("Start Clocktime", hours(network.clock_start)),
        ],
    }
    lines = (
        f"[{name}]\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)
        for name, rows in sections.items()
    )
    return "\n".join([*lines, "[END]\n"])


def _options(network, units):
    rows = [("Units", units.names[0]), ("Pressure", units.names[1])]
    rows += [("Headloss", network.formula), ("Accuracy", network.accuracy)]
    if network.full_pressure:
        rows += [
            ("Demand Model PDA",),
            ("Required Pressure", network.full_pressure * units.pressure),
        ]
    return rows


def _nodes(network, units):
    junctions, length = network.junctions.items(), units.length
    demands = [(name, j.demand, j.pattern) for name, j in junctions] + network.more_demands
    return {
        "JUNCTIONS": [(name, j.elevation * length) for name, j in junctions],
        "RESERVOIRS": [
            (name, r.head * length, r.pattern) for name, r in network.reservoirs.items()
        ],
        "TANKS": [
            (
                name,
                *(value * length for value in (t.floor, t.level, t.low, t.high, t.diameter, 0)),
                f"of_{name}" if t.volumes else "*",
                "YES" if t.overflows else "NO",
            )
            for name, t in network.tanks.items()
        ],
        "DEMANDS": [(name, flow * units.flow, pattern) for name, flow, pattern in demands if flow],
        "EMITTERS": [(name, j.emitter * units.emitter) for name, j in junctions if j.emitter],
    }


def _links(network, units):
    rows = {"PIPES": [], "PUMPS": [], "VALVES": [], "STATUS": [], "LEAKAGE": []}
    for name, link in network.links.items():
        ends, diameter = (name, link.start, link.end), link.diameter * units.diameter
        if link.is_pipe:
            sizes = (
                link.length * units.length,
                diameter,
                roughness(network, units, link.is_cleaned),
                link.minor,
            )
            rows["PIPES"].append((*ends, *sizes, "CV" if link.kind == "CV" else link.status))
            rows["LEAKAGE"] += [(name, link.leak / units.length, 0)] * bool(link.leak)
            continue
        if link.kind == "PUMP":
            law = ("POWER", link.power * units.power) if link.power else ("HEAD", f"of_{name}")
            pattern = ("PATTERN", link.pattern) * bool(link.pattern)
            rows["PUMPS"].append((*ends, *law, "SPEED", link.setting, *pattern))
        else:
            setting = f"of_{name}" if link.curve else link.setting * units.setting(link.kind)
            rows["VALVES"].append((*ends, diameter, link.kind, setting, link.minor))
        rows["STATUS"] += [(name, link.status)] * bool(link.status)
    return rows


def _curves(network, units):
    heads = [(name, link.curve, units.flow, units.length) for name, link in network.links.items()]
    volumes = [
        (name, t.volumes, units.length, units.length**3) for name, t in network.tanks.items()
    ]
    percents = [(f"eff_{name}", k.efficiencies, units.flow, 1) for name, k in network.links.items()]
    return [
        (f"of_{name}", x * per_x, y * per_y)
        for name, points, per_x, per_y in heads + volumes + percents
        for x, y in points
    ]


def _energy(network):
    yield from (("Global Price", network.price), ("Global Efficiency", network.efficiency))
    yield "Demand Charge", network.demand_charge
    yield from [("Global Pattern", network.price_pattern)] * bool(network.price_pattern)
    for name, link in network.links.items():
        curve = link.efficiencies and f"of_eff_{name}"
        own = {"Price": link.price, "Pattern": link.price_pattern, "Efficiency": curve}
        yield from (("Pump", name, word, value) for word, value in own.items() if value)


def _to(network, units, link, to):
    return to if isinstance(to, str) else to * units.setting(network.links[link].kind)


def _control(network, units, control):
    link, to, when, value, node = control
    start = ("LINK", link, _to(network, units, link, to))
    if not node:  # EPANET cuts a time to whole seconds, so half of one keeps it clear of rounding
        return (*start, "AT", when, (value + 0.5) / HOUR)
    unit = units.length if node in network.tanks else units.pressure
    return (*start, "IF NODE", node, when, value * unit)


def _rule(network, units, number, rule):
    yield "RULE", number + 1
    for joint, thing, name, variable, relation, value in rule.premises:
        if variable in ("TIME", "CLOCKTIME"):
            value = (value + 0.5) / HOUR
        elif variable in ("FILLTIME", "DRAINTIME"):
            value /= HOUR
        elif variable != "STATUS":
            kind = network.links[name].kind if thing == "LINK" else ""
            per = {
                "LEVEL": units.length,
                "PRESSURE": units.pressure,
                "SETTING": units.setting(kind),
            }
            value *= per.get(variable, units.flow)
            value += RULE_TOLERANCE if relation == "ABOVE" else -RULE_TOLERANCE
        yield joint, thing, name, variable, relation, value
    for branch, actions in (("THEN", rule.then), ("ELSE", rule.otherwise)):
        for at, (link, to) in enumerate(actions):
            what = "STATUS" if isinstance(to, str) else "SETTING"
            yield "AND" if at else branch, "LINK", link, what, "IS", _to(network, units, link, to)
    yield "PRIORITY", rule.priority
