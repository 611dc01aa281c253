import math

import numpy as np
import pytest

from stawdn.errors import InputError, check_range, counted, explaining, some, suggest


def test_the_nearest_word_is_suggested_or_else_all():
    assert suggest("HANIO", ["Hanoi", "modena"]) == "Did you mean 'Hanoi'?"
    assert suggest("x", ["Hanoi", "modena"]) == "Choose from: Hanoi, modena."


def test_names_and_counts_are_worded():
    assert some(range(1003), 2) == "0, 1 and 1,001 more"
    assert [counted(n, "pipe") for n in (0, 1, 1200)] == ["0 pipes", "1 pipe", "1,200 pipes"]


@pytest.mark.parametrize("value", [-1, 2.0, True, "1", None, math.inf, math.nan])
def test_only_a_whole_number_in_the_range_passes(value):
    check_range("n", np.int64(0), 0, whole=True)
    with pytest.raises(InputError, match=f"n={value!r} is not valid: give a whole number of at le"):
        check_range("n", value, 0, whole=True)


@pytest.mark.parametrize(("error", "text"), [(OSError("a"), "Odd: a"), (InputError("b"), "b")])
def test_explaining_rewords_only_other_errors(error, text):
    with pytest.raises(InputError, match=f"^{text}$"), explaining("Odd: {}".format):
        raise error
