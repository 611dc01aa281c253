"""What a run is given, and what identifies it."""

import re

import pytest

import stawdn
from stawdn import InputError
from stawdn.plan.configuration import Builder


@pytest.fixture
def key(plan):
    return lambda line: plan(line).configurations[0].key


def test_runs_keep_the_identity_that_the_first_release_gave_them(key):
    assert key("") == "ca153b62de4adba06131"
    assert key("network=hanoi penalty=linear") == "d3dc1cc2c96b4c260fd9"
    # The guided STA's results have changed since, and are not reused.
    assert key("network=new_york algorithm=guided") != "93a82214ad8d4205a461"


def test_identity_follows_what_a_run_does_and_not_how_it_was_asked_for(key):
    assert key("") == key("pc=20000 workers=3 name=x") == key("pc=1e4 pc_scale=2 pc_end=5")
    changes = ("", "pc=20001", "headloss.omega=10.6", "network.min_pressure=29", "time_limit=9")
    assert len(set(map(key, changes))) == 5


def test_a_budget_of_evaluations_takes_the_place_of_the_default_iterations(params):
    assert params("se=4,32 max_evaluations=1e5", "iterations") == [(6250,), (781,)]


def test_a_changed_problem_or_formula_has_no_best_known_cost(plan):
    lines = ("", "network.min_pressure=29", "headloss.omega=10.6")
    assert [plan(line).configurations[0].best_known for line in lines] == [419_000, None, None]


def test_params_and_titles_show_a_problems_limits_and_not_its_labels(plan):
    (found,) = plan("network.name=mine network.exempt=[2,3] workers=1").configurations
    assert {k: v for k, v in found.params.items() if k.startswith("network")} == {
        "network": "mine",
        "network.exempt": "[2,3]",
    }
    assert found.title == "mine network.exempt=[2,3]"


def test_python_objects_give_the_same_run_as_their_names(composer, key):
    given = {"network": stawdn.load_problem("two_loop"), "algorithm": stawdn.STA(iterations=200)}
    built = Builder(composer).build(given | {"se": 8, "algorithm.pc": 20_000})
    assert (built.key, built.best_known) == (key(""), 419_000)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("p1=1.5", "p1=1.5 is not valid: give a finite number from 0 to 1."),
        ("se=8,0", "se=0 is not valid"),
        ("pc=-1", "pc=-1.0 is not valid"),
        ("pc=nan", "pc=nan is not valid"),
        ("penalty=linear pc=2e5", "would fall from pc=200000 to pc_end=100000"),
        ("seed=-1", "seed=-1 is not valid"),
        ("time_limit=1e30", "time_limit=1e+30 is not valid"),
        ("network=custom", "names no EPANET file"),
        ("network=balerma", "Cannot fetch the network balerma"),
    ],
)
def test_a_bad_setting_of_any_run_is_refused(line, message, plan):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(line)


def test_a_network_object_must_be_a_whole_problem(composer):
    with pytest.raises(InputError, match="give a name, a path or a Problem"):
        Builder(composer).build({"network": object()})
    with pytest.raises(InputError, match=r"Give network\.time to load_problem"):
        Builder(composer).build({"network": stawdn.load_problem("two_loop"), "network.time": 1})


def test_a_functions_identity_follows_its_code_its_state_and_its_settings(composer):
    def key(source, **settings):
        exec(source, scope := {"__name__": "__main__"})  # as in a notebook
        return Builder(composer).build({"algorithm": scope["f"], **settings}).key

    plain, method = "def f(search, n=1): return n", "class A:\n  def f(self, s): {}\nf = A().f"
    sources = [plain, f"{plain} + 1", method.format(1), method.format("s.check()")]
    sources += [f"K = {k}\ndef f(search): return K" for k in (1, 2)]
    keys = [*map(key, sources), key(plain, **{"algorithm.n": 2})]
    assert len(set(keys)) == len(keys) and key(plain, **{"algorithm.n": 1}) == keys[0]
