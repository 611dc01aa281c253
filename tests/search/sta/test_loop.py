"""The STA's loop against the paper's pseudocode, written out here with no shortcut."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as limits
from hypothesis import strategies as st

import stawdn
from stawdn import clock
from stawdn.search.sta import operators

from support import EXAMPLE

TWO_LOOP = stawdn.load_problem("two_loop")
HILLSIDE = stawdn.load_problem(EXAMPLE / "hillside.yaml")


def pseudocode(problem, sta, seed):
    """The paper's loop with no shortcut, on the same random numbers."""
    evaluator, rng, counts = (
        stawdn.make_evaluator(problem),
        np.random.default_rng(seed),
        problem.option_counts,
    )
    seen = []

    def fittest(designs, pc):
        states = list(zip(designs, *evaluator.evaluate(designs, sta.rho), strict=True))
        seen.extend(cost for _, cost, violation in states if violation == 0)
        return min(states, key=lambda state: f(state, pc))

    def f(state, pc):
        return state[1] + pc * state[2]

    best = star = fittest(rng.integers(counts, size=(sta.se, len(counts))), sta.pc)
    stream, places = rng.integers(2**64, size=1, dtype=np.uint64), np.arange(len(counts))
    moves = (
        lambda x: operators.swap(x, sta.ma, stream, places),
        lambda x: operators.shift(x, sta.mb, stream),
        lambda x: operators.symmetry(x, sta.mc, stream),
        lambda x: operators.substitute(x, sta.md, stream, places, counts),
    )
    for pc in np.linspace(sta.pc, sta.pc_end or sta.pc, sta.iterations):
        for move in moves:
            risk, designs = operators.uniform(stream) < sta.p2, np.tile(best[0], (sta.se, 1))
            for design in designs:
                move(design)
            new = fittest(np.minimum(designs, counts - 1), pc)
            best = new if f(new, pc) < f(best, pc) or risk else best
        star = best if f(best, pc) < f(star, pc) else star
        best = star if operators.uniform(stream) < sta.p1 else best
    return min(seen, default=None), tuple(star[0]), f(star, pc)


@limits(max_examples=25)
@given(
    st.sampled_from([TWO_LOOP, HILLSIDE]),
    st.builds(
        stawdn.STA,
        se=st.integers(1, 20),
        iterations=st.just(25),
        p1=st.floats(0, 1),
        p2=st.floats(0, 1),
        pc=st.sampled_from([1e2, 2e4]),
        rho=st.sampled_from([1.0, 2.0]),
        **dict.fromkeys(("ma", "mb", "mc", "md"), st.integers(2, 3)),
    ),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_the_shortcuts_leave_the_pseudocodes_result_unchanged(problem, sta, linear, seed):
    sta = replace(sta, penalty="linear", pc_end=1e5) if linear else sta
    with np.errstate(over="ignore"):
        cost, final, objective = pseudocode(problem, sta, seed)
    result = stawdn.solve(problem, sta, seed)
    assert (result.cost, result.final_design) == (cost, final)
    assert result.final_objective == pytest.approx(objective, rel=1e-12)
    assert result.solves <= result.evaluations == sta.se * 101


def test_as_python_it_gives_what_it_gives_compiled(monkeypatch):
    """A run whose first batch seems slow goes on as Python, so that it can watch the clock."""
    sta = stawdn.STA(se=12, iterations=15, penalty="linear", ma=3, mb=2, mc=1, md=2)
    compiled = stawdn.solve(HILLSIDE, sta)
    monkeypatch.setattr(clock, "now", itertools.count(1.0).__next__)
    plain = stawdn.solve(HILLSIDE, sta)
    for name in ("design", "final_design", "solves", "history", "successes"):
        assert getattr(plain, name) == getattr(compiled, name)
    assert compiled.solves < compiled.evaluations
