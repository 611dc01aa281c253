"""The choice of engine."""

from stawdn import clock
from stawdn.hydraulics.epanet_engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network.model import Network
from stawdn.network.problem import Problem
from stawdn.network.toolkit import LinkType

DISAGREEMENT = "devices that the compiled solver gets wrong"  # a feature that a run may find
_NOT_COMPILED = ("leakage", "pressure-driven demand", DISAGREEMENT)


def only_in_epanet(network: Network) -> list[str]:
    """What the network has that the compiled solver lacks."""
    found = [f for f in network.epanet_features if f in _NOT_COMPILED]
    return found + ["positional valves"] * bool((network.link_type == LinkType.PCV).any())


def engine_and_reason(network: Network) -> str:
    if lacking := only_in_epanet(network):
        return f"EPANET engine, for its {', '.join(lacking)}"
    if features := ", ".join(network.epanet_features):
        return f"compiled solver, with its {features}; EPANET checks each improvement"
    return "compiled solver (a gravity network)"


def make_evaluator(problem: Problem, headloss: str | HeadLoss = "epanet") -> Evaluator:
    """The compiled loop solver, unless the network has something that only EPANET models."""
    formula = HeadLoss.named(headloss)
    formula.check(problem)
    if only_in_epanet(problem.network):
        return EpanetEvaluator(problem)
    with clock.paused():
        from stawdn.hydraulics.compiled_engine import CompiledEvaluator
        from stawdn.hydraulics.pumped.engine import PumpedEvaluator

    if problem.network.epanet_features:
        return PumpedEvaluator(problem)
    return CompiledEvaluator(problem, formula)
