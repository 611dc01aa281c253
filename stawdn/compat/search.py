"""Released ways to steer a search, in terms of `Search.stage` and `ActiveCases`."""

import copy
from collections.abc import Callable

from stawdn.hydraulics.evaluator import Evaluator
from stawdn.network.model import Ints
from stawdn.search.context import Search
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
