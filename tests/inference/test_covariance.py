import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from resight.inference.covariance import Covariance
from tests.helpers import seeds


@given(seeds, st.integers(2, 14), st.booleans())
def test_errors_are_those_of_the_pseudo_inverse_at_any_size(seed, size, singular):
    rng = np.random.default_rng(seed)
    scores, free = rng.normal(size=(60, size)), rng.random(size) < 0.8
    free[:2] = True
    if singular:
        scores[:, 1] = scores[:, 0]
    units = 10 ** rng.uniform(-4, 4, size)
    found = Covariance.of((scores * units).T @ (scores * units), free, 1e-10)
    # Each parameter alone, and then the sum of the first two in their natural units.
    gradients = np.vstack([np.eye(size), np.arange(size) < 2])
    assert found.determines(gradients * units).tolist() == [not singular] * 2 + [True] * (size - 1)
    inverse = np.linalg.pinv(scores[:, free].T @ scores[:, free], 1e-10)
    expected = np.sqrt(np.diag(gradients[:, free] @ inverse @ gradients[:, free].T))
    assert found.errors(gradients * units)[2:] == approx(expected[2:])


def test_a_direction_of_negative_curvature_determines_nothing():
    found = Covariance.of(np.array([[1.0, 2.0], [2.0, 1.0]]), np.ones(2, bool), 1e-6)
    assert found.determines(np.array([[1.0, 0.0], [1.0, 1.0]])).tolist() == [False, True]
