"""Statements with the features that were drawn. Their limits get values later, in `drawing`."""

from judge.town import HOUR

TO_BE_SET = 0.0


def _loading(b, keys):
    """One of the statement's loadings."""
    return b.rng.choice(keys["loadings"])


def _loadings(b, keys):
    names = ["day", "peak hour", "night"][: b.rng.choice([1, 2, 2, 3, 3])]
    keys["loadings"] = [{"name": name} for name in names]


def _multipliers(b, keys):
    for loading in keys["loadings"]:
        loading["demand_multiplier"] = b.rng.uniform(0.4, 1.6)


def _demands(b, keys):
    nodes = b.rng.sample(b.ring, b.rng.randint(1, len(b.ring)))
    _loading(b, keys)["demand"] = {node: b.rng.uniform(0.3, 6) for node in nodes}


def _extra(b, keys):
    _loading(b, keys)["extra_demand"] = {b.rng.choice([*b.network.junctions]): b.rng.uniform(1, 6)}


def _window(b, keys):
    step = b.network.step
    timing = {"start": step * b.rng.randint(0, 4), "duration": step * b.rng.randint(1, 3)}
    timing.pop(b.rng.choice(["start", "duration", "neither"]), None)
    loading = {"name": "event", "extra_demand": {b.node(): b.rng.uniform(1, 6)}}
    keys["loadings"].insert(b.rng.randint(0, len(keys["loadings"])), loading | timing)


def _closed(b, keys):
    others = [name for name in b.network.links if name != b.mains[0]]
    switched = [
        name for name in others if b.network.links[name].kind != "PIPE" or b.network.orders(name)
    ]
    _loading(b, keys)["closed"] = [
        b.rng.choice(switched if switched and b.rng.random() < 0.6 else others)
    ]


def _levels(b, keys):
    level = b.rng.choice([0.5, 4.0, b.rng.uniform(0.5, 4)])
    _loading(b, keys)["levels"] = {b.rng.choice([*b.network.tanks]): level}


def _settings(b, keys):
    shut = [name for name in b.adjustable() if b.network.links[name].status]
    name = b.rng.choice(shut or b.adjustable())
    is_off = b.network.links[name].kind == "PUMP" and b.rng.random() < 0.25
    _loading(b, keys)["settings"] = {name: 0.0 if is_off else b.setting(name)}


def _own_limits(b, keys):
    names = b.rng.sample(["min_pressure", "max_pressure", "max_velocity", "max_gradient"], 2)
    _loading(b, keys).update(dict.fromkeys(names, TO_BE_SET))


def _time(b):
    """It may lie between steps, unless a rule watches a demand that a fire would be part of."""
    watches = any(p.variable == "DEMAND" for rule in b.network.rules for p in rule.premises)
    return b.rng.randrange(0, 6 * HOUR, b.network.step if watches or b.rng.random() < 0.6 else 1200)


def _names(b, keys):
    names = [loading["name"] for loading in keys["loadings"]]
    return b.rng.sample(names, b.rng.randint(1, min(2, len(names))))


def _setting(key, value, within=None):
    """A builder that sets one key; `value` may be a function of the builder and the keys."""

    def add(b, keys):
        (keys[within] if within else keys)[key] = value(b, keys) if callable(value) else value

    return add


def _exempt(b, _):
    return b.rng.sample([*b.network.junctions], 2)


def _of_case(kind):
    values = {
        "time": lambda b, _: b.rng.choice(["peak", _time(b), _time(b)]),
        "loadings": _names,
        "demand_multiplier": lambda b, _: b.rng.uniform(0.4, 1.2),
        "exempt": _exempt,
        "max_velocity": TO_BE_SET,
        "min_supply": lambda b, _: b.rng.uniform(0.3, 0.9),
    }
    return {f"{kind}.{key}": _setting(key, value, kind) for key, value in values.items()}


def _pipes(b, _):
    return b.rng.sample([name for name, link in b.network.links.items() if link.is_pipe], 2)


def _energy(b, keys):
    """Of several loadings, some stand for none of the year."""
    keys["energy"] = {"years": b.rng.randint(1, 30), "discount_rate": b.rng.choice([0, 0.04, 0.09])}
    if len(loadings := keys.get("loadings", ())) > 1:
        paid = b.rng.sample(loadings, b.rng.randint(1, len(loadings)))
        weights = [b.rng.uniform(1, 4) for _ in paid]
        for loading, weight in zip(paid, weights, strict=True):
            loading["share"] = weight / sum(weights)


LOADINGS = {
    "loadings": _loadings,
    "loading.demand_multiplier": _multipliers,
    "loading.demand": _demands,
    "loading.extra_demand": _extra,
    "loading.start and duration": _window,
    "loading.closed": _closed,
    "loading.levels": _levels,
    "loading.settings": _settings,
    "loading's own limits": _own_limits,
}
LIMITS = {
    **{key: _setting(key, TO_BE_SET) for key in ("min_head", "max_pressure", "max_velocity")},
    "exempt": _setting("exempt", _exempt),
    "demand_nodes_only": _setting("demand_nodes_only", True),
    "min_supply": _setting("min_supply", lambda b, _: b.rng.uniform(0.3, 0.9)),
    "pressure_floor": _setting("pressure_floor", lambda b, _: b.rng.choice([None, TO_BE_SET])),
    **{key: _setting(key, False) for key in ("refill_tanks", "valve_flows")},
    "time": _setting("time", lambda b, _: b.rng.choice(["peak", _time(b)])),
}
STANDARD = {
    **{key: _setting(key, TO_BE_SET) for key in ("max_gradient", "min_velocity")},
    "min_diameter": _setting("min_diameter", 100),
    "taper": _setting("taper", True),
    "fire": _setting(
        "fire", lambda b, _: {"flow": b.rng.uniform(4, 12), "min_pressure": TO_BE_SET}
    ),
    "fire.hydrants": _setting("hydrants", _exempt, "fire"),
    "fire.duration": _setting("duration", lambda b, _: 1800 * b.rng.randint(1, 5), "fire"),
    **_of_case("fire"),
    "outages": _setting("outages", lambda *_: {"pipes": "all"}),
    "outages.pipes": _setting("pipes", _pipes, "outages"),
    "outages.min_pressure": _setting("min_pressure", TO_BE_SET, "outages"),
    "outages.duplicates": _setting("duplicates", True, "outages"),
    **_of_case("outages"),
}
ENERGY = {
    "energy": _energy,
    "energy.price": _setting("price", lambda b, _: b.rng.uniform(0.05, 0.4), "energy"),
    "energy.efficiency": _setting("efficiency", lambda b, _: b.rng.uniform(0.5, 0.9), "energy"),
    "energy.demand_charge": _setting("demand_charge", lambda b, _: b.rng.uniform(0, 2), "energy"),
    "energy.deliveries": _setting(
        "deliveries", lambda b, _: {"R": -b.rng.uniform(2, 20)}, "energy"
    ),
}
NEEDS = {
    **dict.fromkeys(ENERGY, ("energy",)),
    **dict.fromkeys(LOADINGS, ("loadings",)),
    **{name: (name.partition(".")[0],) for name in STANDARD},
    "loading.start and duration": ("loadings", "period"),
    "loading.levels": ("loadings", "tank"),
    "loading.settings": ("loadings", "pump by one point"),
    "outages.duplicates": ("outages", "duplicate"),
    "time": ("demand patterns",),
    **{f"{kind}.time": (kind, "demand patterns") for kind in ("fire", "outages")},
    **{f"{kind}.loadings": (kind, "loadings") for kind in ("fire", "outages")},
}


def build_keys(builder, features):
    keys = {"min_pressure": TO_BE_SET}
    for name, add in (LOADINGS | LIMITS | STANDARD | ENERGY).items():
        if name in features:
            add(builder, keys)
    return keys
