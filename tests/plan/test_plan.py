import re
from pathlib import Path

import pytest

from stawdn import InputError
from stawdn.plan.labels import labels


def test_a_plan_is_named_by_the_overrides_that_shape_its_runs(plan):
    lines = ("workers=1", "se=4 workers=1 seed=2", "se=4 name=mine")
    assert [plan(line).name for line in lines] == ["defaults", "se=4 seed=2", "mine"]


def test_the_same_work_under_the_same_name_is_the_same_plan(plan):
    assert plan("se=4").key == plan("workers=1 se=4.0").key
    assert len({plan(line).key for line in ("se=4", "se=4 seed=1", "se=4 name=mine")}) == 3


def test_a_settings_file_lies_beneath_the_command_line(params):
    Path("a.yaml").write_text("se: 4\npc: 4e4\nma: 3")
    assert params("settings=a.yaml se=5,6 ma=4", "se", "pc", "ma") == [(5, 4e4, 4), (6, 4e4, 4)]


def test_the_introduction_says_what_runs_and_what_has_no_effect(plan):
    first, *_, last = plan("pc_end=5 pc_scale=2").introduction()
    assert first.startswith("two_loop: 8 pipes to size; headloss=hw_10_6744; compiled solver")
    assert last == "Note: pc_end has no effect with these settings."


def test_tags_and_the_note_become_text(plan):
    options = plan("tags={paper:fig3,try:1e2} tags.by=me 'note=a, b'").options
    assert labels(options) == {"paper": "fig3", "try": "1e2", "by": "me", "note": "a, b"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("settings=a.yaml,b.yaml", "Give one settings file"),
        ("seed=range(1000000000)", "over the limit"),
        ("workers=0", "workers=0 is not valid"),
        ("executor.timeout=0", "executor.timeout=0.0 is not valid"),
        ("executor.address=tcp://127.0.0.1:1", "Add executor=dask"),
        ("executor=dask hydra/launcher=joblib", "both say where runs go"),
        ("tags=a", "Give tags as pairs"),
        ("tags={engine:a}", "'engine' cannot name a tag"),
        ("'tracking.experiment= '", "1 to 250 printable characters"),
        pytest.param("note=" + "a" * 5001, "note is over MLflow's limit", id="long note"),
    ],
)
def test_a_bad_way_of_running_is_refused(line, message, plan):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(line)
