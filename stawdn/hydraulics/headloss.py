"""Head-loss formulas, and the coefficients that they give each pipe.

A pipe loses h = (r φ(|Q|) + m |Q| + k) Q: friction, minor losses, and the leak that stands for a
closed pipe. φ is |Q|^(α - 1) in the power laws, and f(Re) |Q| in Darcy-Weisbach.
"""

from dataclasses import dataclass

import numpy as np

from stawdn.errors import InputError, check_range, suggest
from stawdn.files import FOOT
from stawdn.network import Floats, Friction, Ints, Pipework, Problem

# The columns of a table of coefficients, in SI: r; the slope of the linear law with which a solve
# starts; k; m; Q / velocity; and for Darcy-Weisbach, ε / 3.7 D and Re / |Q|.
RESISTANCE, FIRST_SLOPE, LEAK, MINOR, AREA, ROUGHNESS, REYNOLDS = range(7)
COLUMNS = 7

DARCY = 0.0  # stands in for the exponent, which Darcy-Weisbach does not have
CLOSED_RESISTANCE = 1e8  # ft per cfs, as in EPANET
MINOR_LOSS = 0.02517  # 8 / (g π²) in feet and seconds, as EPANET rounds it


@dataclass(frozen=True)
class HeadLoss:
    """A formula for the head that a pipe loses.

    With `omega` it is Hazen-Williams as h = omega L Q^alpha / (C^alpha D^beta), in m and m³/s.
    Without, it is whichever formula the file chooses, with EPANET's own constants.

    Attributes:
        name: What runs and reports call it.
        omega: The constant, of at least 0.001; or None.
        alpha: The exponent of the flow, from 1 to 3.
        beta: The exponent of the diameter, from 1 to 10.

    Raises:
        InputError: If a number is out of range, or exponents are given without `omega`.
    """

    name: str
    omega: float | None = None
    alpha: float = 1.852
    beta: float = 4.871

    def __post_init__(self) -> None:
        if self.omega is not None:
            check_range("headloss.omega", self.omega, 1e-3)
        elif (self.alpha, self.beta) != (HeadLoss.alpha, HeadLoss.beta):
            raise InputError("EPANET's formula has fixed exponents. Give headloss.omega as well.")
        check_range("headloss.alpha", self.alpha, 1, 3)
        check_range("headloss.beta", self.beta, 1, 10)

    @classmethod
    def named(cls, formula: "str | HeadLoss") -> "HeadLoss":
        """The formula "epanet", "hw_10_6744" or "hw_10_5088"; a `HeadLoss` is returned as it is.

        Raises:
            InputError: For any other name.
        """
        if isinstance(formula, HeadLoss):
            return formula
        if formula not in FORMULAS:
            raise InputError(f"Unknown headloss '{formula}'. {suggest(formula, FORMULAS)}")
        return FORMULAS[formula]

    def check(self, problem: Problem) -> None:
        """Refuse a problem that this formula cannot describe."""
        network = problem.network
        obstacles = list(network.epanet_features)
        if network.friction is not Friction.HAZEN_WILLIAMS:
            obstacles.append(f"{network.friction} roughness")
        if self.omega is not None and obstacles:
            raise InputError(
                f"headloss={self.name} is for Hazen-Williams gravity networks, and {problem.name} "
                f"has {', '.join(obstacles)}. Use headloss=epanet."
            )

    def exponent(self, friction: Friction) -> float:
        """The power of the flow in the head loss; DARCY for Darcy-Weisbach."""
        others = {Friction.DARCY_WEISBACH: DARCY, Friction.CHEZY_MANNING: 2.0}
        return others.get(friction, float(self.alpha))

    def coefficients(
        self, problem: Problem, links: Ints, pipes: Pipework, stretch: Floats | float = 1.0
    ) -> Floats:
        """The coefficients (item, column) of some links in some states.

        Args:
            links: By item, a link of `Problem.links`; one may come several times.
            pipes: By item, its state.
            stretch: By item, a factor on its length and minor loss.
        """
        network = problem.network
        is_open = pipes.is_open & network.is_pipe[problem.links.original[links]]
        diameter = np.where(is_open, pipes.diameter, 1.0)
        roughness = np.where(is_open, pipes.roughness, 1e-3)
        length = np.where(is_open, problem.links.length[links] * stretch, 1.0)
        feet, cfs = diameter / FOOT, network.units.epanet_cfs
        exponent = self.exponent(network.friction) or 2.0

        if self.omega is not None:
            resistance = self.omega * length / (roughness**self.alpha * diameter**self.beta)
        elif network.friction is Friction.HAZEN_WILLIAMS:
            resistance = 4.727 * length / (roughness**1.852 * feet**4.871) / cfs**exponent
        elif network.friction is Friction.CHEZY_MANNING:
            per_area = 4 * roughness / (1.49 * np.pi * feet**2)
            resistance = per_area**2 * (feet / 4) ** -1.333 * length / cfs**exponent
        else:
            resistance = length / (2 * 32.2 * feet * (np.pi * feet**2 / 4) ** 2) / cfs**exponent

        table = lossless(len(links))
        table[:, RESISTANCE] = resistance * is_open
        table[:, LEAK] = CLOSED_RESISTANCE * FOOT / cfs * ~is_open
        table[:, MINOR] = MINOR_LOSS * FOOT * problem.links.minor_loss[links] / feet**4 / cfs**2
        table[:, MINOR] *= is_open * stretch
        table[:, AREA] = np.pi / 4 * diameter**2 * cfs / FOOT**3
        if network.friction is Friction.DARCY_WEISBACH:
            table[:, ROUGHNESS] = roughness / diameter / 3.7
            table[:, REYNOLDS] = 4 * FOOT**2 / (np.pi * network.viscosity * feet * cfs)
            resistance = 0.02 * resistance  # a typical friction factor
        # The secant slope at a loss of 1 m: a linear law that splits parallel flows correctly.
        table[:, FIRST_SLOPE] = np.where(is_open, resistance ** (1 / exponent), table[:, LEAK])
        return table


def lossless(links: int) -> Floats:
    """Coefficients (link, column) of links that lose no head, and that every law can take."""
    table = np.zeros((links, COLUMNS))
    table[:, [AREA, ROUGHNESS, REYNOLDS]] = 1.0, 1e-4, 1.0
    return table


# Each of the paper's omegas reproduces its tables only with its own exponents.
FORMULAS = {
    formula.name: formula
    for formula in (
        HeadLoss("hw_10_6744", 10.6744, 1.852, 4.871),
        HeadLoss("hw_10_5088", 10.5088, 1.85, 4.87),
        HeadLoss("epanet"),
    )
}
