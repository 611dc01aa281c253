"""|x|^a for an exponent that is known beforehand, at half the cost of `simd.power`.

A double is m 2^e with m in [1, 2), so its power is a polynomial in m times a table's 2^(a e).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from stawdn.hydraulics.jit import inlined
from stawdn.hydraulics.simd import Lanes, by_exponent, mantissa
from stawdn.network.model import Floats

_TERMS = 12
_MIDDLE = 1.5  # of the mantissas
_BIAS = 1023  # of a double's exponent bits
_OCTAVES = 300  # either side of 1; beyond them the table is flat, so that it stays finite


class FixedPower(NamedTuple):
    """Good to a relative 1e-10 for a from 0 to 2, and to 1e-8 down to -1."""

    series: tuple[float, ...]
    octaves: Floats


@lru_cache
def fixed_power(exponent: float) -> FixedPower:
    """The polynomial is exact at both ends, so there is no step from one octave to the next."""
    offsets = chebyshev.chebpts2(_TERMS) / 2
    series = polynomial.polyfit(offsets, (_MIDDLE + offsets) ** exponent, _TERMS - 1)
    octave = np.arange(-_BIAS, _BIAS + 2).clip(-_OCTAVES, _OCTAVES)
    return FixedPower(tuple(series.tolist()), np.exp2(exponent * octave))


@inlined
def raised(x: Lanes, to: FixedPower) -> Lanes:
    c, m = to.series, mantissa(x) - _MIDDLE
    m2 = m * m
    m4 = m2 * m2
    low = (c[0] + m * c[1]) + m2 * (c[2] + m * c[3])
    middle = (c[4] + m * c[5]) + m2 * (c[6] + m * c[7])
    high = (c[8] + m * c[9]) + m2 * (c[10] + m * c[11])
    return (low + m4 * (middle + m4 * high)) * by_exponent(to.octaves, x)
