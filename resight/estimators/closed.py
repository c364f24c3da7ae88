"""The `closed` and `chao` estimators of a closed population's abundance."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Literal

import numpy as np

from resight.core.options import options
from resight.data.secondary import NOT_SAMPLED, Nesting, calendar_of, marks_of
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, BaseEstimator
from resight.estimators.capture import chains
from resight.estimators.capture.chains import Model
from resight.estimators.capture.closure import closure_test
from resight.estimators.capture.estimation import above_seen
from resight.estimators.capture.estimator import Assessment, CaptureModel, Formulas
from resight.estimators.capture.layout import Study
from resight.inference.fit import Details, Estimate, Fit, Significance

# Over a longer study, a population of long-lived animals is seldom closed.
_LONGEST_DAYS = 366


@options
class Closed(CaptureModel):
    """The abundance of a population in which no animal arrives, leaves, is born or dies.

    Every day, or every digit of a history, is an occasion, unless the data set a period.

    Parameters
    ----------
    capture
        Its formula: ``constant`` is model M0, ``time`` Mt, ``recapture`` Mb and ``mixture`` Mh.
    form
        The likelihood is ``conditional`` on capture, which allows covariates of animals, or
        ``full``.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``abundance`` and ``capture``, with a test of closure.

    References
    ----------
    Otis, Burnham, White & Anderson (1978); Huggins (1989); Pledger (2000).

    Examples
    --------
    >>> data, truth = resight.simulate({"simulator": "closed", "estimators": {"it": "closed"}})
    >>> size = resight.estimators.Closed().fit(data).estimates["abundance"]
    >>> size.lower < truth["abundance"] < size.upper
    True
    """

    family = "closed"
    period = "day"
    _nesting = "closed"

    capture: Formulas = "time"
    form: Literal["conditional", "full"] = "conditional"

    def _choices(self) -> dict[str, str | tuple[str, ...]]:
        return {"capture": self.capture}

    def _model(self, choice: Mapping[str, str], study: Study) -> Model:
        fixed = tuple(self.fixed.items())
        return Model(chains.closed, tuple(choice.items()), fixed, frozenset([self.form]))

    def _sample_size(self, study: Study) -> float:
        return float((study.animals.marks != NOT_SAMPLED).sum())

    def _tests(self, data: Sightings) -> Mapping[str, Significance]:
        return {"closure": data.summary(closure_test, "closed")}

    def _assess(self, data: Sightings) -> Assessment:
        return super()._assess(data)._replace(warnings=openness(data, "closed"))


def openness(data: Sightings, nesting: Nesting) -> tuple[str, ...]:
    """Warn of any sign that the population changed within a session."""
    test, warnings = data.summary(closure_test, nesting), []
    within = "the study" if nesting == "closed" else "sessions"
    if test.p < 0.05:
        warnings.append(
            f"Animals' captures are bunched in time (test of closure, P = {test.p:.2g}), which "
            f"suggests that animals come and go within {within}. Abundance then counts more than "
            "were present at once. A peak of effort, or a trap response, can look the same."
        )
    if nesting == "closed" and data.dated and np.ptp(data.time) > _LONGEST_DAYS:
        warnings.append(
            f"These data span {np.ptp(data.time) / 365.2425:.1f} years, and births and deaths "
            "inflate a closed estimate. Select one season with data.where, or use "
            "estimator=robust or popan."
        )
    return tuple(warnings)


@options
class Chao(BaseEstimator):
    """A lower bound on the abundance of a closed population whose animals differ in catchability.

    Occasions are as for `Closed`.

    Parameters
    ----------
    interval
        ``wald`` gives a log-normal interval for the animals never caught.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``abundance``, with a test of closure.

    References
    ----------
    Chao (1987). Estimating the population size for capture-recapture data with unequal
    catchability.
    """

    family = "closed"
    period = "day"

    interval: Literal["wald", "none"] = "wald"

    def _fit(self, data: Sightings) -> Fit:
        caught = marks_of(data, data.summary(calendar_of, "closed"), None)[0] > 0
        seen, occasions = len(caught), int(caught.any(axis=0).sum())
        if caught.sum() == seen:
            return Fit.failed(NO_REIDENTIFICATION)
        _, f1, f2, *_ = np.bincount(caught.sum(axis=1), minlength=3).tolist()
        a, warnings = (occasions - 1) / occasions, openness(data, "closed")
        if f2:
            r = f1 / f2
            never, variance = a * f1 * r / 2, f2 * (a * r**2 / 2 + a**2 * r**3 + a**2 * r**4 / 4)
        else:
            never = a * f1 * (f1 - 1) / 2
            variance = never + a**2 * (f1 * (2 * f1 - 1) ** 2 - f1**4 / (seen + never)) / 4
            warnings += ("No animal was seen exactly twice, so the bias-corrected form is used.",)
        estimate = Estimate(seen + never)
        if self.interval == "wald" and never:
            estimate = above_seen(seen + never, math.sqrt(variance), seen)
        tests = {"closure": data.summary(closure_test, "closed")}
        return Fit({"abundance": estimate}, warnings=warnings, describe=partial(Details, tests))
