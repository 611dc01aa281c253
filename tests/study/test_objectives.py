from types import SimpleNamespace

import numpy as np

import stawdn
from stawdn.study.monte_carlo import simulate
from stawdn.study.scoring import cost_score
from stawdn.tracking.run import Run


def test_a_run_without_a_feasible_design_scores_finitely_and_worse_than_any_with_one():
    problem = stawdn.load_problem("hanoi")
    cheating = stawdn.solve(problem, stawdn.STA(pc=0, iterations=20))
    assert cheating.cost is None
    given = SimpleNamespace(problem=problem)
    scores = [cost_score(Run(given, 0, result=result)) for result in (cheating, None)]
    assert problem.cost([5] * 34) < scores[0] < scores[1] < np.inf


def test_the_simulation_returns_the_largest_draw_whatever_p1_and_p2_are():
    draws = np.random.default_rng(5).random((200, 3, 50))[:, 0]
    for p1, p2 in ((0.1, 0.9), (0.9, 0.1)):
        assert (simulate(p1, p2, 50, 200, seed=5) == 1 - draws.max(axis=0)).all()
