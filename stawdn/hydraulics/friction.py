"""The head loss of a pipe and its slope, for eight designs at once."""

import math
from typing import NamedTuple

import numpy as np

from stawdn.hydraulics import headloss as column
from stawdn.hydraulics.headloss import COLUMNS, DARCY
from stawdn.hydraulics.jit import inlined, kernel
from stawdn.hydraulics.powers import FixedPower, fixed_power, raised
from stawdn.hydraulics.simd import (
    WIDTH,
    Lanes,
    any_less,
    if_less,
    load,
    log2,
    magnitude,
    maximum,
    store,
)
from stawdn.network.model import Floats

_LAMINAR, _TURBULENT = 2000.0, 4000.0  # Reynolds numbers
_PER_LOG2 = 2 * math.log10(2)
_PER_LN = 2 / math.log(10)


class Law(NamedTuple):
    """How a network's pipes lose head."""

    exponent: float
    power: FixedPower  # the one in a head loss: |Q|^(exponent - 1), or Re^-0.9
    plain: bool  # a power law alone: no pipe has a minor loss or can be closed


def loss_law(exponent: float, coefficients: Floats | None = None) -> Law:
    """The law for any pipes, or only for those with these rows of `coefficients`."""
    if exponent == DARCY:
        return Law(exponent, fixed_power(-0.9), False)
    plain = coefficients is not None and not coefficients[:, [column.LEAK, column.MINOR]].any()
    return Law(exponent, fixed_power(exponent - 1), plain)


@inlined
def coefficient(pipes: Floats, which: int, link: int) -> Lanes:
    """From coefficients shaped (column, link, lane)."""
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
        viscous = raised(maximum(size * per_flow, _TURBULENT), law.power) * 5.74
        phi, slope = _darcy(size, coefficient(pipes, column.ROUGHNESS, link), per_flow, viscous)
        resistance = coefficient(pipes, column.RESISTANCE, link)
        loss, slope = resistance * phi * flow, resistance * slope
    else:
        loss, slope = power_loss(law, pipes, link, flow)
    minor = coefficient(pipes, column.MINOR, link) * size
    other = minor + coefficient(pipes, column.LEAK, link)
    return loss + other * flow, slope + other + minor


@inlined
def _darcy(size: Lanes, roughness: Lanes, per_flow: Lanes, viscous: Lanes) -> tuple[Lanes, Lanes]:
    """f |Q| and d(f Q²)/dQ: 64/Re in laminar flow, Swamee-Jain in turbulent, a cubic between."""
    reynolds = size * per_flow
    argument = roughness + viscous
    root = log2(argument) * _PER_LOG2  # -1 / sqrt(f)
    inverse = 1.0 / (root * argument)
    f = (inverse * argument) * (inverse * argument)
    df = f * viscous * inverse * (1.8 * _PER_LN)  # Re df/dRe
    if not any_less(reynolds, _TURBULENT):
        return f * size, (f * 2.0 + df) * size

    # Dunlop's cubic in Re/2000 meets both neighbours in value and slope, as in EPANET.
    fb = f * 2.0 + df
    x1, x2 = f * 7.0 - fb, 0.128 - f * 17.0 + fb * 2.5
    x3, x4 = f * 13.0 - 0.128 - fb * 2.0, 0.032 - f * 3.0 + fb * 0.5
    r = reynolds * (1.0 / _LAMINAR)
    f = if_less(reynolds, _TURBULENT, x1 + r * (x2 + r * (x3 + r * x4)), f)
    df = if_less(reynolds, _TURBULENT, r * (x2 + r * (x3 * 2.0 + r * x4 * 3.0)), df)
    laminar = 64.0 / per_flow
    return (
        if_less(reynolds, _LAMINAR, laminar, f * size),
        if_less(reynolds, _LAMINAR, laminar, (f * 2.0 + df) * size),
    )


@inlined
def log_power(pipes: Floats, link: int, flow: Lanes, exponent: float) -> Lanes:
    """log2 of the one power in a head loss, for `pipe_loss`."""
    if exponent == DARCY:
        reynolds = magnitude(flow) * load(pipes, link * COLUMNS + column.REYNOLDS)
        return log2(maximum(reynolds, _TURBULENT)) * -0.9
    return log2(magnitude(flow) + 1e-100) * (exponent - 1.0)


@inlined
def pipe_loss(
    pipes: Floats, link: int, flow: Lanes, power: Lanes, exponent: float
) -> tuple[Lanes, Lanes]:
    """`full_loss` for callers' own kernels, from coefficients shaped (link, column, lane).

    `power` is 2 to the `log_power`, so that no `Law` is needed.
    """
    row, size = link * COLUMNS, magnitude(flow)
    phi, slope = power, power * exponent
    if exponent == DARCY:
        roughness = load(pipes, row + column.ROUGHNESS)
        phi, slope = _darcy(size, roughness, load(pipes, row + column.REYNOLDS), power * 5.74)
    resistance, leak = load(pipes, row + column.RESISTANCE), load(pipes, row + column.LEAK)
    minor = load(pipes, row + column.MINOR) * size
    return (resistance * phi + minor + leak) * flow, resistance * slope + minor * 2.0 + leak


@kernel
def _fill_losses(law: Law, pipes: Floats, flow: Floats, loss: Floats, slope: Floats) -> None:
    for block in range(len(flow)):
        lost, gradient = full_loss(law, pipes, block, load(flow, block))
        store(loss, block, lost)
        store(slope, block, gradient)


def losses(coefficients: Floats, flow: Floats, exponent: float) -> tuple[Floats, Floats]:
    """The head loss and its slope for each row of `coefficients` at the matching `flow`."""
    blocks = -(-len(flow) // WIDTH)
    pipes = np.resize(coefficients, (blocks, WIDTH, COLUMNS)).transpose(2, 0, 1).copy()
    loss, slope = np.empty((2, blocks, WIDTH))
    _fill_losses(loss_law(exponent), pipes, np.resize(flow, (blocks, WIDTH)), loss, slope)
    return loss.ravel()[: len(flow)], slope.ravel()[: len(flow)]
