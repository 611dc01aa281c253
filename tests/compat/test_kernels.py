"""The released parts that a caller's own Numba kernel can use."""

import numba
import numpy as np
import pytest
from stawdn.hydraulics.simd import WIDTH, exp2, load, store

from stawdn.hydraulics import cholesky, friction
from stawdn.hydraulics.headloss import COLUMNS, DARCY, MINOR, RESISTANCE, REYNOLDS, ROUGHNESS


@numba.njit
def solve(pattern, matrix, vector):
    cholesky.factorise(pattern, matrix, np.zeros_like(vector))
    cholesky.substitute(pattern, matrix, vector)


@numba.njit
def lose(pipes, flow, exponent, loss):
    power = exp2(friction.log_power(pipes, 0, load(flow, 0), exponent))
    store(loss, 0, friction.pipe_loss(pipes, 0, load(flow, 0), power, exponent)[0])


@pytest.mark.parametrize("seed", range(5))
def test_the_sparse_factorisation_matches_a_dense_solve(seed):
    rng, size = np.random.default_rng(seed), 20
    half = rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.1)
    dense, right = half @ half.T + np.eye(size), rng.normal(size=(size, WIDTH))
    pattern = cholesky.analyse([set(np.flatnonzero(row).tolist()) for row in dense])
    columns = np.repeat(np.arange(size), np.diff(pattern.column_start))
    answer = right.copy()
    solve(pattern, np.outer(dense[pattern.row, columns], np.ones(WIDTH)), answer)
    assert answer == pytest.approx(np.linalg.solve(dense, right))


@pytest.mark.parametrize("exponent", [1.852, DARCY])
def test_a_pipes_loss_follows_hazen_williams_or_swamee_jain(exponent):
    pipes, loss = np.zeros((1, COLUMNS, WIDTH)), np.empty((1, WIDTH))
    pipes[0, [RESISTANCE, MINOR, ROUGHNESS, REYNOLDS]] = [[3], [0.5], [1e-4], [1e6]]
    flow = np.linspace(0.1, 2, WIDTH)[None]
    factor = 0.25 / np.log10(1e-4 + 5.74 / (1e6 * flow) ** 0.9) ** 2
    lose(pipes, -flow, exponent, loss)
    along = factor * flow**2 if exponent == DARCY else flow**exponent
    assert loss == pytest.approx(-3 * along - 0.5 * flow**2)
