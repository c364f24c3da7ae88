import numpy as np
import pytest
from pytest import approx

import resight
from resight import simulators as s
from resight.experiments.config.components import build
from resight.experiments.config.compose import component
from resight.experiments.config.shipped import names_in
from tests.helpers import draw, near

POPULATIONS = [
    s.SocialPopulation(groups=6),
    s.MixturePopulation(share_a=0.5, identifiability_ratio=0.2),
    s.OpenPopulation(strata={"F": 1, "M": 1}, unit_size=3),
    s.ResidencePopulation(group_size=2),
    s.MigrationPopulation(abundance={"A": 30, "B": 30}, movement={"A": {"B": 0.1}}),
    s.RandomWalk(),
    s.GroupingPopulation(),
]
SCHEMES = [
    s.GroupSampling(),
    s.OccasionSampling(),
    s.EffortSampling(years=9),
    s.RandomDraws(times=10),
]
EFFECTS = [
    s.Heterogeneity(), s.SocialUnits(), s.TemporaryEmigration(persistence=0.5), s.Transients(),
    s.TrapResponse(), s.TrapResponse(ratio=2), s.MissedMatches(), s.FalseMatches(), s.MarkChange(),
    s.Unmarked(), s.LabelOnSight(),
]  # fmt: skip
CLOSED, HALF = (
    s.MixturePopulation(abundance=200, mortality=0),
    s.OccasionSampling(times=6, capture=0.5),
)


def many(population, sampling, **effects):
    return [draw(population, sampling, seed, **effects) for seed in range(150)]


@pytest.mark.parametrize("population", POPULATIONS, ids=lambda each: type(each).__name__)
def test_every_population_pairs_with_every_scheme_and_effect(population):
    for sampling in SCHEMES:
        for effect in EFFECTS:
            data, truth, _ = draw(population, sampling, errors={"effect": effect})
            assert len(data.histories().times) == 10 and data.individuals > 1 and truth


@pytest.mark.parametrize("name", names_in("simulator"))
def test_shipped_simulators_are_repeatable_and_can_be_read_back(name):
    experiment = {"simulator": name, "estimators": {"any": "mixture"}}
    data, _ = resight.simulate(experiment, out="one.csv")
    resight.simulate(experiment, out="one.csv")
    again = resight.read("one.csv")
    if name == "dyads":
        assert (again.cells == data.cells).all()
    else:
        assert (again.individuals, again.identifications) == (
            data.individuals,
            data.identifications,
        )
    assert hasattr(build(component("simulator", name), "simulator"), "simulate")


def test_social_deaths_switches_and_growth_have_their_rates():
    population, times = (
        s.SocialPopulation(death_probability=0.1, switch_probability=0.2, growth=0.05),
        np.arange(2.0),
    )
    deaths, switches = [], []
    for seed in range(150):
        census = population.live(times, np.random.default_rng(seed))
        before, after = (
            dict(
                zip(
                    census.animal[census.occasion == k],
                    census.unit[census.occasion == k],
                    strict=True,
                )
            )
            for k in (0, 1)
        )
        assert len(after) == round(len(before) * np.exp(0.05))
        deaths.append(np.mean([animal not in after for animal in before]))
        switches.append(
            np.mean([after[animal] != unit for animal, unit in before.items() if animal in after])
        )
    assert near(deaths, 0.1) and near(switches, 0.2) and not near(deaths, 0.11)


@pytest.mark.parametrize(
    "population",
    [
        s.MixturePopulation(share_a=0.8, identifiability_ratio=0.1),
        s.MixturePopulation(continuous=True),
    ],
)
def test_heterogeneous_animals_give_the_expected_counts(population):
    counts = np.array(
        [
            each.data.histories().counts
            for each in many(population, s.OccasionSampling(times=2, counts=(10, 60)))
        ]
    )
    assert near(counts[:, 0], 10) and near(counts[:, 1], 60) and not near(counts[:, 1], 63)


@pytest.mark.parametrize("grouping", ["fixed", "fluid", "units"])
def test_groupings_have_the_stated_association(grouping):
    realised = [
        each.truth["realised_association"]
        for each in many(s.GroupingPopulation(grouping=grouping, association=0.4), HALF)
    ]
    assert near(realised, 0.4) and not near(realised, 0.45)


@pytest.mark.parametrize(("steps", "correlation"), [("fixed", 0), ("normal", 0), ("fixed", 0.5)])
def test_a_walk_spreads_at_its_true_rate(steps, correlation):
    walk = s.RandomWalk(animals=4000, width=1e4, height=1e4, steps=steps, correlation=correlation)
    census = walk.live(np.array([0.0, 300.0]), np.random.default_rng(0))
    squared = (
        np.diff(census.x.reshape(2, -1), axis=0) ** 2
        + np.diff(census.y.reshape(2, -1), axis=0) ** 2
    )
    assert near(squared[0] / 1200, census.truth["diffusion"]) and not near(
        squared[0] / 1200, 1.2 * census.truth["diffusion"]
    )


def test_walls_keep_walkers_in():
    census = s.RandomWalk(width=1, height=2).live(np.arange(200.0), np.random.default_rng(0))
    assert [census.x.min(), census.x.max(), census.y.max()] == approx(
        [0.005, 0.995, 1.995], abs=0.005
    )


@pytest.mark.parametrize(
    ("effect", "statistic", "expected"),
    [
        (s.Unmarked(share=0.2), len, 600 * 0.8),
        (s.MissedMatches(probability=0.1), lambda d: d.individuals, 60 + 200 * (1 - 0.55**6)),
        (s.Transients(share=1), len, 200 * (1 - 0.5**6)),
        (s.TrapResponse(ratio=0.5), lambda d: d.histories().counts[1], 200 * (0.25 + 0.125)),
        (
            s.TrapResponse(ratio=2),
            lambda d: d.histories().counts[1],
            200 * (0.25 * 0.5 + 0.75 * 0.25),
        ),
        (
            s.MarkChange(rate=0.3),
            lambda d: d.histories().seen[:, :2].all(axis=1).sum(),
            50 * np.exp(-0.3),
        ),
        (
            s.TemporaryEmigration(presence=0.5, persistence=0.5),
            lambda d: d.histories().seen[:, :2].all(axis=1).sum(),
            50 * 0.375,
        ),
    ],
    ids=lambda each: type(each).__name__,
)
def test_each_effect_has_its_stated_strength(effect, statistic, expected):
    assert near(
        [statistic(each.data) for each in many(CLOSED, HALF, errors={"effect": effect})], expected
    )
    assert not near([statistic(each.data) for each in many(CLOSED, HALF)], expected)


def test_false_matches_go_to_other_animals_catalogued_earlier():
    data = draw(CLOSED, s.OccasionSampling(times=6, capture=1)).data
    wrong = (
        s.FalseMatches(probability=0.1).after(data, np.random.default_rng(0)).individual
        != data.individual
    )
    assert not wrong[data.time == 1].any() and near(wrong[data.time > 1], 0.1)


def test_a_pairing_that_makes_no_sense_is_explained():
    with pytest.raises(resight.InputError, match="needs a population with positions"):
        draw(CLOSED, s.SectionSampling())


def test_animals_of_no_known_stratum_get_none_of_the_strata_chances():
    rows, names = np.arange(300), ("F", "M")
    census = s.Census(
        rows, 0 * rows, {}, np.array([300.0]), stratum=rows % 3 - 1, stratum_names=names
    )
    sampling = s.OccasionSampling(times=1, capture={"F": 0, "M": 1})
    assert sampling.sample(census, np.random.default_rng(0)).rows.tolist() == rows[2::3].tolist()
