import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import softmax

from resight import simulators
from resight.estimators import Mixture, MixtureAverage
from resight.estimators.mixture.fixed_kernel import fixed_kernel, fixed_tables
from resight.estimators.mixture.grid import PRIOR_MASS, grid
from resight.estimators.mixture.grid_search import fit_grid
from resight.estimators.mixture.kernel import samples_of, tabulate
from resight.experiments.config.components import build_simulator
from resight.families.choice import family_of
from resight.families.planning import Fieldwork
from resight.inference.likelihood import CompiledLikelihood, Parameter
from resight.workflows.run import study_of
from tests.helpers import assert_twin, draw, near, seeds, values
from tests.twins import remedies as twin

SAMPLING = simulators.OccasionSampling(times=10, capture=0.35)


@functools.cache
def surveys():
    scenarios = study_of("remedies/mixture_average", {}).scenarios
    return {each.levels["scenario"]: build_simulator(each.simulator) for each in scenarios}


def study(scenario, seed=0):
    return surveys()[scenario].simulate(np.random.default_rng(seed)).data


def test_the_grid_has_its_prior_and_keeps_the_mean_hazard():
    assert len(grid()) == 283
    for kind, mass in PRIOR_MASS.items():
        assert sum(point.prior for point in grid() if point.kind == kind) == approx(mass)
    for shares, _, hazards in (point.classes for point in grid()):
        assert (shares.sum(), shares @ hazards) == approx((1, 1))


@given(seeds, st.integers(0, 12) | st.integers(13, 282))
def test_likelihood_and_gradient_equal_the_twins(seed, place):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([0.5, 1, 3], 7))
    seen = rng.random((60, 7)) < rng.choice([0, 0.2, 0.5, 0.8], 7, p=[0.1, 0.3, 0.3, 0.3])
    seen = seen[seen.any(axis=1)]
    lost, classes = rng.random(len(seen)) < 0.1, grid()[place].classes
    tables = fixed_tables(tabulate(seen, times, lost), classes)
    likelihood = CompiledLikelihood(fixed_kernel, tables, [Parameter("any", -1, 1, 0)] * 3)
    point = rng.uniform([110, 0.01, -0.05], [400, 0.4, 0.05])
    assert_twin(likelihood, point, lambda x: twin.fixed_classes(x, classes, seen, times, lost))


def test_a_history_too_long_for_plain_products_equals_the_twins():
    rng, times = np.random.default_rng(0), np.arange(200.0)
    seen, lost = rng.random((40, 200)) < 0.8, np.zeros(40, bool)
    classes = np.array([[0.5, 0.5], [0.2, 1.0], [1.2, 0.8]])
    tables = fixed_tables(tabulate(seen, times, lost), classes)
    likelihood = CompiledLikelihood(fixed_kernel, tables, [Parameter("any", -1, 1, 0)] * 3)
    point = [45, 0.01, 1e-4]
    assert_twin(likelihood, point, lambda x: twin.fixed_classes(x, classes, seen, times, lost))


def test_the_maxima_and_their_average_equal_the_twins():
    data = study("gully_both")
    seen, times, counts = (getattr(data.histories(), k) for k in ("seen", "times", "counts"))
    models = fit_grid(samples_of(data), False)
    for g in (0, 7, 40, 150, 275):
        loglik, at, variances = twin.fit_fixed_classes(grid()[g].classes, seen, times, [5, 0.3])
        assert models.loglik[g] == approx(loglik, abs=1e-3)
        assert models.points[g, :2] == approx([np.exp(at[0]), at[1] ** 2], rel=2e-3)
        assert models.variances[g] == approx(variances, rel=0.03)
    priors, sizes = [point.prior for point in grid()], np.log(models.points[:, 0])
    expected = twin.averaged_abundance(priors, models.loglik, sizes, models.variances[:, 0], counts)
    value, _, lower, upper = MixtureAverage().fit(data).estimates["abundance"]
    assert [value, lower, upper] == approx(expected)


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("scenario", ["gully_both", "hidden_0.3_0.1", "ideal"])
def test_following_the_grid_finds_what_a_search_from_afar_does(scenario, trend):
    samples = samples_of(study(scenario, 1))
    models = fit_grid(samples, trend)
    parameters = [
        Parameter("abundance", 20, 1e6, 300, "log"),
        Parameter("mortality", 0, 5, 0.2),
        Parameter("trend", -trend, trend, 0),
    ]
    tables = (fixed_tables(samples, point.classes) for point in grid())
    starts = [[100, 0.05, 0], [300, 0.2, 0], [900, 0.1, 0]]
    found = [CompiledLikelihood(fixed_kernel, t, parameters).maximise(starts) for t in tables]
    priors = np.log([point.prior for point in grid()])
    weights = softmax(priors + [each.loglik for each in found])
    assert softmax(priors + models.loglik) == approx(weights, abs=1e-3)
    assert weights @ models.points == approx(weights @ [each.point for each in found], 1e-3, 1e-4)


def test_it_has_none_of_the_two_class_models_bias_on_a_continuum():
    population = simulators.MixturePopulation(abundance=107, mortality=0.091, continuous=True)
    datasets = [draw(population, SAMPLING, seed).data for seed in range(80)]
    paper = Mixture(heterogeneity="identifiability", starts=8, interval="none")
    assert near([values(MixtureAverage().fit(data))["abundance"] for data in datasets], 107)
    assert not near([values(paper.fit(data))["abundance"] for data in datasets], 107)


def test_it_finds_no_false_trend_and_survives_the_kink_of_a_decline():
    datasets = [study("gully_both", k) for k in range(50)]
    paper = Mixture(heterogeneity="both", trend=True, starts=8, interval="none")
    assert near([values(MixtureAverage(trend=True).fit(data))["trend"] for data in datasets], 0)
    assert not near([values(paper.fit(data))["trend"] for data in datasets], 0)


def test_a_class_that_may_not_outlive_a_sample_leaves_mortality_without_an_upper_limit():
    population = simulators.MixturePopulation(share_a=0.4, mortality=8, mortality_b=0)
    data = draw(population, SAMPLING).data
    fit = MixtureAverage().fit(data)
    assert fit.estimates["mortality"].upper == np.inf and fit.estimates["survival"].lower == 0
    assert np.isfinite(fit.estimates["abundance"]).all()
    assert any("transients" in warning for warning in fit.warnings)


def test_animals_that_are_all_seen_or_never_die_give_limits_in_range():
    data = draw(simulators.MixturePopulation(mortality=0), replace(SAMPLING, capture=0.995)).data
    estimates = MixtureAverage().fit(data).estimates
    assert 100 == estimates["abundance"].lower <= estimates["abundance"].upper < 103
    assert 0 == estimates["mortality"].lower < estimates["mortality"].upper < 0.01


def test_a_trend_is_fitted_when_a_sample_holds_the_whole_population():
    sampling = replace(SAMPLING, capture=(0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.9, 0.95, 0.95, 1))
    datasets = [draw(simulators.MixturePopulation(), sampling, seed).data for seed in range(10)]
    assert near([values(MixtureAverage(trend=True).fit(data))["trend"] for data in datasets], 0)


def test_two_samples_fail():
    data = draw(simulators.MixturePopulation(), replace(SAMPLING, times=2)).data
    assert "Two samples" in MixtureAverage().fit(data).reason


@pytest.mark.parametrize(("scenario", "warned"), [("ideal", False), ("uneven_animals", True)])
def test_one_class_points_to_the_average_if_animals_differ(scenario, warned):
    fits = [Mixture(interval="none").fit(study(scenario, k)) for k in range(20)]
    share = np.mean(["mixture_average" in " ".join(fit.warnings) for fit in fits])
    assert share >= 0.9 if warned else share <= 0.1


def test_the_look_alike_has_the_classes_that_were_found():
    data, estimator = study("large_0.6_0.2"), MixtureAverage()
    fit = estimator.fit(data)
    assert fit.tables["models"]["weight"].sum() == approx(1) == sum(fit.diagnostics.values())
    population = family_of(estimator).family.lookalike(data, estimator, fit).simulator.population
    assert 0.4 <= population.share_a <= 0.8 and 0.1 < population.identifiability_ratio < 0.35


def test_a_plan_starts_from_uneven_animals_and_not_from_one_class():
    data = study("two_classes")
    estimator = MixtureAverage()
    fieldwork = Fieldwork(estimand="abundance", data=data, rate=0.01)
    population = family_of(estimator).family.planning_model(estimator, fieldwork).population
    assert population.abundance == approx(values(estimator.fit(data))["abundance"], rel=1e-4)
    assert population.identifiability_ratio < 0.3
