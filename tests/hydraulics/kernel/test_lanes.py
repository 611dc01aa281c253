"""The compiled operations on lanes do what their NumPy definitions say."""

import numba
import numpy as np
import pytest

from stawdn.hydraulics.kernel import compiling, lanes, powers  # noqa: F401
from stawdn.hydraulics.kernel.lanes import WIDTH, load, store


def every_operation(numbers, table, choice, fixed, out):
    a, b = load(numbers, 0), load(numbers, 1)
    size, rows = lanes.magnitude(a), lanes.down_column(choice, 1)
    store(out, 0, lanes.if_less(a, b, a * b - 2.0, a / b + 1.0))
    store(out, 1, lanes.maximum(a, b) + lanes.in_lane(a, 3))
    store(out, 2, lanes.spread(lanes.any_less(a, -50.0) + 2 * lanes.any_less(size, 0.0)))
    store(out, 3, lanes.from_rows(table, rows, 2) - lanes.from_rows(table, 1, 0))
    store(out, 4, lanes.pick(table, 3, rows))
    store(out, 5, lanes.mantissa(a) * lanes.power_of_two(lanes.binary_exponent(size)))
    store(out, 6, lanes.nearest_whole(a))
    store(out, 7, powers.power(size, 1.3))
    store(out, 8, powers.raised(a, fixed))
    lanes.clear(out[9:])
    lanes.add_to(out, 9, a)
    lanes.raise_to(out, 9, b)


compiled = numba.njit(every_operation)


@pytest.mark.parametrize("seed", range(4))
def test_a_kernel_computes_what_python_does(seed):
    rng = np.random.default_rng(seed)
    (a, b), table = rng.normal(0, 40, (2, WIDTH)), rng.random((5, 3))
    choice = rng.integers(5, size=(2 + 3 * seed, 2))
    found, expected = np.ones((2, 10, WIDTH))
    for function, out in ((compiled, found), (every_operation, expected)):
        function(np.array([a, b]), table, choice, powers.fixed_power(0.852), out)
    assert found == pytest.approx(expected, rel=1e-12)
    assert found[5] == pytest.approx(abs(a), rel=1e-15)
    assert found[7:9] == pytest.approx(abs(a) ** [[1.3], [0.852]], rel=1e-10)
    assert found[9].tolist() == np.maximum(a, b).tolist()
