"""Plans for animals in lasting groups."""

import math
from dataclasses import replace

import numpy as np

from resight import estimators, simulators
from resight.core.errors import InputError
from resight.families.building import supporting_fit
from resight.families.family import Family
from resight.families.planning import (
    Design,
    Fieldwork,
    PlanningModel,
    cannot_change,
    limits_of,
    source_note,
)
from resight.inference.contract import Estimator

_CHANCES = {"mortality": "death_probability", "switching": "switch_probability"}


def groups_model(family: Family, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
    """Return the groups of a family's look-alike, or else Whitehead & Gero's first set."""
    fieldwork.require_yearly_effort()
    survey = simulators.Survey(
        population=simulators.SocialPopulation(),
        sampling=simulators.GroupSampling(scheme="group", days=()),
    )
    rate, limits = fieldwork.rate or 0.1, {}
    notes = [source_note(fieldwork, "Whitehead & Gero's (2014) first set")]
    if (data := fieldwork.data) is not None:
        own = _with_limits(estimator)
        fit = supporting_fit(own, data)
        like = family.lookalike(data, own, fit).simulator
        assert isinstance(like, simulators.Survey)
        survey = like
        limits = {
            option: (-math.expm1(-lower), -math.expm1(-upper))
            for option, (lower, upper) in limits_of(fit, **_CHANCES).items()
        }
        notes += [doubt.sentence for doubt in family.doubts(data, own, fit)]
    in_hand, fitted = survey.sampling, survey.population
    assert isinstance(in_hand, simulators.GroupSampling)
    assert isinstance(fitted, simulators.SocialPopulation)
    met = np.array(in_hand.days)
    if fieldwork.days is not None:
        rate = float(f"{met[fieldwork.days > 0].sum() / fieldwork.days.sum():.4g}")

    def thinning(animals: simulators.SocialPopulation) -> float:
        """Return how much less often each group is met, if more animals gave the same records."""
        size = fitted.groups * fitted.group_size / (animals.groups * animals.group_size)
        return 1.0 if data is None else size

    def daily(animals: simulators.SocialPopulation) -> float:
        return fieldwork.rate or rate * thinning(animals)

    def refitted(animals: simulators.SocialPopulation, design: Design) -> simulators.Sampling:
        start = in_hand.times[-1] + design.every if in_hand.times else 2001
        times = (*(in_hand.times or ()), *(start + design.every * np.arange(design.seasons)))
        days = round(daily(animals) * design.total_days / design.seasons, 4)
        earlier = (met * thinning(animals)).tolist()
        return replace(in_hand, times=times, days=(*earlier, *[days] * design.seasons))

    def describe(animals: simulators.SocialPopulation) -> str:
        return (
            f"There are {animals.groups} groups of about {animals.group_size:.3g} animals. Each "
            f"year {animals.death_probability:.1%} of them die and {animals.switch_probability:.1%}"
            f" switch group. A group is met on {daily(animals):.1%} of days, and then "
            f"{in_hand.identification:.0%} of its members are identified."
        )

    return PlanningModel(
        population=fitted,
        sampling=lambda design: refitted(fitted, design),
        refitted=refitted,
        behaviour=lambda _: survey.behaviour,
        change=_changed,
        steady=True,
        limits=limits,
        notes=notes,
        describe=describe,
    )


def _with_limits(estimator: Estimator) -> Estimator:
    """Return the estimator whose fit and interval a plan starts from."""
    if isinstance(estimator, estimators.UnitSurvival):
        return replace(estimator, interval="wald")
    own = estimator if isinstance(estimator, estimators.Sociality) else estimators.Sociality()
    return replace(own, trend=False, interval="profile")


def _changed(
    population: simulators.SocialPopulation, estimand: str, effect: float
) -> simulators.SocialPopulation:
    if estimand not in _CHANCES:
        raise cannot_change(estimand, "trend", "survival", *_CHANCES)
    option = _CHANCES[estimand]
    if not (chance := getattr(population, option)):
        raise InputError(
            f"This population has no {estimand}, so target.effect would change nothing. Give it "
            f"some, such as population.{option}=0.05."
        )
    return replace(population, **{option: 1 - (1 - chance) ** (1 + effect)})
