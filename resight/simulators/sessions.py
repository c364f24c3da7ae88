"""Sampling in sessions of several occasions, with covariates and responses to capture."""

from dataclasses import field

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from resight.core.arrays import Floats, Integers, run_starts
from resight.core.estimands import indexed
from resight.core.options import Count, Positive, Share, options
from resight.data.calendar import time_label
from resight.simulators.occasions import Chances, identify, row_chances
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

    def _chances(self) -> Floats:
        chances = by_occasion(self.capture, len(self.schedule()), "capture")
        for name, slope in self.slopes.items():
            values = np.array(self.covariates[name])
            chances = expit(logit(chances) + slope * (values - values.mean()))
        return chances

    def _visits(self) -> Integers:
        return by_occasion(self.visits, len(self.schedule()), "visits").astype(np.int64)

    def sample(self, census: Census, rng: Generator) -> Sample:
        chances, visits = row_chances(census, self._chances()), self._visits()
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

    def truth(self) -> dict[str, float]:
        times, chances = self.schedule(), self._chances()
        truth = by_time("capture", times, chances)
        for time, chance, visits in zip(times, chances.tolist(), self._visits(), strict=True):
            keys = (indexed("capture", time_label(time), str(k + 1)) for k in range(visits))
            truth |= dict.fromkeys(keys, chance)
        truth["capture"] = float(chances[0] if np.ptp(chances) == 0 else chances.mean())
        for name in ("recapture", "trap"):
            after = _times_odds(chances, getattr(self, name) * self.lasting)
            truth |= by_time("capture", times, after, name)
            truth[indexed("capture", name)] = float(after.mean())
        return truth


def _times_odds(chances: Floats, factor: Floats | float) -> Floats:
    return np.asarray(chances * factor / (1 - chances + chances * factor))
