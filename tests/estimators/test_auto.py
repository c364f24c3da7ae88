"""The guided analysis, and the tests of evidence that it shares with `validate`."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from pytest import approx

import resight
from resight import Sightings
from resight.estimators import CJS, Auto, Petersen, Popan, PopanModels
from resight.estimators.residents import evidence, patterns
from resight.estimators.residents.design import Shape, likelihood_of, tallies_of
from resight.estimators.residents.model import residents
from tests.helpers import assert_twin, near, seeds
from tests.twins import residents as twin
from tests.twins.catalogues import catalogue

TIMES = np.array([1.0, 2, 4, 5, 5.5])


@settings(max_examples=4)
@given(seeds, strategies.sampled_from(["normal", "classes"]))
def test_the_kernel_equals_the_sum_over_histories(seed, animals):
    rng = np.random.default_rng(seed)
    seen = np.vstack([np.eye(5, dtype=bool), rng.random((15, 5)) < 0.5])
    seen = seen[seen.any(axis=1)]
    lost, (animal, occasion) = rng.random(len(seen)) < 0.2, seen.nonzero()
    data = Sightings(animal, TIMES[occasion], lost=lost[animal])
    likelihood = likelihood_of(tallies_of(data), Shape(animals, "linear", "time"))
    point = np.r_[
        rng.uniform(0.3, 0.9, 2),
        rng.uniform(5, 30, 5),
        rng.normal(size=5),
        rng.uniform(0.3, 0.9, 5),
    ]

    def plain(x):
        passing, share = (
            np.interp(TIMES, TIMES[[0, -1]], x[15:]),
            x[1] if animals == "classes" else None,
        )
        return twin.loglik(
            seen, lost, TIMES, x[0], share, x[2:7], x[7:12], x[[12, 13, 14, 14]], passing
        )

    assert_twin(likelihood, point, plain)


def test_with_animals_alike_the_model_is_popans():
    data, _ = catalogue(0)
    ours, popan = residents(data, Shape()), Popan(capture="time").fit(data)
    assert (ours.loglik, ours.parameters) == approx((popan.loglik, popan.parameters), abs=1e-3)
    for key in ("survival", "trend", "abundance[6]"):
        assert ours.estimates()[key][:2] == approx(popan.estimates[key][:2], rel=0.02, abs=1e-4)


CASES = {
    "rising effort": {"capture": np.linspace(0.15, 0.45, 12)},
    "uneven animals": {"spread": 1.2},
    "transients": {"passing": 0.2, "trend": -0.03},
    "late transients": {"passing": [0] * 10 + [0.6, 0.6], "capture": 0.5},
    "a collapse": {"survival": [0.95] * 6 + [0.75] * 6, "recruits": 15, "capture": 0.4},
    "a die-off": {"survival": [0.95] * 8 + [0.6] + [0.95] * 3, "recruits": 15, "capture": 0.4},
    "transients at first": {"passing": [1.0] + [0] * 11},
    "two classes": {"gap": 3, "capture": 0.15},
}


@pytest.mark.parametrize("case", CASES)
def test_auto_covers_where_popan_does_not(case):
    studies = [catalogue(seed, **CASES[case]) for seed in range(20)]

    def least_coverage(estimator):
        fits = [(estimator.fit(data).estimates, truth) for data, truth in studies]
        return min(
            np.mean([fit[key].lower <= truth[key] <= fit[key].upper for fit, truth in fits])
            for key in ("survival", "mean_abundance", "trend")
        )

    floor = 0.95 - 4 * math.sqrt(0.95 * 0.05 / 20)
    assert (
        least_coverage(Popan(capture="constant" if "effort" in case else "time"))
        < floor
        < least_coverage(Auto())
    )


TESTS = {
    "heterogeneity": (evidence.heterogeneity, {"spread": 1.0}, {"passing": 0.3}),
    "transients": (evidence.transients, {"passing": 0.2}, {"spread": 1.5}),
    "capture": (evidence.changing_capture, CASES["rising effort"], {"trend": 0.05}),
    "survival": (evidence.changing_survival, CASES["a collapse"], {"passing": 0.2}),
    "trend": (evidence.trend, {"trend": 0.06}, CASES["rising effort"]),
    "runs": (patterns.runs, {"persistence": 0.6, "capture": 0.7}, {"spread": 1.0}),
}


@pytest.mark.parametrize("name", TESTS)
def test_a_test_finds_its_own_cause_and_not_the_one_that_looks_alike(name):
    test, own, other = TESTS[name]
    assert np.median([test(catalogue(seed, **own)[0]) for seed in range(7)]) > 3
    alarms = [test(catalogue(seed, **other)[0]) > 1.96 for seed in range(30)]
    assert np.mean(alarms) < 0.025 + 4 * math.sqrt(0.025 * 0.975 / 30)


def test_the_sum_over_uneven_animals_is_refined_until_it_settles():
    data, _ = catalogue(0, spread=2.0, capture=0.2)
    model = residents(data, Shape("normal"))
    coarse, fine = (
        likelihood_of(model.tallies, model.shape, nodes).evaluate(model.maximum.point)[0]
        for nodes in (11, 201)
    )
    assert abs(-model.maximum.loglik - fine) < 0.01 < 0.5 < abs(coarse - fine)


def test_brief_stays_are_as_expected_among_residents_and_too_many_with_visitors():
    def with_visitors(seed):
        data, _ = catalogue(seed)
        first = np.random.default_rng(seed).integers(1, 12, 40)
        pairs = np.repeat(data.individuals + np.arange(40), 2), (first[:, None] + [0, 1]).ravel()
        return Sightings(np.r_[data.individual, pairs[0]], np.r_[data.time, pairs[1]])

    plain = [evidence.brief_stays(catalogue(s, spread=0.7, passing=0.2)[0]) for s in range(20)]
    assert near(plain, 0) and not near(
        [evidence.brief_stays(with_visitors(s)) for s in range(5)], 0
    )
    assert "two successive occasions" in " ".join(resight.fit(with_visitors(0)).warnings)


def test_a_survival_near_1_is_covered_when_data_are_few():
    fits = [Auto().fit(catalogue(seed, 500, 6, 0.98, 0.08)[0]) for seed in range(40)]
    covered = np.mean([fit.estimates["survival"].upper >= 0.98 for fit in fits])
    assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 40)


def test_unevenness_is_nil_among_like_animals_however_effort_varies():
    design = {"survival": 1, "capture": np.linspace(0.1, 0.6, 12)}
    alike, uneven = (
        [
            patterns.unevenness(catalogue(s, spread=spread, **design)[0], "closed")[0]
            for s in range(30)
        ]
        for spread in (0, 0.5)
    )
    assert near(alike, 0) and not near(uneven, 0)


def test_a_fit_with_no_estimator_is_guided_and_gives_its_reasons(cli):
    data, _ = catalogue(1, passing=0.2)
    data.to_frame().to_csv("simulated.csv", index=False)
    answer = cli("fit", "simulated.csv", "--json").json()["fits"][0]
    assert (answer["estimator"], answer["model"]) == ("auto", "average")
    assert {"survival", "mortality", "mean_abundance", "trend", "abundance[2]"} < set(
        answer["estimates"]
    )
    assert (
        "are transients" in " ".join(answer["notes"])
        and "are transients" in cli("fit", "simulated.csv").out
    )


@pytest.mark.parametrize(("years", "words"), [(2, "estimator=closed"), (3, "cannot be fully")])
def test_a_short_study_gets_what_it_can_support_and_a_warning(years, words):
    fit = Auto().fit(catalogue(0, years=years, capture=0.5)[0])
    assert words in " ".join(fit.warnings) and ("survival" in fit.estimates) == (years == 3)


@pytest.mark.parametrize(
    ("design", "allowing", "words"),
    [
        (CASES["rising effort"], CJS(capture="time"), "Effort varies"),
        ({"passing": 0.2}, CJS(survival="new"), "are transients"),
        ({"spread": 1.2}, Auto(), "heterogeneity, P"),
        ({"persistence": 0.6, "capture": 0.7}, CJS(capture="trap"), "trap response"),
    ],
    ids=["effort", "transients", "heterogeneity", "trap"],
)
def test_a_fit_warns_of_what_its_model_leaves_out(design, allowing, words):
    def warns(data, estimator):
        return words in " ".join(resight.fit(data, estimator=estimator).warnings)

    data, _ = catalogue(2, **design)
    assert warns(data, "cjs") and not warns(data, allowing) and not warns(catalogue(2)[0], "cjs")


def test_a_trend_under_constant_capture_stands_beside_that_with_capture_by_time():
    data, _ = catalogue(2, **CASES["rising effort"])
    both = (Popan(capture=each).fit(data).estimates["trend"].value for each in ("constant", "time"))
    (line,) = (each for each in resight.fit(data, estimator="popan").warnings if "trend is" in each)
    assert all(f"{value:+.3f}" in line for value in both)


def test_a_closed_pick_and_a_pair_across_a_gap_are_warned_of():
    closed, _ = catalogue(0, years=4, survival=1)
    assert "assumes a closed population" in " ".join(PopanModels().fit(closed).warnings)
    data, _ = catalogue(0, years=5)
    assert not Petersen().fit(data).warnings
    assert "2 with 4" in " ".join(Petersen().fit(data.take(data.time != 3)).warnings)


def test_a_lasting_fall_in_survival_is_not_taken_for_one_bad_year():
    collapse = {"survival": [0.97] * 6 + [0.75] * 4, "recruits": 9, "capture": 0.5, "years": 10}
    studies = [catalogue(seed, **collapse) for seed in range(25)]
    fits = [(Auto().fit(data), truth) for data, truth in studies]
    for key in ("survival", "trend"):
        near([fit.estimates[key].value - truth[key] for fit, truth in fits], 0)
    assert sum("from then on" in " ".join(fit.notes) for fit, _ in fits) >= 20


def two_sexes(seed, **of_males):
    females = catalogue(seed, animals=200, survival=0.95, capture=0.5)[0]
    males = catalogue(seed + 100, animals=200, survival=0.7, capture=0.25, **of_males)[0]
    return Sightings(
        np.r_[females.individual, males.individual + females.individuals],
        np.r_[females.time, males.time],
        stratum=["F"] * len(females) + ["M"] * len(males),
    )


def test_sexes_that_differ_are_not_transients_to_a_model_that_tells_them_apart():
    def warned(estimator, **of_males):
        fits = (resight.fit(two_sexes(seed, **of_males), estimator=estimator) for seed in range(10))
        texts = (" ".join(fit.warnings) for fit in fits)
        return sum("counts them as deaths" in text for text in texts)

    by_sex = CJS(survival="stratum", capture="stratum")
    assert warned(by_sex) <= 2
    assert warned(CJS()) >= 8
    assert warned(by_sex, passing=2.0) >= 6


def test_a_verdict_on_a_model_by_sex_looks_for_transients_within_each():
    by_sex = CJS(survival="stratum", capture="stratum")
    result = resight.validate(two_sexes(0), estimator=by_sex, replicates=12, jobs=1)
    assert result.findings.set_index("name").loc["transients", "status"] != "found"
    assert evidence.transients(two_sexes(0)) > 3
