"""Counts of animals in the two samples of each season."""

from dataclasses import dataclass, field, replace

import numpy as np

from resight.core.arrays import Booleans, Integers
from resight.core.errors import InputError
from resight.core.options import month_and_day
from resight.core.small_jobs import compiled_if_worthwhile
from resight.data.calendar import period_numbers, time_label
from resight.data.sightings import Sightings


@dataclass(frozen=True, eq=False)
class SeasonCounts:
    """For each season, the animals in its first sample, in its second, and in both.

    Parameters
    ----------
    seasons
        Their names.
    first, second, both
        The paper's n1, n2 and m.
    first_by_stratum
        The first sample, split by stratum.

    References
    ----------
    Matthews, Steiner & Gordon (2001). Mark-recapture analysis of sperm whale photo-id data from the
    Azores (1987-1995).
    """

    seasons: tuple[str, ...]
    first: Integers
    second: Integers
    both: Integers
    first_by_stratum: dict[str, Integers] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for k, season in enumerate(self.seasons):
            parts = sum(counts[k] for counts in self.first_by_stratum.values())
            if not 0 <= self.both[k] <= min(self.first[k], self.second[k]) or parts > self.first[k]:
                raise InputError(
                    f"The counts of season '{season}' cannot be: m may not exceed n1 or n2, and "
                    "the strata of n1 may not add up to more than n1."
                )


def season_counts(data: Sightings, split: str | None) -> SeasonCounts:
    """Split each year at a month and day or, without one, pair each occasion with the next."""
    histories = data.histories()
    if split is None:
        first, second = histories.seen[:, :-1], histories.seen[:, 1:]
        seasons = (
            data.occasions().labels[:-1] if len(histories.times) > 2 else [""] * first.shape[1]
        )
    else:
        # A date such as 2016-06 must settle the side of the split on which it falls.
        replace(data, year_start=split, period="year", sessions=None).occasions()
        years, season = np.unique(
            period_numbers(data.time, "year", data.year_start), return_inverse=True
        )
        # Counted from the split, a date in the second sample is in its season's own year, or in
        # the next one if the split falls after New Year.
        wraps = month_and_day(split) <= month_and_day(data.year_start)
        late = period_numbers(data.time, "year", split) == years[season] + wraps
        seen = np.zeros((2, data.individuals, len(years)), np.bool_)
        seen[late.astype(np.int64), data.individual, season] = True
        first, second, seasons = seen[0], seen[1], [time_label(year) for year in years.tolist()]
    strata = len(data.stratum_names)
    *by_stratum, n1, n2, m = _tallied(first, second, histories.stratum, strata)
    return SeasonCounts(
        tuple(seasons), n1, n2, m, dict(zip(data.stratum_names, by_stratum, strict=True))
    )


@compiled_if_worthwhile(lambda first, *_: 4 * first.size)
def _tallied(first: Booleans, second: Booleans, stratum: Integers, strata: int) -> Integers:
    """Return rows of each stratum's first sample, and then of n1, n2 and m."""
    counts = np.zeros((strata + 3, first.shape[1]), np.int64)
    for animal in range(len(first)):
        for k in range(first.shape[1]):
            counts[strata, k] += first[animal, k]
            counts[strata + 1, k] += second[animal, k]
            counts[strata + 2, k] += first[animal, k] & second[animal, k]
            if 0 <= stratum[animal] < strata:
                counts[stratum[animal], k] += first[animal, k]
    return counts
