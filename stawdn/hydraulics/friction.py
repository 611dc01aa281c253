"""The head loss of a pipe and its slope, for eight designs at once."""

import math

import numpy as np

from stawdn.hydraulics import headloss as column
from stawdn.hydraulics.headloss import COLUMNS, DARCY
from stawdn.hydraulics.jit import helper, inlined, kernel
from stawdn.hydraulics.simd import (
    WIDTH,
    Lanes,
    any_less,
    exp2,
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


@inlined
def log_power(pipes: Floats, link: int, flow: Lanes, exponent: float) -> Lanes:
    """log2 of the one power in a head loss: of |Q|^(exponent - 1), or of Re^-0.9."""
    if exponent == DARCY:
        reynolds = magnitude(flow) * load(pipes, link * COLUMNS + column.REYNOLDS)
        return log2(maximum(reynolds, _TURBULENT)) * -0.9
    return log2(magnitude(flow) + 1e-100) * (exponent - 1.0)


@inlined
def pipe_loss(
    pipes: Floats, link: int, flow: Lanes, power: Lanes, exponent: float
) -> tuple[Lanes, Lanes]:
    """h = (r φ(|Q|) + m |Q| + k) Q and dh/dQ, from coefficients shaped (link, column, lane).

    `power` is 2 to the `log_power`.
    """
    row = link * COLUMNS
    size = magnitude(flow)
    if exponent == DARCY:
        roughness, per_flow = (
            load(pipes, row + column.ROUGHNESS),
            load(pipes, row + column.REYNOLDS),
        )
        phi, slope = _darcy(size, roughness, per_flow, power * 5.74)
    else:
        phi, slope = power, power * exponent
    resistance, leak = load(pipes, row + column.RESISTANCE), load(pipes, row + column.LEAK)
    minor = load(pipes, row + column.MINOR) * size
    return (resistance * phi + minor + leak) * flow, resistance * slope + minor * 2.0 + leak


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


@helper
def _fill_losses(pipes: Floats, flow: Floats, exponent: float, loss: Floats, slope: Floats) -> None:
    for block in range(len(flow)):
        power = exp2(log_power(pipes, block, load(flow, block), exponent))
        lost, gradient = pipe_loss(pipes, block, load(flow, block), power, exponent)
        store(loss, block, lost)
        store(slope, block, gradient)


_compiled_losses = kernel(_fill_losses)


def losses(coefficients: Floats, flow: Floats, exponent: float) -> tuple[Floats, Floats]:
    """The head loss and its slope for each row of `coefficients` at the matching `flow`."""
    blocks = -(-len(flow) // WIDTH)
    pipes = np.resize(coefficients, (blocks, WIDTH, COLUMNS)).transpose(0, 2, 1).copy()
    loss, slope = np.empty((2, blocks, WIDTH))
    _compiled_losses(pipes, np.resize(flow, (blocks, WIDTH)), exponent, loss, slope)
    return loss.ravel()[: len(flow)], slope.ravel()[: len(flow)]
