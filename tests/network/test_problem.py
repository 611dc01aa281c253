"""A problem's designs, costs, pipework and digest."""

import codecs

import numpy as np
import pytest

import stawdn

from support import SIZES, TOWN, adding, town

ACCENTED = TOWN.replace("A town", "Réseau d'été").replace(" B ", " Bé ")
CHINESE = TOWN.replace("A town", "供水管网").replace(" B ", " 节点 ")
SECTIONS = TOWN.removesuffix("[END]\n").split("\n\n")
SAVED = {
    "bom": codecs.BOM_UTF8 + TOWN.encode(),
    "utf-16": ACCENTED.encode("utf-16"),
    "windows-1252": ACCENTED.encode("cp1252"),
    "gbk": CHINESE.encode("gbk"),
    "crlf": TOWN.replace("\n", "\r\n").encode(),
    "nul padding": TOWN.encode() + bytes(999),
    "lower case": TOWN.lower().encode(),
    "reordered": "\n".join(SECTIONS[::-1]).encode(),
    "omitted columns": TOWN.replace(" 0 Open", "").encode(),
    "placeholders": TOWN.replace("800 300", "800 0.0001").replace("600 200", "600 0").encode(),
}


def test_the_digest_follows_content_and_not_form(tmp_path):
    clean = town(tmp_path).digest
    assert town(tmp_path, SAVED["crlf"].replace(b"the works", b"a note")).digest == clean
    changed = [
        {"inp": TOWN.replace("12.5", "12.6")},
        {"costs": SIZES + "400,1\n"},
        {"min_pressure": 31},
    ]
    assert len({clean, *(town(tmp_path, **change).digest for change in changed)}) == 4


LOW, HIGH = {"levels": {"T": 1}}, {"levels": {"T": 4}}


@pytest.mark.parametrize(
    ("loadings", "expected"),
    [
        ([LOW | {"name": "a"}, {"name": "b"}], "b"),
        ([LOW | {"name": "b"}, HIGH | {"name": "a"}], "a"),
        ([LOW | {"name": "b", "demand_multiplier": 2}, {"name": "a"}], "b"),
    ],
)
def test_the_run_says_whose_flows_the_taper_follows_in_any_order(loadings, expected, tmp_path):
    inp = adding("[TANKS]", "T 55 2 0 5 10 0", "[PIPES]", "5 T C 100 150 130")
    for order in (loadings, loadings[::-1]):
        notes = town(tmp_path, inp, loadings=order, taper=True).notes
        assert f"The taper follows the flows of the loading '{expected}'." in notes


def test_the_extreme_designs_and_costs_are_those_of_an_enumeration(tmp_path):
    """The smallest size is not the cheapest here, nor the largest the dearest."""
    costs = "diameter_mm,cost_per_m\n100,30\n150,20\n200,90\n300,80\n"
    entries = [{"pipes": 1}, {"pipes": 2, "min_diameter": 200}]
    problem = town(tmp_path, costs=costs, decisions=entries)
    every = [problem.cost(design) for design in np.ndindex(4, 2)]
    assert (problem.least_cost, problem.greatest_cost) == (min(every), max(every))
    assert problem.least_cost == 800 * 20 + 600 * 80
    assert problem.cheapest_design.tolist() == [1, 1]
    assert problem.largest_design.tolist() == [3, 1]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([0, 0, 0], "is 4 whole numbers"),
        ([0.0] * 4, "is 4 whole numbers"),
        ([0, 0, 0, 4], "out of range"),
        ([0, 0, 0, -1], "out of range"),
    ],
)
def test_what_is_no_design_is_refused(design, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path).cost(design)


def test_a_duplicate_is_a_link_after_the_files_with_a_rating_of_its_own(tmp_path):
    costs = "Diameter (mm),Class (m),Cost per m\n150,60,35\n"
    problem = town(tmp_path, costs=costs, pipes=4, actions=["keep", "duplicate"])
    kept, doubled = problem.pipework([0]), problem.pipework([1])
    assert (kept.is_open[3:].tolist(), doubled.is_open[3:].tolist()) == ([True, False], [True] * 2)
    assert doubled.diameter[3:].tolist() == [0.1, 0.15]
    assert doubled.rating[3:].tolist() == [np.inf, 60]


@pytest.mark.parametrize(("refill", "end"), [(True, 3), (False, 1)])
def test_a_simulation_runs_past_the_checked_time_only_to_refill_tanks(refill, end, tmp_path):
    inp = adding("[TANKS]", "T 55 2 0 5 10 0", "[PIPES]", "5 T C 9 99 130", "[TIMES]", "Duration 3")
    assert town(tmp_path, inp, time=1, refill_tanks=refill).spans == [(3600, 3600, end * 3600)]


def test_instants_are_the_first_times_of_each_distinct_demand(tmp_path):
    inp = adding("[PATTERNS]", "1 1 2 1 3", "[TIMES]", "Duration 7")
    loading = {"extra_demand": {"A": 99}, "start": "4:30", "duration": "10 min"}
    problem = town(tmp_path, inp, loadings=[loading])
    assert (problem.instants(0) / 3600).tolist() == [0, 1, 3, 4.5]
    assert problem.peak_time == 4.5 * 3600


def test_a_name_that_looks_made_up_still_settles_a_tie_in_any_order(tmp_path):
    loadings = [{"name": "loading 1"}, {"name": "a"}]
    for order in (loadings, loadings[::-1]):
        problem = town(tmp_path, loadings=order)
        assert problem.loadings[problem.peak_loading].name == "a"


@pytest.mark.parametrize(
    ("keys", "digest"),
    [
        ({}, "b1a898108438e88f2f6d"),
        (
            {"min_supply": 0.5, "max_gradient": 9, "min_velocity": 0.1, "taper": True},
            "e368b64a8961a568be4e",
        ),
        (
            {"loadings": [{"closed": 4, "extra_demand": {"A": 1}, "duration": 1}]},
            "e76ea541b930d47fd180",
        ),
        (
            {"fire": {"flow": 5, "min_pressure": 9, "duration": 1}, "outages": "all"},
            "d8214b925c0308f694d6",
        ),
        ({"costs": "DN,PN,Cost per m\n300,10,9\n"}, "e7fe8730f3b58493ffaf"),
    ],
)
def test_a_digest_stays_what_stored_runs_have(keys, digest, tmp_path):
    assert town(tmp_path, **keys).digest == digest
