"""What fire and outage cases share: the loadings that they stand on, and when they begin.

A *base* is one of the statement's loadings, under the limits that its cases have. Each case is a
base with one incident.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from stawdn.errors import some, suggest
from stawdn.files import Field, separated
from stawdn.network.inp.reader import read_network
from stawdn.network.keys import CASE_LIMIT_KEYS, INHERITED_CASE_KEYS
from stawdn.network.loading import Demand, Loading, Span
from stawdn.network.loadings.period import read_time
from stawdn.network.loadings.reader import inheriting, loading_entries, read_loading
from stawdn.network.problem import Problem

MAX_CASE_VALUES = 50_000_000  # cases times links


def read_bases(
    problem: Problem,
    own: Mapping[str, Field],
    statement: Mapping[str, Field],
    *,
    everywhere: bool = False,
) -> list[Loading]:
    """The loadings that some cases stand on, each under the limits of those cases.

    Args:
        own: The keys of `fire` or `outages`.
        everywhere: Whether the minimum is wanted at nodes without a demand too.
    """
    entries, bases = loading_entries(statement), []
    factor = own["demand_multiplier"].share(above=0) if "demand_multiplier" in own else 1.0
    inherited = set(INHERITED_CASE_KEYS) - ({"demand_nodes_only"} if everywhere else set())
    limits = {key: own[key] for key in CASE_LIMIT_KEYS if key in own}
    for name, entry in (entries[at] for at in _chosen(problem, own.get("loadings"))):
        usual = {key: value for key, value in entry.items() if key in inherited}
        base = read_loading(inheriting(usual, limits), name, problem.network)
        demand = Demand(base.demand.scale * factor, base.demand.extra * factor, base.demand.window)
        unguarded = replace(base.limits, refill_tanks=False, valve_flows=False)
        bases.append(replace(base, demand=demand, limits=unguarded))
    return bases


def _chosen(problem: Problem, names: Field | None) -> list[int]:
    """The indices of the loadings that are named; or else of the ordinary ones; or else of all."""
    if names is None:
        return problem.ordinary_loadings
    own = problem.loadings[: problem.own_loadings]
    known = {loading.name: at for at, loading in enumerate(own)}
    wanted = set()
    for item in names.items():
        for name in separated(item.text(), known):
            if name != "all" and name not in known:
                raise item.error(f"no loading is called '{item.text()}'. {suggest(name, known)}")
            wanted |= {name} if name in known else set(known)
    if not wanted:
        raise names.error("name at least one loading, or leave this key out.")
    return [at for at, loading in enumerate(own) if loading.name in wanted]


def at_time(problem: Problem, base: Loading, time: Field) -> Loading | None:
    """`base` with the span of that one time; None if the time is `all`.

    In a file with no duration, it draws that time's demands at 0:00.
    """
    network = problem.network
    # In a file with no duration, the problem's own `time` may have shifted the patterns.
    start, _ = read_time(time, network if network.duration else read_network(network.file), base)
    if start is None:
        return None
    if network.duration:
        return replace(base, span=Span(start, start, start))
    scale, extra = base.demand.scale, base.demand.extra
    then = read_network(network.file, later=start).demand[0] * scale + extra
    return replace(base, demand=Demand(0 * scale, then, frozen_at=start), span=Span(0, 0, 0))


def span_of(base: Loading) -> Span:
    """The span of a base that has been given its time."""
    assert base.span is not None
    return base.span


def start_times(bases: Sequence[Loading]) -> list[int]:
    """The distinct times at which the cases on those bases begin, as the user knows them."""
    return list(dict.fromkeys(base.demand.frozen_at or span_of(base).first for base in bases))


def case_name(incident: str, base: Loading, bases: Sequence[Loading]) -> str:
    """What a case is called: its incident, and its base too if there are several."""
    return f"{incident} in {base.name}" if len(bases) > 1 else incident


def stood_on(bases: Sequence[Loading], statement: Mapping[str, Field]) -> str:
    """The end of a note, which says what the cases stand on."""
    if "loadings" not in statement:
        return "on the file's own demands"
    names = some((f"'{base.name}'" for base in bases), 8)
    return f"on each of the loadings {names}" if len(bases) > 1 else f"on the loading {names}"


def check_count(field: Field, cases: int, problem: Problem) -> None:
    """Refuse a key that gives no case, or more than would fit in memory."""
    if not cases:
        raise field.error("it gives no case to check. Name some, or remove it.")
    if cases > (most := MAX_CASE_VALUES // len(problem.links.start)):
        raise field.error(f"{cases:,} cases are over this network's limit of {most:,}. Name fewer.")


def extended(
    problem: Problem, cases: Sequence[Loading], notes: Sequence[str], warnings: Sequence[str]
) -> Problem:
    """The problem with further cases, notes and warnings after those that it has."""
    return replace(
        problem,
        loadings=(*problem.loadings, *cases),
        notes=(*problem.notes, *notes),
        warnings=(*problem.warnings, *warnings),
    )
