import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

import resight
from resight.estimators import Mixture, MixtureModels, fit_effort
from resight.estimators.mixture.estimator import MODELS
from resight.estimators.mixture.kernel import tabulate
from resight.estimators.mixture.search import MixtureSearch
from resight.estimators.unmarked import with_unmarked
from resight.simulators import EffortSampling, MixturePopulation, OccasionSampling
from tests.helpers import CASES, assert_twin, case, draw, near, seeds, values
from tests.twins import mixture as twin

CASE = case("heterogeneity")
WEIGHTS = {"share": "alpha", "unmarked": "unmarked"}
TWO_CLASSES = MixturePopulation(
    abundance=107, share_a=0.76, identifiability_ratio=0.11, mortality=0.091
)


@pytest.fixture(scope="module")
def data():
    return resight.read(CASES / "heterogeneity" / "case.csv")


def full_likelihood(histories, unmarked, lost=None):
    samples = tabulate(histories.seen, histories.times, histories.lost if lost is None else lost)
    return MixtureSearch(samples, unmarked, 8).likelihood(MODELS["full"])


@pytest.mark.parametrize("weight", WEIGHTS)
def test_all_nine_models_on_the_case(data, weight):
    point = np.array(list(CASE["fixed_point"]["parameters"].values()), float)
    value = full_likelihood(data.histories(), weight == "unmarked").evaluate(point)[0]
    assert -value == approx(CASE["fixed_point"]["loglik"][WEIGHTS[weight]], abs=1e-8)
    family = MixtureModels(weight=weight, interval="none").fit(data)
    for name, best in CASE["fits"][WEIGHTS[weight]].items():
        alone = Mixture(weight=weight, interval="none", **MODELS[name]._asdict()).fit(data)
        for fit in (alone, family.candidates[name]):
            assert (fit.loglik, fit.parameters) == (approx(best["loglik"], abs=1e-4), best["K"])
            found = values(fit)
            assert found["abundance"] == approx(best["N"], abs=0.1)
            assert found.get("share_a", 1) == approx(best["alpha"], abs=2e-3)
            assert found.get("identifiability_ratio", 1) == approx(best["beta"], abs=2e-3)
            assert found.get("mortality_a", found.get("mortality", 0)) == approx(
                best["dA"], abs=2e-3
            )
    ranking = family.tables["ranking"]
    assert ranking["aic"].is_monotonic_increasing and ranking["weight"].sum() == approx(1)


@given(seeds, st.booleans())
def test_likelihood_and_gradient_equal_the_twins(seed, unmarked):
    sampling = OccasionSampling(times=(0, 1, 3, 4, 4.5, 7), capture=(0.3, 0.4, 0, 0.2, 0.5, 0.3))
    histories, rng = draw(TWO_CLASSES, sampling, seed).data.histories(), np.random.default_rng(seed)
    lost = rng.random(len(histories.seen)) < 0.1
    point = rng.uniform([130, -0.1, 0.1, 0.05, 0.01, 0.01], [300, 0.1, 0.9, 3, 0.4, 0.4])
    likelihood = full_likelihood(histories, unmarked, lost)
    assert_twin(
        likelihood, point, lambda x: twin.loglik(x, histories.seen, histories.times, unmarked, lost)
    )


@given(seeds, st.sampled_from(list(WEIGHTS)), st.sampled_from([TWO_CLASSES, MixturePopulation()]))
def test_no_model_fits_worse_than_one_nested_in_it(seed, weight, population):
    histories = draw(population, OccasionSampling(times=8), seed).data.histories()
    search = MixtureSearch(
        tabulate(histories.seen, histories.times, histories.lost), weight == "unmarked", 28
    )
    for model in MODELS.values():
        for simpler in [*model.nested(), MODELS["closed"]]:
            assert search.maximum(model).loglik >= search.maximum(simpler).loglik - 1e-6


def test_the_search_does_as_well_as_the_twins(data):
    histories = data.histories()
    best, _ = twin.fit(histories.seen, histories.times, True, True, True)
    assert Mixture(heterogeneity="both", trend=True, starts=8).fit(data).loglik == approx(
        best, abs=1e-3
    )


def test_times_seen_and_posterior_classes(data):
    fit, expected = (
        Mixture(heterogeneity="both", trend=True).fit(data),
        CASE["frequencies_full_alpha"],
    )
    assert fit.tables["times_seen"]["observed"].tolist() == expected["observed"]
    assert fit.tables["times_seen"]["expected"].tolist() == approx(expected["expected"], abs=2e-3)
    assert fit.tests["times_seen"][:2] == approx((expected["chi_square"], 5), abs=2e-3)
    histories = data.histories()
    in_a, in_b = twin.class_terms(list(values(fit).values()), histories.seen, histories.times)
    assert fit.tables["classes"]["probability_a"].to_numpy() == approx(in_a / (in_a + in_b))


def test_the_bootstrap_test_rejects_one_class_only_where_there_are_two():
    two = draw(TWO_CLASSES, OccasionSampling(times=12)).data
    assert Mixture().fit(two).tests["times_seen_bootstrap"].p < 0.01
    assert Mixture(heterogeneity="identifiability").fit(two).tests["times_seen_bootstrap"].p > 0.01


def test_traits_of_the_two_classes_are_compared():
    data = draw(TWO_CLASSES, OccasionSampling(times=12)).data
    frame, in_b = data.to_frame(), data.individual_names[data.individual] % 2
    noise = np.random.default_rng(0).random(data.individuals)[data.individual]
    frame = frame.assign(length=5 + in_b + noise, scar=np.where(in_b, "yes", "no"), noise=noise)
    table = (
        Mixture(heterogeneity="identifiability")
        .fit(resight.read(frame))
        .tables["class_traits"]
        .set_index("trait")
    )
    assert table.loc[["length (mean)", "scar = yes (share)"], "test"].tolist() == [
        "Kruskal-Wallis",
        "G",
    ]
    assert table["p"]["length (mean)"] < 1e-4 and table["p"]["scar = yes (share)"] < 1e-4
    assert table["p"]["noise (mean)"] > 0.01


@pytest.mark.parametrize("interval", ["bootstrap", "parametric", "wald"])
def test_other_intervals_resemble_the_profile(data, interval):
    profile, other = (
        Mixture(interval=kind).fit(data).estimates["mortality"] for kind in ("profile", interval)
    )
    assert other[2:] == approx(profile[2:], rel=0.15)


def test_the_unmarked_weight_removes_the_papers_bias():
    population = MixturePopulation(
        abundance=2000, share_a=0.76, identifiability_ratio=0.11, mortality=0.091
    )
    datasets = [
        draw(population, OccasionSampling(times=10, capture=0.25), seed).data for seed in range(30)
    ]
    for weight, unbiased in (("unmarked", True), ("share", False)):
        estimator = Mixture(
            heterogeneity="identifiability", weight=weight, starts=8, interval="none"
        )
        assert (
            near([values(estimator.fit(data))["abundance"] for data in datasets], 2000) == unbiased
        )


def test_equation_1_gives_the_printed_totals():
    for marked, total in (
        ((106, 90, 128), (155.0, 114.4, 201.1)),
        ((117, 96, 146), (171.1, 123.3, 227.0)),
    ):
        found = with_unmarked(resight.Estimate(marked[0], 10, *marked[1:]), 1 / 1.462, 0.109)
        assert (found.value, found.lower, found.upper) == approx(total, abs=0.1)


def test_the_effort_curve_is_recovered():
    rng, days = np.random.default_rng(0), np.linspace(60, 120, 40)
    curves = [
        fit_effort(days, EffortSampling()._counts(np.full(40, 500.0), days, rng), 500)
        for _ in range(200)
    ]
    rates, dispersions = np.array(curves).T
    assert near(rates, 0.0113) and near(dispersions**2, 2.9**2) and not near(dispersions, 1)


@pytest.mark.parametrize(
    ("individual", "time", "options", "reason"),
    [
        ([1, 2, 3], [1, 2, 3], {}, "No animal was identified on more than one"),
        ([1, 1, 2, 3], [1, 2, 1, 2], {}, "2 samples cannot support 2 parameters"),
        ([1, 1, 1, 2], [1, 2, 3, 3], {"heterogeneity": "both"}, "3 samples cannot support 5"),
        (
            [*[0, 1, 2] * 6, *range(3, 63)],
            [*np.repeat(range(6), 3), *np.repeat(range(6), 10)],
            {"heterogeneity": "identifiability", "weight": "unmarked", "closed": True},
            "diverges",
        ),
    ],
)
def test_data_that_cannot_support_the_model_give_no_number(individual, time, options, reason):
    fit = Mixture(**options).fit(resight.Sightings(np.array(individual), np.array(time)))
    assert fit.status == "failed" and not fit.estimates and reason in fit.warnings[0]


def test_a_trend_is_found_where_the_steady_model_lies_on_its_bound():
    scenario = {"scheme": "group_year", "growth": -0.03}
    data, _ = resight.simulate("sociality/growth", scenario=scenario, replicate=2)
    steady, trending = (Mixture(trend=each, interval="none").fit(data) for each in (False, True))
    assert steady.estimates["abundance"].value < 1.02 * data.histories().counts.max()
    assert trending.estimates["trend"].value < -0.01 and trending.loglik > steady.loglik + 2


@pytest.mark.parametrize(("times", "beta", "delta"), [(40, 1e-3, 0.1), (12, 0.3, 20.0)])
def test_the_likelihood_survives_chances_too_small_to_multiply(times, beta, delta):
    histories = draw(TWO_CLASSES, OccasionSampling(times=times, capture=0.3)).data.histories()
    lost = np.zeros(len(histories.seen), bool)
    assert_twin(
        full_likelihood(histories, False, lost),
        np.array([300, 0.01, 0.4, beta, delta, 0.1]),
        lambda x: twin.loglik(x, histories.seen, histories.times, False, lost),
    )


def test_a_profile_limit_is_not_left_on_a_lesser_ridge():
    # On these data the ridge that leaves the peak would end the interval at 113 animals.
    population = MixturePopulation(abundance=107, mortality=0.091, continuous=True)
    data = draw(population, OccasionSampling(times=10, capture=0.3), 134).data
    fit = Mixture(heterogeneity="identifiability", weight="unmarked").fit(data)
    histories, upper = data.histories(), fit.estimates["abundance"].upper

    def drop(x):
        point = upper, 0, x[0], np.exp(x[1]), x[2], x[2]
        return fit.loglik - twin.loglik(point, histories.seen, histories.times, unmarked=True)

    bounds = [(1e-3, 1 - 1e-3), (-11, 0), (1e-3, 1)]
    least = min(
        minimize(drop, [share, np.log(ratio), 0.1], bounds=bounds).fun
        for share, ratio, *_ in twin.STARTS
    )
    assert least == approx(1.92, abs=0.02)
