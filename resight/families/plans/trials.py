"""What one replicate of a plan simulates, and the analysis that tests the very change."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from resight import estimators, simulators
from resight.core.errors import InputError
from resight.core.estimands import Estimand, indexed
from resight.data.calendar import time_label
from resight.families.planning import PlanningModel, cannot_change
from resight.families.plans.changes import Hastened, Trending
from resight.inference.contract import Estimator
from resight.simulators.contract import Simulator

NEXT_ABUNDANCE = "abundance[next]"
# Transients are a share of the new animals that differs by occasion: at first the residents are
# new too. One term for all new animals would leave that difference to pass for the change.
_STEP_WITH_TRANSIENTS = "after+new:time"


class Change(NamedTuple):
    """An effect, which begins after the first ``baseline`` occasions, or with 0 at the outset.

    A trend from the outset leaves the population its own size at the time ``anchor``. If the
    user ``named`` the estimator or any of its options, no other may test the effect.
    """

    effect: float
    baseline: int
    anchor: float
    named: bool = False


class Trial(NamedTuple):
    """A simulator, an estimator, and what to read from the fit.

    Parameters
    ----------
    simulator, estimator
        What makes the data, and what fits them.
    key, truth
        The estimate, and the name or the number that is its true value.
    reading
        The estimate comes from the ``whole`` study; or is the ``coefficient`` of a covariate
        ``after``, which is 1 from the last occasion of the baseline; or comes from the occasions
        from that one on (``since``); or is the logarithm of the ``ratio`` of a fit to the later
        occasions of ``changed`` and one to the baseline; or comes from the ``baseline`` alone.
    baseline
        The number of occasions before the change.
    changed
        The same study of a population that has had the change all along.
    opposite
        Whether the estimate falls as the estimand rises, as survival does with mortality.
    """

    simulator: Simulator
    estimator: Estimator
    key: str
    truth: str | float
    reading: Literal["whole", "coefficient", "since", "ratio", "baseline"] = "whole"
    baseline: int = 0
    changed: Simulator | None = None
    opposite: bool = False


def simulator_of(
    model: PlanningModel, population: simulators.Population, sampling: simulators.Sampling
) -> simulators.Survey:
    """Return the survey of a population, with the behaviour that its model gives it."""
    behaviour = model.behaviour(population) if model.behaviour else {}
    return simulators.Survey(population=population, sampling=sampling, behaviour=behaviour)


def trial_of(
    model: PlanningModel,
    survey: simulators.Survey,
    estimator: Estimator,
    estimand: str,
    in_hand: int,
    change: Change | None,
) -> Trial:
    """Return the trial of a survey with ``in_hand`` occasions done, or refuse its change."""
    if change is not None:
        linear = Estimand.of(estimand).scale == "linear"
        return (_trend if linear else _step)(model, survey, estimator, estimand, change)
    times = survey.sampling.schedule()
    if estimand == NEXT_ABUNDANCE:
        estimand = "abundance"
        if len(times) > 1:
            estimand = indexed(estimand, time_label(times[in_hand]))
    away = any(isinstance(e, simulators.MarkovEmigration) for e in survey.behaviour.values())
    if away and len(times) > 1 and not isinstance(estimator, estimators.Robust):
        # With one occasion a season, an animal that is away is merely one that was missed.
        whole = Estimand.of(estimand).name in ("abundance", "mean_abundance")
        return Trial(survey, estimator, estimand, "population" if whole else estimand)
    return Trial(survey, estimator, estimand, estimand)


def _truths(population: simulators.Population) -> dict[str, float]:
    return population.live(np.arange(3.0), np.random.default_rng(0)).truth


def _refuse_trend(population: simulators.Population) -> None:
    for name in ("trend", "growth"):
        if getattr(population, name, 0):
            raise InputError(
                f"target.effect is measured from a steady population. Leave out population.{name}."
            )


def _trend(
    model: PlanningModel,
    survey: simulators.Survey,
    estimator: Estimator,
    estimand: str,
    change: Change,
) -> Trial:
    effect, baseline, anchor, named = change
    if not (model.steady and estimand == "trend"):
        if model.steady:
            raise cannot_change(estimand, "trend", "abundance", "mortality", "survival")
        population = _changed(model, survey.population, estimand, effect)
        if baseline:
            raise InputError(
                f"This family can simulate a {estimand} only from the first season. Say "
                "target.start=first, or aim for target.se."
            )
        return Trial(replace(survey, population=population), estimator, estimand, effect)
    _refuse_trend(survey.population)
    start = float(survey.sampling.schedule()[max(baseline - 1, 0)])
    trending = Trending(survey.population, effect, start, start if baseline else anchor)
    survey = replace(survey, population=trending)
    if baseline < 2:
        return Trial(survey, estimator, estimand, effect)
    if (growth := _growth_step(estimator, named)) is None:
        return Trial(survey, estimator, estimand, effect, "since", baseline)
    return Trial(survey, growth, "growth:after", effect, "coefficient", baseline)


def _step(
    model: PlanningModel,
    survey: simulators.Survey,
    estimator: Estimator,
    estimand: str,
    change: Change,
) -> Trial:
    effect, baseline, _, named = change
    population, size = survey.population, math.log1p(change.effect)
    dying = model.steady and estimand in ("mortality", "survival")
    if dying:
        _refuse_trend(population)
        hazard = _truths(population)["mortality"]
        later = hazard * (1 + effect) if estimand == "mortality" else hazard - size
        if not (hazard > 0 and later > 0):
            raise InputError(
                f"With a survival of {math.exp(-hazard):.3g}, target.effect={effect:g} on "
                f"{estimand} is no possible change. Alter the effect or the population."
            )
        changed = _changed(model, population, "mortality", later / hazard - 1)
    else:
        name = "abundance" if estimand == "mean_abundance" else estimand
        changed = _changed(model, population, name, effect)
    if not baseline:
        raise InputError(
            f"A change in {estimand} needs seasons before it to compare with. Plan more than one, "
            "with target.start as next, or as the number of years before the change."
        )
    if dying and (stepped := _survival_step(estimator, named, baseline)):
        start = float(survey.sampling.schedule()[baseline - 1])
        hastened = replace(survey, population=Hastened(population, later / hazard, start))
        log_odds = math.log(math.expm1(hazard) / math.expm1(later))
        trial = Trial(hastened, stepped, "survival:after", log_odds, "coefficient", baseline)
        return trial._replace(truth=-log_odds, opposite=True) if estimand == "mortality" else trial
    after = replace(survey, population=changed)
    return Trial(survey, estimator, estimand, size, "ratio", baseline, after)


def _changed(
    model: PlanningModel, population: simulators.Population, estimand: str, effect: float
) -> simulators.Population:
    if model.change is None:
        raise InputError(
            "This family cannot simulate a change, so it takes no target.effect. Aim for "
            "target.se, target.cv or target.rmse."
        )
    try:
        return model.change(population, estimand, effect)
    except InputError:
        raise
    except (ValueError, AttributeError):
        raise InputError(
            f"target.effect={effect:g} on {estimand} makes no possible population. Give a smaller "
            "effect, or another target.estimand."
        ) from None


def _replaceable(estimator: Estimator, named: bool) -> bool:
    """Return whether this is the default model of one class, whose like has formulas."""
    alike = getattr(estimator, "heterogeneity", "") == "none"
    return not named and type(estimator) is estimators.Mixture and alike


def _growth_step(estimator: Estimator, named: bool) -> Estimator | None:
    """Return a model whose growth steps with the covariate ``after``, if one suits."""
    if type(estimator) is estimators.Pradel:
        steady = estimator.growth in (None, "constant", "1", "after")
        if steady and not (estimator.recruitment or estimator.seniority):
            return replace(estimator, growth="after")
    return estimators.Pradel(growth="after") if _replaceable(estimator, named) else None


def _survival_step(estimator: Estimator, named: bool, baseline: int) -> Estimator | None:
    """Return a model whose survival steps with the covariate ``after``, if one suits."""
    if type(estimator) not in (estimators.Robust, estimators.CJS):
        plain = _replaceable(estimator, named)
        return estimators.CJS(survival="after", capture="time") if plain else None
    assert isinstance(estimator, estimators.Robust | estimators.CJS)
    if estimator.survival in ("constant", "1", "after"):
        return replace(estimator, survival="after")
    if estimator.survival not in ("new", _STEP_WITH_TRANSIENTS):
        return None
    if baseline < 3:
        raise InputError(
            "With transients, the residents' survival before a change takes 3 seasons to "
            f"estimate, and a design has {baseline}. Give more years, or a later target.start."
        )
    return replace(estimator, survival=_STEP_WITH_TRANSIENTS)
