"""The family of the Cormack-Jolly-Seber and POPAN models."""

import math
from collections.abc import Mapping

import numpy as np

from resight import simulators
from resight.core.arrays import Floats
from resight.core.estimands import indexed
from resight.data.secondary import calendar_of
from resight.data.sightings import Sightings
from resight.estimators import CJS, Popan, PopanModels
from resight.families import violations
from resight.families.building import (
    covariates_of,
    mean_of,
    own_variables,
    rounded,
    strata_of,
    supporting_fit,
    value_of,
    with_variables,
)
from resight.families.family import Lookalike, Reference
from resight.families.histories import HistoriesFamily
from resight.families.planning import Fieldwork, unless_changed
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged
from resight.simulators.occasions import Chances


class OpenFamily(HistoriesFamily):
    """The family ``open``: the fitted survival, capture and entry of each stratum."""

    name = "open"

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        if not own_variables(estimator):
            return super().reference(estimator, scale)
        survey = simulators.Survey(
            population=simulators.RecruitingPopulation(abundance=200),
            sampling=simulators.SessionSampling(visits=1, capture=0.4),
        )
        return Reference("an open population", enlarged(with_variables(survey, estimator), scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        estimands = ("survival", "mortality", "abundance", "superpopulation")
        if isinstance(estimator, PopanModels) or (
            isinstance(estimator, CJS | Popan) and set(estimator.variables) <= {"time", "stratum"}
        ):
            survey = _survey(data, fit, estimator.is_stratified(data))
            return Lookalike(survey, estimands, violations.OF_CAPTURE)
        survey = _general_survey(data, estimator, fit)
        return Lookalike(survey, (*estimands, "trend"), violations.OF_CAPTURE)

    def planning_options(self, estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
        # The days in a season, and so its captures, differ between the past and the plan.
        parent = Popan if isinstance(estimator, Popan) else CJS
        return unless_changed(estimator, parent, capture="time")


def _general_survey(data: Sightings, estimator: Estimator, fit: Fit) -> simulators.Survey:
    """Return one survival, capture by time, and whatever the estimator's formulas need."""
    transients = value_of(fit, "transients")
    model = Popan(capture="time", entry="constant", interval="none")
    size = value_of(supporting_fit(model, data), "mean_abundance", default=data.individuals)
    survival = mean_of(fit, "survival") or mean_of(supporting_fit(CJS(), data), "survival")
    calendar, histories = data.summary(calendar_of, "pooled"), data.histories()
    passing = transients * np.bincount(histories.first, minlength=len(histories.times))
    residents = histories.counts - passing
    size = max(size * residents.sum() / histories.counts.sum(), residents.max())
    behaviour: dict[str, simulators.Effect] = {}
    if transients:
        behaviour["transients"] = simulators.Passers(rate=passing.sum() / residents.sum())
    return simulators.Survey(
        population=simulators.RecruitingPopulation(
            abundance=round(size), survival=survival, strata=strata_of(data, estimator)
        ),
        sampling=simulators.SessionSampling(
            times=tuple(histories.times),
            visits=1,
            capture=rounded(np.clip(residents / size, 1e-6, 1)),
            covariates=covariates_of(data, calendar, estimator),
        ),
        behaviour=behaviour,
    )


def _survey(data: Sightings, fit: Fit, stratified: bool) -> simulators.Survey:
    histories, labels = data.histories(), data.occasions().labels
    strata = {
        name: histories.stratum == code
        for code, name in enumerate(data.stratum_names)
        if stratified
    }
    strata = {name: own for name, own in strata.items() if own.any()} or {"": histories.first >= 0}

    def series(name: str, where: list[str], size: int, default: float) -> Floats:
        """Look up each occasion's estimate, with the others' mean for any not estimable."""
        keys = (
            [indexed(name, *w, *t) for w in (where, []) for t in ([label], [])]
            for label in labels[:size]
        )
        values = np.array([value_of(fit, *names, default=math.nan) for names in keys])
        known = values[~np.isnan(values)]
        return np.where(np.isnan(values), known.mean() if len(known) else default, values)

    entrants, survival, capture = {}, {}, {}
    for name, own in strata.items():
        where = [name] if name else []
        phi, p = (
            series("survival", where, len(labels) - 1, 1.0),
            series("capture", where, len(labels), 0.5),
        )
        first = np.bincount(histories.first[own], minlength=len(labels))
        unmarked = first / np.maximum(p, 1e-9)
        new = np.maximum(
            unmarked - np.r_[0, (unmarked - first)[:-1] * phi ** np.diff(histories.times)], 0
        )
        if closed := value_of(fit, indexed("abundance", *where)):
            new = np.r_[closed, np.zeros(len(phi))]
        fitted = [
            indexed("abundance", *where, labels[0]),
            *(indexed("entrants", *where, k) for k in labels[:-1]),
        ]
        entrants[name] = rounded(
            value_of(fit, key, default=guess) for key, guess in zip(fitted, new, strict=True)
        )
        survival[name], capture[name] = rounded(phi), rounded(p)
    if "" in strata:
        population = simulators.OpenPopulation(entrants=entrants[""], survival=survival[""])
    else:
        population = simulators.OpenPopulation(entrants=dict(entrants), survival=dict(survival))
    chances: Chances | dict[str, Chances] = dict(capture)
    if len(set(capture.values())) == 1:
        chances = next(iter(capture.values()))
    sampling = simulators.OccasionSampling(times=tuple(histories.times), capture=chances)
    return simulators.Survey(population=population, sampling=sampling)
