from report.made_up import axes, design, group, runs, table

from stawdn.report.sections.fronts import front_blocks

FRONT = {"points": [(1, 10, 0.1), (7, 20, 0.7), (9, 40, 0.8)], "knee": 1, "count": 9}


def blocks(*fronts):
    rows = runs([10] * len(fronts), configuration="c", hypervolume=0.5, front_points=3)
    by_run = {f"c {seed}": front for seed, front in enumerate(fronts)}
    return front_blocks(group(rows, designs=[design(front=FRONT)], fronts=by_run))


def test_one_run_has_its_front_with_the_knee_marked_and_its_hypervolume():
    drawn = blocks([(10, 0.1)])
    assert [block.name for block in drawn] == ["front", "hypervolume"]
    (label,) = axes(drawn, "front").texts
    assert (label.get_text(), tuple(label.xy)) == ("knee: point 7", (20, 0.7))
    assert table(drawn, "hypervolume")[0]["hypervolume"] == "0.5"


def test_the_attainment_surface_is_what_the_median_run_buys_for_each_cost():
    drawn = blocks([(10, 0.1), (30, 0.9)], [(10, 0.3), (20, 0.4)], [(20, 0.6)])
    (median,) = axes(drawn, "attainment").lines
    assert median.get_xydata().tolist() == [[10, 0.1], [20, 0.4], [30, 0.6]]
