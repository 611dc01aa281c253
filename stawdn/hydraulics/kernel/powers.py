"""Powers and logarithms of lanes. The C library's own would take the lanes one at a time.

A double is m 2^e with m in [1, 2), so each function is a short series in m, and exact in e. The
series are summed in pairs of terms, which the processor can work on side by side.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from stawdn.hydraulics.kernel.jit import inlined
from stawdn.hydraulics.kernel.lanes import (
    EXPONENT_BIAS,
    Lanes,
    binary_exponent,
    by_exponent,
    mantissa,
    nearest_whole,
    power_of_two,
)
from stawdn.network import Floats

_TERMS = 12
_MIDDLE = 1.5  # of the mantissas
_OCTAVES = 300  # either side of 1; beyond them the table is flat, so that it stays finite
_LOG = tuple(2 / math.log(2) / (2 * k + 1) for k in range(7))  # the series of 2 artanh(s) / ln 2
_EXP = tuple(math.log(2) ** k / math.factorial(k) for k in range(11))  # the series of 2^f


class FixedPower(NamedTuple):
    """What `raised` needs for one exponent a.

    Attributes:
        series: The polynomial in m - 1.5 that gives m^a.
        octaves: 2^(a e) for each value of a double's exponent bits.
    """

    series: tuple[float, ...]
    octaves: Floats


@lru_cache
def fixed_power(exponent: float) -> FixedPower:
    """Prepare an exponent that is known beforehand, which halves the cost of `power`.

    The result is good to a relative 1e-10 for exponents from 0 to 2, and to 1e-8 down to -1. The
    polynomial is exact at both ends, so there is no step from one octave to the next.
    """
    offsets = chebyshev.chebpts2(_TERMS) / 2
    series = polynomial.polyfit(offsets, (_MIDDLE + offsets) ** exponent, _TERMS - 1)
    octave = np.arange(-EXPONENT_BIAS, EXPONENT_BIAS + 2).clip(-_OCTAVES, _OCTAVES)
    return FixedPower(tuple(series.tolist()), np.exp2(exponent * octave))


@inlined
def raised(x: Lanes, to: FixedPower) -> Lanes:
    """|x|^a = m^a 2^(a e), for a prepared exponent."""
    c, m = to.series, mantissa(x) - _MIDDLE
    m2 = m * m
    m4 = m2 * m2
    low = (c[0] + m * c[1]) + m2 * (c[2] + m * c[3])
    middle = (c[4] + m * c[5]) + m2 * (c[6] + m * c[7])
    high = (c[8] + m * c[9]) + m2 * (c[10] + m * c[11])
    return (low + m4 * (middle + m4 * high)) * by_exponent(to.octaves, x)


@inlined
def log2(x: Lanes) -> Lanes:
    """log2(x) to 1e-12. With x = m 2^e and m near 1, ln m = 2 artanh((m - 1) / (m + 1))."""
    e = binary_exponent(x * math.sqrt(2.0))
    scale = power_of_two(e)
    s = (x - scale) / (x + scale)
    z = s * s
    z2 = z * z
    low = (_LOG[0] + z * _LOG[1]) + z2 * (_LOG[2] + z * _LOG[3])
    return e + s * (low + z2 * z2 * ((_LOG[4] + z * _LOG[5]) + z2 * _LOG[6]))


@inlined
def exp2(x: Lanes) -> Lanes:
    """2^x to a relative 1e-12, as 2^n 2^f with n whole and |f| <= 1/2."""
    whole = nearest_whole(x)
    f = x - whole
    f2 = f * f
    f4 = f2 * f2
    low = (_EXP[0] + f * _EXP[1]) + f2 * (_EXP[2] + f * _EXP[3])
    middle = (_EXP[4] + f * _EXP[5]) + f2 * (_EXP[6] + f * _EXP[7])
    high = (_EXP[8] + f * _EXP[9]) + f2 * _EXP[10]
    return (low + f4 * (middle + f4 * high)) * power_of_two(whole)


@inlined
def power(x: Lanes, exponent: float) -> Lanes:
    """x^exponent for x >= 0."""
    return exp2(log2(x + 1e-100) * exponent)
