from report.made_up import axes, table, tuning

from stawdn.report.sections.tuning import tuning_section


def blocks(**changes):
    return tuning_section("", tuning([1, 1], [2, 2], **changes)).blocks


def test_the_ablation_has_each_steps_score_its_change_and_its_distance_from_the_tuned():
    rows = table(blocks(path=[[9, 9], [5, 5], [4, 4]]), "ablation")
    found = [
        [row[key] for key in ("step", "to", "score", "change", "behind tuned")] for row in rows
    ]
    assert found == [["1", "1", "5", "-4", "1"], ["2", "2", "4", "-1", "0"]]
    assert table(blocks(), "ablation") == []


def test_the_tables_have_the_settings_the_finalists_and_every_trial():
    assert table(blocks(), "settings")[1] == {"key": "pc", "value": "4e4"}
    assert table(blocks(), "finalists") == [{"trial": "1", "score": "1.1", "estimate": "1.1"}]
    assert [row["pc"] for row in table(blocks(), "trials")] == ["", "40000", ""]


def test_the_history_tells_dropped_trials_from_the_best_so_far():
    whole, dropped, best, winner, defaults = axes(blocks(), "history").lines
    assert [list(line.get_xdata()) for line in (whole, dropped, winner)] == [[0, 1], [2], [1]]
    assert (list(best.get_ydata()), defaults.get_ydata()[0]) == ([1.2, 1.1, 1.1], 1.2)


def test_importances_are_bars():
    assert [bar.get_width() for bar in axes(blocks(), "importances").patches] == [0.7]
