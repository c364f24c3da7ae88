"""Plans that carry on a study's look-alike: by days for residence and association, or by years."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from resight import simulators
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.families.building import rounded, supporting_fit
from resight.families.family import Family
from resight.families.planning import (
    Design,
    Fieldwork,
    PlanningModel,
    cannot_change,
    limits_of,
    source_note,
)
from resight.families.plans.classes import classes_model
from resight.inference.contract import Estimator
from resight.inference.fit import Fit

_YEAR = 365.0
# What yearly seasons can tell, between which no animal leaves and returns.
_YEARLY = ("abundance", "mortality", "survival", "trend")


def _lookalike(
    family: Family, estimator: Estimator, fieldwork: Fieldwork
) -> tuple[Sightings, Fit, simulators.Survey, simulators.OccasionSampling]:
    if (data := fieldwork.data) is None:
        raise InputError(
            f"A plan for the family '{family.name}' starts from a catalogue. Give one, or name a "
            "simulator with simulator=NAME and its options to search with design.KEY=[...]."
        )
    fit = supporting_fit(estimator, data)
    survey = family.lookalike(data, estimator, fit).simulator
    if not (
        isinstance(survey, simulators.Survey)
        and isinstance(survey.sampling, simulators.OccasionSampling)
    ):
        raise InputError(
            "These data's look-alike cannot be carried on into further seasons. Name a simulator "
            "with simulator=NAME, and its options to search with design.KEY=[...]."
        )
    return data, fit, survey, survey.sampling


def _by_days(
    family: Family,
    estimator: Estimator,
    fieldwork: Fieldwork,
    change: Callable[[Any, str, float], simulators.Population],
    **uncertain: str,
) -> PlanningModel:
    """Add days that are spaced as those in hand, and identify as many animals as they did."""
    if fieldwork.data is not None and fieldwork.data.dated:
        if fieldwork.data.period not in (None, "day"):
            raise InputError("This plan is made in days. Leave out data.period.")
        fieldwork = fieldwork._replace(data=replace(fieldwork.data, period="day"))
    data, fit, survey, in_hand = _lookalike(family, estimator, fieldwork)
    times, counts = data.histories().times, data.histories().counts
    gap, yield_ = float(np.median(np.diff(times))), float(counts.mean())
    earlier = in_hand.counts if isinstance(in_hand.counts, tuple) else (yield_,) * len(times)

    def sampling(design: Design) -> simulators.Sampling:
        # Each season begins a whole number of years after the last began, and never overlaps it.
        later, last = [], times[times > times[-1] - _YEAR + gap][0]
        for season, days in enumerate(design.days, 1):
            step = min(gap, math.floor((_YEAR - 1) / days * 1e3) / 1e3)
            later += (last + _YEAR * design.every * season + step * np.arange(days)).tolist()
        counts = (*earlier, *rounded([yield_]) * len(later))
        return replace(in_hand, times=(*times.tolist(), *later), counts=counts)

    notes = [
        source_note(fieldwork),
        f"A day of fieldwork identifies {yield_:.3g} animals, as yours did, and a season's days "
        f"are {gap:g} apart, or closer if they would not fit in a year.",
    ]
    if not data.dated:
        notes.append("Your times are taken to be days.")
    return PlanningModel(
        population=survey.population,
        sampling=sampling,
        behaviour=lambda _: survey.behaviour,
        change=change,
        limits=limits_of(fit, **uncertain),
        notes=notes,
        replicates=200,
        fewest_seasons=1,
        year=_YEAR,
    )


def residence_model(family: Family, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
    """Return further days like those in hand, or yearly seasons if there are no such days."""
    data = fieldwork.data
    by_days = data is not None and data.dated and data.period != "year"
    if not by_days and fieldwork.estimand in _YEARLY:
        return classes_model(estimator, fieldwork)
    returning = {"reimmigration": "reimmigration"} if getattr(estimator, "returns", False) else {}
    model = _by_days(family, estimator, fieldwork, _moving, emigration="emigration", **returning)
    return replace(model, describe=_residents)


def _residents(population: simulators.ResidencePopulation) -> str:
    return (
        f"There are {population.animals:,} animals. They leave the area at a rate of "
        f"{population.emigration:.3g} a day, return at {population.reimmigration:.3g} and die at "
        f"{population.mortality:.3g}. All rates and stays in this plan are in days."
    )


def _moving(
    population: simulators.ResidencePopulation, estimand: str, effect: float
) -> simulators.Population:
    factors = {
        "emigration": ("emigration", 1 + effect),
        "reimmigration": ("reimmigration", 1 + effect),
        "residence_in": ("emigration", 1 / (1 + effect)),
        "residence_out": ("reimmigration", 1 / (1 + effect)),
    }
    if estimand not in factors:
        raise cannot_change(estimand, *factors)
    option, factor = factors[estimand]
    return replace(population, **{option: getattr(population, option) * factor})


def association_model(family: Family, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
    """Return further days among the fluid groups of the study."""
    model = _by_days(family, estimator, fieldwork, _associating, association="association")
    return replace(model, describe=_society)


def _society(population: simulators.GroupingPopulation) -> str:
    return (
        f"There are {population.animals:,} animals, and none is born or dies. Groups form anew "
        f"each day, with any two animals together on {population.association:.0%} of days."
    )


def _associating(
    population: simulators.GroupingPopulation, estimand: str, effect: float
) -> simulators.Population:
    if estimand != "association":
        raise cannot_change(estimand, "association")
    return replace(population, association=population.association * (1 + effect))


def states_model(family: Family, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
    """Return further years among states or areas, with the days shared out as they were."""
    _, _, survey, in_hand = _lookalike(family, estimator, fieldwork)
    fieldwork.require_years()
    if fieldwork.days is None:
        raise InputError(
            "This plan needs the days behind each season in hand. Give effort.file=FILE with "
            "columns year and days, and leave out effort.rate."
        )
    usual, times = float(fieldwork.days.mean()), in_hand.schedule()
    sizes: dict[str, float] = vars(survey.population)["abundance"]
    by_counts = in_hand.counts is not None
    earlier = in_hand.counts if by_counts else in_hand.capture
    assert isinstance(earlier, dict)

    def carried_on(name: str, design: Design) -> tuple[float, ...]:
        values, whole = np.broadcast_to(earlier[name], len(times)), sizes[name] if by_counts else 1
        missed = 1 - min(values.mean() / whole, 0.999)
        later = whole * (1 - missed ** (design.total_days / design.seasons / usual))
        return rounded([*values, *[later] * design.seasons])

    def sampling(design: Design) -> simulators.Sampling:
        later = times[-1] + 1 + np.arange(design.seasons)
        values: Any = {name: carried_on(name, design) for name in earlier}
        return replace(
            in_hand,
            times=(*times.tolist(), *later.tolist()),
            **{"counts" if by_counts else "capture": values},
        )

    notes = [
        source_note(fieldwork),
        f"Each day is an independent chance of identifying an animal, and {usual:.3g} of them do "
        "as well in each place as your average season did. The fitted values are taken as exact.",
    ]
    return PlanningModel(population=survey.population, sampling=sampling, notes=notes, yearly=True)
