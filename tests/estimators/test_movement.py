from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import resight
from resight import Parameter
from resight.data import displacements, pooling
from resight.data.lags import visits
from resight.data.reidentifications import reidentifications
from resight.estimators import Diffusion, Migration, Residence, ResidenceModels
from resight.estimators.movement import diffusion_kernels, migration_kernel, residence_kernels
from resight.experiments.config.shipped import PRINTED
from resight.inference.likelihood import CompiledLikelihood
from resight.inference.resampling import bootstrap_copies, copied
from resight.simulators import (
    MigrationPopulation,
    OccasionSampling,
    RandomDraws,
    RandomWalk,
    ResidencePopulation,
    SectionSampling,
)
from tests.helpers import CASES, assert_twin, case, draw, near, seeds, values
from tests.twins import movement as twin

CASE = case("movement")


def unbounded(kernel, tables, size):
    return CompiledLikelihood(kernel, tables, [Parameter(str(i), 0, 1e9, 1) for i in range(size)])


@pytest.fixture(scope="module")
def residents():
    return resight.read(CASES / "movement" / "residence.csv")


@pytest.fixture(scope="module")
def walkers():
    return resight.read(CASES / "movement" / "diffusion.csv")


def test_lagged_counts_of_the_case(residents):
    counts, expected = visits(residents).lag_counts(), CASE["residence"]
    assert (counts.matches.sum(), counts.pairs.sum()) == (expected["sum_m"], expected["sum_g"])
    assert counts.matches[:5].tolist() == expected["m_lags_1_to_5"]
    assert counts.pairs[:5].tolist() == expected["g_lags_1_to_5"]


@pytest.mark.parametrize(
    ("likelihood", "name"),
    [
        ("poisson", "poisson_eq11"),
        ("binomial", "binomial_eq10"),
        ("histories", "mark_recapture_full"),
    ],
)
def test_residence_on_the_case(residents, likelihood, name):
    fit, best = Residence(likelihood=likelihood).fit(residents), CASE["residence"][name]
    found, suffix = values(fit), "_probability" * (likelihood == "histories")
    assert [
        found["emigration" + suffix],
        found["reimmigration" + suffix],
        found["abundance"],
    ] == approx([best["lambda"], best["mu"], best["N"]], rel=1e-3)
    assert fit.loglik == approx(best["L"], abs=1e-3)
    assert (fit.aic is None) == (likelihood != "histories")
    if likelihood == "poisson":
        assert fit.diagnostics["loglik_by_lag"] == approx(
            CASE["residence"]["poisson_eq14"]["L"], abs=1e-3
        )


@given(seeds, st.booleans(), st.booleans(), st.sampled_from([None, 12]), st.sampled_from([1, 0.25]))
def test_summed_residence_likelihoods_equal_the_twins(seed, binomial, trend, longest, unit):
    data = draw(ResidencePopulation(), RandomDraws(times=40, draws=80), seed).data
    data = replace(data, time=data.time * unit, schedule=None)
    seen, histories = visits(data), data.histories()
    point = np.random.default_rng(seed).uniform(
        [20, 0.02, 0.01, 0.001, -0.01], [40, 0.3, 0.2, 0.05, 0.01]
    )
    point[4] *= trend
    tables = residence_kernels.summed_tables(seen, binomial, trend, 0, longest)
    likelihood = unbounded(residence_kernels.summed_kernel, tables, 5)
    if not trend:
        likelihood.parameters[4] = Parameter.fixed("trend", 0)
    shift = 0 if binomial or trend else seen.log_sizes_of_matches(0, longest)
    assert_twin(
        likelihood,
        point,
        lambda x: (
            twin.residence(x, histories.seen, histories.times, binomial, longest or np.inf) - shift
        ),
    )


@given(seeds)
def test_the_history_likelihood_equals_the_twins(seed):
    data = replace(
        draw(ResidencePopulation(), RandomDraws(times=30, draws=50), seed).data, schedule=None
    )
    histories = data.histories()
    point = np.random.default_rng(seed).uniform([25, 0.1, 0.01, 0, 0], [40, 0.3, 0.1, 0, 0])

    def plain(x):
        step = -np.expm1(-x[1] - x[2]) / (x[1] + x[2])
        return twin.histories(x[0], x[1] * step, x[2] * step, histories.seen, histories.times)

    assert_twin(
        unbounded(
            residence_kernels.history_kernel, residence_kernels.history_tables(visits(data)), 3
        ),
        point,
        plain,
    )


def test_lagged_counts_by_fft_and_of_resamples_equal_direct_ones():
    data = draw(
        ResidencePopulation(animals=6, emigration=0.01), OccasionSampling(times=900, capture=0.9)
    ).data
    copies = next(bootstrap_copies(data, 1, 0))
    seen = copied(data, copies).histories().seen.astype(int)
    counts, sizes = visits(data).resampled(copies).lag_counts(), seen.sum(axis=0)
    lags = counts.lags.astype(int)
    assert counts.matches.tolist() == [np.trace(seen.T @ seen, lag) for lag in lags[:1]] + [
        (seen[:, lag:] * seen[:, :-lag]).sum() for lag in lags[1:]
    ]
    assert counts.pairs.tolist() == [sizes[lag:] @ sizes[:-lag] for lag in lags]


@pytest.mark.parametrize(("option", "rate"), [("mortality", 0.01), ("trend", 0.01)])
def test_mortality_and_trend_are_recovered(option, rate):
    population = ResidencePopulation(animals=500, **{option: rate})
    datasets = (draw(population, RandomDraws(draws=2000), seed).data for seed in range(40))
    estimates = [
        values(Residence(interval="none", **{option: True}).fit(data))[option] for data in datasets
    ]
    assert near(estimates, rate) and not near(estimates, 0)


@pytest.mark.parametrize(
    ("name", "population"),
    [
        ("closed", ResidencePopulation(emigration=0, reimmigration=0)),
        ("emigration", ResidencePopulation(emigration=0.03, reimmigration=0)),
        ("returns", ResidencePopulation(animals=100)),
    ],
)
def test_the_criterion_mostly_picks_the_true_residence_model(name, population):
    fits = [
        ResidenceModels().fit(draw(population, RandomDraws(draws=400), seed).data)
        for seed in range(20)
    ]
    # Picking at random among eight would do this with a probability below 1e-4.
    assert sum(next(iter(fit.candidates)) == name for fit in fits) >= 11
    assert all(other.aic is None for other in fits[0].candidates.values())
    assert "aic" not in fits[0].tables["ranking"]


def test_permanent_emigration_and_death_are_not_told_apart(residents):
    fit = Residence(returns=False, mortality=True).fit(residents)
    assert set(fit.estimates) == {"abundance", "loss"}


@pytest.mark.parametrize(
    ("name", "options"),
    [("full", {}), ("no_mortality", {"mortality": False}), ("equilibrium", {"equilibrium": True})],
)
def test_migration_on_the_real_table_5(name, options):
    fit = Migration(**options).fit(resight.read(PRINTED / "whitehead_2001_table5.csv"))
    found, best = values(fit), CASE["table5"][name]
    assert [found["abundance[G]"], found["abundance[E]"]] == approx([best["NG"], best["NE"]], abs=1)
    assert [found["movement[G,E]"], found["movement[E,G]"], found.get("mortality", 0)] == approx(
        [best["pGE"], best["pEG"], best["delta"]], abs=1e-4
    )
    assert (fit.loglik, fit.aic) == (approx(best["L"], abs=1e-3), None)
    if name == "full":
        printed = pd.read_csv(CASES / "movement" / "table5_expected.csv", index_col=0).to_numpy()
        assert (
            fit.tables["expected_counts"]["expected"].round().tolist()
            == printed[np.triu_indices(15, 1)].tolist()
        )
        assert fit.diagnostics == approx({"deviance": 344, "pairs_of_samples": 101}, abs=0.5)


THREE_AREAS = MigrationPopulation(
    abundance={"A": 300, "B": 200, "C": 100},
    movement={"A": {"B": 0.2, "C": 0.05}, "B": {"A": 0.1, "C": 0.1}, "C": {"A": 0.3, "B": 0.1}},
    mortality=0.1,
)


@given(seeds, st.booleans(), st.booleans())
def test_the_migration_likelihood_equals_the_twins(seed, binomial, equilibrium):
    samples = reidentifications(
        draw(THREE_AREAS, OccasionSampling(times=(1, 2, 4, 5), capture=0.1), seed).data
    )
    rng = np.random.default_rng(seed)
    point = np.r_[
        rng.uniform(900, 2000, 3), (rng.uniform(0.05, 0.4, (3, 3)) * (1 - np.eye(3))).ravel(), 0.1
    ]

    def plain(x):
        step = migration_kernel.transitions(x, 3)
        sizes = x[0] * np.linalg.matrix_power(step, 500)[0] if equilibrium else x[:3]
        return twin.migration(sizes, step, x[-1], samples, binomial)

    likelihood = unbounded(
        migration_kernel.kernel,
        migration_kernel.migration_tables(samples, 1, binomial, equilibrium),
        13,
    )
    for i in (3, 7, 11):
        likelihood.parameters[i] = Parameter.fixed("stay", 0)
    assert_twin(likelihood, point, plain)


def test_movement_among_three_areas_is_recovered():
    simulations = [draw(THREE_AREAS, OccasionSampling(times=8), seed) for seed in range(60)]
    found = pd.DataFrame(
        [values(Migration(interval="none").fit(each.data)) for each in simulations]
    )
    assert all(
        near(found[name], truth) for name, truth in simulations[0].truth.items() if name in found
    )
    assert not near(found["movement[A,B]"], simulations[0].truth["movement[B,A]"])


def test_diffusion_on_the_case(walkers):
    expected = CASE["diffusion"]
    for pairs, name in (("successive", "standard_successive"), ("all", "standard_all_pairs")):
        assert values(Diffusion(method="standard", pairs=pairs).fit(walkers))[
            "diffusion"
        ] == approx(expected[name])
    for method in ("poisson", "binomial"):
        fit, best = Diffusion(method=method).fit(walkers), expected[method]
        assert list(values(fit).values()) == approx([best["D"], best["alpha"]], rel=1e-3)
        assert fit.loglik == approx(best["L"], abs=1e-3)
    errors = [estimate.se for estimate in Diffusion(block_length=5).fit(walkers).estimates.values()]
    assert errors == approx(
        list(expected["poisson_jackknife_se_periods_1to5_6to10_etc"].values()), rel=1e-3
    )


@given(seeds, st.booleans())
def test_the_diffusion_likelihood_of_a_resample_equals_the_twins(seed, binomial):
    data = draw(RandomWalk(), SectionSampling(times=30, records=60), seed).data
    copies, fixes = next(bootstrap_copies(data, 1, seed)), displacements.fixes(data)
    cells = displacements.exact_cells(
        *displacements.exact_pairs(fixes), fixes.animal, 1.0 * copies[fixes.row], 0.0, np.inf
    )
    likelihood = unbounded(
        diffusion_kernels.kernel, (cells, np.zeros((0, 0), int), np.array([binomial], float)), 2
    )
    again, point = (
        copied(data, copies),
        np.random.default_rng(seed).uniform([0.005, 0.3], [0.05, 2]),
    )
    assert_twin(
        likelihood,
        point,
        lambda x: twin.diffusion(*x, again.individual, again.time, again.x, again.y, binomial),
    )


def test_degrees_give_kilometres_across_the_date_line(walkers):
    degree = displacements.EARTH_RADIUS * np.pi / 180
    globe = replace(
        walkers,
        x=((walkers.x - 5) / degree + 360) % 360 - 180,
        y=walkers.y / degree,
        geographic=True,
    )
    assert globe.x.min() < -179 and globe.x.max() > 179
    assert values(Diffusion().fit(globe)) == approx(values(Diffusion().fit(walkers)), rel=1e-4)


def test_a_mistyped_position_is_named_with_its_effect(walkers):
    frame = walkers.to_frame().sort_values(["individual", "time"]).reset_index(drop=True)
    row = frame.groupby("individual")["time"].diff().idxmin()
    frame.loc[row, "x"] += 5
    data, clean = resight.read(frame), values(Diffusion().fit(walkers))["diffusion"]
    fit = Diffusion().fit(data)
    assert values(fit)["diffusion"] > 3 * clean and not Diffusion().fit(walkers).warnings
    assert "1 position may be mistyped" in fit.warnings[0] and "drop_suspect" in fit.warnings[0]
    assert values(Diffusion(drop_suspect=True).fit(data))["diffusion"] == approx(clean, rel=0.1)


def test_the_approximation_is_announced_seeded_and_within_one_per_cent(monkeypatch):
    data = draw(
        RandomWalk(animals=400, width=20, height=20),
        SectionSampling(area=((0, 20, 0, 20),), records=2500),
    ).data
    exact = values(Diffusion(exact=True, interval="none").fit(data))
    binned = Diffusion(interval="none").fit(data)
    monkeypatch.setattr(pooling, "SAMPLED_PAIRS", 600_000)
    sampled, again = (Diffusion(interval="none").fit(data) for _ in range(2))
    assert values(binned) == approx(exact, rel=1e-4) and values(sampled) == approx(exact, rel=0.01)
    assert values(sampled) == values(again) != values(binned)
    assert "sampled (seed 0)" in sampled.warnings[0] and not binned.warnings


@pytest.mark.parametrize(
    "options",
    [
        {"lags": (10, 40)},
        {"method": "binomial", "resample": "individuals"},
        {"false_matches": True},
        {"interval": "bootstrap", "resamples": 20},
    ],
)
def test_pooled_pairs_give_the_exact_estimates_and_intervals(options):
    data = draw(RandomWalk(animals=45), SectionSampling(records=300)).data
    assert data.summary(displacements.fixes).pairs > pooling.EXACT_PAIRS
    pooled, exact = (Diffusion(exact=e, **options).fit(data).to_frame() for e in (False, True))
    assert pooled.to_numpy() == approx(exact.to_numpy(), rel=5e-4)
    assert not pooled.equals(exact)


@given(seeds, st.sampled_from([None, 60]), st.floats(-8, 8))
def test_a_long_studys_interpolated_trend_equals_the_sum_over_pairs(seed, longest, log_change):
    data = draw(ResidencePopulation(), RandomDraws(times=250, draws=1500), seed).data
    rng = np.random.default_rng(seed)
    seen = visits(data).resampled(rng.integers(3, size=data.individuals)[data.individual])
    point = np.array([30, 0.1, 0.05, 0.001, log_change / 250])

    def evaluated():
        tables = residence_kernels.summed_tables(seen, False, True, 2, longest)
        value, gradient = unbounded(residence_kernels.summed_kernel, tables, 5).evaluate(point)
        return tables[0].shape, [value, *gradient]

    shape, quick = evaluated()
    with mock.patch.object(residence_kernels, "TREND_NODES", 10**6):
        other_shape, plain = evaluated()
    assert shape != other_shape and quick == approx(plain, rel=1e-7)


def test_a_sampler_that_runs_out_of_animals_says_so():
    assert (
        "ran out" in draw(RandomWalk(animals=3), SectionSampling(area="central_rectangle")).warning
    )
