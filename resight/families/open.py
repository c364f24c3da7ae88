"""The family of the Cormack-Jolly-Seber and POPAN models."""

import math
from collections.abc import Mapping

import numpy as np

from resight import simulators
from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.core.estimands import indexed
from resight.data.sightings import Sightings
from resight.estimators import CJS, Popan, PopanModels
from resight.families import yearly
from resight.families.building import (
    own_variables,
    rounded,
    stratum_by_name,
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

_RATED = ("survival", "mortality", "abundance", "mean_abundance", "superpopulation", "trend")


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
        if isinstance(estimator, PopanModels) or (
            isinstance(estimator, CJS | Popan) and set(estimator.variables) <= {"time", "stratum"}
        ):
            survey = _survey(data, fit, estimator.is_stratified(data))
        elif plain := yearly.plain_survey(data, estimator):
            survey = plain
        elif np.count_nonzero(data.histories().counts) < 3:
            raise InputError(
                "With fewer than three occasions, name the estimator to validate: "
                "estimator=closed, or robust."
            )
        else:
            survey = _survey(
                data, supporting_fit(CJS(capture="time", interval="none"), data), False
            )
        own = Lookalike(survey, _RATED, adjustments=stratum_by_name(data, estimator))
        return yearly.with_rivals(own, data, estimator, fit)

    def planning_options(self, estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
        # The days in a season, and so its captures, differ between the past and the plan.
        parent = Popan if isinstance(estimator, Popan) else CJS
        return unless_changed(estimator, parent, capture="time")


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
