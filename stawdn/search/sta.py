"""The discrete state transition algorithm of Zhou, Gao and Simpson (2013), as published."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from stawdn import clock
from stawdn.errors import InputError, check_range, suggest
from stawdn.network.model import Floats
from stawdn.network.problem import Problem
from stawdn.search.context import Search
from stawdn.search.defaults import default_evaluations, default_pc

PENALTIES = ("fixed", "linear")
MAX_SE = 10_000


@dataclass(frozen=True, kw_only=True)
class STA:
    """Swap, shift, symmetry and substitute, on the objective cost + pc Σ deficit^rho.

    A run considers se + 4 se iterations candidates. Settings left at None follow from the problem.

    Attributes:
        se: Search enforcement: the candidates that each transformation makes.
        iterations: With None, as many as the budget allows.
        p1: The probability of restoring the best state so far, after each iteration.
        p2: The probability of accepting a transformation's best candidate though it is no better.
        penalty: "fixed" at `pc`, or "linear" from `pc` to `pc_end` over the run.
        pc: The penalty coefficient, per unit of the network's own length.
        pc_scale: Multiplies `pc` and `pc_end`, so that one setting suits networks of any price.
        pc_rise: Gives `pc_end` as a multiple of `pc`.
        rho: The exponent of each deficit.
        ma: The most positions that a swap exchanges.
        mb: The longest block that a shift moves.
        mc: The longest centre about which a symmetry mirrors.
        md: The most positions that a substitution changes.
    """

    revision: ClassVar[int] = 1
    learns_cases: ClassVar[bool] = True

    se: int = 20
    iterations: int | None = None
    p1: float = 0.1
    p2: float = 0.1
    penalty: str = "fixed"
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
        check_range("se", self.se, 1, MAX_SE, whole=True)
        check_range("p1", self.p1, 0, 1)
        check_range("p2", self.p2, 0, 1)
        check_range("rho", self.rho, 0.1, 10)
        for name, least in (("ma", 2), ("mb", 1), ("mc", 0), ("md", 1), ("iterations", 0)):
            if name != "iterations" or self.iterations is not None:
                check_range(name, getattr(self, name), least, 1e12, whole=True)
        for name, least in (("pc", 0), ("pc_end", 0), ("pc_scale", 0), ("pc_rise", 1)):
            if getattr(self, name) is not None:
                check_range(name, getattr(self, name), least)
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
        """These settings with pc, pc_end and iterations as the run will use them."""
        pc = self.pc if self.pc is not None else min(default_pc(problem), self.pc_end or math.inf)
        pc_end = (self.pc_rise or 10) * pc if self.pc_end is None or self.pc_rise else self.pc_end
        scale = 1 if self.pc_scale is None else self.pc_scale
        pc, pc_end = (float(f"{value * scale:.12g}") for value in (pc, pc_end))
        iterations, budget = self.iterations, max_evaluations
        if iterations is None and budget is None and time_limit is None:
            budget = default_evaluations(problem)
        if budget is not None:
            allowed = max(0, math.ceil((budget - self.se) / (4 * self.se)))
            iterations = allowed if iterations is None else min(iterations, allowed)
        linear = self.penalty == "linear"
        settled = replace(self, pc_scale=None, pc_rise=None, iterations=iterations)
        return replace(settled, pc=pc, pc_end=pc_end if linear else None)

    @property
    def evaluations(self) -> int | None:
        """The candidates in a whole run."""
        return None if self.iterations is None else self.se * (1 + 4 * self.iterations)

    def run(self, search: Search) -> None:
        with clock.paused():
            from stawdn.search.sta_driver import drive

        drive(self, search)

    def schedule(self, first: int, count: int, search: Search) -> Floats:
        """pc for `count` iterations from `first`. In a run of no set length, it follows time."""
        pc = self.pc or 0.0
        if self.iterations is None:
            share = np.full(count, min(search.seconds / (search.time_limit or math.inf), 1.0))
        else:
            share = np.arange(first, first + count) / max(self.iterations - 1, 1)
        return pc + ((self.pc_end or pc) - pc) * share
