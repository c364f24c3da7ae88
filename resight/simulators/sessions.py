"""Sampling in sessions of several occasions, with covariates and responses to capture."""

import functools
from dataclasses import field

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from resight.core.arrays import Floats, Integers, run_starts
from resight.core.estimands import indexed
from resight.core.options import Count, Positive, Share, options
from resight.data.calendar import time_label
from resight.simulators.occasions import Chances, Counts, identify, row_chances
from resight.simulators.survey import Census, Sample, Sampling, Times, by_occasion, by_time


@options
class SessionSampling(Sampling):
    """Sessions of one or more occasions, within each of which the population is closed.

    Parameters
    ----------
    times
        The sessions, or their number to count from 1.
    visits
        The occasions in a session: one number, or one a session.
    capture
        The mean chance that an animal which is present is identified on one occasion, before any
        response: one value, or one a session.
    counts
        The number expected in each session, before any response, in place of ``capture``.
    covariates
        Numbers for each session by name, such as ``effort``. They come with the data.
    slopes
        How much the log odds of capture rise with each unit of a covariate above its mean.
    recapture, trap, lasting
        What multiplies an animal's odds once it has been caught in this session, on the previous
        occasion, or ever.
    identification
        The chance of identifying a member of a unit that is met, as in `OccasionSampling`.

    References
    ----------
    Pollock (1982). A capture-recapture design robust to unequal probability of capture.
    """

    times: Times | Count = 8
    visits: Count | tuple[Count, ...] = 5
    capture: Chances = 0.2
    counts: Counts | None = None
    covariates: dict[str, tuple[float, ...]] = field(default_factory=dict)
    slopes: dict[str, float] = field(default_factory=dict)
    recapture: Positive = 1.0
    trap: Positive = 1.0
    lasting: Positive = 1.0
    identification: Share | None = None

    def __post_init__(self) -> None:
        for name in set(self.slopes) - set(self.covariates):
            raise ValueError(f"the slope '{name}' needs a covariate of that name")
        size = len(self.schedule())
        for name, values in {
            "visits": self.visits,
            "capture": self.capture,
            **self.covariates,
        }.items():
            by_occasion(values, size, name)

    def schedule(self) -> Floats:
        if isinstance(self.times, int):
            return np.arange(1.0, self.times + 1)
        return np.array(self.times)

    def _chances(self, expected: Floats) -> Floats:
        chances = by_occasion(self.capture, len(expected), "capture")
        if self.counts is not None:
            shares = by_occasion(self.counts, len(expected), "counts") / np.maximum(expected, 1e-9)
            chances = 1 - (1 - np.minimum(shares, 1 - 1e-6)) ** (1 / self._visits())
        for name, slope in self.slopes.items():
            values = np.array(self.covariates[name])
            chances = expit(logit(chances) + slope * (values - values.mean()))
        return chances

    def _visits(self) -> Integers:
        return by_occasion(self.visits, len(self.schedule()), "visits").astype(np.int64)

    def sample(self, census: Census, rng: Generator) -> Sample:
        means = self._chances(census.expected)
        chances, visits = row_chances(census, means), self._visits()
        if self.recapture == self.trap == self.lasting == 1:
            samples = [
                identify(
                    census, chances * (visit < visits[census.occasion]), self.identification, rng
                )
                for visit in range(visits.max())
            ]
            numbers = list(range(visits.max()))
        else:
            samples, numbers = self._responding(census, chances, rng)
        visit = np.repeat(numbers, [len(sample.rows) for sample in samples])
        groups = [sample.group for sample in samples if sample.group is not None]
        nested = visits.max() > 1
        return Sample(
            rows=np.concatenate([sample.rows for sample in samples]),
            group=np.concatenate(groups) * visits.max() + visit if groups else None,
            visit=visit if nested else None,
            secondary=tuple(visits.tolist()) if nested else (),
            covariates={name: np.array(values) for name, values in self.covariates.items()},
            truth=self._truth(means),
        )

    def _responding(
        self, census: Census, chances: Floats, rng: Generator
    ) -> tuple[list[Sample], list[int]]:
        """Sample one occasion after another. Return each one's sample and number in its session."""
        visits = self._visits().tolist()
        starts = run_starts(census.occasion, len(visits))
        last_caught = np.full(census.animal.max(initial=0) + 1, -2)
        samples: list[Sample] = []
        numbers = []
        for session, size in enumerate(visits):
            rows = np.arange(starts[session], starts[session + 1])
            here, p = census.take(rows), chances[rows]
            for visit in range(size):
                last, now = last_caught[here.animal], len(samples)
                factor = np.where(last >= 0, self.lasting, 1.0)
                factor *= np.where(last >= now - visit, self.recapture, 1.0)
                factor *= np.where(last == now - 1, self.trap, 1.0)
                sample = identify(here, _times_odds(p, factor), self.identification, rng)
                last_caught[here.animal[sample.rows]] = now
                samples.append(sample._replace(rows=rows[sample.rows]))
                numbers.append(visit)
        return samples, numbers

    def _truth(self, chances: Floats) -> dict[str, float]:
        times = self.schedule()
        truth = by_time("capture", times, chances)
        for time, chance, visits in zip(times, chances.tolist(), self._visits(), strict=True):
            truth |= dict.fromkeys(_visit_keys(float(time), int(visits)), chance)
        truth["capture"] = float(chances[0] if np.ptp(chances) == 0 else chances.mean())
        for name in ("recapture", "trap"):
            after = _times_odds(chances, getattr(self, name) * self.lasting)
            truth |= by_time("capture", times, after, name)
            truth[indexed("capture", name)] = float(after.mean())
        return truth


@functools.lru_cache(maxsize=1024)
def _visit_keys(time: float, visits: int) -> list[str]:
    return [indexed("capture", time_label(time), str(k + 1)) for k in range(visits)]


def _times_odds(chances: Floats, factor: Floats | float) -> Floats:
    return np.asarray(chances * factor / (1 - chances + chances * factor))
