"""Gives EPANET's check of the written file the last word on a run's design."""

from stawdn.hydraulics.assessment import Assessment, assess_file
from stawdn.hydraulics.epanet.confirmation import Confirmation, confirm
from stawdn.search.context import Search, State
from stawdn.search.supervision.repair import repair


def confirmed(search: Search, best: State, notes: list[str]) -> tuple[State, Assessment]:
    """The run's design and its assessment. One whose file fails is repaired, with a note."""
    verdict = search.evaluator.verdict
    confirmation = confirm(search.problem, search.problem.pipework(best.design))
    if best.violation == 0 and (left := confirmation.violation(verdict)):
        best, confirmation = _repaired(search, best, left, notes) or (best, confirmation)
    assessment = assess_file(confirmation)
    if best.violation == 0 and not assessment.feasible:
        best = best._replace(violation=confirmation.violation(verdict))
        search.improvements.clear()
    elif best.violation > 0 and assessment.feasible:  # it fails by less than EPANET can tell
        best = best._replace(violation=0.0)
        search.offer(best, search.evaluations, search.solves)
    return best, assessment


def _repaired(
    search: Search, best: State, left: float, notes: list[str]
) -> tuple[State, Confirmation] | None:
    """Repair a design whose file has the violation `left`, and drop the cheaper improvements."""
    evaluator, last = search.evaluator, search.improvements[-1]
    earlier = {design.tobytes(): design for design in search.earlier}
    del earlier[best.design.tobytes()]
    fallbacks = [*earlier.values(), search.problem.largest_design]
    if not (found := repair(evaluator, best.design, left, fallbacks)):
        return None
    design, confirmation = found
    cost = float(evaluator.costs(design[None])[0])
    dearer = [step for step in search.improvements if step.cost > cost]
    search.improvements[:] = [*dearer, last._replace(cost=cost)]
    notes.append(
        f"The search's best design failed when EPANET solved its file, and was repaired: its "
        f"cost went from {best.cost:,.0f} to {cost:,.0f}."
    )
    return State(design, cost, 0.0), confirmation
