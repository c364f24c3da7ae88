"""Mortality from the absence of an animal among its associates (Whitehead & Gero 2014)."""

import math
from typing import Literal

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.compilation import compiled, subroutine
from resight.core.options import options
from resight.data.associates import AssociateHistories, Rule, associate_histories
from resight.data.encounters import association_field
from resight.data.following import SAME, SWITCH, TAIL
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, ResamplingEstimator, warned
from resight.estimators.survival import with_survival
from resight.inference.fit import Fit, changed
from resight.inference.fitting import Values, fit_at_maximum, reported
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter
from resight.inference.optimiser import Tables
from resight.inference.resampling import Unit

# Below this share of identifications with known associates, the estimate is biased upwards.
TRUSTED_SHARE = 0.8
# Missed associates alone give a rate of switching of about a quarter of this.
_NOTABLE_SWITCHING = 0.015
# A year's chances of surviving, of dying, and of leaving one's associates.
_Rates = tuple[float, float, float]


@options
class Sociality(ResamplingEstimator):
    """Mortality and the rate of switching associates.

    Parameters
    ----------
    rule
        When an animal seen without its known associates counts as having switched: if two of them
        were seen that year (``evidence``, which reproduces the paper), if it had any associate
        (``literal``), never (``anchored``), or if two of them were seen together and it had two
        others (``quorum``).
    trend
        Let the population grow or shrink at a constant rate.
    interval
        How the 95% intervals are found.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``mortality``, ``survival`` and ``switching``, and if
    asked ``trend``.

    References
    ----------
    Whitehead & Gero (2014). Using social structure to improve mortality estimates: an example with
    sperm whales.
    """

    family = "social"

    rule: Rule = "evidence"
    trend: bool = False
    interval: Literal["profile", "wald", "jackknife", "none"] = "profile"
    resample: Unit = "groups"

    @property
    def known_biases(self) -> dict[str, str]:
        reason = "a missed associate can pass for a switch, and a switch for a death"
        return dict.fromkeys(("mortality", "survival", "switching"), reason)

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return (association_field(data),)

    def _fit(self, data: Sightings) -> Fit:
        maximum = self._maximise(data)
        if maximum is None:
            if data.histories().counts.sum() == data.individuals:
                return Fit.failed(NO_REIDENTIFICATION)
            return Fit.failed("No animal was identified again with an associate it had before.")

        def refit(part: Sightings) -> Values | None:
            found = self._maximise(part)
            return reported(found, self._report) if found else None

        fit = fit_at_maximum(
            maximum, self._report, self.interval, lambda: self._refits(data, self.interval, refit)
        )
        if fit.status == "failed":
            return fit
        evidence = data.summary(associate_histories, "evidence")
        share = evidence.with_known_associates
        diagnostics = {
            "known_associates": share,
            "with_associates": evidence.with_associates,
            "identification": maximum.values["f"],
            "identification_after_switch": maximum.values["g"],
        }
        fit = with_survival(changed(fit, diagnostics=diagnostics))
        if self.rule != "anchored" and 1 not in maximum.likelihood.estimated:
            reason = "No switch was seen, so switching is fixed at 0."
            fit = warned(changed(fit, status="boundary", reason=fit.reason or reason), reason)
        return warned(fit, *self._warnings(data, share, maximum.values["switching"]))

    def _maximise(self, data: Sightings) -> Maximum | None:
        histories = data.summary(associate_histories, self.rule)
        if not histories.endings[SAME]:
            return None
        likelihood = sociality_likelihood(histories, self.trend)
        start = [parameter.start for parameter in likelihood.parameters]
        # The largest sample changes with the trend, which gives the likelihood several peaks.
        trends = (0.0, -0.1, 0.1) if self.trend else (0.0,)
        return likelihood.maximise([[*start[:4], trend] for trend in trends])

    def _report(self, values: Values) -> Values:
        estimates = {"mortality": values["mortality"]}
        if self.rule != "anchored":
            estimates["switching"] = values["switching"]
        if self.trend:
            # Only animals that have switched carry information on the trend.
            estimates["trend"] = values["trend"] if values["switching"] > 0 else math.nan
        return estimates

    def _warnings(self, data: Sightings, share: float, switching: float) -> list[str]:
        warnings = []
        if share < TRUSTED_SHARE:
            warnings.append(
                f"Animals were identified with known associates only {share:.0%} of the time. "
                f"Below {TRUSTED_SHARE:.0%} this method can overestimate mortality several times "
                "over; compare estimator=unit_survival if groups last, or else estimator=mixture."
            )
        elif switching > _NOTABLE_SWITCHING:
            warnings.append(
                "Animals switch associates, and one that joins a group that is seldom met passes "
                "for dead. Mortality can then be 10 to 30% high; compare estimator=unit_survival."
            )
        if self.rule == "literal":
            warnings.append("The literal rule takes missed associates for switches of associates.")
        if self.rule == "anchored":
            warnings.append("The anchored rule counts every switch of associates as a death.")
        if self.trend:
            warnings.append("This model estimates the trend poorly; use estimator=mixture for it.")
        if not data.dated:
            warnings.append("The data have no dates, so each group counts as a day of effort.")
        if data.group is not None and data.window is None and data.group.min() < 0:
            warnings.append(f"{(data.group < 0).sum()} rows have no group and count as alone.")
        return warnings


def sociality_likelihood(histories: AssociateHistories, trend: bool) -> CompiledLikelihood:
    """Return the likelihood of alpha, beta, f, g and r."""
    uncertain, totals = _tabulate(histories.intervals, histories.effort)
    switches = histories.endings[SWITCH]
    lived, missed, *found = totals.tolist()
    years, seen = max(lived, 1.0), histories.endings[SAME]
    days = missed + sum(effort * count for effort, count in enumerate(found))
    parameters = [
        Parameter(
            "mortality", 0, 5, (0.5 * len(uncertain) + 1) / (years + len(uncertain)), "log", True
        ),
        Parameter.fixed("switching", 0.0),
        Parameter("f", 1e-6, 1 - 1e-9, min(4 * seen / max(days, 1.0), 0.5), "logit"),
        Parameter.fixed("g", 1.0),
        Parameter.fixed("trend", 0.0),
    ]
    # As g falls to 0 a switch looks just like a death. So g is bounded, and beta is free only
    # if some switch was seen.
    if switches:
        parameters[1] = Parameter("switching", 0, 10, switches / years, "log", True)
        parameters[3] = Parameter("g", 0.1, 1, 0.9)
        if trend:
            parameters[4] = Parameter("trend", -1, 1, 0, "linear", True)
    return CompiledLikelihood(_kernel, (histories.counts[None, :], uncertain, totals), parameters)


@compiled
def _tabulate(intervals: Integers, effort: Integers) -> tuple[Integers, Floats]:
    """Split the intervals into those with several possible courses and totals of the rest.

    A SAME interval has one possible course (eq. 1), so all of them reduce to the years lived, the
    effort that missed the animal, and a histogram of the effort in the year that found it.
    """
    years = effort.shape[1]
    size = most = 0
    for row in range(len(intervals)):
        size += intervals[row, 3] != SAME
        for year in range(intervals[row, 1] + 1, intervals[row, 2] + 1):
            most = max(most, effort[intervals[row, 0], year])
    uncertain, totals = np.zeros((size, 3 + years), np.int64), np.zeros(most + 3)
    size = 0
    for row in range(len(intervals)):
        animal, start, end = intervals[row, 0], intervals[row, 1], intervals[row, 2]
        if intervals[row, 3] == SAME:
            totals[0] += end - start
            for year in range(start + 1, end):
                totals[1] += effort[animal, year]
            totals[2 + effort[animal, end]] += 1
        else:
            uncertain[size, 0], uncertain[size, 1], uncertain[size, 2] = (
                start,
                end,
                intervals[row, 3],
            )
            for year in range(start + 1, end + 1):
                uncertain[size, 3 + year] = effort[animal, year]
            size += 1
    return uncertain, totals


@subroutine
def _set_partings(q: Floats, rates: _Rates, arrival: Floats, parting: Floats) -> None:
    """Set the chances of the rest of an interval from each year y on, by how the interval ends.

    It ends with a switch seen in some year or, in the last row, with the study. ``arrival`` is for
    an animal that lives to y among strangers, and ``parting`` for one that was with its known
    associates the year before and is not now.
    """
    (phi, dies, leaves), years = rates, len(q)
    for ending in range(1, years + 1):
        is_tail, end = ending == years, min(ending, years - 1)
        gone = dies if is_tail else 0.0
        onward = 1.0 - q[end] if is_tail else q[end]
        for y in range(end, 0, -1):
            arrival[ending, y], parting[ending, y] = onward, gone + phi * leaves * onward
            onward = (1.0 - q[y - 1]) * (gone + phi * onward)


@subroutine
def _carry_back(
    q: Floats, rates: _Rates, arrival: Floats, by_parting: Floats, by_q: Floats
) -> tuple[float, float]:
    """Turn the slopes by the partings into those by q, and return those by phi and psi."""
    (phi, dies, leaves), years = rates, len(q)
    by_phi = by_psi = 0.0
    for ending in range(1, years + 1):
        is_tail, end, by_onward = ending == years, min(ending, years - 1), 0.0
        for y in range(1, end + 1):
            by_arrival = by_parting[ending, y] * phi * leaves + by_onward * phi
            by_phi += (by_parting[ending, y] * leaves + by_onward) * arrival[ending, y]
            by_psi -= by_parting[ending, y] * phi * arrival[ending, y]
            by_phi -= by_parting[ending, y] + by_onward if is_tail else 0.0
            if y < end:
                by_q[y] -= by_arrival * ((dies if is_tail else 0.0) + phi * arrival[ending, y + 1])
            else:
                by_q[y] += -by_arrival if is_tail else by_arrival
            by_onward = by_arrival * (1.0 - q[y])
    return by_phi, by_psi


@compiled
def _kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Eqs 1-11, corrected, as a sum over the year in which an animal left its known associates."""
    counts, uncertain, totals = tables[0][0], tables[1], tables[2]
    alpha, beta, f, g, r = point[0], point[1], point[2], point[3], point[4]
    phi, psi = math.exp(-alpha), math.exp(-beta)
    dies, leaves = -math.expm1(-alpha), -math.expm1(-beta)
    years = len(counts)
    work = np.zeros((3, years + 2, years))
    arrival, parting, by_parting = work[0, 1:], work[1, 1:], work[2, 1:]
    q, by_q, stayed = work[0, 0], work[1, 0], work[2, 0]
    peak = 0
    for y in range(years):
        q[y] = counts[y] * math.exp(-r * y)
        if q[y] > q[peak]:
            peak = y
    scale = g / q[peak]
    for y in range(years):
        q[y] = min(q[y] * scale, 1.0)

    _set_partings(q, (phi, dies, leaves), arrival, parting)

    loglik = -(alpha + beta) * totals[0] + totals[1] * math.log1p(-f)
    by_log_miss, by_log_stay = totals[1], 0.0
    miss = np.zeros(len(totals) - 2)
    for days in range(len(miss)):
        miss[days] = miss[days - 1] * (1.0 - f) if days else 1.0
        if totals[2 + days]:
            loglik += totals[2 + days] * math.log1p(-miss[days])
            by_log_miss -= totals[2 + days] * days * miss[days] / (1.0 - miss[days])

    pending = 1.0
    for row in range(len(uncertain)):
        # Unsigned indices spare the test for negative ones.
        first, last = np.uint32(uncertain[row, 0] + 1), np.uint32(uncertain[row, 1])
        is_tail, effort = uncertain[row, 2] == TAIL, uncertain[row, 3:]
        ending = np.uint32(years if is_tail else last)
        # The chance of staying unseen until y, and the courses' chances summed: plainly, and times
        # the years stayed and the days missed.
        a, missed, chance, stays, misses = 1.0, 0.0, 0.0, 0.0, 0.0
        for y in range(first, last + 1):
            stayed[y], term = a, a * parting[ending, y]
            chance, stays = chance + term, stays + (y - first) * term
            misses, missed = misses + missed * term, missed + effort[y]
            a *= phi * psi * miss[np.uint32(effort[y])]
        if is_tail:
            chance, stays, misses = chance + a, stays + (last + 1 - first) * a, misses + missed * a
        if not chance > 0.0:
            return math.inf
        # One logarithm serves for many intervals.
        if chance < 1e-100:
            loglik += math.log(chance)
        else:
            pending *= chance
        if pending < 1e-200:
            loglik, pending = loglik + math.log(pending), 1.0
        weight = 1.0 / chance
        by_log_stay, by_log_miss = by_log_stay + stays * weight, by_log_miss + misses * weight
        for y in range(first, last + 1):
            by_parting[ending, y] += stayed[y] * weight
    loglik += math.log(pending)

    by_phi, by_psi = _carry_back(q, (phi, dies, leaves), arrival, by_parting, by_q)
    gradient[0] = totals[0] + by_log_stay + by_phi * phi
    gradient[1] = totals[0] + by_log_stay + by_psi * psi
    gradient[2] = by_log_miss / (1.0 - f)
    gradient[3] = gradient[4] = 0.0
    for y in range(years):
        gradient[3] -= by_q[y] * q[y] / g
        gradient[4] += by_q[y] * q[y] * (y - peak)
    return float(-loglik)
