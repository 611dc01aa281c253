"""The choice of engine."""

from stawdn import clock
from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network.problem import Problem


def make_evaluator(problem: Problem, headloss: str | HeadLoss = "epanet") -> Evaluator:
    """The compiled loop solver for a gravity network, and EPANET for any other."""
    formula = HeadLoss.named(headloss)
    formula.check(problem)
    if problem.network.epanet_features:
        return EpanetEvaluator(problem)
    with clock.paused():
        from stawdn.hydraulics.compiled_engine import CompiledEvaluator

    return CompiledEvaluator(problem, formula)
