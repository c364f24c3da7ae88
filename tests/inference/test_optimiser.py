import numba
import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.optimize import lsq_linear

from resight.inference import optimiser
from resight.inference.intervals import profile_limit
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


@numba.njit
def two_ridges(point, gradient, tables):
    """A parabola in x, whose width depends on which of two wells y lies in."""
    x, y = point[0], point[1]
    steepness = 1.0 - 0.375 * (1.0 + np.tanh(20.0 * y))
    gradient[0] = steepness * x
    gradient[1] = 40.0 * y * (y * y - 1.0) - 3.75 * x * x / np.cosh(20.0 * y) ** 2
    return steepness * x * x / 2.0 + 10.0 * (y * y - 1.0) ** 2


def test_a_profile_follows_a_higher_ridge_that_a_rival_start_finds():
    parameters = [Parameter("x", -50, 50, 0.5), Parameter("y", -2, 2, -1.1)]
    tables = (np.zeros((1, 1)), NO_INTEGERS, np.zeros(1))
    maximum = CompiledLikelihood(two_ridges, tables, parameters).maximise()
    assert profile_limit(maximum, 0, 50, 1.0, 2.0) == approx(2.0, rel=1e-3)
    maximum.rivals = np.array([[0, 1.1]])
    assert profile_limit(maximum, 0, 50, 1.0, 2.0) == approx(4.0, rel=1e-3)
