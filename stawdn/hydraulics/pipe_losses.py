"""The compiled head-loss laws, for Python callers that have their own flows."""

import numpy as np

from stawdn.hydraulics.headloss import COLUMNS
from stawdn.hydraulics.kernel import WIDTH, Law, full_loss, load, loss_law, store
from stawdn.hydraulics.kernel.compiling import kernel
from stawdn.network import Floats


def losses(coefficients: Floats, flow: Floats, exponent: float) -> tuple[Floats, Floats]:
    """The head loss (m) and its slope (s/m²) of some pipes.

    Args:
        coefficients: (pipe, column), from `HeadLoss.coefficients`.
        flow: By pipe, in m³/s.
        exponent: From `HeadLoss.exponent`.
    """
    blocks = -(-len(flow) // WIDTH)
    pipes = np.resize(coefficients, (blocks, WIDTH, COLUMNS)).transpose(2, 0, 1).copy()
    loss, slope = np.empty((2, blocks, WIDTH))
    _fill_losses(loss_law(exponent), pipes, np.resize(flow, (blocks, WIDTH)), loss, slope)
    return loss.ravel()[: len(flow)], slope.ravel()[: len(flow)]


@kernel
def _fill_losses(law: Law, pipes: Floats, flow: Floats, loss: Floats, slope: Floats) -> None:
    """Fill `loss` and `slope` by `full_loss`. A lane holds a pipe, so arrays are (block, lane)."""
    for block in range(len(flow)):
        lost, gradient = full_loss(law, pipes, block, load(flow, block))
        store(loss, block, lost)
        store(slope, block, gradient)
