import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import resight
from resight.estimators import Dyads
from resight.estimators.dyads.missed import compare_days
from resight.families.choice import family_of
from resight.simulators import GroupingPopulation, IndependentDyads, OccasionSampling
from tests.helpers import draw, near, seeds, values
from tests.twins import remedies as twin

BY_DAYS = Dyads(missed_groups=True)


def study(seed, identification=0.8, times=30, animals=40):
    sampling = OccasionSampling(times=times, capture=0.4, identification=identification)
    return draw(GroupingPopulation(animals=animals), sampling, seed).data


@given(seeds)
def test_the_estimates_and_their_jackknife_values_equal_the_twins(seed):
    data = study(seed, times=8, animals=20)
    days = [
        dict(zip(data.individual[data.time == t], data.group[data.time == t], strict=True))
        for t in data.schedule
    ]
    parts = [days, *(days[:t] + days[t + 1 :] for t in range(len(days)))]
    expected = [twin.association(part, data.individuals) for part in parts]
    assert approx(np.array(expected)) == np.array(compare_days(data)).T


def test_both_remedies_are_unbiased_and_cover_where_the_papers_model_does_neither():
    datasets = [study(seed) for seed in range(200)]
    for estimator in (BY_DAYS, Dyads(identification=0.8), Dyads()):
        found = np.array([estimator.fit(data).estimates["association"] for data in datasets])
        covered = np.mean((found[:, 2] < 0.3) & (found[:, 3] > 0.3))
        good = estimator != Dyads()
        assert near(found[:, 0], 0.3) == good
        assert (covered > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 200)) == good


@given(seeds)
def test_the_estimate_lies_within_its_bounds_and_its_interval(seed):
    fit = BY_DAYS.fit(study(seed, times=6))
    value, _, lower, upper = fit.estimates["association"]
    low, high = sorted(fit.diagnostics[f"association_{end}"] for end in ("low", "high"))
    assert low <= value <= high and 0 <= lower <= value <= upper <= 1


@pytest.mark.parametrize(("identification", "least", "most"), [(0.4, 0, 0.12), (0.8, 0.5, 1)])
def test_the_papers_model_warns_when_groups_are_missed(identification, least, most):
    fits = [Dyads(interval="none").fit(study(seed, identification)) for seed in range(100)]
    assert least <= np.mean(["missed_groups" in " ".join(fit.warnings) for fit in fits]) <= most


def test_an_impossible_identification_is_reported():
    fit = Dyads(identification=0.1).fit(study(0))
    assert (fit.status, values(fit)["association"]) == ("boundary", 1) and "too low" in fit.reason


def test_what_it_cannot_do_is_refused():
    assert BY_DAYS.fit(study(0, times=2)).status == "failed"
    with pytest.raises(resight.InputError, match="individuals"):
        BY_DAYS.fit(IndependentDyads().simulate(np.random.default_rng(0)).data)
    for other in ({"by_state": True}, {"detection": "time"}, {"interval": "wald"}):
        with pytest.raises(ValueError, match="combine with no other"):
            Dyads(missed_groups=True, **other)


def test_the_look_alike_misses_groups_too():
    data, estimator = study(0), Dyads(identification=0.8)
    survey = family_of(estimator).family.lookalike(data, estimator, estimator.fit(data)).simulator
    assert survey.sampling.identification == approx(0.8, abs=1e-3)


@pytest.mark.parametrize("option", ["missed_groups=true", "identification=0.7"])
def test_it_passes_the_checks(option):
    checks = resight.check("dyads", f"estimator.{option}", replicates=100, jobs=1)
    assert checks, checks
