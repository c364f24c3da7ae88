from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import resight
from resight.data import following
from resight.data.associates import associate_histories
from resight.estimators import Mixture, Sociality
from resight.estimators.sociality import sociality_likelihood
from resight.simulators import GroupSampling, SocialPopulation
from tests.helpers import CASES, assert_twin, case, draw, near, seeds, values
from tests.twins import sociality as twin

CASE = case("sociality")
RULES = ["evidence", "literal", "anchored", "quorum"]


@pytest.fixture(scope="module")
def data():
    return resight.read(CASES / "sociality" / "case.csv")


def test_counts_of_the_case(data):
    assert (len(data), data.individuals) == (CASE["rows"], CASE["individuals"])
    assert data.histories().counts.tolist() == CASE["n_by_year"]


@pytest.mark.parametrize("rule", CASE["sociality"])
def test_each_rule_on_the_case(data, rule):
    expected, histories = CASE["sociality"][rule], associate_histories(data, rule)
    assert np.bincount(histories.intervals[:, 3]).tolist() == list(expected["intervals"].values())
    effort = sum(histories.effort[i, s + 1 : e + 1].sum() for i, s, e, _ in histories.intervals)
    assert effort == expected["sum_delta"]
    *point, loglik = expected["fixed_point"].values()
    assert -sociality_likelihood(histories, False).evaluate(np.array([*point, 0]))[0] == approx(
        loglik, abs=1e-5
    )

    fit, best = Sociality(rule=rule).fit(data), expected["fit"]
    assert fit.loglik == approx(best["loglik"], abs=1e-3)
    assert fit.estimates["mortality"].value == approx(best["alpha"], abs=1e-4)
    assert fit.estimates["mortality"].se == approx(expected["se_alpha"], rel=0.02)
    assert values(fit).get("switching", 0) == approx(best["beta"], abs=2e-4)
    assert fit.diagnostics["identification"] == approx(best["f"], abs=1e-3)
    assert fit.diagnostics["identification_after_switch"] == approx(best["g"], abs=0.01)
    assert fit.diagnostics["known_associates"] == approx(
        CASE["proportion_with_known_associates"], abs=1e-6
    )


def test_profile_interval_and_trend_on_the_case(data):
    expected = CASE["sociality"]["evidence"]
    assert Sociality().fit(data).estimates["mortality"][2:] == approx(
        expected["profile_ci_alpha"], abs=2e-4
    )
    fit, best = Sociality(trend=True).fit(data), expected["fit_with_trend"]
    assert fit.loglik == approx(best["loglik"], abs=1e-3)
    expected = [best["alpha"], best["beta"], best["r"], np.exp(-best["alpha"])]
    assert list(values(fit).values()) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "name", ["standard", "standard_trend", "heterogeneity", "heterogeneity_trend"]
)
def test_comparators_on_the_case(data, name):
    classes = "identifiability" if "heterogeneity" in name else "none"
    fit, best = Mixture(heterogeneity=classes, trend="trend" in name).fit(data), CASE[name]
    found = values(fit)
    assert fit.loglik == approx(best["loglik"], abs=1e-3)
    assert [found["mortality"], found.get("trend", 0)] == approx(
        [best["mortality"], best["r"]], abs=1e-4
    )
    assert found["abundance"] == approx(best["N"], abs=0.01)
    if "share" in best:
        # The case calls the conspicuous class A, and resight the elusive one.
        assert [1 - found["share_a"], 1 / found["identifiability_ratio"]] == approx(
            [best["share"], best["ratio"]], rel=1e-3
        )


def test_the_twins_outcomes_of_an_interval_add_up_to_one():
    chances = np.array([0, 0.5, 0.75, 0]), np.array([0, 0.6, 0.7, 0.8])
    ends = [(e, kind) for kind in ("same", "switch") for e in (1, 2, 3)] + [(3, "tail")]
    found = [twin.interval_probability(0, e, kind, 0.1, 0.05, *chances) for e, kind in ends]
    assert found == approx(
        [0.430354, 0.277807, 0, 0.026478, 0.024474, 0.010862, 0.230025], abs=1e-6
    )


@given(seeds, st.sampled_from(RULES), st.booleans())
def test_likelihood_and_gradient_equal_the_twins(seed, rule, dated):
    population = SocialPopulation(
        groups=5, group_size=6, death_probability=0.15, switch_probability=0.1
    )
    data = draw(population, GroupSampling(times=(2001, 2002, 2004, 2005, 2006), days=4), seed).data
    if not dated:
        data = resight.Sightings(
            data.individual, data.occasions().times[data.occasions().of_row], data.group
        )
    records = twin.records_of(data)
    found, counts = twin.intervals(
        records if dated else [(i, y, g, g) for i, y, _, g in records], rule
    )
    point = np.random.default_rng(seed).uniform(
        [0.01, 0.01, 0.1, 0.2, -0.2], [0.4, 0.3, 0.7, 0.99, 0.2]
    )
    likelihood = sociality_likelihood(associate_histories(data, rule), True)
    assert_twin(likelihood, point, lambda x: twin.loglik(x, found, counts))


def test_the_search_never_stops_on_the_cliff_at_zero_mortality():
    truth = -np.log(0.97)
    sampling = GroupSampling(scheme="group_trend3")
    datasets = [draw(SocialPopulation(), sampling, seed).data for seed in range(150)]
    for data in datasets:
        likelihood = sociality_likelihood(associate_histories(data, "evidence"), False)
        best = likelihood.maximise().loglik
        for start in ([0.05, 0.01, 0.1, 0.9, 0], [0, 0.01, 0.3, 1, 0]):
            assert likelihood.maximise(start).loglik == approx(best, abs=1e-4)
    estimates = [
        Sociality(interval="none").fit(data).estimates["mortality"].value for data in datasets
    ]
    assert near(estimates, truth)
    assert not near(
        [Mixture(interval="none").fit(data).estimates["mortality"].value for data in datasets],
        truth,
    )


def test_it_warns_only_when_known_associates_are_scarce():
    for identification, warned in ((0.12, True), (0.45, False)):
        fit = Sociality().fit(
            draw(SocialPopulation(), GroupSampling(identification=identification)).data
        )
        assert any("known associates" in warning for warning in fit.warnings) == warned


def test_without_a_switch_switching_is_fixed_at_zero():
    fit = Sociality(trend=True).fit(
        draw(SocialPopulation(), GroupSampling(scheme="even", identification=0.95)).data
    )
    assert (fit.status, fit.estimates["switching"].value, fit.parameters) == ("boundary", 0, 2)
    assert np.isnan(fit.estimates["trend"].value)


@pytest.mark.parametrize("unit", ["groups", "individuals", "periods"])
def test_the_jackknife_is_of_the_size_of_the_likelihoods_error(data, unit):
    error = Sociality(interval="jackknife", resample=unit).fit(data).estimates["mortality"].se
    assert 0.5 < error / CASE["sociality"]["evidence"]["se_alpha"] < 2.5


def test_a_time_window_serves_in_place_of_groups(data):
    frame = data.to_frame()
    frame["time"] = [
        f"{n // 2:02}:{n % 2 * 30:02}"
        for n in frame.groupby("date")["group"].rank("dense").astype(int)
    ]
    by_time = resight.read(frame.drop(columns="group"), window="10min")
    assert Sociality().fit(by_time).loglik == approx(Sociality().fit(data).loglik)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("days", [5, 100])
def test_effort_equals_the_twins_however_many_days_a_year_has(rule, days):
    """Without dates each encounter is a day. Efforts of over 15 days are counted in two parts."""
    population = SocialPopulation(groups=7, group_size=4, switch_probability=0.2)
    sampling = GroupSampling(scheme="even", years=3, days=days, identification=0.35)
    dated = draw(population, sampling).data
    years = dated.occasions()
    data = resight.Sightings(dated.individual, years.times[years.of_row], dated.group)
    found, counts = twin.intervals([(i, y, g, g) for i, y, _, g in twin.records_of(data)], rule)
    likelihood = sociality_likelihood(associate_histories(data, rule), True)
    assert_twin(likelihood, [0.1, 0.1, 0.03, 0.8, 0.05], lambda x: twin.loglik(x, found, counts))


@pytest.mark.parametrize("rule", RULES)
@given(seeds)
def test_following_animals_at_once_or_one_by_one_gives_the_same(rule, seed):
    """The rows are shuffled and some are repeated, in a study with a year that has none."""
    rng = np.random.default_rng(seed)
    population = SocialPopulation(groups=12, group_size=rng.uniform(2, 12), switch_probability=0.2)
    sampling = GroupSampling(times=(2001, 2002, 2004, 2005), days=rng.uniform(1, 25))
    data = draw(population, sampling, seed).data
    shuffled = data.take(rng.permutation(len(data) + 50) % len(data))
    expected = associate_histories(data, rule)
    for most in (0, 1500):
        with mock.patch.object(following, "_MOST_AT_ONCE", most):
            for part, wanted in zip(associate_histories(shuffled, rule), expected, strict=True):
                np.testing.assert_array_equal(part, wanted)
