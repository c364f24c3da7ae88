import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.special import gammaln
from scipy.stats import fisher_exact

import resight
from resight.estimators import CJS, Petersen, Popan, PopanModels
from resight.estimators.open import kernel
from resight.estimators.open.contingency import _fisher
from resight.estimators.open.design import Structure, design_of, expected_information
from resight.estimators.open.fitting import OpenModel
from resight.estimators.open.models import MODELS
from resight.experiments.config.components import build
from resight.experiments.config.compose import component
from resight.simulators import OccasionSampling, OpenPopulation, Transients
from tests.helpers import assert_twin, draw, near, seeds, values
from tests.twins import open_models as twin

VARIES = st.sampled_from(["constant", "time", "stratum", "stratum_time"])
YEARS = (1987.0, 1988.0, 1989.0, 1990.0, 1991.0, 1993.0, 1994.0, 1995.0)
LARGE = OpenPopulation(entrants=(800, 300, 300, 300, 300, 300))


def design(varies, times=YEARS, closed=False, fix_ends=False, strata=("F", "O")):
    return design_of(Structure(*varies, closed, fix_ends, times, tuple(map(str, times)), strata))


@pytest.fixture(scope="module")
def azores():
    survey = build(component("simulator", "azores"), "simulator")
    return [survey.simulate(np.random.default_rng(seed)).data for seed in range(4000)]


@given(
    seeds,
    VARIES,
    VARIES,
    VARIES,
    st.sampled_from([kernel.CONDITIONAL, kernel.POISSON, kernel.FIXED]),
)
def test_likelihood_and_gradient_equal_the_twins(seed, survival, capture, entry, form):
    times = (0.0, 1.0, 3.0, 3.5, 5.0)
    population = OpenPopulation(entrants=(60, 20, 20, 20, 20), strata={"F": 1, "O": 1})
    histories = draw(population, OccasionSampling(times=times, capture=0.5), seed).data.histories()
    rng = np.random.default_rng(seed)
    lost = rng.random(len(histories.seen)) < 0.1
    model = design((survival, capture, entry if form else None), times)
    likelihood = OpenModel(
        model, kernel.count_fates(histories.seen, lost, histories.stratum, 2), form
    ).maximum.likelihood
    point = np.r_[1, 0, rng.uniform(0.3, 0.9, len(model.names) - 2)]
    point[np.equal(model.kinds, kernel.ENTRY)] *= 200

    def plain(x):
        total = 0
        for s, at in enumerate(model.positions):
            own = histories.stratum == s
            phi, entrants = x[at[0, :-1]] ** np.diff(times), x[at[2]] * x[at[3]] * model.multipliers
            total += twin.loglik(
                histories.seen[own],
                lost[own],
                phi,
                x[at[1]],
                entrants if form else None,
                form == kernel.FIXED,
            )
            total -= gammaln(np.bincount(histories.first[own]) + 1).sum() * (form == kernel.FIXED)
        return total

    assert_twin(likelihood, point, plain)


def test_expected_information_equals_the_sum_over_all_histories():
    model = design(("time", "time", "time"), (0.0, 1.0, 3.0, 4.0), strata=())
    point = np.r_[1, 0, np.random.default_rng(0).uniform(0.3, 0.9, len(model.names) - 2)]
    point[np.equal(model.kinds, kernel.ENTRY)] *= 100
    seen = np.array(list(product([False, True], repeat=4))[1:])

    def logs(x):
        at = model.positions[0]
        rates = x[at[0, :-1]] ** model.gaps[:-1], x[at[1]], x[at[2]]
        return np.array(
            [
                twin.loglik(row[None], False, *rates) - twin.loglik(seen[:0], False, *rates)
                for row in seen
            ]
        )

    means = np.exp(logs(point))
    slopes = np.array(
        [(logs(point + step) - logs(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    )
    single = [kernel.count_fates(row[None], np.zeros(1, bool), np.zeros(1, int), 1) for row in seen]
    information, _ = expected_information(
        point, model.tables(np.tensordot(means, single, 1), kernel.POISSON)
    )
    np.testing.assert_allclose(
        information[2:, 2:], ((slopes * means) @ slopes.T)[2:, 2:], atol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "raw", "rank", "with_fixed_ends"),
    [
        ("A", 46, 42, 42),
        ("B", 10, 10, 10),
        ("C", 26, 25, 24),
        ("D", 38, 36, 36),
        ("E", 25, 25, 23),
        ("F", 26, 26, 24),
        ("G", 31, 30, 29),
    ],
)
def test_parameters_are_counted_by_rank(name, raw, rank, with_fixed_ends):
    model = design(MODELS[name], closed=name == "B")
    assert (len(model.names) - 2, model.rank) == (raw, rank)
    assert design(MODELS[name], closed=name == "B", fix_ends=name != "B").rank == with_fixed_ends


def test_the_full_model_gives_jollys_estimates_and_errors():
    data = draw(LARGE, OccasionSampling(times=6, capture=0.4)).data
    fit, (seen, _, first, last, counts, *_) = (
        Popan(survival="time", capture="time").fit(data),
        data.histories(),
    )
    for k in range(1, 5):
        n, m, r = counts[k], (seen[:, k] & (first < k)).sum(), (seen[:, k] & (last > k)).sum()
        marked = m + n * (~seen[:, k] & (first < k) & (last > k)).sum() / r
        size = n * marked / m
        variance = (
            size * (size - n) * ((marked - m + n) / marked * (1 / r - 1 / n) + (1 - m / n) / m)
        )
        estimate = fit.estimates[f"abundance[{k + 1}]"]
        assert (estimate.value, np.sqrt(estimate.se**2 - size)) == approx(
            (size, np.sqrt(variance)), rel=1e-3
        )
    blank = {name for name, value in values(fit).items() if np.isnan(value)}
    assert blank == {
        "survival[5]",
        "capture[1]",
        "capture[6]",
        "abundance[1]",
        "abundance[6]",
        "entrants[1]",
        "entrants[5]",
        "superpopulation",
    }


def test_the_closed_model_solves_its_estimating_equation():
    data = draw(OpenPopulation(entrants=(300, 0, 0, 0), survival=1), OccasionSampling(times=4)).data
    counts = data.histories().counts
    root = brentq(
        lambda size: 1 - data.individuals / size - np.prod(1 - counts / size), data.individuals, 1e5
    )
    assert values(Popan(closed=True, capture="time").fit(data))["abundance"] == approx(
        root, rel=1e-4
    )


def test_model_g_on_its_expected_counts_gives_the_errors_of_table_4():
    model = design(MODELS["G"], fix_ends=True)
    phi = np.array([[0.8, 0.6, 1, 1, 0.6, 0.92, 0.8], [0.6, 0.54, 0.71, 0.46, 1, 0.32, 0.6]])
    entrants = np.outer([0.385, 0.615], [700, 225, 0, 194, 1753, 0, 732, 500])
    sizes = entrants.copy()
    for k in range(7):
        sizes[:, k + 1] += sizes[:, k] * phi[:, k]
    p = np.array([20, 148, 101, 88, 157, 87, 83, 132]) / sizes.sum(axis=0)
    counts = np.zeros((14, 8))
    for s, row in product(range(2), np.array(list(product([False, True], repeat=8))[1:])):
        rates = phi[s], p, entrants[s]
        with np.errstate(divide="ignore"):
            mean = np.exp(
                twin.loglik(row[None], False, *rates) - twin.loglik(row[None][:0], False, *rates)
            )
        counts += mean * kernel.count_fates(row[None], np.zeros(1, bool), np.full(1, s), 2)
    unfixed = (
        OpenModel(design(MODELS["G"]), counts, kernel.POISSON)
        .report("wald", "held", 2.57)
        .finished()
    )
    assert [unfixed[f"abundance[{year}]"].value for year in YEARS[1:-1]] == approx(
        sizes.sum(axis=0)[1:-1], rel=1e-3
    )
    found = OpenModel(model, counts, kernel.POISSON)
    # These estimates lie on their bounds only to within rounding, so hold them there.
    point = found.maximum.point
    near_a_bound = (np.abs(point - 1) <= 0.02) | (point <= 0.02)
    found.maximum._held = np.flatnonzero(found.maximum.free & near_a_bound).tolist()
    errors = found.report("wald", "held", 2.57).finished()
    printed = {
        "survival[F,1988.0]": 0.22,
        "survival[O,1988.0]": 0.22,
        "survival[O,1989.0]": 0.34,
        "survival[O,1990.0]": 0.30,
    }
    printed |= {
        "entrants[F,1989.0]": 64,
        "entrants[F,1990.0]": 274,
        "entrants[O,1989.0]": 102,
        "entrants[O,1990.0]": 429,
    }
    assert {name: errors[name].se for name in printed} == approx(printed, rel=0.12)


def test_no_model_fits_worse_than_one_nested_in_it(azores):
    for data in azores[:40]:
        logliks = {
            name: fit.loglik
            for name, fit in PopanModels(interval="none").fit(data).candidates.items()
        }
        for larger, smaller in ("AD", "DC", "DF", "DG", "FE", "GE", "CB"):
            assert logliks[larger] >= logliks[smaller] - 0.01


def test_the_azores_lookalike_has_the_papers_counts(azores):
    histories = [data.histories() for data in azores]
    assert np.mean([h.counts for h in histories], axis=0) == approx(
        [20, 148, 101, 88, 157, 87, 83, 132], abs=4
    )
    assert np.mean([np.bincount(h.stratum) for h in histories], axis=0) == approx([285, 432], abs=6)
    for stratum, expected, tolerances in (
        (0, [242, 36, 5.5, 0.5], [4, 1.5, 0.5, 0.2]),
        (1, [393, 38, 3.6, 0.2], [6, 2, 0.5, 0.2]),
    ):
        years = [
            np.bincount(h.seen[h.stratum == stratum].sum(axis=1), minlength=9)[1:5]
            for h in histories
        ]
        assert (np.abs(np.mean(years, axis=0) - expected) <= tolerances).all()
    c_hats = [
        CJS(sparse_tables="paper", interval="none").fit(data).diagnostics["c_hat"]
        for data in azores[:1000]
    ]
    assert np.mean(c_hats) == approx(2.63, abs=0.25)


def test_test_3_holds_its_level_and_detects_transients():
    def rejections(**effects):
        datasets = (
            draw(LARGE, OccasionSampling(times=6), seed, **effects).data for seed in range(200)
        )
        return [CJS(interval="none").fit(data).tests["3.SR"].p < 0.05 for data in datasets]

    assert near(rejections(), 0.05)
    assert not near(rejections(behaviour={"passing": Transients()}), 0.05)


@given(st.lists(st.integers(1, 30), min_size=4, max_size=4))
def test_fishers_test_equals_scipys(cells):
    table = np.reshape(cells, (2, 2))
    assert _fisher.py_func(table, *table.sum(axis=1)) == approx(fisher_exact(table)[1])


def test_inflation_widens_errors_by_the_root_of_c_hat():
    data = draw(LARGE, OccasionSampling(times=6)).data
    plain, inflated = (
        Popan(c_hat=c_hat).fit(data).estimates["superpopulation"] for c_hat in (None, 4)
    )
    assert (inflated.value, inflated.se) == approx((plain.value, 2 * plain.se))


def test_fifty_uneven_occasions_are_ordinary():
    times = tuple(np.cumsum(np.random.default_rng(0).choice([1, 2], 50)))
    data = draw(OpenPopulation(entrants=(300, *[60] * 49)), OccasionSampling(times=times)).data
    fit = Popan(capture="time").fit(data)
    assert fit.parameters == 100
    assert abs(fit.estimates["survival"].value - 0.8) < 4 * fit.estimates["survival"].se < 0.03


def test_certain_capture_leaves_abundance_estimable():
    sampling = OccasionSampling(times=8, capture=(0.5, 0.5, 1, 1, 0.9, 1, 0.8, 0.8))
    fit = Popan(capture="time").fit(
        draw(OpenPopulation(entrants=(150, 5, 5, 0, 0, 0, 3, 0), survival=0.97), sampling).data
    )
    assert all(fit.estimates[f"abundance[{k}]"].value > 100 for k in range(2, 9))


def test_an_empty_occasion_is_marked_and_too_few_are_refused():
    data = draw(LARGE, OccasionSampling(times=6, capture=(0.4, 0.4, 0, 0.4, 0.4, 0.4))).data
    fit = CJS(survival="time", capture="time").fit(data)
    assert (
        np.isnan([values(fit)["survival[2]"], values(fit)["survival[3]"]]).all()
        and values(fit)["survival[1]"] > 0
    )
    assert "No animal was identified on these occasions: 3." in fit.warnings
    assert CJS().fit(data.take(data.time < 3, schedule=None)).status == "failed"
    sparse = CJS().fit(resight.Sightings(np.array([1, 1, 2, 3]), np.array([1, 3, 2, 3])))
    assert np.isnan(sparse.tests["overall"].p) and any(
        "too sparse" in warning for warning in sparse.warnings
    )


@pytest.mark.parametrize(
    ("split", "year_start", "dates"),
    [
        ("08-01", "01-01", ("2001-07-31", "2001-08-01")),
        ("01-15", "10-01", ("2001-12-30", "2002-01-15")),
        ("12-01", "10-01", ("2001-11-30", "2002-02-01")),
    ],
)
def test_petersen_splits_a_season_at_its_date(split, year_start, dates):
    animals = np.array([*range(30), *range(20, 60)])
    data = resight.Sightings(
        animals, np.repeat(np.array(dates, "datetime64[D]"), [30, 40]), year_start=year_start
    )
    found = values(Petersen(split=split, area=10, marked_share=0.5).fit(data))
    size = 31 * 41 / 11 - 1
    assert found == approx(
        {"abundance[2001]": size, "density[2001]": size / 10, "total_abundance[2001]": 2 * size}
    )


def test_petersen_without_a_match_gives_no_number():
    assert (
        Petersen().fit(resight.Sightings(np.arange(4), np.array([1, 1, 2, 2]))).status == "failed"
    )


def test_tests_of_fit_on_too_many_occasions_are_refused_before_they_start():
    days = np.arange(8000)
    with pytest.raises(resight.InputError, match="tests of fit on 8,000 occasions would need"):
        CJS().fit(resight.Sightings(days % 2, days))


def test_a_lesser_candidate_has_its_profiles_when_it_is_read_or_pickled():
    data = draw(OpenPopulation(entrants=(80,) + (15,) * 5), OccasionSampling(times=6), 1).data
    options = {"interval": "profile", "inflate": False}
    ranked = PopanModels(**options).fit(data)
    assert next(iter(ranked.candidates)) != "A"
    copied = pickle.loads(pickle.dumps(PopanModels(**options).fit(replace(data))))
    wald = PopanModels(inflate=False).fit(data).candidates["A"].estimates["survival[2]"]
    alone = Popan(survival="time", capture="time", **options).fit(data).estimates["survival[2]"]
    assert alone.lower != approx(wald.lower, abs=0.02)
    for fit in (ranked.candidates["A"], copied.candidates["A"]):
        assert type(fit.estimates) is dict
        assert fit.estimates["survival[2]"] == approx(alone, abs=2e-3)
