from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import resight
from resight import simulators
from resight.core import errors
from resight.data import homes
from resight.data import units as inference
from resight.data.clustering import index_of, label_encounters
from resight.data.trials import unit_trials
from resight.data.units import inferred_units, meetings
from resight.estimators import Sociality, UnitSurvival
from resight.estimators.units.search import maximise, unit_likelihood
from resight.families.choice import family_of
from resight.inference.likelihood import CompiledLikelihood
from resight.simulators import GroupSampling, Mingling, SocialPopulation
from tests.helpers import assert_twin, draw, near, seeds, values
from tests.twins import units as twin

TRUTH = -np.log(0.95)
QUICK = UnitSurvival(interval="none")


def study(seed=0, switching=0.0, scheme="group_trend3", identification=0.45, **effects):
    population = SocialPopulation(death_probability=0.05, switch_probability=switching)
    sampling = GroupSampling(scheme=scheme, days=4, identification=identification)
    return draw(population, sampling, seed, **effects).data


def small(seed, mingling=0.0):
    """A catalogue with lone animals, couples, switches, false matches and a missing year."""
    population = SocialPopulation(
        groups=4, group_size=4, death_probability=0.15, switch_probability=0.1
    )
    sampling = GroupSampling(times=(2001, 2002, 2004, 2005, 2006), days=3, identification=0.4)
    effects = {"false": simulators.FalseMatches(), "missed": simulators.MissedMatches()}
    behaviour = {"mingling": Mingling(probability=mingling)}
    return draw(population, sampling, seed, behaviour=behaviour, errors=effects).data


def groups_of(met):
    return [set(met.animal[met.encounter == e].tolist()) for e in range(len(met.year))]


def counts_of(data):
    met, label, *_ = inferred_units(data)
    return *twin.counts(groups_of(met), met.year, label, len(met.times)), met.times


def mortalities(estimator, datasets):
    return [values(estimator.fit(data))["mortality"] for data in datasets]


@given(seeds)
def test_the_labels_equal_the_twins(seed):
    met, _ = meetings(small(seed))
    expected = twin.labels(groups_of(met), met.times[met.year].tolist())
    assert label_encounters(met, index_of(met)).tolist() == expected.tolist()


@given(seeds)
def test_units_of_animals_equal_the_twins_and_no_switch_would_better_them(seed):
    met, _ = meetings(small(seed, 0.6))
    groups, year = groups_of(met), met.year.tolist()
    index = index_of(met)
    seen = np.bincount(met.slot, minlength=5 * (met.animal.max() + 1)).reshape(-1, 5)
    unit, _ = homes._lifelong_units(index, seen, 0.3125)
    assert unit.tolist() == twin.lifelong_units(groups, year, 0.3125)
    home = np.repeat(unit, 5).reshape(-1, 5)
    homes._follow_switches(index, home, np.log(0.6))
    for i in np.argsort(-seen.sum(axis=1))[:4].tolist():
        span = range(seen[i].nonzero()[0][0], seen[i].nonzero()[0][-1] + 1)
        course = {y: home[i, y] for y in span}
        company = {home[j, y] for g, y in zip(groups, year, strict=True) if i in g for j in g - {i}}
        rivals = [
            course | dict.fromkeys(span[cut:], k) for k in company for cut in range(len(span))
        ]
        best, *others = (
            twin.course_score(i, c, groups, year, home, 0.4) for c in [course, *rivals]
        )
        assert best >= max(others, default=best) - 1e-9


@given(seeds, st.booleans(), st.sampled_from([0.0, 0.6]))
def test_likelihood_and_gradient_equal_the_twins(seed, drop_first, mingling):
    rng, data = np.random.default_rng(seed), small(seed, mingling)
    data = replace(data, lost=(rng.random(data.individuals) < 0.2)[data.individual])
    rows = [inferred_units(data).animal_of_row == i for i in range(data.individuals)]
    year = data.occasions().of_row
    second = [min(year[own & (data.time > data.time[own].min())], default=5) for own in rows]
    last = [year[own].max() if data.lost[own].any() else 4 for own in rows]
    point = rng.uniform([0.01, 0.01, -2, 0.01, 1e-3], [0.4, 0.6, 1, 2, 0.05])
    counts, earliest = counts_of(data), second if drop_first else None
    likelihood = unit_likelihood(unit_trials(data), drop_first)
    assert_twin(likelihood, point, lambda x: twin.loglik(x, *counts, earliest, last))


def test_hundreds_of_days_a_year_do_not_overflow():
    population = SocialPopulation(groups=3, death_probability=0.2, switch_probability=0.1)
    data = draw(population, GroupSampling(scheme="even", years=4, days=300)).data
    counts, point = counts_of(data), np.array([0.2, 0.1, -0.2, 0.05, 1e-8])
    value, gradient = unit_likelihood(unit_trials(data), False).evaluate(point)
    assert -value == approx(twin.loglik(point, *counts)) and np.isfinite(gradient).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_search_by_scores_ends_where_the_general_one_does(seed):
    data = study(seed, 0.04, behaviour={"uneven": simulators.Heterogeneity(spread=seed / 2)})
    likelihood = unit_likelihood(unit_trials(data), False)
    general = CompiledLikelihood(likelihood.kernel, likelihood.tables, likelihood.parameters)
    found, expected = maximise(likelihood), general.maximise()
    assert found.loglik > expected.loglik - 1e-3
    assert found.point[0] == approx(expected.point[0], rel=1e-3)


def test_it_is_unbiased_where_switching_biases_sociality():
    datasets = [study(seed, 0.04) for seed in range(40)]
    assert near(mortalities(QUICK, datasets), TRUTH)
    fits = [Sociality(interval="none").fit(data) for data in datasets]
    assert not near([values(fit)["mortality"] for fit in fits], TRUTH)
    assert all("unit_survival" in " ".join(fit.warnings) for fit in fits)
    assert "unit_survival" not in " ".join(Sociality().fit(study(scheme="even")).warnings)


def test_mingled_units_are_told_apart_and_would_otherwise_collapse(monkeypatch):
    mingling = {"mingling": Mingling(probability=0.6)}
    datasets = [study(seed, behaviour=mingling) for seed in range(30)]
    fits = [QUICK.fit(data) for data in datasets]
    assert near([values(fit)["mortality"] for fit in fits], TRUTH)
    assert np.median([fit.diagnostics["units"] for fit in fits]) == 20
    assert all("two units" in " ".join(fit.warnings) for fit in fits)
    assert not near(mortalities(Sociality(interval="none"), datasets), TRUTH)
    monkeypatch.setattr(inference, "MINGLED_FROM", 1.1)
    assert inferred_units(datasets[0]).label.max() < 8


def test_units_that_do_not_mingle_are_not_split():
    for seed, identification in enumerate((0.15, 0.45, 0.9)):
        assert not inferred_units(study(seed, 0.02, identification=identification)).mingled


def test_names_and_row_order_do_not_matter_when_units_mingle():
    data, rng = study(0, 0.04, behaviour={"mingling": Mingling()}), np.random.default_rng(0)
    rows, names = rng.permutation(len(data)), rng.permutation(data.individuals)
    other = data.take(rows, individual=names[data.individual[rows]], individual_names=None)
    assert values(QUICK.fit(other)) == values(QUICK.fit(data))


def test_dropping_the_first_identification_removes_ghosts():
    ghosts = {"ghosts": simulators.MissedMatches(probability=0.02)}
    datasets = [study(seed, errors=ghosts) for seed in range(20)]
    assert near(mortalities(replace(QUICK, drop_first="identification"), datasets), TRUTH)
    assert not near(mortalities(QUICK, datasets), TRUTH)


def test_it_does_not_apply_to_the_dolphins_of_shark_bay(field):
    data = resight.read(field / "sharkbay_sightings.csv")
    year = data.occasions().of_row
    for part in (data, data.take(year < 6), data.take(year >= 9)):
        fit = UnitSurvival().fit(part)
        assert fit.status == "failed" and "does not apply" in fit.reason


@pytest.mark.parametrize(
    ("grouping", "association", "applies"),
    [("fluid", 0.2, False), ("fluid", 0.03, False), ("units", 0.1, True)],
)
def test_it_does_not_apply_to_fluid_groups(grouping, association, applies):
    society = simulators.GroupingPopulation(animals=100, association=association, grouping=grouping)
    days = draw(society, simulators.OccasionSampling(times=50, identification=0.6)).data
    group = days.group + 10**6 * days.time.astype(int)
    fit = QUICK.fit(resight.Sightings(days.individual, (days.time - 1) // 5, group))
    assert ("does not apply" not in fit.reason) == applies


def test_it_warns_where_it_is_known_to_run_high():
    assert not QUICK.fit(study(0, 0.04)).warnings
    assert "often" in QUICK.fit(study(0, 0.15)).warnings[0]
    assert "can pass for a death" in QUICK.fit(study(0, 0.04, identification=0.15)).warnings[0]


def test_it_warns_of_animals_that_stay_away_from_their_unit():
    shy, uneven = {"shy": simulators.TrapResponse()}, {"uneven": simulators.Heterogeneity()}
    for behaviour, warned in ((shy, True), (uneven, False)):
        fit = QUICK.fit(study(scheme="even", behaviour=behaviour))
        assert ("absences" in " ".join(fit.warnings)) == warned


def test_without_a_switch_switching_has_an_upper_limit():
    fit = UnitSurvival().fit(study(scheme="even"))
    value, _, lower, upper = fit.estimates["switching"]
    # No event in about 1,700 years of exposure.
    assert (fit.status, value, lower) == ("boundary", 0, 0) and upper == approx(1.92 / 1700, 0.2)
    assert values(fit)["survival"] == approx(np.exp(-values(fit)["mortality"]))
    spells = fit.tables["units"]
    assert spells["unit"].nunique() == 20 and spells["individual"].is_unique


def test_overlapping_windows_of_time_are_one_encounter():
    data = study(scheme="even")
    frame = data.to_frame()
    place = frame.groupby("date")["group"].rank("dense").astype(int).to_numpy()
    # Members are a minute apart, so a window of two minutes holds only some of a group.
    clock = 7200.0 * place + 60 * frame.groupby("group").cumcount().to_numpy()
    by_time = replace(data, group=None, clock=clock, window=120.0)
    assert values(QUICK.fit(by_time)) == values(QUICK.fit(data))


def test_too_large_a_catalogue_is_refused(monkeypatch):
    data = study()
    data.histories()
    monkeypatch.setattr(errors, "MEMORY_LIMIT", 1e4)
    with pytest.raises(resight.InputError, match="would need"):
        QUICK.fit(data)


def test_the_look_alike_mingles_as_the_study_does():
    data = study(scheme="even", behaviour={"mingling": Mingling(probability=0.6)})
    survey = family_of(QUICK).family.lookalike(data, QUICK, QUICK.fit(data)).simulator
    assert survey.behaviour["mingling"].probability == approx(0.6, abs=0.08)
    assert survey.population.group_size == approx(10, rel=0.15)
