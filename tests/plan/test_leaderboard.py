import re

import pytest

from stawdn import InputError
from stawdn.plan.leaderboard import COUNTED, TIMED


@pytest.fixture
def board(plan):
    return lambda line: plan(f"experiment=leaderboard network=two_loop {line}").leaderboard


def test_an_algorithm_is_added_and_all_get_one_budget(board):
    contenders = board("algorithm=nsga2 max_evaluations=500").contenders
    assert [each.name for each in contenders] == [
        "sta",
        "guided",
        "ga",
        "de",
        "pso",
        "dds",
        "nsga2",
    ]
    assert [each.job.budget for each in contenders] == [{"max_evaluations": 100 * 500}] * 7
    assert all(len(each.job.space) >= 3 for each in contenders)
    assert "algorithm.polish" not in [dimension.key for dimension in contenders[1].job.space]


def test_each_round_has_one_kind_of_budget_which_the_sta_fills(board):
    made = board("algorithm=sta")
    ((counted, _),), ((timed, _),) = (made.runs_of(made.contenders[0], r) for r in (COUNTED, TIMED))
    assert (counted.spec.max_evaluations, counted.spec.time_limit) == (20_000, None)
    assert (timed.spec.max_evaluations, timed.spec.time_limit) == (None, 1)
    assert timed.spec.algorithm.iterations is None
    assert list(board("algorithm=sta time_limit=null").rounds) == [COUNTED]


def test_a_key_or_a_range_goes_to_the_algorithms_that_have_it(board):
    made = board("algorithm=de,dds algorithm.population=40 tune.space={algorithm.radius:[0.1,0.3]}")
    de, dds = ({d.key: d for d in each.job.space} for each in made.contenders)
    assert "algorithm.mutation" in de and "algorithm.population_scale" not in de
    assert dds["algorithm.radius"].choices == [0.1, 0.3] and "algorithm.passes" in dds


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("se=4,8", "Give se one value"),
        ("max_evaluations=null", "needs max_evaluations"),
        ("tune.test_networks=[hanoi]", "Give network=A,B instead"),
        ("network.inp=town.inp", "Give a problem file"),
        ("seed=1,1000001", "Tuning uses the seed 1000001 too"),
        ("algorithm.populaton=3", "Unknown key 'algorithm.populaton'"),
    ],
)
def test_a_leaderboard_that_cannot_be_fair_is_refused(line, message, board):
    with pytest.raises(InputError, match=re.escape(message)):
        board(f"algorithm=dds {line}")
