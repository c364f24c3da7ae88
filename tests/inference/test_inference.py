import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

import resight
from resight import Fit, Parameter
from resight.estimators import Mixture
from resight.inference.fitting import fit_at_maximum
from resight.inference.likelihood import PlainLikelihood
from resight.inference.resampling import bootstrap_estimate, jackknife_estimate
from tests.helpers import CASES, seeds


def binomial(successes, trials, interval):
    def loglik(point):
        return (successes and successes * math.log(point[0])) + (trials - successes) * math.log(
            1 - point[0]
        )

    return fit_at_maximum(
        PlainLikelihood(loglik, [Parameter("p", 0, 1, 0.5)]).maximise(), dict, interval
    ), loglik


def test_wald_and_profile_intervals_of_a_proportion():
    (wald, _), (profile, loglik) = binomial(7, 50, "wald"), binomial(7, 50, "profile")
    se = math.sqrt(0.14 * 0.86 / 50)
    limits = 1 / (1 + 0.86 / 0.14 * np.exp(np.array([1, -1]) * 1.959964 * se / (0.14 * 0.86)))
    assert wald.estimates["p"] == approx((0.14, se, *limits), rel=1e-4)
    ends = [
        brentq(lambda p: loglik([p]) - loglik([0.14]) + 1.92073, *span)
        for span in ((0.01, 0.14), (0.14, 0.9))
    ]
    assert profile.estimates["p"][2:] == approx(ends, rel=1e-4)
    assert (wald.status, wald.aic) == ("ok", approx(2 - 2 * loglik([0.14])))


def test_an_estimate_on_a_bound_is_usable_and_still_has_an_interval():
    fit, _ = binomial(0, 50, "wald")
    assert fit.status == "boundary"
    assert fit.estimates["p"] == approx(
        (0, math.nan, 0, 1 - math.exp(-1.92073 / 50)), rel=1e-3, nan_ok=True
    )


def test_what_the_data_do_not_determine_is_left_blank():
    parameters = [Parameter(name, -10, 10, 0.5) for name in "abc"]
    likelihood = PlainLikelihood(lambda x: -((x[0] + x[1] - 2) ** 2) - (x[2] - 1) ** 2, parameters)
    fit = fit_at_maximum(likelihood.maximise(), dict, "wald")
    assert [estimate.value for estimate in fit.estimates.values()] == approx(
        [math.nan, math.nan, 1], abs=1e-5, nan_ok=True
    )


def test_a_runaway_is_no_estimate():
    parameters = [Parameter("size", 1, 100, 5, capped=True), Parameter("b", -1, 1, 0.5)]
    fit = fit_at_maximum(
        PlainLikelihood(lambda x: -1 / x[0] - x[1] ** 2, parameters).maximise(), dict, "profile"
    )
    assert math.isnan(fit.estimates["size"].value) and fit.estimates["size"].upper == math.inf
    assert fit.status == "boundary" and fit.to_dict()["estimates"]["size"]["upper"] is None


def test_a_kink_has_no_standard_error():
    fit = Mixture(heterogeneity="both", trend=True, weight="unmarked", interval="wald").fit(
        resight.read(CASES / "heterogeneity" / "case.csv")
    )
    assert math.isnan(fit.estimates["trend"].se) and fit.estimates["trend"].lower < -0.01
    assert any("kink" in warning for warning in fit.warnings)


def test_the_jackknife_of_a_mean_is_its_usual_error():
    sample = np.random.default_rng(0).normal(size=12)
    estimate = jackknife_estimate(sample.mean(), (sample.sum() - sample) / 11, "linear")
    assert estimate.se == approx(sample.std(ddof=1) / math.sqrt(12))
    assert estimate.upper - estimate.value == approx(2.200985 * estimate.se)


def test_a_fit_takes_bare_numbers_and_refuses_anything_else():
    assert Fit({"abundance": 3, "trend": (1, 2)}).estimates["trend"].se == 2
    with pytest.raises(TypeError, match="abundance"):
        Fit({"abundance": "many"})


def test_a_fit_pickles_with_its_tables():
    fit = Mixture(resamples=20).fit(resight.read(CASES / "heterogeneity" / "case.csv"))
    assert pickle.loads(pickle.dumps(fit)).tables["times_seen"].equals(fit.tables["times_seen"])


FIT_ONCE = f"""
import resight
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    resight.estimators.Sociality().fit(resight.read({str(CASES / "sociality" / "case.csv")!r}))
print(len(compiled.buffer))
"""


def test_a_second_process_compiles_nothing():
    _, second = (
        subprocess.run([sys.executable, "-c", FIT_ONCE], capture_output=True, text=True)
        for _ in range(2)
    )
    assert (second.stdout.strip(), second.stderr) == ("0", "")


def test_with_nowhere_to_cache_it_still_works_and_announces_the_compilation_once():
    script = (
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes.clear()\n"
        "import resight; print(resight.Sightings([4, 4, 9], [1, 2, 2]).histories().counts)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ
    )
    assert (done.stdout.strip(), done.stderr.count("Compiling")) == ("[1 2]", 1)


@pytest.mark.parametrize("scale", [None, "linear"])
def test_an_estimate_on_its_lower_cap_is_no_estimate(scale):
    parameters = [Parameter("slope", -5, 5, 0, scale, capped=True), Parameter("level", 0, 9, 1)]
    likelihood = PlainLikelihood(lambda point: -point[0] - (point[1] - 3) ** 2, parameters)
    fit = fit_at_maximum(likelihood.maximise(), dict, "wald")
    assert math.isnan(fit.estimates["slope"].value) and "No finite estimate" in fit.reason


@pytest.mark.parametrize("estimator", [Mixture, resight.estimators.MixtureModels])
def test_pickling_a_fit_computes_nothing(monkeypatch, estimator):
    data = resight.read(CASES / "heterogeneity" / "case.csv")
    fit = estimator(resamples=20, interval="none").fit(data)
    with monkeypatch.context() as patch:
        patch.setattr(estimator, "_resamples", None)
        packed = pickle.dumps(fit)
    assert pickle.loads(packed).tests["times_seen"] == fit.tests["times_seen"]
    assert len(packed) < 200_000


@given(seeds, st.integers(10, 300))
def test_a_bootstraps_limits_are_weibulls_quantiles(seed, resamples):
    refits = np.random.default_rng(seed).lognormal(size=resamples)
    expected = np.quantile(refits, [0.025, 0.975], method="weibull")
    assert bootstrap_estimate(1.0, refits)[2:] == approx(expected)
