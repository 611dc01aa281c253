"""Loads the kernels, or compiles them, by using each on the smallest problem."""

from collections.abc import Callable, Iterable

from stawdn.hydraulics import make_evaluator
from stawdn.network.statement import load_problem
from stawdn.search.guided import Guided
from stawdn.search.run import solve
from stawdn.search.sta import STA


def warm_up(steps: Iterable[str]) -> None:
    """Load the kernels of these steps in turn: any of "evaluate", "solve", "STA" and "Guided"."""
    problem = load_problem("two_loop")
    evaluator, design = make_evaluator(problem), problem.largest_design
    uses: dict[str, Callable[[], object]] = {
        "evaluate": lambda: evaluator.evaluate(design),
        "solve": lambda: evaluator.solve(problem.pipework(design)),
        "STA": lambda: solve(problem, STA(se=1, iterations=1)),
        "Guided": lambda: solve(problem, Guided(iterations=0, round=False, refine=False)),
    }
    for step in steps:
        uses[step]()
