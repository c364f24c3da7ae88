"""The search for the maximum, and its errors, both from the scores of single animals."""

import math

import numpy as np

from resight.core.arrays import Floats
from resight.data.trials import UnitTrials
from resight.estimators.units.kernel import histories, kernel, unit_tables
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter

_MOST_STEPS, _MOST_HALVINGS = 30, 6
# The places of beta and epsilon in a point.
_RATES, _FEW_ANIMALS = (1, 4), 10


class ScoredLikelihood(CompiledLikelihood):
    """A likelihood whose curvature is the outer product of the animals' scores.

    That curvature comes free with each evaluation. It suits rates that lie on 0 or just above it,
    as beta and epsilon do, and on which the general optimiser takes ten times as long.
    """

    _latest: tuple[object, bytes, Floats] | None = None

    def rows(self, point: Floats) -> Floats:
        """Return each animal's log-likelihood and scores. Callers often ask twice in a row."""
        latest, key = self._latest, point.tobytes()
        if not (latest and latest[0] is self.tables and latest[1] == key):
            latest = self._latest = self.tables, key, histories(point, self.tables)
        return latest[2]

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        sums = -self.rows(point).sum(axis=0)
        return float(sums[0]), sums[1:]

    def minimise(
        self, starts: Floats, box: Floats, nearby: bool, curvature: Floats | None = None
    ) -> tuple[Floats, float, bool]:
        point, value, converged = self._climb(np.clip(starts[0], box[0], box[1]), box)
        if converged and len(starts) == 1:
            return point, value, True
        return super().minimise(np.vstack([point, starts[1:]]), box, nearby)

    def _climb(self, point: Floats, box: Floats) -> tuple[Floats, float, bool]:
        """Take the steps of Berndt, Hall, Hall and Hausman, within the bounds."""
        rows = self.rows(point)
        for _ in range(_MOST_STEPS):
            if not np.isfinite(rows).all():
                break
            loglik, step = rows[:, 0].sum(), _step(rows[:, 1:], point, box)
            if np.abs(rows[:, 1:].sum(axis=0) * step).sum() < 1e-5:
                return point, -float(loglik), True
            for halving in range(_MOST_HALVINGS):
                trial = np.clip(point + step / 2**halving, box[0], box[1])
                there = self.rows(trial)
                if there[:, 0].sum() > loglik:
                    point, rows = trial, there
                    break
            else:
                break
        return point, math.inf, False


def _step(scores: Floats, point: Floats, box: Floats) -> Floats:
    """Regress 1 on the scores. A parameter that would pass a bound is put on it."""
    size = np.sqrt((scores**2).sum(axis=0))
    slope, room = scores.sum(axis=0), box[:2] - point
    free = (size > 0) & (np.where(slope > 0, room[1], room[0]) != 0)
    step = np.zeros(len(point))
    while free.any():
        rest = 1 - scores[:, ~free] @ step[~free]
        step[free] = np.linalg.lstsq(scores[:, free] / size[free], rest, 1e-7)[0] / size[free]
        outside = (step < room[0]) | (step > room[1])
        if not outside.any():
            break
        # Only a parameter whose own slope leads to its bound is sure to gain there.
        step[outside] = np.where(step * slope > 0, np.clip(step, *room), 0)[outside]
        free &= ~outside
    for i in _RATES:
        step[i] = np.clip(_rate_step(scores[:, i], point[i], step[i]), *room[:, i])
    return step


def _rate_step(scores: Floats, rate: float, step: float) -> float:
    """Correct the step of a rate that rests on a few animals, whose squared scores mislead.

    Positive scores are events over the rate, and negative ones are exposure. Events over exposure
    is then the better guess.
    """
    rising, exposure = scores[scores > 0], -scores[scores < 0].sum()
    if not (exposure and len(rising)):
        return step
    events = rate * rising.sum()
    better = float(events / exposure - rate)
    # A rate of 0 would make those events impossible.
    if events > 0.5 and step < -0.99 * rate:
        return better
    few = (rising / rising.max()).sum() < _FEW_ANIMALS
    return better if few and better * step >= 0 and abs(better) > abs(step) else step


class _ScoredMaximum(Maximum):
    def information(self) -> Floats:
        assert isinstance(self.likelihood, ScoredLikelihood)
        scores = self.likelihood.rows(self.point)[:, 1:]
        return scores.T @ scores


def maximise(likelihood: ScoredLikelihood) -> Maximum:
    """Return the maximum, whose information is the outer product of the scores."""
    found = likelihood.maximise()
    if (
        found.converged
        and found.point[1] == 0
        and (slope := likelihood.evaluate(found.point)[1][1]) > 0
    ):
        # A profile first tries a tenth of the typical size, and this puts that near the limit.
        likelihood.box[2, 1] = min(10 * 1.92 / slope, 1.0)
    return _ScoredMaximum(likelihood, found.point, found.loglik, found.converged)


def unit_likelihood(found: UnitTrials, drop_first: bool) -> ScoredLikelihood:
    """Return the likelihood of mu, beta, the mean and variance of logit f, and epsilon."""
    logit, variance = _identification(found)
    span, fastest = float(np.ptp(found.times)), 5 / float(np.diff(found.times).min())
    stray = 1e-3 / (1 + math.exp(-logit)) / len(found.trials)
    parameters = [
        Parameter("mortality", 0, fastest, 0.5 / span, "log", True),
        Parameter("switching", 0, fastest, 0.1 / span, "log", True),
        Parameter("logit", -12, 12, logit),
        Parameter("variance", 1e-6, 9, variance),
        Parameter("epsilon", 1e-9, 0.5, max(stray, 1e-8)),
    ]
    if len(found.trials) == 1:
        parameters[1] = Parameter.fixed("switching", 0.0)
    return ScoredLikelihood(kernel, unit_tables(found, drop_first), parameters)


def _identification(found: UnitTrials) -> tuple[float, float]:
    """Return rough moments of logit f, from the further successes in years with one.

    Five nodes make lesser peaks, such as one where the middle node serves for every animal. A start
    near the right spread avoids them.
    """
    identified = found.successes > 0
    x, d = (
        np.bincount(found.animal, np.where(identified, counts - 1, 0).sum(axis=1))
        for counts in (found.successes, found.own_trials)
    )
    f = (x.sum() + 1) / (d.sum() + 2)
    excess = ((x - f * d) ** 2 - f * (1 - f) * d).sum() / max((d * (d - 1)).sum(), 1)
    return math.log(f / (1 - f)), float(np.clip(excess / (f * (1 - f)) ** 2, 0.01, 2))
