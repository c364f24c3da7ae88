"""What else is worth knowing of the one design that a plan is about."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from resight.core.errors import InputError
from resight.families.plans import Trial
from resight.inference.fit import Z95
from resight.workflows.plan.problem import Candidate
from resight.workflows.plan.replicates import CONFIRMATION
from resight.workflows.plan.scores import USUAL_POWER, Score, score_of, smoothed, too_many_alarms
from resight.workflows.plan.search import Ladder, Search

_STEP, _MOST_STEPS = 1.25, 5


@dataclass(frozen=True)
class Outlook:
    """A design's further results. NaN marks what does not apply or was not found.

    Parameters
    ----------
    power, false_alarms
        The share of studies that detect the effect, and that report one where there is none.
    assurance
        The chance of detection, or of a fit that reports the precision wanted, over the
        populations that the fitted limits allow.
    years, most_years
        The years that give the power wanted at this yearly effort, and the most that were tried.
    smallest_effect
        The effect that has that power.
    sensitivity
        A row for each altered assumption.
    invalid
        Whether the test of the effect raises so many false alarms that its power means nothing.
    """

    power: float
    false_alarms: float
    null_replicates: int
    assurance: float
    years: float = math.nan
    most_years: float = math.nan
    smallest_effect: float = math.nan
    sensitivity: list[dict[str, Any]] = field(default_factory=list)
    invalid: bool = False


class Examiner:
    """Simulates the variations on one design, with the random numbers that confirmed it."""

    def __init__(self, search: Search, candidate: Candidate) -> None:
        self.search, self.problem, self.candidate = search, search.problem, candidate
        self.target, self.score = search.target, search.scores[candidate]
        self.few = max(search.final // 5, min(search.final, 100))

    def _score(
        self, name: Hashable, trials: Sequence[Trial], effect: float | None, size: int
    ) -> Score:
        rows = self.search.laboratory.rows(name, trials, CONFIRMATION, size)
        return score_of(rows, self.target, effect)

    def _with_effect(self, effect: float, size: int) -> Score:
        return self._score(effect, [self.problem.trial(self.candidate, effect)], effect, size)

    def outlook(self) -> Outlook:
        """Return the false alarms, the assurance, the sensitivity, and the limits of detection."""
        effect, half = self.target.effect, max(self.search.final // 2, self.few)
        alarms = self._with_effect(0.0, half).power if effect else math.nan
        if too_many_alarms(alarms, half):
            return Outlook(math.nan, alarms, half, math.nan, invalid=True)
        assurance, doubted = math.nan, self.problem.doubted(self.candidate, self.search.effect)
        if doubted and (self.search.effect or not math.isnan(self.score.chance)):
            over = self._score("doubt", doubted, self.search.effect, half)
            assurance = over.power if self.search.effect else over.chance
        sensitivity = self._sensitivity()
        if not effect:
            missed = 1 - self.score.coverage
            return Outlook(
                math.nan, missed, self.score.replicates, assurance, sensitivity=sensitivity
            )
        own = self.score if self.search.effect else self._with_effect(effect, self.search.final)
        return Outlook(
            own.power,
            alarms,
            half,
            assurance,
            *self._years(effect, own),
            self._smallest(effect, own),
            sensitivity,
        )

    def _years(self, effect: float, own: Score) -> tuple[float, float]:
        ladder = Ladder(self.problem.lengths(self.candidate))
        for rung in ladder.rungs:
            if rung.keys["seasons"] == self.candidate.keys["seasons"]:
                ladder.scores[rung] = own

        def attempt(rung: Candidate) -> Score:
            return self._score(rung, [self.problem.trial(rung, effect)], effect, self.few)

        def passes(score: Score, margin: float) -> bool:
            # The design's own length must agree with the power that is reported for it.
            wanted = self.target.power or USUAL_POWER
            return score.power >= wanted if score is own else margin >= 0

        found = ladder.lowest(ladder.rungs, attempt, passes)
        most = ladder.rungs[-1].effort if ladder.rungs else math.nan
        return found.effort if found else math.nan, most

    def _smallest(self, effect: float, own: Score) -> float:
        """Bracket the effect that has the power wanted, from a guess by normal theory."""
        needed = Z95 + float(ndtri(self.target.power or USUAL_POWER))
        linear = self.problem.estimand.scale == "linear"
        size = abs(effect if linear else math.log1p(effect))
        if not (0 < own.reported_se < math.inf and abs(own.truth) > 0):
            return math.nan

        def signed(size: float) -> float:
            return (
                math.copysign(size, effect) if linear else math.expm1(math.copysign(size, effect))
            )

        guess, scores = size * needed * own.reported_se / abs(own.truth), {size: own}
        wanted = [guess / _STEP**0.5, guess * _STEP**0.5]
        for _ in range(_MOST_STEPS):
            if max(wanted) > (0.5 if linear else 3):
                break
            try:
                scores |= {each: self._with_effect(signed(each), self.few) for each in wanted}
            except InputError:
                break
            sizes = sorted(each for each in scores if math.isfinite(scores[each].margin))
            if not sizes:
                break
            margins = smoothed(sizes, [scores[each] for each in sizes])
            high = int(np.searchsorted(margins, 0))
            if 0 < high < len(sizes) and sizes[high] <= 1.01 * _STEP * sizes[high - 1]:
                found = np.interp(0, margins[high - 1 : high + 1], sizes[high - 1 : high + 1])
                return float(f"{signed(float(found)):.2g}")
            # Step from the end of the bracket that lies nearer to the power wanted.
            upwards = high == len(sizes) or (high > 0 and -margins[high - 1] < margins[high])
            wanted = [sizes[high - 1] * _STEP if upwards else sizes[high] / _STEP]
        return math.nan

    def _sensitivity(self) -> list[dict[str, Any]]:
        rows, effect = [], self.search.effect
        for parameter, value, trial in self.problem.variations(self.candidate, effect):
            score = self._score((parameter, value), [trial], effect, self.few)
            rows.append(
                {
                    "parameter": parameter,
                    "value": value,
                    "achieved": score.achieved,
                    "achieved_mcse": score.mcse,
                    "days_needed": self._days_needed(score),
                }
            )
        return rows

    def _days_needed(self, score: Score) -> float:
        """Extrapolate along the search's line of margin against days."""
        days = self.candidate.effort
        near = [
            (math.log(rung.effort), own.margin, 1 / own.noise)
            for rung, own in self.search.ladders[self.candidate.ladder].scores.items()
            if 1 / 5 <= rung.effort / days <= 5 and math.isfinite(own.margin)
        ]
        if len(near) < 2 or not self.target.value:
            return math.nan
        x, y, weights = np.array(near).T
        slope = np.polyfit(x, y, 1, w=weights)[0]
        if not (slope > 0.05 and abs(score.margin / slope) <= math.log(5)):
            return math.nan
        return float(f"{days * math.exp(-score.margin / slope):.2g}")
