import numba
import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.optimize import lsq_linear

from resight.inference import optimiser
from resight.inference.likelihood import CompiledLikelihood, Parameter
from resight.inference.optimiser import _newton_step
from tests.helpers import seeds

NO_INTEGERS = np.zeros((0, 0), np.int64)


@numba.njit
def squares(point, gradient, tables):
    design, _, observed = tables
    total = 0.0
    for j in range(len(point)):
        gradient[j] = 0.0
    for i in range(len(design)):
        residual = -observed[i]
        for j in range(len(point)):
            residual += design[i, j] * point[j]
        total += residual**2 / 2
        for j in range(len(point)):
            gradient[j] += residual * design[i, j]
    return total


@numba.njit
def step(curvature, work, factor, current):
    return _newton_step(curvature, work, factor, current)


@given(seeds)
def test_a_large_bounded_problem_has_scipys_solution(seed):
    rng = np.random.default_rng(seed)
    design, observed = rng.normal(size=(90, 60)), 4 * rng.normal(size=90)
    parameters = [Parameter(str(k), 0, 1, 0.5) for k in range(60)]
    found = CompiledLikelihood(squares, (design, NO_INTEGERS, observed), parameters).maximise()
    expected = lsq_linear(design, observed, (0, 1), "bvls", 1e-14).x
    assert found.converged and 0 < found.interior.sum() < 50
    assert found.point == approx(expected, abs=1e-5)


@given(seeds)
def test_the_factor_follows_parameters_on_and_off_their_bounds(seed):
    rng, size = np.random.default_rng(seed), 40
    root = rng.normal(size=(2 * size, size))
    curvature, factor = root.T @ root, np.zeros((size, size))
    work, current = np.zeros((optimiser._ROWS, size)), False
    work[optimiser._SLOPE] = slope = rng.normal(size=size)
    for _ in range(6):
        free = rng.random(size) < 0.7
        work[optimiser._HELD] = ~free
        current = step(curvature, work, factor, current)
        expected = np.zeros(size)
        expected[free] = -np.linalg.solve(curvature[free][:, free], slope[free])
        assert current and work[optimiser._STEP] == approx(expected, abs=1e-10)


def test_an_error_in_a_kernel_reaches_the_caller():
    @numba.njit
    def refusing(point, gradient, tables):
        if point[0] > 0:
            raise ValueError("not here")
        return 0.0

    tables = np.zeros((1, 1)), NO_INTEGERS, np.zeros(1)
    with pytest.raises(ValueError, match="not here"):
        CompiledLikelihood(refusing, tables, [Parameter("x", 0, 1, 0.5)]).maximise()
