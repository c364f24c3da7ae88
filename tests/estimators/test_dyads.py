from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import resight
from resight.data.dyads import DyadCounts, dyad_counts, dyad_outcomes
from resight.estimators import AssociationIndex, Dyads, DyadsModels
from resight.estimators.dyads.estimator import MODELS
from resight.estimators.dyads.structured import DyadModel, DyadSearch
from resight.simulators import GroupingPopulation, IndependentDyads, OccasionSampling
from tests.helpers import CASES, assert_twin, case, draw, near, seeds, values
from tests.twins import dyads as twin

CASE = case("dyads")


@pytest.fixture(scope="module")
def data():
    return resight.read(CASES / "dyads" / "sightings.csv")


def independent(seed, **options):
    return IndependentDyads(**options).simulate(np.random.default_rng(seed)).data


def test_cells_and_closed_forms_of_the_case(data):
    assert dyad_counts(data).cells.tolist() == CASE["cells_per_date"]
    expected = CASE["equal_detection"]
    for options, name in (
        ({"interval": "wald"}, "se_wald"),
        ({}, "se_occasions"),
        ({"resample": "individuals"}, "se_individuals"),
        ({"resample": "larger"}, "se_individuals"),
    ):
        assert Dyads(**options).fit(data).estimates["association"][:2] == approx(
            (expected["psi"], expected[name]), abs=1e-5
        )
    assert list(values(Dyads(detection="time").fit(data)).values())[1:] == approx(
        expected["p_per_date"], abs=1e-5
    )
    assert list(values(Dyads(by_state=True).fit(data)).values()) == approx(
        CASE["constant_model_roots"]["lo"], abs=1e-5
    )


@pytest.mark.parametrize(("index", "name"), [("simple", "SI"), ("half_weight", "HWI")])
def test_indices_of_the_case(data, index, name):
    for source in (data, DyadCounts.of(dyad_outcomes(data))):
        found = [
            values(AssociationIndex(index=index, average=rule).fit(source))["association"]
            for rule in ("defined", "together", "pooled")
        ]
        assert found == approx(list(CASE["indices"][name].values()), abs=1e-5)


def test_models_of_the_case(data):
    family = DyadsModels(c_hat=1, interval="none").fit(data).candidates
    fits = {**family, "psi(t) p(t)": Dyads(association="time", detection="time").fit(data)}
    assert len(family) == 11
    for name, best in CASE["models"].items():
        assert (-2 * fits[name].loglik, fits[name].parameters) == (
            approx(best["minus2loglik"], abs=0.01),
            best["k"],
        )
        assert name not in family or family[name].diagnostics["qaicc"] == approx(
            best["aicc"], abs=0.01
        )


@given(seeds, st.sampled_from([None, 600.0]))
def test_outcomes_equal_the_twins_for_groups_and_windows(seed, window):
    rng = np.random.default_rng(seed)
    animal, time, group = (
        rng.integers(8, size=40),
        rng.integers(4, size=40),
        rng.integers(3, size=40),
    )
    data = resight.Sightings(
        animal, time, group, clock=60.0 * rng.integers(60, size=40), window=window
    )
    table = twin.outcomes(data)
    assert (dyad_outcomes(data) == table).all()
    assert (dyad_counts(data).cells == [np.bincount(row, minlength=4) for row in table]).all()


@given(seeds, st.sampled_from(list(MODELS.values())), st.booleans())
def test_likelihood_and_gradient_equal_the_twins(seed, model, conditional):
    counts = independent(seed, animals=12, occasions=3)
    cells = counts.cells - np.array([0, 0, 0, counts.never_seen * conditional], float)
    likelihood = DyadSearch(cells, list("abc"), conditional).likelihood(model)
    point = np.random.default_rng(seed).uniform(0.1, 0.9, len(likelihood.parameters))
    assert_twin(
        likelihood,
        point,
        lambda x: twin.loglik(counts.outcomes, *x[likelihood.tables[1]], conditional),
    )


@given(seeds, st.sampled_from(["keep", "condition"]), st.floats(0.2, 0.7), st.floats(0.2, 0.7))
def test_the_closed_form_is_the_maximum(seed, unseen, together, apart):
    counts = independent(seed, detection_together=together, detection_apart=apart)
    estimator = Dyads(by_state=True, unseen=unseen, interval="none")
    searched = estimator._search(counts, counts).maxima(
        DyadModel("constant", "constant", "constant")
    )
    assert estimator.fit(counts).loglik == approx(searched[0].loglik, abs=1e-5)


@given(seeds, st.booleans())
def test_no_model_fits_worse_than_one_nested_in_it(seed, real):
    data = (
        draw(GroupingPopulation(animals=20), OccasionSampling(times=4), seed).data
        if real
        else independent(seed, occasions=4)
    )
    fits = {
        MODELS[name]: fit
        for name, fit in DyadsModels(c_hat=1, interval="none").fit(data).candidates.items()
    }
    for model, fit in fits.items():
        assert all(
            fit.loglik >= fits[simpler].loglik - 1e-6
            for simpler in model.nested()
            if simpler in fits
        )


def test_both_roots_are_reported():
    counts = DyadCounts(np.array([[80, 45, 450, 425]] * 3))
    higher, lower = (
        Dyads(by_state=True, root=root, interval="none").fit(counts) for root in ("higher", "lower")
    )
    assert values(higher)["detection_together"] > values(higher)["detection_apart"]
    assert (
        values(higher)["other_root_association"]
        == values(lower)["association"]
        != values(higher)["association"]
    )
    assert higher.loglik == approx(lower.loglik) and "equally well" in higher.warnings[0]
    with pytest.raises(resight.InputError, match="simulated"):
        Dyads(by_state=True, root="true_side").fit(counts)


def test_dropping_unseen_dyads_is_biased_and_conditioning_repairs_it():
    datasets = [
        independent(seed, occasions=2, detection_together=0.6, detection_apart=0.2)
        for seed in range(1000)
    ]

    def means(*estimators):
        return [
            np.mean([values(each.fit(data))["association"] for data in datasets])
            for each in estimators
        ]

    rules = (
        Dyads(by_state=True, root="true_side", unseen=rule, interval="none")
        for rule in ("keep", "drop", "condition")
    )
    assert means(*rules) == approx([0.503, 0.744, 0.503], abs=0.01)
    indices = (
        AssociationIndex(index=i, average=a)
        for a in ("together", "defined")
        for i in ("simple", "half_weight")
    )
    assert means(*indices) == approx([0.769, 0.843, 0.300, 0.329], abs=0.005)


def test_c_hat_is_one_for_independent_dyads_and_large_for_real_individuals():
    def c_hat(data):
        return DyadsModels(interval="none", resamples=30).fit(data).diagnostics["c_hat"]

    assert near([c_hat(independent(seed, occasions=3)) for seed in range(20)], 1)
    society, sampling = (
        GroupingPopulation(animals=170, association=0.64),
        OccasionSampling(times=5, capture=0.1),
    )
    assert min(c_hat(draw(society, sampling, seed).data) for seed in range(5)) > 1.5


@pytest.mark.parametrize("options", [{}, {"association": "time"}, {"by_state": True}])
def test_a_formula_without_covariates_equals_the_plain_model(data, options):
    plain, formula = (
        Dyads(interval="none", **options, **extra).fit(data)
        for extra in ({}, {"detection_formula": "1"})
    )
    assert formula.loglik == approx(plain.loglik, abs=1e-3)


def test_covariates_of_dyads_individuals_and_occasions_are_recovered():
    rng, sex, wind = np.random.default_rng(0), np.arange(40) % 2, np.tile([0.0, 1.0], 20)
    # A group is of one sex with a chance of one half: together 3/8 of the time if alike, else 1/8.
    rows = [
        {
            "id": f"A{i}",
            "time": t,
            "group": 4 * sex[i] * split + group,
            "sex": "FM"[sex[i]],
            "wind": wind[t],
        }
        for t in range(40)
        for split in [rng.random() < 0.5]
        for i, group in enumerate(rng.integers(4, size=40))
        if rng.random() < 1 / (1 + np.exp(wind[t] - 0.5 * sex[i]))
    ]
    data = resight.read(pd.DataFrame(rows))
    kin = [(f"A{i}", f"A{j}", 1) for i in range(40) for j in range(i) if sex[i] == sex[j]]
    Path("kin.csv").write_text(
        pd.DataFrame(kin, columns=["one", "other", "kin"]).to_csv(index=False)
    )
    fit = Dyads(association_formula="same_sex", detection_formula="wind + sex").fit(data)
    for name, truth in (
        ("association_logit[same_sex]", np.log((1 / 3) / (1 / 7))),
        ("detection_logit[wind]", -1),
        ("detection_logit[sex[T.M]]", 0.5),
    ):
        estimate = fit.estimates[name]
        assert (
            abs(estimate.value - truth) < 3 * estimate.se and abs(estimate.value) > 3 * estimate.se
        )
    by_file = Dyads(
        association_formula="kin",
        detection_formula="wind + sex",
        dyad_covariates="kin.csv",
        interval="none",
    )
    assert by_file.fit(data).loglik == approx(fit.loglik)
    with pytest.raises(resight.InputError, match=r"on offer are: .*same_sex"):
        Dyads(association_formula="height").fit(data)


def test_data_without_groups_or_times_are_told_what_association_needs():
    with pytest.raises(resight.InputError, match="neither groups nor clock times"):
        Dyads().fit(resight.Sightings(np.array([1, 2]), np.array([1, 1])))


def long_study(days):
    return draw(GroupingPopulation(), OccasionSampling(times=days, capture=0.3)).data


def test_a_model_too_large_for_the_data_is_left_out_and_named():
    fit = DyadsModels(interval="none").fit(long_study(70))
    assert set(MODELS) - set(fit.candidates) == {"psi(t) pA(t) pB(t)"}
    assert any("left out: psi(t) pA(t) pB(t)." in warning for warning in fit.warnings)


def test_refits_of_a_long_study_from_its_fit_equal_full_searches(monkeypatch):
    data, estimator = long_study(32), Dyads(by_state=True, detection="time")
    quick = estimator.fit(data).estimates["association"]
    monkeypatch.setattr("resight.estimators.dyads.fitting._LONG_STUDY", 100)
    assert quick.se > 0 and quick == approx(estimator.fit(data).estimates["association"], rel=0.01)
