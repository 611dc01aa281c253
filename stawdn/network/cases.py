"""What the cases of a standard share: the loadings that they stand on, and their time."""

from collections.abc import Mapping
from dataclasses import replace

from stawdn.errors import some, suggest
from stawdn.files.fields import Field
from stawdn.files.ids import separated
from stawdn.network.loading import Demand, Loading, Span
from stawdn.network.loadings import STATE_KEYS, inheriting, loading_entries, read_loading
from stawdn.network.period import read_time
from stawdn.network.problem import Problem
from stawdn.network.reader import read_network

MAX_CASE_VALUES = 50_000_000  # cases times links
_OWN_LIMITS = ("min_pressure", "max_velocity", "exempt", "min_supply")
CASE_KEYS = (*_OWN_LIMITS, "demand_multiplier", "time", "loadings")  # of `fire` and `outages`
_INHERITED = (
    *("min_pressure", "min_head", "demand_nodes_only"),
    *("exempt", "pressure_floor", "min_supply"),
)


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
    kept = {*STATE_KEYS, *_INHERITED} - ({"demand_nodes_only"} if everywhere else set())
    for name, entry in (entries[at] for at in _chosen(problem, own.get("loadings"))):
        usual = {key: value for key, value in entry.items() if key in kept}
        limits = {key: own[key] for key in _OWN_LIMITS if key in own}
        base = read_loading(inheriting(usual, limits), name, problem.network)
        demand = Demand(base.demand.scale * factor, base.demand.extra * factor, base.demand.window)
        unguarded = replace(base.limits, refill_tanks=False, valve_flows=False)
        bases.append(replace(base, demand=demand, limits=unguarded))
    return bases


def _chosen(problem: Problem, names: Field | None) -> list[int]:
    """The loadings that are named; or else the ordinary ones; or else all."""
    loadings = problem.loadings[: problem.own_loadings]
    if names is None:
        ordinary = [at for at, loading in enumerate(loadings) if loading.is_ordinary]
        return ordinary or list(range(len(loadings)))
    known = {loading.name: at for at, loading in enumerate(loadings)}
    wanted = set()
    for item in names.items():
        for name in separated(item.text(), known):
            if name != "all" and name not in known:
                raise item.error(f"no loading is called '{item.text()}'. {suggest(name, known)}")
            wanted |= {name} if name in known else set(known)
    if not wanted:
        raise names.error("name at least one loading, or leave this key out.")
    return [at for at, loading in enumerate(loadings) if loading.name in wanted]


def at_time(problem: Problem, base: Loading, time: Field) -> Loading | None:
    """`base` with the span of that one time; None if the time is `all`.

    In a file with no duration, it draws that time's demands at 0:00.
    """
    network = problem.network
    if network.duration:
        start, _ = read_time(time, network, base)
        return None if start is None else replace(base, span=Span(start, start, start))
    unshifted = read_network(network.file)  # `network.time` may have shifted the patterns
    start, _ = read_time(time, unshifted, base)
    if start is None:
        return None
    scale, extra = base.demand.scale, base.demand.extra
    then = read_network(network.file, later=start).demand[0] * scale + extra
    return replace(base, demand=Demand(0 * scale, then, frozen_at=start), span=Span(0, 0, 0))


def case_name(incident: str, base: Loading, bases: list[Loading]) -> str:
    return f"{incident} in {base.name}" if len(bases) > 1 else incident


def stood_on(bases: list[Loading], statement: Mapping[str, Field]) -> str:
    """The end of a note, which says what the cases stand on."""
    if "loadings" not in statement:
        return "on the file's own demands"
    names = some((f"'{base.name}'" for base in bases), 8)
    return f"on each of the loadings {names}" if len(bases) > 1 else f"on the loading {names}"


def check_count(field: Field, cases: int, problem: Problem) -> None:
    if not cases:
        raise field.error("it gives no case to check. Name some, or remove it.")
    if cases * len(problem.links.start) > MAX_CASE_VALUES:
        most = MAX_CASE_VALUES // len(problem.links.start)
        raise field.error(f"{cases:,} cases are over this network's limit of {most:,}. Name fewer.")


def extended(
    problem: Problem, cases: list[Loading], notes: list[str], warnings: list[str]
) -> Problem:
    return replace(
        problem,
        loadings=(*problem.loadings, *cases),
        notes=(*problem.notes, *notes),
        warnings=(*problem.warnings, *warnings),
    )
