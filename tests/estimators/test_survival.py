"""Whatever gives mortality gives survival, and both are scored against the same world."""

import math

import pytest
from pytest import approx

import resight
from resight import estimators
from resight.estimators.survival import with_survival
from resight.families.choice import family_of
from tests.helpers import draw

HAZARDS = [
    estimators.Sociality(),
    estimators.Mixture(),
    estimators.MixtureModels(interval="wald"),
    estimators.Residence(mortality=True),
]


def studied(estimator):
    survey = family_of(estimator).family.reference(estimator, 1).simulator
    data, truth, _ = draw(survey.population, survey.sampling, 1)
    return estimator.fit(data).estimates, truth


@pytest.mark.parametrize("estimator", HAZARDS, ids=lambda each: type(each).__name__)
def test_a_hazard_becomes_a_chance(estimator):
    estimates, truth = studied(estimator)
    value, se, lower, upper = estimates["mortality"]
    chances = math.exp(-value), se * math.exp(-value), math.exp(-upper), math.exp(-lower)
    assert estimates["survival"] == approx(chances)
    assert truth["survival"] == approx(math.exp(-truth["mortality"]))


def test_the_mortality_of_migration_is_a_chance_already():
    estimates, truth = studied(estimators.Migration())
    value, se, lower, upper = estimates["mortality"]
    assert estimates["survival"] == approx((1 - value, se, 1 - upper, 1 - lower))
    assert truth["survival"] == 1 - truth["mortality"] < 1


@pytest.mark.parametrize("hazard", [True, False])
def test_what_does_not_exist_stays_so_and_an_open_end_becomes_zero(hazard):
    fit = resight.Fit({"mortality": resight.Estimate(math.nan, math.nan, math.nan, math.inf)})
    value, se, lower, upper = with_survival(fit, hazard).estimates["survival"]
    assert lower == 0 and all(map(math.isnan, (value, se, upper)))
    assert list(with_survival(resight.Fit({"abundance": 3}), hazard).estimates) == ["abundance"]
