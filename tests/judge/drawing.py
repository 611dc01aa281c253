"""Problems that mix features at random, with each limit close to what one design achieves."""

import json
import random
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from judge import cases, keys, networks
from judge.inp import PER_CFS, PER_FOOT, US_FLOWS
from judge.judging import judge
from judge.town import Town

FORMULAS = ("H-W", "D-W", "C-M")
ONE_OF = (FORMULAS, tuple(PER_CFS))  # a problem has one of each
_PHYSICAL = (*networks.DEVICES, *networks.CONTROLS)
_STATED = (*keys.LOADINGS, *keys.LIMITS, *keys.STANDARD)
_OTHER = (*networks.TIMES, *networks.PIPES)
_OTHER += ("pressure classes", "none", "duplicate", "other pressure unit", "typed units")
_ENERGY = tuple(networks.TARIFFS | keys.ENERGY)
FEATURES = (*_PHYSICAL, *_STATED, *_OTHER, *_ENERGY, *FORMULAS, *PER_CFS)
# For the lower bound: all that a gravity network can have, and some features that only it draws.
_FOR_DEVICES = ("loading.levels", "loading.settings", "refill_tanks", "valve_flows")
_STATED_FOR_GRAVITY = [n for n in _STATED if n not in _FOR_DEVICES and "min_supply" not in n]
_ACTIONS = {
    "none": ["none", "new"],
    "duplicate": ["keep", "duplicate"],
    "replace": ["keep", "replace"],
    "clean": ["keep", "clean", "replace"],
}
_FOR_BOUNDS = ("replace", "clean", "same_size")
GRAVITY = (*_STATED_FOR_GRAVITY, *_OTHER, *_FOR_BOUNDS, "branched", "tank", *FORMULAS, *PER_CFS)
_UPPER = ("max_pressure", "max_velocity", "max_gradient")
_LOWER = ("min_pressure", "min_head", "min_velocity", "pressure_floor")
_MOST_DESIGNS = 700


class Draw(NamedTuple):
    """All that a town follows from. `number` seeds its lengths, levels and demands."""

    features: tuple
    number: int


@st.composite
def draws(draw):
    """Sparse and crowded ones alike, so that the gravity solver gets its share."""
    features = {draw(st.sampled_from(group)) for group in ONE_OF}
    for group, counts in (
        (_PHYSICAL, (0, 0, 1, 2, 3, 4, 6)),
        (_STATED, (1, 3, 5, 8)),
        (_OTHER, (1, 3, 5)),
        (_ENERGY, (0, 0, 0, 1, 3, 5)),
    ):
        features |= set(draw(st.permutations(group))[: draw(st.sampled_from(counts))])
    features |= {need for name in features for need in (networks.NEEDS | keys.NEEDS).get(name, ())}
    return Draw(tuple(sorted(features)), draw(st.integers(0, 2**32)))


def distinct_draws(count, start):
    """Of what Hypothesis draws from a seed, first those that bring a new pair of features.

    Hypothesis mixes in the constants of every module that is loaded. So that the seed alone
    decides, the draws are made in a process that loads only the judge.
    """
    command = [sys.executable, "-m", __name__, str(count), str(start)]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    return [Draw(tuple(features), number) for features, number in json.loads(printed)]


def _distinct_draws(count, start):
    found = {}

    @seed(start)
    @settings(
        max_examples=3 * count + 20,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
    )
    @given(draws())
    def collect(each):
        found.setdefault(each.features, each)

    collect()
    assert len(found) >= count
    seen, novel, others = set(), [], []
    mixed = random.Random(start).sample([*found.items()], len(found))  # neighbours are much alike
    for features, each in mixed:
        (others if seen.issuperset(combinations(features, 2)) else novel).append(each)
        seen.update(combinations(features, 2))
    return (novel + others)[:count]


def gravity_draws(count, start):
    """Problems of pipes and fixed heads, as a tank is at one instant. A third begin as a tree."""
    rng, found = random.Random(start), []
    for _ in range(count):
        features = {rng.choice(group) for group in ONE_OF}
        features |= {*rng.sample(_STATED_FOR_GRAVITY, rng.choice([0, 1, 2, 4, 6]))}
        features |= {*rng.sample([*_OTHER, *_FOR_BOUNDS], rng.choice([1, 3, 5, 8]))}
        features |= {"branched"} if rng.random() < 1 / 3 else set()
        features |= {need for name in features for need in keys.NEEDS.get(name, ())}
        features |= {"tank"} if "period" not in features and rng.random() < 0.2 else set()
        found.append(Draw(tuple(sorted(features)), rng.randrange(2**32)))
    return found


def energy_draws(count, start):
    """Pumped problems whose energy is priced. Most have a period, and half a rising main."""
    rng, found = random.Random(start), []
    for _ in range(count):
        features = {"energy", *(rng.choice(group) for group in ONE_OF)}
        for group, counts in (
            (_PHYSICAL, (0, 1, 2, 3)),
            (_STATED, (0, 1, 3)),
            (_OTHER, (1, 3)),
            (_ENERGY, (1, 2, 4)),
        ):
            features |= {*rng.sample(group, rng.choice(counts))}
        features |= {
            name for name, odds in (("period", 0.7), ("rising main", 0.5)) if rng.random() < odds
        }
        features |= {
            need for name in features for need in (networks.NEEDS | keys.NEEDS).get(name, ())
        }
        found.append(Draw(tuple(sorted(features)), rng.randrange(2**32)))
    return found


def missing_pairs(towns, features=FEATURES):
    """The pairs of features that could be in one problem, and are in none of these."""
    seen = {pair for own in towns for pair in combinations(sorted(own), 2)}
    apart = {pair for group in ONE_OF for pair in combinations(sorted(group), 2)}
    return sorted(set(combinations(sorted(features), 2)) - seen - apart)


def build_town(draw, folder, *, solvable=False):
    """Its design passes each limit by a little, or now and then fails one; never if `solvable`."""
    rng, features = random.Random(str(draw)), set(draw.features)
    (formula,), (flow,) = (features & {*group} for group in ONE_OF)
    builder = networks.build_network(rng, formula, features)
    usual = "PSI" if flow in US_FLOWS else "METERS"
    pressure = (
        rng.choice(sorted({*PER_FOOT} - {usual})) if "other pressure unit" in features else usual
    )
    town = Town(builder.network, {}, keys.build_keys(builder, features), features, (flow, pressure))
    town.weak_rating = 1.0 if "pressure classes" in features else None
    _choose_pipes(town, builder, rng)
    for pipe in town.actions:
        choices = town.choices(pipe, narrow=not solvable and rng.random() < 0.2)
        town.design[pipe] = choices[max(rng.randrange(len(choices)) for _ in "12")]
    town.design = town.with_followers(town.design)
    _keep_possible_outages(town)
    _set_limits(town, judge(town, town.design, folder), rng, solvable)
    return town


def _choose_pipes(town, builder, rng):
    """As many as can still be enumerated."""
    network, designs = builder.network, 1
    wanted = [name for name in _ACTIONS if name in town.features]
    leader = None
    for pipe in rng.sample(builder.mains, len(builder.mains)):
        is_plain = network.links[pipe].kind == "PIPE" and not network.orders(pipe)
        if leader and "same_size" in town.features and not town.follows:
            town.actions[pipe], town.follows[pipe] = town.actions[leader], leader
            continue
        town.actions[pipe] = _ACTIONS[wanted.pop()] if wanted and is_plain else ["new"]
        leader = pipe
        designs *= len(town.choices(pipe, narrow=True))
        if designs > _MOST_DESIGNS:
            del town.actions[pipe]
            break
    town.features -= {*wanted}


def _keep_possible_outages(town):
    """Naming a pipe that no design can do without is an error, which is tested elsewhere."""
    if (outages := town.keys.get("outages")) and outages["pipes"] != "all":
        _, vital = cases.outages_of(town, cases.built(town, town.design))
        outages["pipes"] = [pipe for pipe in outages["pipes"] if pipe not in vital] or "all"
        town.features -= {"outages.pipes"} if outages["pipes"] == "all" else set()


def _set_limits(town, measured, rng, solvable):
    """Every limit was 0 for the measurement, so its excess is the design's own extreme."""

    def room(scale=1.0):
        if solvable:
            return scale * rng.uniform(0.05, 3)
        return scale * rng.uniform(0.03, 0.4) * (-1 if rng.random() < 0.12 else 1)

    def beside(limit, where, default):
        excess = measured.excess[limit, where]
        return excess if abs(excess) < 500 else default

    places = [
        ((), town.keys),
        *(((kind,), town.keys.get(kind, {})) for kind in ("fire", "outages")),
    ]
    places += [(("loadings", at), own) for at, own in enumerate(town.keys.get("loadings", ()))]
    for where, own in places:
        for limit in (limit for limit in _UPPER if limit in own):
            own[limit] = max(beside(limit, where, 150) + room(), 0.05)
        for limit in (limit for limit in _LOWER if own.get(limit) is not None):
            own[limit] = -beside(limit, where, 0) - room(0.1 if limit == "min_velocity" else 1)
    if "min_velocity" in town.keys:
        town.keys["min_velocity"] = max(town.keys["min_velocity"], 0.0)
    if town.weak_rating:
        town.weak_rating = max(beside("rating", (), 50) + 1 + room(), 0) or 50.0
    if solvable:
        for guard, limits in (
            ("refill_tanks", ("refill_tanks", "tank_dry")),
            ("valve_flows", ("valve_flows",)),
        ):
            if any(measured.excess[limit, ()] > 0 for limit in limits):
                town.keys[guard] = False


if __name__ == "__main__":
    print(json.dumps(_distinct_draws(*map(int, sys.argv[1:]))))
