"""Compares the compiled solver with EPANET during a run, and goes on with EPANET if they differ.

EPANET already checks each improvement, so no wrong design is returned. But a solver that is too
strict hides the cheap designs from the search, and one that is too lenient leads it astray. So a
few designs beside the best are given to both, early, half-way and at the end.
"""

import copy
from dataclasses import replace

import numpy as np

from stawdn.hydraulics.engines import DISAGREEMENT, make_evaluator
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.network.model import Ints
from stawdn.search.context import Algorithm, Search
from stawdn.search.defaults import confirmation_effort, solve_effort
from stawdn.search.guarding import restart, run_guarded
from stawdn.search.neighbourhood import every_design, one_size_down

_MATERIAL = 0.01  # m; by less, one engine may fail a design that the other passes
_MILESTONES = (0.1, 0.5)  # of the budget
_LEAST_SECONDS, _SHARE = 0.5, 0.03  # for one comparison, estimated; and of the search so far
_MOST_COMPARED, _MOST_SOLVED = 64, 4096  # designs, by both engines and by the compiled one


class _Disagreement(Exception):
    """Ends the search on the compiled solver.

    Attributes:
        designs: Those that one engine passes and the other fails.
        compared: How many designs both have judged.
    """

    def __init__(self, designs: list[Ints], compared: int) -> None:
        self.designs, self.compared = designs, compared


def run_cross_checked(algorithm: Algorithm, search: Search) -> tuple[list[str], list[str]]:
    """Run an algorithm under the guards, on EPANET from the moment that the engines disagree.

    Returns:
        Notes and warnings for the run's verdict.
    """
    if _epanet_beside(search.evaluator) is None:
        run_guarded(algorithm, search)
        return [], []
    unused, comparer = copy.deepcopy(algorithm), _Comparer(search)
    try:
        search.interrupt = comparer.at_milestones
        run_guarded(algorithm, search)
        comparer.compare()
        return [], []
    except _Disagreement as found:
        designs, compared = found.designs, found.compared
    finally:
        search.interrupt = None
    fact = f"EPANET and the compiled solver disagreed on {len(designs):,} of {compared:,} designs"
    is_over = search.evaluations_left <= 0 or search.seconds_left <= 0
    _go_on_with_epanet(search, designs)
    if is_over:
        return [], [
            f"{fact}, and the budget was spent by then. EPANET has checked this design, but a "
            "cheaper one may have been missed. With a larger budget the run goes on with EPANET."
        ]
    run_guarded(unused, search)
    return [f"{fact}, so the run went on with EPANET."], []


def _epanet_beside(evaluator: Evaluator) -> Evaluator | None:
    """EPANET under the same loadings and guards, if the engine imitates its devices."""
    return getattr(evaluator, "epanet", None)


def _go_on_with_epanet(search: Search, designs: list[Ints]) -> None:
    """The problem is marked, so that the search also plans its effort for the slower engine."""
    network, before = search.problem.network, search.evaluator
    marked = replace(network, epanet_features=(*network.epanet_features, DISAGREEMENT))
    search.problem = replace(search.problem, network=marked)
    evaluator = make_evaluator(search.problem)
    evaluator.counts = before.counts
    earlier = [] if before.verdict.leeway else list(search.improvements)
    restart(search, evaluator, [search.best.design, *designs] if search.best else designs)
    if search.improvements:  # the way to the best design still stands
        dearer = [step for step in earlier if step.cost >= search.improvements[0].cost]
        cheaper = [s for s in search.improvements if not dearer or s.cost < dearer[-1].cost]
        search.improvements[:] = dearer + cheaper


class _Comparer:
    def __init__(self, search: Search) -> None:
        self._search, self._milestones = search, list(_MILESTONES)
        self._compared = 0

    def at_milestones(self) -> None:
        if self._milestones and self._search.spent >= self._milestones[0]:
            del self._milestones[0]
            self.compare()

    def compare(self) -> None:
        """Raise `_Disagreement` if one engine passes a design that the other clearly fails."""
        search, compiled = self._search, self._search.evaluator
        epanet, problem = _epanet_beside(compiled), search.problem
        if epanet is None or search.best is None:
            return
        seconds = _LEAST_SECONDS
        if search.seconds_left > 0:
            seconds = max(seconds, _SHARE * search.solves * solve_effort(problem))
        affordable = min(int(seconds / confirmation_effort(problem)), _MOST_COMPARED)
        affordable = max(affordable, int(search.seconds_left > 0))
        if not affordable:
            return
        designs = self._candidates(min(int(seconds / solve_effort(problem)) + 1, _MOST_SOLVED))
        ours = compiled.violations(designs, 1.0)
        material, differing = _MATERIAL / problem.network.units.length.si, []
        telling = np.flatnonzero((ours == 0) | (ours > material))
        for at in telling[np.argsort(ours[telling], kind="stable")][:affordable].tolist():
            self._compared += 1
            if ours[at] == 0:
                differs = epanet.violations(designs[at : at + 1], 1.0)[0] > material
            else:
                differs = epanet.confirm(designs[at]) == 0
            differing += [designs[at]] * bool(differs)
        if differing:
            raise _Disagreement(differing, self._compared)

    def _candidates(self, most: int) -> Ints:
        """The best design, and those that would beat it if they held."""
        search = self._search
        assert search.best is not None
        best, others = search.best.design, every_design(search.problem, most)
        if others is None:
            others = np.vstack([one_size_down(best, most), search.problem.option_counts - 1])
        return np.vstack([best, others[search.evaluator.costs(others) < search.cheapest]])
