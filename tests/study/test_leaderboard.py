"""A small leaderboard from end to end, with a function of the user's own."""

from collections import Counter
from contextlib import chdir

import pytest

import stawdn

from support import call, rows

SMALL = (
    *("experiment=leaderboard", "tune.networks=[two_loop]", "network=two_loop,new_york"),
    *("max_evaluations=300", "time_limit=0.01", "tune.job_evaluations=3600", "seed=0,1"),
    *("tune.seeds=2", "workers=1", "hydra.run.dir=board"),
)


def guess(search, batch=20):
    while True:
        search.evaluate(search.random_designs(batch))


@pytest.fixture(scope="module")
def done(new_folder):
    with chdir(new_folder()):
        return stawdn.sweep(
            *SMALL,
            algorithm=["dds", guess],
            **{"tune.space.algorithm.batch": {"low": 1, "high": 9}},
        )


def test_each_is_tuned_alike_and_tested_on_what_tuning_never_saw(done):
    runs = done.runs
    is_tuning = runs.phase.isin(["search", "final"])
    spent = runs[is_tuning].groupby("contender").evaluations.sum()
    assert spent.between(3000, 3600).all() and list(spent.index) == ["dds", "guess"]
    assert set(runs[is_tuning].network) == {"two_loop"}
    assert not set(runs[is_tuning].seed) & set(runs[~is_tuning].seed)
    assert set(
        Counter(
            map(tuple, runs[~is_tuning][["network", "contender", "tuned", "phase"]].values)
        ).values()
    ) == {2}


def test_the_table_has_a_row_for_each_network_algorithm_and_tuned(done):
    table, tested = rows(done.folder / "tables/leaderboard.csv"), done.runs.query("phase == 'test'")
    means = tested.groupby(["network", "contender", "tuned"]).cost.mean()
    assert len(table) == len(means) == 8
    for row in table:
        own = means[row["network"], row["algorithm"], row["tuned"] == "True"]
        assert float(row["mean"]) == pytest.approx(own)
        assert row["held out"] == str(row["network"] == "new_york")
    for name in ("ranking", "anytime-evaluations", "anytime-seconds"):
        assert (done.folder / f"figures/leaderboard-{name}.pdf").read_bytes().startswith(b"%PDF")
    assert "By seconds" in done.report.read_text(encoding="utf-8")


def test_a_command_reuses_its_runs_and_the_store_gives_its_table(done):
    folder = done.folder.parent
    call(folder, "report")
    assert rows(folder / "out/tables/leaderboard.csv") == rows(
        folder / "board/tables/leaderboard.csv"
    )
    output = call(folder, *SMALL[:-1], "algorithm=dds", "report.format=svg")
    assert "and computed 0;" in output and "tuned by seconds" in output
