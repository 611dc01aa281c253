"""The discrete state transition algorithm (STA) of Zhou, Gao and Simpson (2013), as published.

`STA` holds the settings. `loop.py` is the paper's pseudocode, `operators.py` has its four
transformations, and `driver.py` runs the loop within a search's budget.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from stawdn import clock
from stawdn.errors import InputError, check_range, suggest
from stawdn.network import Floats, Problem
from stawdn.search.context import Search
from stawdn.search.defaults import default_evaluations, default_pc

PENALTIES = ("fixed", "linear")
MAX_SE = 10_000
_RANGES = {  # of each setting: the least, the most, and whether it is a whole number
    "se": (1, MAX_SE, True),
    "p1": (0, 1, False),
    "p2": (0, 1, False),
    "rho": (0.1, 10, False),
    "ma": (2, 1e12, True),
    "mb": (1, 1e12, True),
    "mc": (0, 1e12, True),
    "md": (1, 1e12, True),
    "iterations": (0, 1e12, True),
    "pc": (0, math.inf, False),
    "pc_end": (0, math.inf, False),
    "pc_scale": (0, math.inf, False),
    "pc_rise": (1, math.inf, False),
}


@dataclass(frozen=True, kw_only=True)
class STA:
    """The paper's algorithm: swap, shift, symmetry and substitute, under a penalty for deficits.

    It minimises cost + pc Σ deficit^rho. In each iteration, each of the four transformations makes
    `se` candidates from the present design, so a run considers se + 4 se iterations in all. The
    design that it ends on is often infeasible; a run's result is the cheapest feasible one seen.

    Args:
        se: Search enforcement: the candidates that each transformation makes, from 1 to 10,000.
        iterations: How many to make. With None, as many as the budget allows; without a budget, a
            number that suits the network's size.
        p1: The probability of restoring the best design so far, after each iteration.
        p2: The probability of accepting a transformation's best candidate though it is no better.
        penalty: "fixed" at `pc`, or "linear" from `pc` to `pc_end` over the run.
        pc: The penalty coefficient: the cost of one unit of deficit, in the network's own length
            unit (m or ft). With None, a metre costs 2% of an average design.
        pc_end: The last value of a linear penalty. With None, ten times `pc`.
        pc_scale: Multiplies `pc` and `pc_end`, so that one setting suits networks of any price.
        pc_rise: Gives `pc_end` as a multiple of `pc`, of at least 1. It overrides `pc_end`.
        rho: The exponent of each deficit, from 0.1 to 10.
        ma: The most positions that a swap exchanges, from 2.
        mb: The longest block that a shift moves, from 1.
        mc: The longest centre about which a symmetry mirrors, from 0.
        md: The most positions that a substitution changes, from 1.

    Raises:
        InputError: If a setting is out of its range, or a linear penalty would fall.

    Example:
        >>> STA(se=8, iterations=200, pc=2e4).evaluations
        6408
    """

    revision: ClassVar[int] = 1
    learns_cases: ClassVar[bool] = True

    se: int = 20
    iterations: int | None = None
    p1: float = 0.1
    p2: float = 0.1
    penalty: Literal["fixed", "linear"] = "fixed"
    pc: float | None = None
    pc_end: float | None = None
    pc_scale: float | None = None
    pc_rise: float | None = None
    rho: float = 1.0
    ma: int = 2
    mb: int = 1
    mc: int = 0
    md: int = 1

    def __post_init__(self) -> None:
        for name, (least, most, whole) in _RANGES.items():
            # None is valid only where it is the default.
            if getattr(self, name) is not None or getattr(STA, name) is not None:
                check_range(name, getattr(self, name), least, most, whole=whole)
        if self.penalty not in PENALTIES:
            raise InputError(
                f"Unknown penalty '{self.penalty}'. {suggest(self.penalty, PENALTIES)}"
            )
        highest = math.inf if self.pc_end is None or self.pc_rise else self.pc_end
        if self.penalty == "linear" and (self.pc or 0) > highest:
            raise InputError(
                f"A linear penalty would fall from pc={self.pc:g} to pc_end={self.pc_end:g}. "
                "Give a pc_end of at least pc."
            )

    def for_problem(
        self, problem: Problem, max_evaluations: int | None, time_limit: float | None
    ) -> "STA":
        """These settings with `pc`, `pc_end` and `iterations` as a run will use them.

        Args:
            problem: Its prices give the default `pc`, and its size the default length of a run.
            max_evaluations: The run's budget of candidates, if it has one.
            time_limit: The run's budget in seconds, if it has one.

        Returns:
            A copy in which `pc_scale` and `pc_rise` have been applied. Its `iterations` is None
            only where the time limit alone ends the run.
        """
        pc = self.pc if self.pc is not None else min(default_pc(problem), self.pc_end or math.inf)
        pc_end = (self.pc_rise or 10) * pc if self.pc_end is None or self.pc_rise else self.pc_end
        scale = 1 if self.pc_scale is None else self.pc_scale
        pc, pc_end = (float(f"{value * scale:.12g}") for value in (pc, pc_end))
        iterations = self.iterations
        if (iterations, max_evaluations, time_limit) == (None, None, None):
            max_evaluations = default_evaluations(problem)
        if max_evaluations is not None:
            allowed = max(0, math.ceil((max_evaluations - self.se) / (4 * self.se)))
            iterations = allowed if iterations is None else min(iterations, allowed)
        return replace(
            self,
            iterations=iterations,
            pc=pc,
            pc_end=pc_end if self.penalty == "linear" else None,
            pc_scale=None,
            pc_rise=None,
        )

    @property
    def evaluations(self) -> int | None:
        """The candidates in a whole run; None if `iterations` is."""
        return None if self.iterations is None else self.se * (1 + 4 * self.iterations)

    def run(self, search: Search) -> None:
        """Make the iterations, with settings from `for_problem`. `stawdn.solve` calls this.

        Args:
            search: The run in progress, which counts the work and keeps the best design.

        Raises:
            BudgetSpent: If the search's budget ends before the iterations do.
        """
        with clock.paused():
            from stawdn.search.sta import driver, loop

        driver.run_in_stretches(
            search,
            loop.STAParameters(
                se=int(self.se),
                p1=float(self.p1),
                p2=float(self.p2),
                rho=float(self.rho),
                factors=(int(self.ma), int(self.mb), int(self.mc), int(self.md)),
            ),
            self.iterations,
            self.schedule,
        )

    def schedule(self, first: int, count: int, search: Search) -> Floats:
        """The penalty coefficient in each of `count` iterations, from iteration `first`.

        In a run with no set number of iterations, it follows the share of `search`'s time used.
        """
        pc = self.pc or 0.0
        if self.iterations is None:
            share = np.full(count, min(search.seconds / (search.time_limit or math.inf), 1.0))
        else:
            share = np.arange(first, first + count) / max(self.iterations - 1, 1)
        return pc + ((self.pc_end or pc) - pc) * share
