"""Sampling on set occasions, with a set chance, an expected count or a number of days at sea."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Floats, Integers, dense_codes, run_starts
from resight.core.charts import Chart, Series
from resight.core.compilation import compiled
from resight.core.errors import InputError, listing
from resight.core.estimands import indexed
from resight.core.options import Count, MonthDay, NonNegative, Positive, Probability, Share, options
from resight.data.calendar import day_numbers
from resight.simulators.realised import ROUNDING
from resight.simulators.survey import Census, Sample, Sampling, Times, by_occasion, by_time

Counts = NonNegative | tuple[NonNegative, ...]
Chances = Probability | tuple[Probability, ...]


@options
class OccasionSampling(Sampling):
    """Every available animal has a chance of being identified on each occasion.

    Parameters
    ----------
    times
        The occasions, or their number to count from 1.
    capture
        The mean chance: one value or one an occasion, or either by stratum, area or state.
    counts
        The expected number identified, in the same forms, in place of ``capture``.
    identification
        The chance of identifying a member of a unit that is met. Units are met as often as
        ``capture`` then requires. If not given, animals are identified independently.
    visits
        The days (MM-DD) on which each year is sampled. The chance covers all of them.
    visit_shares
        For each year, how its effort is split among the visits, if not equally.
    """

    times: Times | Count = 10
    capture: Chances | dict[str, Chances] = 0.3
    counts: Counts | dict[str, Counts] | None = None
    identification: Share | None = None
    visits: tuple[MonthDay, ...] = ()
    visit_shares: tuple[tuple[Probability, ...], ...] | None = None

    def __post_init__(self) -> None:
        shape = [len(self.visits)] * len(self.schedule())
        if self.visit_shares and [len(shares) for shares in self.visit_shares] != shape:
            raise ValueError(
                "visit_shares needs a row for each time, and in it a share for each visit"
            )

    def schedule(self) -> Floats:
        return (
            np.arange(1.0, self.times + 1) if isinstance(self.times, int) else np.array(self.times)
        )

    def sample(self, census: Census, rng: Generator) -> Sample:
        chance = self._chances(census)
        sample, truth = self._identified(census, chance, rng), self._drifted(census, chance)
        return sample._replace(truth=truth) if truth else sample

    def _drifted(self, census: Census, chance: Floats) -> dict[str, float]:
        """Return the true chances if classes that are off their set shares have moved the mean."""
        if census.classes is None or self.counts is not None or isinstance(self.capture, dict):
            return {}
        times = self.schedule()
        present = np.bincount(census.occasion, minlength=len(times))
        means = np.bincount(census.occasion, chance, len(times)) / np.maximum(present, 1)
        intended = by_occasion(self.capture, len(times), "capture")
        if np.allclose(means[present > 0], intended[present > 0], rtol=ROUNDING):
            return {}
        overall = {"capture": float(chance.mean())} if "capture" in self.truth() else {}
        return by_time("capture", times, means) | overall

    def _identified(self, census: Census, chance: Floats, rng: Generator) -> Sample:
        if not self.visits:
            return identify(census, chance, self.identification, rng)
        times = self.schedule()
        shares = np.array(self.visit_shares or np.ones((len(times), len(self.visits))))
        shares = (shares.T / shares.sum(axis=1))[:, census.occasion]
        samples = [
            identify(census, 1 - (1 - chance) ** w, self.identification, rng) for w in shares
        ]
        days = [day_numbers(times, visit) - day_numbers(times) for visit in self.visits]
        groups = [sample.group for sample in samples if sample.group is not None]
        return Sample(
            np.concatenate([sample.rows for sample in samples]),
            np.concatenate(groups) if groups else None,
            np.concatenate(
                [d[census.occasion[s.rows]] for d, s in zip(days, samples, strict=True)]
            ),
        )

    def truth(self) -> dict[str, float]:
        truth: dict[str, float] = {}
        parts = self.capture.items() if isinstance(self.capture, dict) else [("", self.capture)]
        for label, chances in parts if self.counts is None else ():
            times, where = self.schedule(), [label] if label else []
            values = by_occasion(chances, len(times), "capture")
            truth |= by_time("capture", times, values, *where)
            if len(set(values.tolist())) == 1:
                truth[indexed("capture", *where)] = float(values[0])
        return truth

    def _chances(self, census: Census) -> Floats:
        size = len(census.expected)
        name, given = ("capture", self.capture) if self.counts is None else ("counts", self.counts)
        if not isinstance(given, dict):
            rates = by_occasion(given, size, name)
            return row_chances(
                census, rates if name == "capture" else _share(rates, census.expected)
            )
        part, parts = census.stratum, census.stratum_names
        if census.area is not None:
            part, parts = census.area, census.area_names
        if census.state is not None:
            part, parts = census.state, census.state_names
        if part is None or set(given) != set(parts):
            raise InputError(
                f"'{name}' must name the strata, areas or states: {listing(parts) or 'none'}."
            )
        # The first row is for animals whose code is -1, which no rate covers.
        rates = np.array([np.zeros(size), *(by_occasion(given[k], size, name) for k in parts)])
        cell = part * np.int64(size) + census.occasion + size
        if name == "counts":
            rates = _share(rates, np.bincount(cell, minlength=rates.size).reshape(rates.shape))
        if census.odds is None:
            return rates.take(cell)
        chance = np.zeros(len(part))
        for code, own in enumerate(rates[1:]):
            chance[part == code] = row_chances(census.take(part == code), own)
        return chance


@options
class EffortSampling(Sampling):
    """Seasons whose counts follow from days at sea (Whitehead & Wimmer 2005, eqs 2 and 3).

    Parameters
    ----------
    years, every, total_days
        Seasons fall in years 0, ``every``, ... up to ``years`` and share the days equally. After
        earlier seasons, the first falls ``every`` years later.
    rate, dispersion
        The effort curve's pi and d.
    earlier_times, earlier_counts
        Seasons already in hand, and the numbers then identified.

    References
    ----------
    Whitehead & Wimmer (2005). Heterogeneity and the mark-recapture assessment of the Scotian Shelf
    population of northern bottlenose whales.
    """

    years: Count = 20
    every: Count = 1
    total_days: Positive = 400
    rate: Positive = 0.0113
    dispersion: NonNegative = 2.9
    earlier_times: Times | Annotated[tuple[float, ...], Field(max_length=0)] = ()
    earlier_counts: tuple[NonNegative, ...] = ()

    def __post_init__(self) -> None:
        if len(self.earlier_times) != len(self.earlier_counts):
            raise ValueError("earlier_times and earlier_counts must be of one length")
        if self.every > self.years:
            raise ValueError("'every' cannot exceed 'years'")

    def schedule(self) -> Floats:
        seasons = np.arange(0.0, self.years + 1, self.every)
        if not self.earlier_times:
            return seasons
        return np.concatenate([self.earlier_times, self.earlier_times[-1] + seasons[1:]])

    def _counts(self, abundance: Floats, days: float | Floats, rng: Generator) -> Floats:
        effort = self.rate * days
        spread = self.dispersion * np.sqrt(abundance * effort)
        counts = rng.normal(abundance * effort, spread) / (1 + effort)
        return np.clip(np.rint(counts), 0, abundance)

    def sample(self, census: Census, rng: Generator) -> Sample:
        planned = census.expected[len(self.earlier_times) :]
        counts = self._counts(planned, self.total_days / len(planned), rng)
        rates = _share(np.concatenate([self.earlier_counts, counts]), census.expected)
        return identify(census, row_chances(census, rates), None, rng)

    def sketch(self, rng: Generator) -> Chart:
        """Show the effort curve for 106 animals, and seasons simulated from it (Fig. 1)."""
        days, drawn = np.linspace(0, 70, 71), rng.uniform(4, 69, 40)
        series = [
            Series("line", days, 106 * self.rate * days / (1 + self.rate * days), "Expected"),
            Series("points", drawn, self._counts(np.full(40, 106.0), drawn, rng), "Simulated"),
        ]
        caption = (
            "The line is the number expected of 106 animals, and each point is a simulated season."
        )
        labels = "Days at sea in a year", "Animals identified"
        return Chart("", *labels, series, caption=caption, simulated=True)


def _share(counts: Floats, available: Floats | Integers) -> Floats:
    return np.minimum(counts / np.maximum(available, 1e-9), 1.0)


def identify(
    census: Census, chance: Floats, identification: float | None, rng: Generator
) -> Sample:
    """Identify each row with its chance: independently, or by first meeting its unit."""
    draws = rng.random(len(chance))
    if census.unit is None:
        return Sample((draws < chance).nonzero()[0])
    group, groups = dense_codes(census.unit * len(census.expected) + census.occasion)
    if identification is None:
        rows = (draws < chance).nonzero()[0]
    else:
        # A chance above `identification` can be had only by always meeting the unit.
        within = np.maximum(identification, chance)
        rows = np.flatnonzero((rng.random(len(groups))[group] < chance / within) & (draws < within))
    return Sample(rows, group[rows])


def row_chances(census: Census, rates: Floats) -> Floats:
    """Return each row's chance, such that the mean on each occasion is that occasion's rate."""
    if census.odds is None:
        return rates[census.occasion]
    if census.classes is None:
        odds, shares = np.array([census.odds, np.ones(len(census.odds))])
        starts = run_starts(census.occasion, len(rates))
    else:
        odds, shares = census.classes[:, None].repeat(len(rates), axis=1).reshape(2, -1)
        starts = np.arange(len(rates) + 1) * census.classes.shape[1]
    scaled = _odds_scales(odds, shares, starts, rates)[census.occasion] * census.odds
    return scaled / (1 + scaled)


def identification_chances(odds: Floats, rate: float) -> Floats:
    """Return the chances, in proportion to ``odds`` on the odds scale, whose mean is ``rate``."""
    rows = np.zeros(len(odds), np.int64)
    return row_chances(Census(rows, rows, {}, np.ones(1), odds=odds), np.array([rate]))


@compiled
def _odds_scales(odds: Floats, shares: Floats, starts: Integers, rates: Floats) -> Floats:
    """Solve eq. B1 on each occasion. The mean is concave, so Newton's steps rise to the root."""
    scales = np.zeros(len(rates))
    for j in range(len(rates)):
        for _ in range(200):
            shortfall = slope = 0.0
            for row in range(starts[j], starts[j + 1]):
                missed = 1.0 / (1.0 + scales[j] * odds[row])
                shortfall += shares[row] * (rates[j] - 1.0 + missed)
                slope += shares[row] * odds[row] * missed * missed
            if not shortfall > 1e-10:
                break
            scales[j] += shortfall / slope
    return scales
