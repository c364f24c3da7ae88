"""What CJS and POPAN skip or put off makes no difference to the answer."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from resight.estimators import CJS, Popan
from resight.estimators.open import estimator, fitting
from resight.simulators import OccasionSampling, OpenPopulation, Transients
from tests.helpers import draw, seeds


@pytest.fixture
def misfit():
    """Data that fail the tests of fit."""
    population = OpenPopulation(entrants=(600,) + (300,) * 5)
    sampling = OccasionSampling(times=6, capture=0.6)
    return draw(population, sampling, behaviour={"passing": Transients(share=0.5)}).data


@pytest.mark.parametrize("model", [CJS, Popan])
def test_the_tests_of_fit_are_made_only_when_what_rests_on_them_is_read(model, misfit, monkeypatch):
    asked, overdispersion = [], estimator.overdispersion
    monkeypatch.setattr(
        estimator, "overdispersion", lambda *given: asked.append(1) or overdispersion(*given)
    )
    fit = model().fit(misfit)
    assert fit.estimates["survival"].se > 0 and not asked
    assert "fail the goodness-of-fit test" in fit.warnings[-1]
    inflated = model(inflate=True).fit(misfit).estimates["survival"].se
    assert inflated == approx(fit.estimates["survival"].se * math.sqrt(fit.diagnostics["c_hat"]))


@pytest.mark.parametrize("copy", [replace, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_a_copy_of_an_unread_fit_has_its_warnings_and_diagnostics(copy, misfit):
    copied, fit = copy(CJS().fit(misfit)), CJS().fit(replace(misfit))
    assert copied.warnings == fit.warnings != ()
    assert copied.diagnostics == fit.diagnostics and fit.diagnostics["c_hat"] > 2


@given(seeds, st.sampled_from([8, 30, 200]), st.lists(st.booleans(), min_size=2, max_size=2))
def test_a_sharp_peak_gives_what_the_expected_information_does(seed, animals, by_time):
    population = OpenPopulation(entrants=(animals,) * 5)
    data = draw(population, OccasionSampling(times=5, capture=0.5), seed).data
    survival, capture = ("time" if varies else "constant" for varies in by_time)
    model = CJS(survival=survival, capture=capture)
    quick = model.fit(data).to_frame()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "_SHARP", math.inf)
        thorough = model.fit(replace(data)).to_frame()
    np.testing.assert_allclose(quick, thorough, rtol=1e-9)
