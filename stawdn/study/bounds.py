"""The lower bounds of a sweep's problems: how long each gets, and where it is then shown.

Bounds are worked out in the process that writes to MLflow, and after the runs, whose best design
helps. No search is told of one. Only a branched network's comes first, to spare it a search.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from stawdn.bound.proven import Proven
from stawdn.bound.result import LowerBound, bound_line, why_no_bound
from stawdn.hydraulics import REVISION, make_evaluator
from stawdn.network.statement import named_problems
from stawdn.plan.configuration import Configuration
from stawdn.plan.plan import Plan
from stawdn.plan.schema import ALGORITHM_KEYS, path_of
from stawdn.plan.spec import fingerprint
from stawdn.plan.studies import Grid
from stawdn.progress import current
from stawdn.tracking import Record, Run, Tracker, best_runs
from stawdn.tracking.bounds import StoredBound, bound_figures, log_bound, recall_bound

# The seconds that the user's own networks get by default.
_A_LITTLE = 3.0  # each
_IN_ALL = 30.0  # all of one plan together
_FOR_A_TREE = 20.0  # a branched one, where a proof would spare it a search
_ASKING_FOR_A_SEARCH = ("algorithm", "max_evaluations", *ALGORITHM_KEYS)


def find_bound(
    tracker: Tracker,
    configuration: Configuration,
    time_limit: float,
    designs: Sequence[tuple[int, ...]] = (),
    *,
    rerun: bool = False,
) -> LowerBound | None:
    """A problem's stored bound, or a better one if this `time_limit` is longer than that one had.

    Args:
        configuration: It gives the problem, which must be a gravity network, and the formula.
        designs: Good ones that are known.
        rerun: Whether to work for the time limit even if the stored bound has had as long.

    Returns:
        None if there is neither a stored bound nor any time.
    """
    stored = recall_bound(tracker, configuration)
    if not time_limit:
        return stored.bound if stored else None
    if stored and stored.would_not_gain_from(time_limit) and not rerun:
        current().note(_reused(configuration.problem.name, stored))
        return stored.bound
    from stawdn.bound.prover import Prover

    def show(bound: LowerBound) -> None:
        current().bounding(configuration.problem.name, bound.cost, bound.seconds, time_limit)

    def keep(bound: LowerBound, seconds: float) -> LowerBound:
        """Store the bound, with whatever the earlier one had that is better."""
        latest = StoredBound(bound, seconds)
        latest = latest.after(stored) if stored else latest
        log_bound(tracker, configuration, latest)
        return latest.bound

    if stored and stored.bound.design:
        designs = [*designs, stored.bound.design]
    evaluator = make_evaluator(configuration.problem, configuration.spec.headloss)
    prover = Prover(evaluator, time_limit, show)
    try:
        found = prover.run(designs)
    except KeyboardInterrupt:
        found = prover.so_far()
        current().note(bound_line(keep(found, found.seconds)))
        raise
    return keep(found, time_limit)


def _reused(name: str, stored: StoredBound) -> str:
    """The note that a problem's bound comes from the store."""
    said = f"Reused the stored lower bound of {name}"
    if stored.bound.is_final:
        return f"{said}."
    return f"{said}, which had {stored.time_limit:.3g} s; a longer time may raise it."


class SweepBounds:
    """Finds the bounds that a plan asks for, each once."""

    def __init__(self, plan: Plan, tracker: Tracker) -> None:
        self._plan, self._tracker = plan, tracker
        self._found: dict[tuple[object, ...], LowerBound | None] = {}
        problems = {(each.spec.problem, each.spec.headloss) for each in plan.configurations}
        self._share = min(1.0, _IN_ALL / _A_LITTLE / max(len(problems), 1))

    def without_needless_searches(self, grid: Grid) -> Grid:
        """The grid, with its proven design in place of the search of a user's own branched network.

        A user who chooses an algorithm, its settings or several seeds gets the search.
        """
        return [(self._settled(each) if len(seeds) == 1 else each, seeds) for each, seeds in grid]

    def add_to(self, records: Sequence[Record], runs: Sequence[Run]) -> None:
        """Find each problem's bound, and put it in the records and in the runs' metrics."""
        best = {run.problem_and_formula: run for run in best_runs(runs)}
        found = {key: self._of(run.configuration, _A_LITTLE, run) for key, run in best.items()}
        bounds = {run.configuration.key: found.get(run.problem_and_formula) for run in runs}
        for record in records:
            for row in record.runs:
                if bound := bounds.get(row["configuration"]):
                    row |= bound_figures(bound, row["cost"])
            for design in record.designs:
                if bound := bounds.get(design["configuration"]):
                    design["bound"] = bound.to_dict()

        # A trial's gap is that of its best run.
        members: dict[str | None, list[Run]] = defaultdict(list)
        for run in (run for run in runs if run.result and bounds[run.configuration.key]):
            members[run.run_id].append(run)
            members[run.trial].append(run)
        for run_id, own in members.items():
            run, *others = best_runs(own)
            if run.result and not others and (bound := bounds[run.configuration.key]):
                self._tracker.add_metrics(run_id, bound_figures(bound, run.result.cost))

    def _of(
        self, configuration: Configuration, by_default: float, best: Run | None = None
    ) -> LowerBound | None:
        """The bound of a configuration's problem, or None. `by_default` is in seconds."""
        key = configuration.spec.problem, configuration.spec.headloss
        if key not in self._found:
            seconds = self._plan.options["bound"]
            if seconds is None:
                seconds = by_default * self._share if self._is_sizing(configuration) else 0.0
            designs = [best.result.design] if best and best.result else []
            self._found[key] = self._find(configuration, seconds, designs)
        if (bound := self._found[key]) and best and _disproves(best, bound):
            current().warn(
                f"a feasible design of {configuration.problem.name} costs less than its lower "
                "bound, so that is wrong and is not shown. Delete its run in MLflow."
            )
            return None
        return bound

    def _find(
        self, configuration: Configuration, seconds: float, designs: Sequence[tuple[int, ...]]
    ) -> LowerBound | None:
        """As `find_bound`; but where that cannot be done, say why, and leave the runs unharmed."""
        problem = configuration.problem
        if reason := why_no_bound(problem):
            if seconds:
                current().note(reason)
            return None
        try:
            return find_bound(self._tracker, configuration, seconds, designs)
        except Exception as error:
            current().warn(
                f"there is no lower bound for {problem.name}, as the work on it failed "
                f"({type(error).__name__}: {error}). bound=0 leaves it out."
            )
            return None

    def _is_sizing(self, configuration: Configuration) -> bool:
        """Whether the network is the user's own, in a plan that is no named study or tuning job."""
        plan = self._plan
        is_plain = not plan.jobs and not any(study.name for study, _ in plan.studies)
        return is_plain and configuration.config["network"]["problem"] not in named_problems()

    def _settled(self, configuration: Configuration) -> Configuration:
        """The configuration; or if it needs no search, one that gives the proven design."""
        problem, spec = configuration.problem, configuration.spec
        asks_for_a_search = configuration.params["algorithm"] != "guided" or any(
            path_of(key)[0] in _ASKING_FOR_A_SEARCH for key in configuration.overrides
        )
        is_off = self._plan.options["bound"] == 0 or why_no_bound(problem)
        if asks_for_a_search or is_off or not self._is_sizing(configuration):
            return configuration
        from stawdn.bound.model.branches import Branches

        seconds = min(_FOR_A_TREE, max(spec.time_limit or _FOR_A_TREE, _A_LITTLE))
        is_branched = Branches(problem, spec.headloss).is_branched
        bound = self._of(configuration, seconds) if is_branched else None
        if not (bound and bound.proven and bound.design):
            return configuration
        current().note(f"{problem.name} has no loops, so it is sized exactly, with no search.")
        kept = {k: v for k, v in configuration.params.items() if k.startswith(("network", "head"))}
        identity = spec.problem, vars(spec.headloss), bound.design, Proven.revision, REVISION
        return replace(
            configuration,
            key=fingerprint(*identity),
            spec=replace(spec, algorithm=Proven(bound.design)),
            params=kept | {"algorithm": "proven"},
        )


def _disproves(run: Run, bound: LowerBound) -> bool:
    """Whether a run's design is below the bound, and not because it breaks a guard."""
    if run.result is None or run.result.cost is None or run.result.cost >= bound.cost:
        return False
    if bound.design is None:  # so the bound is on the stated limits alone
        return True
    evaluator = make_evaluator(run.configuration.problem, run.configuration.spec.headloss)
    if evaluator.headloss.omega is None:
        return run.confirmation.violation(evaluator.verdict) == 0
    return bool(evaluator.evaluate(run.result.design).violation[0] == 0)
