import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import resight
from resight.data import displacements, pooling
from resight.estimators import Diffusion
from resight.estimators.movement.diffusion_kernels import false_match_kernel
from resight.inference.likelihood import CompiledLikelihood, Parameter
from resight.inference.resampling import bootstrap_copies, copied
from resight.simulators import FalseMatches, RandomWalk, SectionSampling
from tests.helpers import assert_twin, draw, near, seeds, values
from tests.twins import remedies as twin

PLAIN, ROBUST = (Diffusion(false_matches=each, interval="none") for each in (False, True))


def study(seed, probability, **sampling):
    errors = {"false": FalseMatches(probability=probability)}
    return draw(RandomWalk(), SectionSampling(**sampling), seed, errors=errors).data


@given(seeds)
def test_the_likelihood_of_a_resample_equals_the_twins(seed):
    data = study(seed, 0.1, times=30, records=60)
    fixes = displacements.fixes(data := data.take(displacements.fixes(data).row))
    copies = next(bootstrap_copies(data, 1, seed))
    cells = displacements.exact_cells(
        *displacements.exact_pairs(fixes), fixes.animal, 1.0 * copies[fixes.row], 0.0, np.inf
    )
    tables = (cells, np.zeros((0, 0), np.int64), np.zeros(1))
    likelihood = CompiledLikelihood(false_match_kernel, tables, [Parameter("any", 0, 9, 1)] * 3)
    again = copied(data, copies)
    point = np.random.default_rng(seed).uniform([0.005, 0.3, 1e-4], [0.05, 2, 1e-2])
    columns = again.individual, again.time, again.x, again.y
    assert_twin(likelihood, point, lambda x: twin.false_matches(*x, *columns))


def test_false_matches_leave_it_as_it_was_and_multiply_the_papers_estimate():
    clean, confused = ([study(seed, p) for seed in range(40)] for p in (0, 0.05))
    before = np.log([values(PLAIN.fit(data))["diffusion"] for data in clean])
    assert near(np.log([values(ROBUST.fit(data))["diffusion"] for data in confused]) - before, 0)
    fits = [PLAIN.fit(data) for data in confused]
    assert not near(np.log([values(fit)["diffusion"] for fit in fits]) - before, 0)
    assert np.mean(["false_matches=true" in " ".join(fit.warnings) for fit in fits]) > 0.9
    assert not any("false_matches" in " ".join(PLAIN.fit(data).warnings) for data in clean)


def test_with_no_false_match_to_find_it_is_the_papers_estimate():
    fit = ROBUST.fit(data := study(0, 0))
    assert fit.status == "ok" and fit.diagnostics["false_share"] < 1e-6
    assert values(fit) == approx(values(PLAIN.fit(data)), rel=1e-4)


def test_displacement_by_lag_and_binned_pairs_allow_for_them_too(monkeypatch):
    estimator = Diffusion(false_matches=True, lags=(10, 30), interval="none")
    found = values(estimator.fit(study(1, 0.05)))
    assert found["diffusion[0-10]"] == approx(found["diffusion"], rel=0.5)
    monkeypatch.setattr(pooling, "EXACT_PAIRS", 100)
    assert values(estimator.fit(study(1, 0.05))) == approx(found, rel=0.01)


def test_it_needs_the_poisson_form():
    with pytest.raises(ValueError, match="poisson"):
        Diffusion(false_matches=True, method="binomial")


def test_it_passes_the_checks():
    checks = resight.check("diffusion", "estimator.false_matches=true", replicates=30, jobs=1)
    assert checks, checks
