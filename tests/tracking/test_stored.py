from contextlib import chdir

import pytest

import stawdn
from stawdn.tracking.store import Store
from stawdn.tracking.stored import find_sweeps, merged_records

KEYS = {"iterations": 10, "workers": 1}


@pytest.fixture(scope="module")
def sweeps(new_folder):
    """In the current directory, "first", and then "second", which reuses its run."""
    with chdir(new_folder()):
        first = stawdn.sweep(name="first", tags={"paper": "fig3"}, **KEYS)
        yield first, stawdn.sweep(se=[8, 4], name="second", note="a try", **KEYS)


def test_a_run_comes_once_under_the_sweep_that_computed_it_or_that_is_asked_for(sweeps):
    assert stawdn.load_runs()[["se", "sweep"]].to_numpy().tolist() == [[8, "first"], [4, "second"]]
    assert list(stawdn.load_runs("second").sweep) == ["second"] * 2
    assert list(stawdn.load_runs("first").se) == [8]


def test_columns_have_the_values_and_types_of_the_sweeps_own_table(sweeps):
    columns = ["run_id", "network", "se", "p1", "feasible", "cost", "evaluations", "verdict"]
    assert stawdn.load_runs()[columns].equals(sweeps[1].runs[columns])


def test_runs_are_chosen_by_any_column(sweeps):
    assert list(stawdn.load_runs(**{"tags.paper": "fig3"}).se) == [8]
    with pytest.raises(stawdn.InputError, match=r"no column .sead.\. Did you mean .seed."):
        stawdn.load_runs(sead=0)


def test_a_sweep_is_found_by_its_name_or_six_characters_of_its_id(sweeps):
    (first,) = find_sweeps(Store(), ["first"])
    assert len(find_sweeps(Store(), ["first", first.info.run_id[:6]])) == 1
    with pytest.raises(stawdn.InputError, match=r"The latest are:\n.*second\n.*first"):
        find_sweeps(Store(), [first.info.run_id[:5]])


def test_several_sweeps_are_joined_without_the_runs_that_were_deleted(sweeps):
    store, (kept, deleted) = Store(), sweeps[1].runs.run_id
    store.client.delete_run(deleted)
    (joined,) = merged_records(store, find_sweeps(store))
    store.client.restore_run(deleted)
    assert {run["run_id"] for run in joined.runs} == {kept}
