"""The head loss h of a pipe and its slope h' = dh/dQ, for eight designs at once.

Each law takes the coefficients `pipes` (column, link, lane), a link, and its flow Q in m³/s. It
returns h in m and h' in s/m². `headloss` defines the coefficients.
"""

import math
from typing import NamedTuple

from stawdn.hydraulics import headloss as column
from stawdn.hydraulics.headloss import DARCY
from stawdn.hydraulics.kernel.jit import inlined
from stawdn.hydraulics.kernel.lanes import Lanes, any_less, if_less, load, magnitude, maximum
from stawdn.hydraulics.kernel.powers import FixedPower, fixed_power, log2, raised
from stawdn.network import Floats

LAMINAR, TURBULENT = 2000.0, 4000.0  # Reynolds numbers
_PER_LOG2 = 2 * math.log10(2)
_PER_LN = 2 / math.log(10)


class Law(NamedTuple):
    """How a network's pipes lose head."""

    exponent: float
    power: FixedPower  # the one in a head loss: |Q|^(exponent - 1), or Re^-0.9
    plain: bool  # a power law alone: no pipe has a minor loss or can be closed


def loss_law(exponent: float, coefficients: Floats | None = None) -> Law:
    """The `Law` for a formula's exponent.

    Args:
        coefficients: (row, column), if the pipes will only ever have these; the law may be `plain`.
    """
    if exponent == DARCY:
        return Law(exponent, fixed_power(-0.9), False)
    plain = coefficients is not None and not coefficients[:, [column.LEAK, column.MINOR]].any()
    return Law(exponent, fixed_power(exponent - 1), plain)


@inlined
def coefficient(pipes: Floats, which: int, link: int) -> Lanes:
    """One column of a link's coefficients."""
    return load(pipes, which * pipes.shape[1] + link)


@inlined
def linear_loss(_: Law, pipes: Floats, link: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """h = s Q and dh/dQ, where s is the true law's secant at a loss of 1 m."""
    slope = coefficient(pipes, column.FIRST_SLOPE, link)
    return slope * flow, slope


@inlined
def square_loss(_: Law, pipes: Floats, link: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """h = s² |Q| Q and dh/dQ: near the true law, and with no power to take."""
    slope = coefficient(pipes, column.FIRST_SLOPE, link)
    secant = slope * slope * magnitude(flow)
    return secant * flow, secant * 2.0


@inlined
def power_loss(law: Law, pipes: Floats, link: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """h = r |Q|^(α - 1) Q and dh/dQ, which is all of a `plain` law."""
    secant = coefficient(pipes, column.RESISTANCE, link) * raised(flow, law.power)
    return secant * flow, secant * law.exponent


@inlined
def full_loss(law: Law, pipes: Floats, link: int, flow: Lanes) -> tuple[Lanes, Lanes]:
    """h = (r φ(|Q|) + m |Q| + k) Q and dh/dQ."""
    size = magnitude(flow)
    if law.exponent == DARCY:
        per_flow = coefficient(pipes, column.REYNOLDS, link)
        viscous = raised(maximum(size * per_flow, TURBULENT), law.power) * 5.74
        phi, slope = darcy_friction(
            size, coefficient(pipes, column.ROUGHNESS, link), per_flow, viscous
        )
        resistance = coefficient(pipes, column.RESISTANCE, link)
        loss, slope = resistance * phi * flow, resistance * slope
    else:
        loss, slope = power_loss(law, pipes, link, flow)
    minor = coefficient(pipes, column.MINOR, link) * size
    other = minor + coefficient(pipes, column.LEAK, link)
    return loss + other * flow, slope + other + minor


@inlined
def darcy_friction(
    size: Lanes, roughness: Lanes, per_flow: Lanes, viscous: Lanes
) -> tuple[Lanes, Lanes]:
    """Darcy-Weisbach's f |Q| and d(f Q²)/dQ, as EPANET has them.

    f is 64/Re in laminar flow, Swamee and Jain's in turbulent flow, and a cubic between them.

    Args:
        size: |Q|.
        roughness: ε / 3.7 D.
        per_flow: Re / |Q|.
        viscous: 5.74 / Re^0.9.
    """
    reynolds = size * per_flow
    argument = roughness + viscous
    root = log2(argument) * _PER_LOG2  # -1 / sqrt(f)
    inverse = 1.0 / (root * argument)
    f = (inverse * argument) * (inverse * argument)
    df = f * viscous * inverse * (1.8 * _PER_LN)  # Re df/dRe
    if not any_less(reynolds, TURBULENT):
        return f * size, (f * 2.0 + df) * size

    # Dunlop's cubic in Re/2000 meets both neighbours in value and slope, as in EPANET.
    fb = f * 2.0 + df
    x1, x2 = f * 7.0 - fb, 0.128 - f * 17.0 + fb * 2.5
    x3, x4 = f * 13.0 - 0.128 - fb * 2.0, 0.032 - f * 3.0 + fb * 0.5
    r = reynolds * (1.0 / LAMINAR)
    f = if_less(reynolds, TURBULENT, x1 + r * (x2 + r * (x3 + r * x4)), f)
    df = if_less(reynolds, TURBULENT, r * (x2 + r * (x3 * 2.0 + r * x4 * 3.0)), df)
    laminar = 64.0 / per_flow
    return (
        if_less(reynolds, LAMINAR, laminar, f * size),
        if_less(reynolds, LAMINAR, laminar, (f * 2.0 + df) * size),
    )
