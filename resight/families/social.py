"""The family of estimators for animals in lasting groups (Whitehead & Gero 2014)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from resight import estimators, simulators
from resight.core.errors import InputError
from resight.data.encounters import membership
from resight.data.sightings import Sightings
from resight.estimators.sociality import TRUSTED_SHARE
from resight.families import classes, violations
from resight.families.building import (
    quantities,
    rounded,
    supporting_fit,
    trial_fit,
    value_of,
)
from resight.families.family import Doubt, Family, Lookalike, Reference, Violation, known
from resight.families.planning import (
    Design,
    Fieldwork,
    PlanningModel,
    unless_changed,
    without_intervals,
)
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class SocialFamily(Family):
    """The family ``social``: lasting groups, whose members die and switch."""

    name = "social"
    estimands = known("mortality", "survival", "switching", "abundance", "trend")

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        population = simulators.SocialPopulation(
            groups=10, death_probability=0.05, switch_probability=0.02
        )
        sampling = simulators.GroupSampling(scheme="even", days=6)
        description, survey = (
            "lasting groups",
            simulators.Survey(population=population, sampling=sampling),
        )
        fit = trial_fit(estimator, survey)
        if fit and "switching" not in quantities(fit):
            description = "closed groups"
            survey = replace(survey, population=simulators.SocialPopulation(groups=10))
        return Reference(description, enlarged(survey, scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        adjustments = {}
        if not isinstance(estimator, estimators.Sociality | estimators.UnitSurvival):
            fit = supporting_fit(estimators.Sociality(interval="none"), data)
        elif estimator.interval == "jackknife":
            # Simulated groups need not be separate enough for a jackknife over them.
            adjustments = {"resample": "individuals"}
        more = min(round(-math.expm1(-value_of(fit, "switching")) + 0.04, 5), 0.99)
        broken = {
            "switching": Violation(
                "a further 4% of the animals switch group each year", {"switch_probability": more}
            ),
            "shifting_effort": Violation(
                "each group's chance of being met has its own strong trend",
                {"scheme": "group_trend3"},
            ),
        }
        if not fit.diagnostics.get("mingled"):
            broken["mingling"] = Violation(
                "a group is with another on 30% of the days that it is met",
                {"behaviour.mingling": simulators.Mingling()},
            )
        broken |= violations.HETEROGENEITY | violations.EMIGRATION
        return Lookalike(
            _survey(data, fit), ("mortality", "survival"), broken, adjustments=adjustments
        )

    def doubts(self, data: Sightings, estimator: Estimator, fit: Fit) -> list[Doubt]:
        if (share := fit.diagnostics.get("known_associates", 1.0)) >= TRUSTED_SHARE:
            return []
        sentence = (
            f"Your animals were with known associates {share:.0%} of the time, and the method "
            f"needs {TRUSTED_SHARE:.0%}."
        )
        return [Doubt("distrust", sentence)]

    def planning_options(self, estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
        trend = fieldwork.estimand == "trend"
        return unless_changed(estimator, estimators.Sociality, interval="wald", trend=trend)

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        population: simulators.Population = simulators.SocialPopulation()
        in_hand, limits = simulators.GroupSampling(scheme="group", days=()), {}
        rate = fieldwork.rate or 0.1
        notes = [
            "The population is Whitehead & Gero's (2014) first set. Each group is assumed met on "
            f"{rate:.0%} of days."
        ]
        if (data := fieldwork.data) is not None:
            own = _with_limits(estimator)
            fit = supporting_fit(own, data)
            survey = _survey(data, fit)
            assert isinstance(survey.sampling, simulators.GroupSampling)
            population, in_hand = survey.population, survey.sampling
            _, _, lower, upper = fit.estimates["mortality"]
            limits = {"death_probability": (-math.expm1(-lower), -math.expm1(-upper))}
            notes = [classes.fitted_note(data)]
            notes += [doubt.sentence for doubt in self.doubts(data, own, fit)]
            if fieldwork.days is not None:
                met = np.array(in_hand.days)[fieldwork.days > 0].sum()
                rate = float(f"{met / fieldwork.days.sum():.4g}")
        return PlanningModel(
            population=population,
            sampling=lambda design: _extended(in_hand, design, rate),
            change=_changed,
            limits=limits,
            notes=notes,
            effort={"rate": rate},
            shortcuts=without_intervals(estimator),
        )


def _with_limits(estimator: Estimator) -> Estimator:
    """Return the estimator whose fit and interval a plan starts from."""
    if isinstance(estimator, estimators.UnitSurvival):
        return replace(estimator, interval="wald")
    own = estimator if isinstance(estimator, estimators.Sociality) else estimators.Sociality()
    return replace(own, trend=False, interval="profile")


def _extended(
    in_hand: simulators.GroupSampling, design: Design, rate: float
) -> simulators.GroupSampling:
    """Add a design's seasons to those in hand. Each group is met on a share ``rate`` of days."""
    assert isinstance(in_hand.days, tuple)
    start = in_hand.times[-1] + design.every if in_hand.times else 2001
    times = (*(in_hand.times or ()), *(start + design.every * np.arange(design.seasons)))
    days = round(rate * design.total_days / design.seasons, 4)
    return replace(in_hand, times=times, days=(*in_hand.days, *[days] * design.seasons))


def _changed(
    population: simulators.SocialPopulation, estimand: str, effect: float
) -> simulators.SocialPopulation:
    hazard = -math.log1p(-population.death_probability)
    if estimand == "trend":
        dying = -math.expm1(-max(hazard, -effect))
        return replace(population, growth=effect, death_probability=dying)
    if estimand != "mortality":
        raise InputError("A power target needs target.estimand=trend or mortality.")
    return replace(population, death_probability=-math.expm1(-hazard * (1 + effect)))


def _survey(data: Sightings, fit: Fit) -> simulators.Survey:
    """Return groups and a sampling scheme that give the study's counts and sizes of encounters."""
    from scipy.optimize import brentq

    histories, occasions = data.histories(), data.occasions()
    abundance = value_of(supporting_fit(estimators.Mixture(interval="none"), data), "abundance")
    f = min(max(fit.diagnostics.get("identification", 0.45), 0.01), 0.99)
    members = data.summary(membership)
    # An encounter of two units is twice as large, and takes up a day of each.
    mingled = fit.diagnostics.get("mingled", 0.0)
    observed = max(members.nnz / members.shape[1] / (1 + mingled), 1.001)
    # Poisson groups of mean size s leave Poisson(s f) records, of which the zeros go unseen.
    size = min(
        brentq(lambda m: m / -math.expm1(-m) - observed, 1e-6, observed + 1) / f, abundance / 2
    )
    groups = max(round(abundance / size), 2)
    population = simulators.SocialPopulation(
        groups=groups,
        group_size=round(abundance / groups, 2),
        death_probability=round(-math.expm1(-value_of(fit, "mortality")), 5),
        switch_probability=round(-math.expm1(-value_of(fit, "switching")), 5),
    )
    _, rows = np.unique(np.column_stack([data.individual, data.time]), axis=0, return_index=True)
    records = np.bincount(
        occasions.of_row[rows if data.dated else slice(None)], minlength=len(occasions.times)
    )
    # The scheme's days lie within calendar years, so other periods are numbered as years.
    times = (
        occasions.times
        if occasions.period == "year"
        else 2001 + occasions.times - occasions.times[0]
    )
    sampling = simulators.GroupSampling(
        times=tuple(times), days=rounded(records / (abundance * f)), identification=round(f, 5)
    )

    def mismatch(survey: simulators.Survey) -> float:
        rng = np.random.default_rng(0)
        made = [survey.simulate(rng).data.histories().seen.sum(axis=1) for _ in range(20)]
        real = histories.seen.sum(axis=1)
        return float(
            sum(abs(np.mean([size(m) for m in made]) / size(real) - 1) for size in (len, np.sum))
        )

    schemes: tuple[Literal["even", "group_year", "group"], ...] = ("even", "group_year", "group")
    best = min(
        (
            simulators.Survey(population=population, sampling=replace(sampling, scheme=s))
            for s in schemes
        ),
        key=mismatch,
    )
    if not mingled:
        return best
    mingling = simulators.Mingling(probability=round(2 * mingled / (1 + mingled), 3))
    return replace(best, behaviour={"mingling": mingling})
