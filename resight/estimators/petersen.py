"""Two-sample estimates of abundance (Chapman 1951; Matthews, Steiner & Gordon 2001)."""

import math
from functools import partial
from itertools import pairwise
from typing import Literal

from resight.core.charts import Chart, Series
from resight.core.errors import InputError, listing
from resight.core.estimands import indexed
from resight.core.options import MonthDay, NonNegative, Positive, Share, options
from resight.data.seasons import SeasonCounts, season_counts
from resight.data.sightings import Sightings
from resight.estimators.base import BaseEstimator
from resight.estimators.unmarked import with_unmarked
from resight.inference.fit import NOT_ESTIMABLE, Details, Estimate, Fit
from resight.inference.intervals import log_normal

# With fewer recaptures than this, Chapman's estimate may be noticeably low (Robson & Regier 1964).
_FEW_RECAPTURES = 7


@options
class Petersen(BaseEstimator):
    """Chapman's estimate for each season, pooled and by stratum, with log-normal intervals.

    Parameters
    ----------
    split
        The month and day on which a season's second sample begins. If None, or if the data have no
        dates, each occasion is paired with the next.
    variance
        For a stratum, the formula behind the paper's table (``printed``), or the one that is
        ``consistent`` with the pooled variance but covers less well.
    area
        The size of the study area, for ``density``.
    marked_share, marked_share_cv
        The share of animals that carry marks, for ``total_abundance``.
    interval
        ``wald`` gives log-normal intervals.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``abundance`` by season and stratum, and
    ``mean_abundance``.

    References
    ----------
    Matthews, Steiner & Gordon (2001). Mark-recapture analysis of sperm whale photo-id data from the
    Azores (1987-1995).

    Examples
    --------
    >>> data = resight.Sightings(individual=[1, 2, 3, 2, 3, 4], time=[1, 1, 1, 2, 2, 2])
    >>> resight.estimators.Petersen().fit(data)
    <Fit ok: abundance=4.333>
    """

    family = "seasons"
    _accepts = (Sightings, SeasonCounts)

    split: MonthDay | None = "08-01"
    variance: Literal["printed", "consistent"] = "printed"
    interval: Literal["wald", "none"] = "wald"
    area: Positive | None = None
    marked_share: Share = 1.0
    marked_share_cv: NonNegative = 0.0

    def _fit(self, data: Sightings | SeasonCounts) -> Fit:
        counts, warnings = self._counts(data)
        estimates: dict[str, Estimate] = {}
        pooled, blank, thin = {}, [], []
        for k, season in enumerate(counts.seasons):
            n1, n2, m = int(counts.first[k]), int(counts.second[k]), int(counts.both[k])
            when = (season,) if season else ()
            if not m:
                estimates[indexed("abundance", *when)] = NOT_ESTIMABLE
                blank.append(season)
                continue
            if m < _FEW_RECAPTURES:
                thin.append(season or "the one season")
            size = (n1 + 1) * (n2 + 1) / (m + 1) - 1
            variance = (size + 1) * (n1 - m) * (n2 - m) / ((m + 1) * (m + 2))
            pooled[season] = whole = self._estimate(size, variance)
            estimates[indexed("abundance", *when)] = whole
            for name, first in counts.first_by_stratum.items():
                part = self._stratum(size, variance, n1, int(first[k]), m)
                estimates[indexed("abundance", name, *when)] = part
            if self.area:
                estimates[indexed("density", *when)] = Estimate(*(v / self.area for v in whole))
            if self.marked_share < 1:
                total = with_unmarked(whole, self.marked_share, self.marked_share_cv)
                estimates[indexed("total_abundance", *when)] = total
        if not pooled:
            return Fit.failed(
                "No animal was identified in both samples of any season. Move the split "
                "(estimator.split=MM-DD), or pair consecutive years with estimator.split=null."
            )
        if len(counts.seasons) > 1:
            mean = sum(e.value for e in pooled.values()) / len(pooled)
            # Consecutive pairs share a sample, which this sum of variances ignores.
            spread = sum(e.se**2 for e in pooled.values() if e.se > 0) / len(pooled) ** 2
            estimates["mean_abundance"] = self._estimate(mean, spread)
        if blank:
            warnings.append(f"No animal is in both samples, so no estimate, for: {listing(blank)}.")
        if thin:
            warnings.append(
                f"Fewer than {_FEW_RECAPTURES} animals are in both samples for: {listing(thin)}. "
                "Such estimates run low and their intervals cover less than 95%."
            )
        return Fit(estimates, warnings=tuple(warnings), describe=partial(_details, counts, pooled))

    def _counts(self, data: Sightings | SeasonCounts) -> tuple[SeasonCounts, list[str]]:
        if isinstance(data, SeasonCounts):
            return data, []
        split = self.split if data.dated else None
        warnings = [] if split else _on_pairing(data)
        try:
            if data.stratum is not None:
                data.using("stratum")
        except InputError as error:
            data = data.take(data.individual >= 0, stratum=None, stratum_names=())
            warnings.append(f"Strata are not estimated. {error}")
        return season_counts(data, split), warnings

    def _stratum(self, size: float, variance: float, n1: int, n1x: int, m: int) -> Estimate:
        if not n1x:
            return NOT_ESTIMABLE
        part, sharing = size * n1x / n1, (n1 - n1x) / (n1 * n1x)
        if self.variance == "printed":
            return self._estimate(part, part**2 * (1 / m + 2 / m**2 + 6 / m**3 + sharing))
        return self._estimate(part, part**2 * (variance / size**2 + (1 - n1 / size) * sharing))

    def _estimate(self, value: float, variance: float) -> Estimate:
        return log_normal(value, math.sqrt(variance) if self.interval == "wald" else math.nan)


def _on_pairing(data: Sightings) -> list[str]:
    """Warn of pairs of occasions that have a gap between them, in which more animals turn over."""
    occasions = data.occasions()
    times, labels = occasions.times.tolist(), occasions.labels
    gaps = [later - earlier for earlier, later in pairwise(times)]
    usual = 1.0 if data.dated or times[0] > 1800 else min([1.0, *gaps])
    pairs = [f"{labels[k]} with {labels[k + 1]}" for k, gap in enumerate(gaps) if gap > 1.5 * usual]
    if not pairs:
        return []
    return [
        f"These occasions are paired across a gap: {listing(pairs)}. The method assumes that no "
        "animal arrives between its two samples, so those estimates, and their mean, are too "
        "high. Compare estimator=auto."
    ]


def _details(counts: SeasonCounts, pooled: dict[str, Estimate]) -> Details:
    table = {"season": counts.seasons, "n1": counts.first, "n2": counts.second, "m": counts.both}
    table |= {f"n1_{name}": first for name, first in counts.first_by_stratum.items()}
    value, _, lower, upper = zip(*pooled.values(), strict=True)
    series = Series("points", list(pooled), value, lower=lower, upper=upper)
    chart = Chart(
        "Abundance in each season",
        "Season",
        "Abundance (animals)",
        [series],
        caption=(
            "A point is the Petersen estimate from a season's two samples, and its bar is the 95% "
            "interval. A season with no estimate is blank."
        ),
        y_range=(0, math.inf),
    )
    return Details(tables={"counts": table}, charts={"abundance": chart})
