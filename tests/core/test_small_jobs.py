"""A one-off job runs small routines as plain Python, and gets the same answer."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from resight.core.small_jobs import as_one_off, compiled_if_worthwhile
from resight.estimators import CJS, Popan
from resight.simulators import OccasionSampling, OpenPopulation
from tests.helpers import draw, seeds


@compiled_if_worthwhile(len)
def first(values):
    return values[0]


def is_compiled(size):
    """Compiled code returns Python's own float, and plain code NumPy's."""
    return type(first(np.zeros(size))) is float


def test_only_the_first_small_calls_of_a_one_off_job_are_plain():
    assert is_compiled(1)
    with as_one_off():
        assert is_compiled(1_000_000)
        assert [is_compiled(40_000) for _ in range(3)] == [False, False, True]
    assert is_compiled(1)


@settings(max_examples=15)
@given(seeds, st.sampled_from([CJS, Popan]), st.sampled_from(["ucare", "paper"]))
def test_plain_and_compiled_routines_give_the_same_bits(seed, model, rule):
    population = OpenPopulation(entrants=(60, 15, 15, 15, 15), strata={"F": 1, "M": 1})
    sampling = OccasionSampling(times=(1, 2, 3.5, 4, 6), capture=0.4)
    data, estimator = draw(population, sampling, seed).data, model(sparse_tables=rule)
    with as_one_off():
        plain = estimator.fit(replace(data))
    fast = estimator.fit(replace(data))
    assert fast.estimates
    np.testing.assert_equal(dict(plain.estimates), dict(fast.estimates))
    assert (plain.diagnostics, plain.warnings) == (fast.diagnostics, fast.warnings)
