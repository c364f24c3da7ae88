"""Fit one model of residents and transients, and read its estimates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln, logit

from resight.core.arrays import Booleans, Floats
from resight.core.estimands import indexed
from resight.data.sightings import Sightings
from resight.estimators.residents.design import (
    FEWEST_NODES,
    Shape,
    Tallies,
    likelihood_of,
    nodes_for,
    tallies_of,
)
from resight.estimators.residents.kernel import (
    ANIMALS,
    BY_OCCASION,
    ENTRY,
    LOG_ODDS,
    PASSING,
    SHARE,
    SURVIVAL,
    VARIANCE,
)
from resight.inference.covariance import Covariance
from resight.inference.fit import NOT_ESTIMABLE, Estimate
from resight.inference.intervals import log_normal, wald
from resight.inference.likelihood import CompiledLikelihood, Maximum

_PULSES = ("time", "first")


@dataclass(frozen=True)
class Residents:
    """One model at its maximum."""

    tallies: Tallies
    shape: Shape
    likelihood: CompiledLikelihood
    maximum: Maximum
    nodes: int

    @cached_property
    def rates(self) -> Floats:
        """Every rate, in the kernel's order."""
        return np.asarray(self.likelihood.tables[0] @ self.maximum.point)

    def _rows(self, rate: int) -> slice:
        size = len(self.tallies.times)
        return slice(BY_OCCASION + rate * size, BY_OCCASION + (rate + 1) * size)

    def _named(self, *names: str) -> Booleans:
        return np.array([parameter.name in names for parameter in self.likelihood.parameters])

    @property
    def spread(self) -> float:
        """The SD of the residents' log odds of capture, or half the gap between two classes."""
        return math.sqrt(self.rates[VARIANCE])

    @property
    def share(self) -> float | None:
        """The share of the more catchable class, if there are two."""
        return float(self.rates[SHARE]) if self.shape.animals == "classes" else None

    @property
    def survivals(self) -> Floats:
        """The residents' chance of surviving a period, by interval."""
        return np.minimum(self.rates[self._rows(SURVIVAL)][:-1], 1.0)

    @property
    def survival(self) -> float:
        """The geometric mean of those over the study."""
        gaps = np.diff(self.tallies.times)
        return math.exp(gaps @ np.log(self.survivals) / gaps.sum())

    @property
    def passing(self) -> Floats:
        """The transients identified for each resident identified, by occasion."""
        return self.rates[self._rows(PASSING)]

    @property
    def loglik(self) -> float:
        """The log-likelihood, with its constant."""
        return self.maximum.loglik - float(gammaln(self.tallies.kinds[:, ANIMALS].sum() + 1))

    @cached_property
    def parameters(self) -> int:
        """The number that the data determine. An occasion without transients costs none."""
        idle = self._named("passing") & ~self.maximum.interior & (self.shape.transients in _PULSES)
        return int((self.maximum.free & ~idle).sum()) - (self.shape.capture == "time")

    @property
    def briefest_stays(self) -> Floats:
        """The animals expected to be caught on two successive occasions only, by the first."""
        extras, size = self.likelihood.tables[2], len(self.tallies.times)
        z, weights = extras[2 * size + 1 :].reshape(2, -1)
        if self.share is not None:
            weights = np.array([1 - self.share, self.share])
        p = expit(self.rates[self._rows(LOG_ODDS), None] + self.spread * z)
        phi = self.survivals ** np.diff(self.tallies.times)
        unmarked, chi = self.rates[self._rows(ENTRY), None] * weights, np.ones_like(p)
        for t in range(size - 1):
            unmarked[t + 1] += unmarked[t] * (1 - p[t]) * phi[t]
            chi[-2 - t] = 1 - phi[-1 - t] + phi[-1 - t] * (1 - p[-1 - t]) * chi[-1 - t]
        return np.asarray(phi * (unmarked[:-1] * p[:-1] * p[1:] * chi[1:]).sum(axis=1))

    @cached_property
    def sizes(self) -> tuple[Floats, Floats]:
        """The residents on each occasion, and their derivatives by the parameters."""
        design, gaps = self.likelihood.tables[0], np.diff(self.tallies.times)
        sizes, slopes = self.rates[self._rows(ENTRY)].copy(), design[self._rows(ENTRY)].copy()
        by_survival, losses = design[self._rows(SURVIVAL)], self.tallies.losses
        for t, (gap, survival) in enumerate(zip(gaps, self.survivals.tolist(), strict=True)):
            survivors = max(sizes[t] - losses[t], 0.5) * survival**gap
            sizes[t + 1] += survivors
            slopes[t + 1] += slopes[t] * survival**gap + by_survival[t] * survivors * gap / survival
        return sizes, slopes

    @cached_property
    def trend(self) -> tuple[float, Floats]:
        """The slope of log abundance after the first occasion, and its derivatives."""
        (sizes, slopes), times = self.sizes, self.tallies.times
        offsets = np.append(0, times[1:] - times[1:].mean())
        weights = offsets / (offsets @ offsets)
        return float(weights @ np.log(sizes)), (weights / sizes) @ slopes

    @cached_property
    def _covariance(self) -> Covariance:
        """Parameters on a bound count as free, as in `Popan`, wherever the surface allows it."""
        likelihood, point, free = self.likelihood, self.maximum.point, self.maximum.free
        _, upper, typical = likelihood.box
        steps = 1e-5 * typical * np.where(point + 1e-5 * typical < upper, 1, -1)
        centre, information = likelihood.evaluate(point)[1], np.zeros((len(point), len(point)))
        moved = point + np.diag(steps)
        for i in np.flatnonzero(free).tolist():
            information[i] = (likelihood.evaluate(moved[i])[1] - centre) / steps[i]
        information = (information + information.T) / 2
        # Capture that runs off to 1 has no information, and holding it there costs nothing.
        usable = free & ~(self._named("capture") & (point > 7))
        inside = self.maximum.interior
        if self.shape.transients in _PULSES:
            usable &= inside | ~self._named("passing")
        for names in (
            ("variance", "passing", "survival", "entry"),
            ("survival", "entry"),
            ("entry",),
            (),
        ):
            covariance = Covariance.of(information, usable & (inside | self._named(*names)), 1e-5)
            if not covariance.flat.size:
                break
        return covariance

    def estimates(self, inflation: float = 1.0) -> dict[str, Estimate]:
        """Return survival, abundance and trend, with variances multiplied by ``inflation``."""
        (sizes, slopes), (trend, by_trend) = self.sizes, self.trend
        times, labels, *_ = self.tallies
        gaps, survival = np.diff(times), self.survival
        by_intervals = self.likelihood.tables[0][self._rows(SURVIVAL)][:-1]
        by_survival = survival * (gaps / gaps.sum() / self.survivals) @ by_intervals
        # The study's mean needs N_1, so that is carried back from N_2 along the trend.
        first = sizes[1] * math.exp(-trend * gaps[0])
        by_first = first * (slopes[1] / sizes[1] - gaps[0] * by_trend)
        mean = (first + sizes[1:].sum()) / len(sizes)
        by_mean = (by_first + slopes[1:].sum(axis=0)) / len(sizes)
        values = {"survival": survival, "mean_abundance": mean, "trend": trend}
        values |= {indexed("abundance", t): n for t, n in zip(labels[1:], sizes[1:], strict=True)}
        gradients = np.vstack([by_survival, by_mean, by_trend, slopes[1:]])
        errors = math.sqrt(inflation) * self._covariance.errors(gradients)
        known = self._covariance.determines(gradients) & (errors > 0)
        known[1:] &= sizes.max() < self.likelihood.box[1, BY_OCCASION] / 2
        estimates = {}
        for (key, value), se, is_known in zip(values.items(), errors.tolist(), known, strict=True):
            estimates[key] = _estimate(key, float(value), se) if is_known else NOT_ESTIMABLE
        return estimates


def _estimate(key: str, value: float, se: float) -> Estimate:
    return wald(value, se, "linear") if key in ("survival", "trend") else log_normal(value, se)


def residents(data: Sightings, shape: Shape) -> Residents:
    """Return a model's fit, made once for each data set."""
    return data.summary(_fitted, shape)


def _relatives(shape: Shape) -> list[Shape]:
    """Return the simpler models to start from, so that a model ends up below none of them."""
    if shape.capture != "time":
        return [shape._replace(capture="time")]
    if shape.transients in ("linear", *_PULSES):
        return [shape._replace(transients="constant")]
    if shape.survival != "constant":
        return [shape._replace(survival="constant", at=0)]
    if shape.animals == "classes":
        return [shape._replace(animals="normal")]
    return sorted({shape._replace(animals="alike"), shape._replace(transients="none")} - {shape})


def _fitted(data: Sightings, shape: Shape) -> Residents:
    tallies = data.summary(tallies_of)
    relatives = [residents(data, each) for each in _relatives(shape)]
    guesses = [each.rates for each in relatives] or [_first_guess(tallies)]
    nodes = max((each.nodes for each in relatives), default=FEWEST_NODES)
    if shape.animals == "classes" and relatives[0].shape.animals == "normal":
        rest, variance = guesses[0][BY_OCCASION:], max(guesses[0][VARIANCE], 0.5)
        guesses = [np.concatenate([[variance, share], rest]) for share in (0.2, 0.5, 0.8)]
    model = _maximised(tallies, shape, nodes, np.array(guesses))
    while shape.animals == "normal" and (
        (needed := nodes_for(model.spread, len(tallies.times))) > model.nodes
    ):
        # A margin saves refining the grid again for every slight rise in the spread.
        model = _maximised(tallies, shape, needed + needed // 5, model.rates[None])
    return model


def _maximised(tallies: Tallies, shape: Shape, nodes: int, guesses: Floats) -> Residents:
    likelihood = likelihood_of(tallies, shape, nodes)
    design = likelihood.tables[0]
    starts = guesses @ design / design.sum(axis=0)
    maximum = likelihood.maximise(starts, nearby=True)
    if not maximum.converged:
        maximum = likelihood.maximise(starts)
    return Residents(tallies, shape, likelihood, maximum, nodes)


def _first_guess(tallies: Tallies) -> Floats:
    first, last, captures, _, animals = tallies.kinds.T
    inside = animals @ np.maximum(last - first - 1, 0)
    capture = (animals @ np.maximum(captures - 2, 0) + 0.5) / (inside + 2)
    size, gaps = tallies.counts.mean() / capture, np.diff(tallies.times)
    survival = np.full(len(tallies.times), 0.85 ** (1 / gaps.mean()))
    odds = logit(np.minimum(tallies.counts / size, expit(3)))
    entry = np.append(size, size * (1 - survival[0] ** gaps))
    return np.concatenate([[0, 0.5], entry, odds, survival, 0 * survival])
