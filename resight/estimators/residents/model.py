"""Fit one model of residents and transients, and read its estimates."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, gammaln, logit

from resight.core.arrays import Floats, Integers, combined_codes, first_rows
from resight.core.estimands import indexed
from resight.data.sightings import Sightings
from resight.estimators.capture.estimation import DIVERGENCE
from resight.estimators.residents.kernel import (
    DESIGN,
    DRIFT,
    ENTRY,
    PASSING,
    SURVIVAL,
    VARIANCE,
    kernel,
)
from resight.inference.fit import NOT_ESTIMABLE, Estimate
from resight.inference.intervals import log_normal, wald
from resight.inference.likelihood import CompiledLikelihood, Covariance, Maximum, Parameter

FEWEST_OCCASIONS, MOST_OCCASIONS = 3, 120
_NODES, _WEIGHTS = hermegauss(11)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# Capture by time leaves N_1 undetermined. This weak tie to N_2 fixes it, and it is not reported.
_TIE = 1 / 0.3**2


class Shape(NamedTuple):
    """What a model allows for. Survival is constant, and entry is free in every interval."""

    uneven: bool = False
    transients: bool = False
    drifting: bool = False
    capture: Literal["time", "linear", "constant"] = "time"

    @property
    def label(self) -> str:
        """The model's name in a ranking."""
        parts = ["heterogeneity"] * self.uneven
        parts += ["changing transients" if self.drifting else "transients"] * self.transients
        return " + ".join(parts) or "animals alike"


class Tallies(NamedTuple):
    """The occasions with an identification, and the kinds of history on them."""

    times: Floats
    labels: list[str]
    counts: Floats
    losses: Floats
    kinds: Integers


def tallies_of(data: Sightings) -> Tallies:
    """Reduce the histories to what the likelihood needs."""
    histories = data.histories()
    used = histories.counts > 0
    place = np.cumsum(used) - 1
    columns = (
        place[histories.first],
        place[histories.last],
        histories.seen.sum(axis=1),
        histories.lost.astype(np.int64),
    )
    kind = combined_codes(*columns)
    kinds = np.column_stack([*(column[first_rows(kind)] for column in columns), np.bincount(kind)])
    return Tallies(
        histories.times[used],
        [label for label, kept in zip(data.occasions().labels, used, strict=True) if kept],
        histories.counts[used] * 1.0,
        np.bincount(columns[1], histories.lost, used.sum()) * 1.0,
        kinds,
    )


def likelihood_of(tallies: Tallies, shape: Shape) -> CompiledLikelihood:
    """Return a model's likelihood. A parameter's ``start`` only sets the scale of the search."""
    times, size = tallies.times, len(tallies.times)
    progress = 2 * (times - times[0]) / np.ptp(times) - 1
    design = {
        "time": np.eye(size),
        "linear": np.array([np.ones(size), progress]),
        "constant": np.ones(size),
    }
    rows = np.vstack(
        [tallies.counts, np.append(np.diff(times), 0), progress, design[shape.capture]]
    )
    nodes = (_NODES, _WEIGHTS) if shape.uneven else ([0.0], [1.0])
    extras = np.concatenate([[_TIE * (shape.capture == "time")], *nodes])
    most, typical = DIVERGENCE * tallies.kinds[:, -1].sum(), 6 * math.sqrt(tallies.counts.mean())
    parameters = [
        Parameter("survival", 1e-3, 1.0, 0.05, "linear"),
        Parameter("variance", 1e-6 * shape.uneven, 9.0 * shape.uneven, 0.4, "linear"),
        Parameter("passing", 0.0, 20.0 * shape.transients, 0.1, "linear"),
        Parameter("drift", -3.0 * shape.drifting, 3.0 * shape.drifting, 1.0, "linear"),
        *(Parameter(f"entrants{t}", 0.5 * (t == 0), most, typical, "linear") for t in range(size)),
        *(Parameter(f"capture{c}", -12.0, 12.0, 0.5, "linear") for c in range(len(rows) - DESIGN)),
    ]
    return CompiledLikelihood(kernel, (rows, tallies.kinds, extras), parameters)


@dataclass(frozen=True)
class Residents:
    """One model at its maximum."""

    tallies: Tallies
    shape: Shape
    maximum: Maximum

    @property
    def spread(self) -> float:
        """The standard deviation of the residents' log odds of capture."""
        return math.sqrt(self.maximum.point[VARIANCE])

    @property
    def survival(self) -> float:
        """The residents' chance of surviving a period."""
        return float(self.maximum.point[SURVIVAL])

    @property
    def passing(self) -> Floats:
        """The transients identified for each resident identified, by occasion."""
        times, point = self.tallies.times, self.maximum.point
        progress = 2 * (times - times[0]) / np.ptp(times) - 1
        return np.asarray(point[PASSING] * np.exp(point[DRIFT] * progress))

    @property
    def loglik(self) -> float:
        """The log-likelihood, with its constant."""
        return self.maximum.loglik - float(gammaln(self.tallies.kinds[:, -1].sum() + 1))

    @property
    def parameters(self) -> int:
        """The number that the data determine."""
        return int(self.maximum.free.sum()) - (self.shape.capture == "time")

    @cached_property
    def sizes(self) -> tuple[Floats, Floats]:
        """The residents on each occasion, and their derivatives by the parameters."""
        point, gaps = self.maximum.point, np.diff(self.tallies.times)
        sizes = point[ENTRY : ENTRY + len(gaps) + 1].copy()
        slopes = np.eye(len(sizes), len(point), ENTRY)
        for t, gap in enumerate(gaps.tolist()):
            survivors = max(sizes[t] - self.tallies.losses[t], 0.5) * self.survival**gap
            sizes[t + 1] += survivors
            slopes[t + 1] += slopes[t] * self.survival**gap
            slopes[t + 1, SURVIVAL] += survivors * gap / self.survival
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
        likelihood, point, free = self.maximum.likelihood, self.maximum.point, self.maximum.free
        _, upper, typical = likelihood.box
        centre, information = likelihood.evaluate(point)[1], np.zeros((len(point), len(point)))
        for i in np.flatnonzero(free).tolist():
            moved = point.copy()
            moved[i] += 1e-5 * typical[i] * (1 if point[i] + 1e-5 * typical[i] < upper[i] else -1)
            information[i] = (likelihood.evaluate(moved)[1] - centre) / (moved[i] - point[i])
        information = (information + information.T) / 2
        inside = self.maximum.interior
        entry_too = inside.copy()
        entry_too[ENTRY : ENTRY + len(self.tallies.times)] = True
        # Capture that runs off to 1 has no information, and holding it there costs nothing.
        saturated = np.arange(len(point)) >= ENTRY + len(self.tallies.times)
        saturated &= point > 7
        survival_too = entry_too | (np.arange(len(point)) == SURVIVAL)
        for kept in (free, survival_too, entry_too, inside):
            covariance = Covariance.of(information, kept & ~saturated, 1e-5)
            if not covariance.flat.size:
                break
        return covariance

    def estimates(self, inflation: float = 1.0) -> dict[str, Estimate]:
        """Return survival, abundance and trend, with variances multiplied by ``inflation``."""
        (sizes, slopes), (trend, by_trend) = self.sizes, self.trend
        point, (times, labels, *_) = self.maximum.point, self.tallies
        # The study's mean needs N_1, so that is carried back from N_2 along the trend.
        gap = times[1] - times[0]
        first = sizes[1] * math.exp(-trend * gap)
        by_first = first * (slopes[1] / sizes[1] - gap * by_trend)
        mean = (first + sizes[1:].sum()) / len(sizes)
        by_mean = (by_first + slopes[1:].sum(axis=0)) / len(sizes)
        values = {"survival": self.survival, "mean_abundance": mean, "trend": trend}
        values |= {indexed("abundance", t): n for t, n in zip(labels[1:], sizes[1:], strict=True)}
        gradients = np.vstack([np.eye(1, len(point), SURVIVAL), by_mean, by_trend, slopes[1:]])
        errors = math.sqrt(inflation) * self._covariance.errors(gradients)
        known = self._covariance.determines(gradients) & (errors > 0)
        known[1:] &= sizes.max() < self.maximum.likelihood.box[1, ENTRY] / 2
        estimates = {}
        for (key, value), se, is_known in zip(values.items(), errors.tolist(), known, strict=True):
            estimates[key] = _estimate(key, float(value), se) if is_known else NOT_ESTIMABLE
        return estimates


def _estimate(key: str, value: float, se: float) -> Estimate:
    return wald(value, se, "linear") if key in ("survival", "trend") else log_normal(value, se)


def residents(data: Sightings, shape: Shape) -> Residents:
    """Return a model's fit, made once for each data set."""
    return data.summary(_fitted, shape)


def _fitted(data: Sightings, shape: Shape) -> Residents:
    tallies = data.summary(tallies_of)
    likelihood = likelihood_of(tallies, shape)
    within = {shape._replace(uneven=False), shape._replace(transients=False)} - {shape}
    if shape.drifting:
        within = {shape._replace(drifting=False)}
    # From the better of the models within it, a model cannot end up below either.
    simpler = [residents(data, each).maximum for each in sorted(within)]
    best = max(simpler, key=lambda maximum: maximum.loglik, default=None)
    start = np.clip(best.point if best else _first_guess(tallies, shape), *likelihood.box[:2])
    maximum = likelihood.maximise(start, nearby=True)
    return Residents(tallies, shape, maximum if maximum.converged else likelihood.maximise(start))


def _first_guess(tallies: Tallies, shape: Shape) -> Floats:
    first, last, captures, _, animals = tallies.kinds.T
    inside = animals @ np.maximum(last - first - 1, 0)
    capture = (animals @ np.maximum(captures - 2, 0) + 0.5) / (inside + 2)
    size, gaps = tallies.counts.mean() / capture, np.diff(tallies.times)
    survival = 0.85 ** (1 / gaps.mean())
    odds = {
        "time": logit(np.minimum(tallies.counts / size, expit(3))),
        "linear": [logit(capture), 0.0],
        "constant": [logit(capture)],
    }
    entry = np.append(size, size * (1 - survival**gaps))
    return np.concatenate([[survival, 0, 0, 0], entry, odds[shape.capture]])
