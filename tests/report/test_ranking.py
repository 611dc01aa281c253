import numpy as np
import pytest
from report.made_up import NONE, axes, record, runs, table

from stawdn.report.groups import record_groups
from stawdn.report.ranking import Ranking, shared_names
from stawdn.report.sections.ranking import ranking_section


def ranking(*configurations, **fields):
    made = record(*configurations, **fields)
    return Ranking.of(made, record_groups(made))


def on_networks(*costs):
    """From each network's cost of se=0, se=1 and so on."""
    return [
        runs([cost], se=se, problem=f"n{network}")
        for network, own in enumerate(costs)
        for se, cost in enumerate(own)
    ]


def test_a_ranking_needs_two_configurations_on_two_networks_and_no_fronts():
    assert ranking(*on_networks([1, 2], [1, 2])).entries.keys() == {"se=0", "se=1"}
    assert ranking(*on_networks([1, 2, 3], [1, 2])).entries.keys() == {"se=0", "se=1"}
    assert ranking(*on_networks([1, 2], [1])) is None
    assert ranking(*on_networks([1, 2]), *(runs([1], se=se, problem="q") for se in (1, 7))) is None
    assert ranking(*on_networks([1, 2], [1, 2]), fronts={"c 0": []}) is None


def test_configurations_are_matched_by_their_overrides_where_defaults_differ():
    rows = [
        runs([1], problem=problem, pc=default * scale, configuration=f"{problem}{scale}")
        for problem, default in (("p", 10), ("q", 700))
        for scale in (1, 2)
    ]
    overrides = {f"{p}{scale}": ["se=4", f"pc_scale={scale}"] for p in "pq" for scale in (1, 2)}
    made = record(*rows, overrides=overrides)
    names = shared_names(made, record_groups(made))
    assert [list(own) for own in names] == [["pc_scale=1", "pc_scale=2"]] * 2


def test_ranks_are_by_mean_cost_with_a_penalty_for_no_design():
    failing = runs([10, NONE], se=0, problem="q"), runs([20, 20], se=1, problem="q")
    assert ranking(*on_networks([1, 2]), *failing).ranks().tolist() == [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("networks", "claim"),
    [
        (3, "These are too few networks to tell: no other lies beyond the critical difference"),
        (4, "It is better than se=0, which lie beyond the critical difference of 0.98."),
    ],
)
def test_two_configurations_need_four_networks_to_differ(networks, claim):
    (said,) = ranking(*on_networks(*[[2, 1]] * networks)).conclusions()
    assert said.startswith(f"Over {networks} networks the best mean rank, 1.00, is that of se=1. ")
    assert claim in said


def test_a_lead_that_was_bought_is_lost_at_the_common_budget():
    slow = {"se": 1, "evaluations": 900, "improvements": [(10, 0, 9), (800, 0, 1)]}
    rows = [own for p in "pq" for own in (runs([5], se=0, problem=p), runs([1], problem=p, **slow))]
    section = ranking_section(ranking(*rows))
    own, common = section.conclusions
    assert "is that of se=1." in own and "is that of se=0." in common
    assert table(section.blocks, "ranking")[0] == {
        **{"configuration": "se=1", "mean rank": "1", "mean rank at the common budget": "2"},
        **{"rank on p": "1", "rank on q": "1"},
    }


def test_each_network_weighs_the_same_in_the_targets_reached():
    rows = (
        *(runs([10_150, NONE], se=0, best_known=10_000), runs([11_000], se=1, best_known=10_000)),
        *(runs([5000], se=0, problem="q"), runs([9000], se=1, problem="q")),
    )
    work, share = ranking(*rows).targets_reached("se=0")
    # On p, one run of two is within 20%, 10%, 5% and 2% of the best known; on q, all nine.
    assert (work[0], work[-1], share[0]) == (1, 100, 0)
    assert share[work <= 10][-1] == share[-1] == pytest.approx((4 / 9 / 2 + 1) / 2)


def test_the_figures_show_the_mean_ranks_and_the_targets():
    blocks = ranking_section(ranking(*on_networks([300, 100, 200], [300, 200, 100]))).blocks
    dots, bar, scale = axes(blocks, "critical-difference").lines
    assert (list(dots.get_xdata()), list(bar.get_xdata())) == ([1.5, 1.5, 3], [1.5, 3])
    assert np.ptp(scale.get_xdata()) == pytest.approx(2.343, abs=1e-3)
    ends = [line.get_ydata()[-1] for line in axes(blocks, "targets").lines]
    assert ends == pytest.approx([50, 50, 0])
