import re

import pytest

from stawdn import Guided, InputError
from stawdn.plan.algorithms import from_config, from_object, name_of


class Walker:
    def __init__(self, steps):
        self.steps = steps

    def run(self, search): ...


def test_an_object_is_copied_with_its_changes():
    given = Walker(3)
    changed, settings = from_object(given, {"steps": 4})
    assert (given.steps, changed.steps, settings) == (3, 4, {"steps": 4})


def test_a_class_is_built_with_its_settings():
    assert from_object(Walker, {"steps": 5})[0].steps == 5


def test_an_algorithm_is_named_as_its_config_or_its_class():
    assert [name_of(Guided), name_of(Walker(1))] == ["guided", "walker"]


@pytest.mark.parametrize(
    ("given", "changes", "message"),
    [
        (Walker(1), {"step": 2}, "Walker has no 'step'. Did you mean 'steps'?"),
        (Walker, {"step": 2}, "Did you mean 'steps'?"),
        (Walker, {}, "missing a required argument: 'steps'. Give an instance."),
    ],
)
def test_settings_that_do_not_fit_are_refused(given, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        from_object(given, changes)


@pytest.mark.parametrize(
    ("node", "message"),
    [(3, "give the name of a config"), ({"name": "a"}, "a.yaml names no class")],
)
def test_a_config_without_a_class_is_refused(node, message):
    with pytest.raises(InputError, match=message):
        from_config(node)
