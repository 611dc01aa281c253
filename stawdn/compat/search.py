"""Released names of the search, in terms of today's."""

import copy
from collections.abc import Callable

from stawdn.hydraulics import Evaluator
from stawdn.network import Ints
from stawdn.search.context import Search
from stawdn.search.guided import Guided
from stawdn.search.guided.branches import Branches
from stawdn.search.sta import STA
from stawdn.search.supervision.active_cases import ActiveCases


def _give_up_when(search: Search, until: Callable[[], bool] | None) -> None:
    search._stage = search._stage._replace(until=until)


gives_up = property(lambda search: search._stage.until, _give_up_when)


def focused(whole: Evaluator) -> Evaluator:
    """An evaluator on the statement's own loadings, whose `referee` adds the cases that fail."""
    if whole.problem.own_loadings == len(whole.problem.loadings):
        return whole
    cases = ActiveCases(whole)
    narrow, referee = copy.copy(cases.evaluator), copy.copy(whole)

    def confirm(design: Ints, is_late: Callable[[], bool] = lambda: False) -> float:
        violation = cases.violation(design)
        vars(narrow).update(vars(cases.evaluator))
        return violation or (narrow.epanet.confirm(design, is_late) if narrow.epanet else 0.0)

    vars(referee)["confirm"], vars(narrow)["referee"] = confirm, referee
    return narrow


def drive(sta: STA, search: Search) -> None:
    """Run the paper's STA with these settings."""
    STA.run(sta, search)


class Frame:
    """One run of the guided STA with these settings."""

    def __init__(self, settings: Guided, search: Search) -> None:
        self._settings, self._search = settings, search

    def run(self) -> None:
        """Make the iterations."""
        Guided.run(self._settings, self._search)


def is_crowded(branches: Branches) -> bool:
    """Whether the network has tanks, so that programmes follow its period."""
    return branches.tactics.follows_period
