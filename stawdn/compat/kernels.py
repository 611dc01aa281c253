"""Released parts of the kernels that stawdn no longer uses, for callers' own Numba code."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from stawdn.hydraulics import COLUMNS, DARCY
from stawdn.hydraulics import headloss as column
from stawdn.hydraulics.kernel import (  # noqa: F401  (teaches Numba the lanes)
    Closures,
    Lanes,
    closure_rows,
    compiling,
    from_rows,
    in_lane,
    inlined,
    lane_rows,
    lanes,
    load,
    magnitude,
    maximum,
    records,
)
from stawdn.hydraulics.kernel.cholesky import Sparsity, eliminate
from stawdn.hydraulics.kernel.friction import TURBULENT, darcy_friction
from stawdn.hydraulics.kernel.powers import log2
from stawdn.hydraulics.pumped.plant import Device, DeviceControl, Premise, Rule, RuleEffect, Tank
from stawdn.network import Floats, Ints, Problem

DEVICE, TANK, CONTROL, PREMISE, ACTION, RULE = (
    records(kind, []).dtype for kind in (Device, Tank, DeviceControl, Premise, RuleEffect, Rule)
)


def aligned(*shape: int) -> Floats:
    """Zeros that begin at a cache line."""
    return lane_rows(size := int(np.prod(shape))).ravel()[:size].reshape(shape)


def closures(problem: Problem, place: Ints) -> Closures:
    """The links that each loading closes."""
    return closure_rows([list(case.closed) for case in problem.loadings], place)


@inlined
def down_column(matrix: Ints, first: int, count: int, which: int) -> Any:
    """matrix[first + i, which] for each lane i; any past `count` repeat the last."""
    return lanes.down_column(matrix[first : first + count], which)


@register_jitable(_nrt=True)
def factorise(pattern: Sparsity, matrix: Floats, work: Floats) -> None:
    """`eliminate` with no vector; `work` has a row for each unknown."""
    eliminate(pattern, matrix, work, np.empty(len(work), np.uint32))


@inlined
def log_power(pipes: Floats, link: int, flow: Lanes, exponent: float) -> Lanes:
    """log2 of the one power in a head loss, for `pipe_loss`."""
    if exponent == DARCY:
        reynolds = magnitude(flow) * load(pipes, link * COLUMNS + column.REYNOLDS)
        return log2(maximum(reynolds, TURBULENT)) * -0.9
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
        phi, slope = darcy_friction(
            size, roughness, load(pipes, row + column.REYNOLDS), power * 5.74
        )
    resistance, leak = load(pipes, row + column.RESISTANCE), load(pipes, row + column.LEAK)
    minor = load(pipes, row + column.MINOR) * size
    return (resistance * phi + minor + leak) * flow, resistance * slope + minor * 2.0 + leak
