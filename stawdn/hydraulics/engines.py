"""Chooses the engine that solves a problem."""

from stawdn import clock
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.hydraulics.evaluator import Evaluator
from stawdn.hydraulics.headloss import HeadLoss
from stawdn.network import LinkType, Network, Problem

DISAGREEMENT = "devices that the compiled solver gets wrong"  # a feature that a run may find
_NOT_COMPILED = ("leakage", "pressure-driven demand", DISAGREEMENT)


def only_in_epanet(network: Network) -> list[str]:
    """The features of a network that the compiled solvers lack, in words."""
    found = [f for f in network.epanet_features if f in _NOT_COMPILED]
    return [*found, "positional valves"] if (network.link_type == LinkType.PCV).any() else found


def engine_and_reason(network: Network) -> str:
    """The engine that a network gets, and why, as the user is told."""
    if lacking := only_in_epanet(network):
        return f"EPANET engine, for its {', '.join(lacking)}"
    if features := ", ".join(network.epanet_features):
        return f"compiled solver, with its {features}; EPANET checks each improvement"
    return "compiled solver (a gravity network)"


def make_evaluator(problem: Problem, headloss: str | HeadLoss = "epanet") -> Evaluator:
    """An evaluator, whose `evaluate(designs)` prices and solves batches of a problem's designs.

    It is a compiled solver, unless the network has something that only EPANET models.

    Args:
        problem: From `load_problem`.
        headloss: "epanet", "hw_10_6744", "hw_10_5088" or a `HeadLoss`.

    Raises:
        InputError: If the formula is unknown, or cannot describe this network.
    """
    formula = HeadLoss.named(headloss)
    formula.check(problem)
    if only_in_epanet(problem.network):
        return EpanetEvaluator(problem)
    with clock.paused():
        from stawdn.hydraulics.gravity.engine import GravityEvaluator
        from stawdn.hydraulics.pumped.engine import PumpedEvaluator

    if problem.network.epanet_features:
        return PumpedEvaluator(problem)
    return GravityEvaluator(problem, formula)
