"""The guided analysis, and the tests of evidence that it shares with `validate`."""

import numpy as np
from hypothesis import given, settings
from pytest import approx

from resight import Sightings
from resight.estimators import Popan
from resight.estimators.residents.model import Shape, likelihood_of, residents, tallies_of
from tests.helpers import assert_twin, seeds
from tests.twins import residents as twin
from tests.twins.catalogues import catalogue

TIMES = np.array([1.0, 2, 4, 5, 5.5])


@settings(max_examples=5)
@given(seeds)
def test_the_kernel_equals_the_sum_over_histories(seed):
    rng = np.random.default_rng(seed)
    seen = np.vstack([np.eye(5, dtype=bool), rng.random((15, 5)) < 0.5])
    seen = seen[seen.any(axis=1)]
    lost, (animal, occasion) = rng.random(len(seen)) < 0.2, seen.nonzero()
    data = Sightings(animal, TIMES[occasion], lost=lost[animal])
    likelihood = likelihood_of(tallies_of(data), Shape(True, True, True))
    point = np.r_[rng.uniform(0.3, 0.9, 4), rng.uniform(5, 30, 5), rng.normal(size=5)]
    assert_twin(likelihood, point, lambda x: twin.loglik(seen, lost, TIMES, *x[:4], x[4:9], x[9:]))


def test_with_animals_alike_the_model_is_popans():
    data, _ = catalogue(0)
    ours, popan = residents(data, Shape()), Popan(capture="time").fit(data)
    assert (ours.loglik, ours.parameters) == approx((popan.loglik, popan.parameters), abs=1e-3)
    for key in ("survival", "trend", "abundance[6]"):
        assert ours.estimates()[key][:2] == approx(popan.estimates[key][:2], rel=0.02, abs=1e-4)
