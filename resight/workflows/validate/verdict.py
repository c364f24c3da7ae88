"""Put the ratings and findings of a validation into words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from resight.core.phrases import capital, in_a_sentence, joined
from resight.families.family import Doubt, Family, Rating
from resight.inference.evidence import SUSPECTED, p_words
from resight.workflows.validate.findings import FITTED, SUPPORTED, WITH_SUSPECTS, Finding
from resight.workflows.validate.ratings import CAUTION_BELOW, Grade, Score, Scores, worst

_HEADLINES = {
    "trust": "can be trusted for",
    "caution": "should be used with caution for",
    "distrust": "should not be trusted for",
}
_NEAR_THING = 0.9
_UNSEEN = "That trust would be misplaced under any of these, which the data cannot rule out"
NO_REMEDY = "None of the other models that were tried does better."
STATUSES = {"found": "Found", "ruled_out": "Ruled out", "cannot_tell": "Cannot tell"}


@dataclass(frozen=True)
class Verdict:
    """Everything that a validation measured.

    Parameters
    ----------
    main
        The quantities on which the one rating of the fit rests.
    commands
        The command behind each remedy, by its estimator's label in the experiment.
    """

    label: str
    family: Family
    main: Sequence[str]
    grades: Mapping[str, Grade]
    scores: Scores
    findings: Mapping[str, Finding]
    doubts: Sequence[Doubt]
    commands: Mapping[str, str]

    @property
    def ratings(self) -> dict[str, Rating]:
        """Each quantity's rating, which no doubt about the whole fit lets rise above its own."""
        ceilings = [doubt.rating for doubt in self.doubts]
        return {name: worst([grade.rating, *ceilings]) for name, grade in self.grades.items()}

    @property
    def rating(self) -> Rating:
        """The poorest rating among the main quantities."""
        return worst([self.ratings[name] for name in self.main] or ["distrust"])

    @property
    def quantities(self) -> list[str]:
        """The quantities that are rated, the main ones first."""
        return sorted(self.grades, key=lambda name: name not in self.main)

    @property
    def rivals(self) -> list[str]:
        """The rivals, from those found to those that are left open."""
        order = list(STATUSES)
        return sorted(self.findings, key=lambda name: order.index(self.findings[name].status))

    def lines(self) -> list[str]:
        """Return the headline, a sentence on each quantity, the doubts, and one on each rival."""
        return [
            self.headline(),
            *map(self._on_quantity, self.quantities),
            *(doubt.sentence for doubt in self.doubts),
            *map(self._on_rival, self.rivals),
        ]

    def finding_rows(self) -> list[dict[str, Any]]:
        """Return a row for each rival, as JSON values."""
        return [
            {
                "name": name,
                "status": finding.status,
                "p": _number(finding.p),
                "power": _number(finding.power),
                "evidence": self._evidence(finding),
                "strength": finding.violation.strength,
                "effects": {
                    quantity: {
                        measure: _number(getattr(score, measure) if score.usable else math.nan)
                        for measure in ("bias", "relative_bias", "coverage")
                    }
                    for quantity, score in self.scores_in(name, list(self.grades)).items()
                },
            }
            for name, finding in self.findings.items()
        ]

    def scores_in(self, scenario: str, names: Sequence[str]) -> dict[str, Score]:
        """Return the scores of the user's estimator in a scenario, by quantity."""
        keys = ((self.label, scenario, name) for name in names)
        return {key[2]: self.scores[key] for key in keys if key in self.scores}

    def name(self, quantity: str) -> str:
        """Return a quantity as a sentence names it."""
        words = self.family.estimand(quantity).words
        return quantity if quantity == "trend" else in_a_sentence(words)

    def headline(self) -> str:
        """Return the answer."""
        parts = []
        for rating, words in reversed(_HEADLINES.items()):
            if names := [self.name(name) for name in self.main if self.ratings[name] == rating]:
                parts.append(f"{words} {joined(names, 'or' if rating == 'distrust' else 'and')}")
        line = f"On data like yours, '{self.label}' {'; it '.join(parts) or 'gives no estimate'}."
        unseen = [
            finding.rival.cause
            for name, finding in self.findings.items()
            if finding.status == "cannot_tell"
            and any(
                score.rating == "distrust" and self.ratings[quantity] == "trust"
                for quantity, score in self.scores_in(name, self.main).items()
            )
        ]
        if narrow := self.near_things:
            line += (
                f" For {joined(narrow)} that is a near thing, which more replicates would settle."
            )
        return f"{line} {_UNSEEN}: {joined(unseen)}." if unseen else line

    @property
    def near_things(self) -> list[str]:
        """The names of the main quantities that are only just trusted."""
        return [self.name(name) for name in self.main if self._barely_passes(name)]

    def _barely_passes(self, quantity: str) -> bool:
        """Whether trust rests on the benefit of Monte Carlo error, and on more than a little."""
        score = self.deciding(quantity)
        return self.ratings[quantity] == "trust" and bool(score and score.coverage < _NEAR_THING)

    def bias(self, quantity: str, score: Score) -> str:
        """Return a bias: relative, unless the truth may be near 0."""
        relative = self.family.estimand(quantity).scale != "linear"
        relative &= not math.isnan(score.relative_bias)
        if relative:
            return f"{score.relative_bias:+z.{int(abs(score.relative_bias) < 0.1)}%}"
        places = max(1 - math.floor(math.log10(score.scale)), 0) if score.scale > 0 else 3
        return f"{score.bias:+z.{places}f}"

    def performance(self, quantity: str, score: Score) -> str:
        """Return a clause on bias and coverage."""
        if not score.usable:
            return "no fit is usable"
        bias = self.bias(quantity, score)
        if not score.intervals:
            failing = f", and {1 - score.usable:.0%} of fits fail" * (score.usable < 0.9)
            return f"the bias is {bias}, with no interval{failing}"
        missing = f" ({1 - score.intervals:.0%} of fits give none)" * (score.intervals < 0.99)
        return f"the bias is {bias}, and {score.coverage:.0%} of intervals cover the truth{missing}"

    def deciding(self, quantity: str) -> Score | None:
        """Return the score that decided a quantity's rating, if any could."""
        scenario = self.grades[quantity].scenario
        return self.scores[self.label, scenario, quantity] if scenario else None

    def reason(self, quantity: str) -> str:
        """Return why a quantity has its rating, in a sentence or two."""
        (rating, scenario), score = self.grades[quantity], self.deciding(quantity)
        if scenario is None or score is None:
            return "It was not checked, since the simulated studies have no such truth."
        if rating == "trust":
            if self.ratings[quantity] != "trust":
                count = len(self.doubts)
                those = "warning withholds" if count == 1 else f"{count} warnings withhold"
                return f"Simulation shows no sure fault, but the first {those} trust."
            if score.coverage < CAUTION_BELOW:
                return "Coverage looks low, but too few studies were simulated to be sure."
            return "It holds."
        if score.usable and not score.scale:
            return "It does not vary with the data, as when it is fixed."
        if scenario in self.findings:
            cause = self.findings[scenario].rival.cause
            return f"Your data are too few to rule out {cause}. The figures are for that case."
        if scenario != FITTED:
            hint = " The data only hint at that, and the figures assume it." * (
                scenario == WITH_SUSPECTS
            )
            return self._cause(quantity, scenario, score) + hint
        if score.rating == "trust":
            return "It could not be checked against the rivals, which do not define it."
        return "It does poorly even if your own model is true."

    def _on_quantity(self, quantity: str) -> str:
        (rating, scenario), score = self.grades[quantity], self.deciding(quantity)
        opening = f"{capital(self.name(quantity))}: {self.ratings[quantity]}."
        if scenario is None or score is None:
            return f"{opening} {self.reason(quantity)}"
        line = f"{opening} {self._setting(scenario)}, {self.performance(quantity, score)}."
        if rating == "trust":
            return line
        if scenario in (SUPPORTED, WITH_SUSPECTS) and score.scale:
            line += f" {self._cause(quantity, scenario, score)}"
        if scenario == FITTED and score.rating == "trust":
            return f"{line} {self.reason(quantity)}"
        if better := self.remedy(quantity):
            return f"{line} Better is `{better[0]}`: {self.performance(quantity, better[1])}."
        return line + f" {NO_REMEDY}" * bool(self.remedies_tried(quantity))

    def _setting(self, scenario: str) -> str:
        if scenario == FITTED:
            return "If your own model is true"
        if scenario in self.findings:
            cause = self.findings[scenario].rival.cause
            return f"Your data are too few to rule out {cause}. In that case"
        suspects = [f.rival.cause for f in self.findings.values() if f.standing == "suspected"]
        if scenario == WITH_SUSPECTS:
            return f"With {joined(suspects)}, which the data hint at"
        return "With what your data show"

    def _cause(self, quantity: str, scenario: str, score: Score) -> str:
        standings = ("supported", "suspected") if scenario == WITH_SUSPECTS else ("supported",)
        at_work = {
            name: f.rival.cause for name, f in self.findings.items() if f.standing in standings
        }
        alone = {name: self.scores.get((self.label, name, quantity)) for name in at_work}
        own = self.scores.get((self.label, FITTED, quantity))
        poor = [
            name
            for name, each in alone.items()
            if each and each.rating != "trust" and _is_worse(each, own)
        ]
        if not score.intervals and not poor:
            return "Without an interval, nothing earns more than caution."
        if poor:
            poor.sort(key=lambda name: getattr(alone[name], "coverage", 0))
            return f"The cause is {joined([at_work[name] for name in poor])}."
        if at_work and _is_worse(score, own):
            return f"The cause is {joined(list(at_work.values()))}, taken together."
        return "No rival is to blame: the estimator does this on a study like yours in any case."

    def remedies_tried(self, quantity: str) -> dict[str, Score]:
        """Return each remedy's score where a quantity does poorly, by its command."""
        rating, scenario = self.grades[quantity]
        keys = ((label, scenario or "", quantity) for label in self.commands if rating != "trust")
        return {self.commands[key[0]]: self.scores[key] for key in keys if key in self.scores}

    def remedy(self, quantity: str) -> tuple[str, Score] | None:
        """Return the command and score of the best remedy, if any helps."""
        own, tried = self.deciding(quantity), self.remedies_tried(quantity).items()
        # Among those that cover, the one that is nearest the truth.
        return min(
            (each for each in tried if own and _mends(each[1], own)),
            key=lambda each: (
                -min(each[1].best_coverage, CAUTION_BELOW),
                math.hypot(each[1].bias, each[1].scale),
            ),
            default=None,
        )

    def _evidence(self, finding: Finding) -> str:
        if math.isnan(finding.p):
            return "These data allow no test of it."
        if finding.status == "found":
            return f"{p_words(finding.p)}."
        sign = "Some sign of it" if finding.p < SUSPECTED else "No sign of it"
        if finding.standing != "absent" and finding.p >= SUSPECTED:
            sign = "Its test does not single it out, but something must explain the changing counts"
        if math.isnan(finding.power):
            return f"{sign} ({p_words(finding.p)})."
        usual = (
            "at this strength"
            if finding.standing == "absent"
            else f"if {finding.rival.usual.strength}"
        )
        reveal = f"data like yours would reveal it {finding.power:.0%} of the time {usual}"
        return f"{sign} ({p_words(finding.p)}); {reveal}."

    def _on_rival(self, name: str) -> str:
        finding = self.findings[name]
        line = f"{STATUSES[finding.status]}: {finding.rival.cause}."
        if finding.status == "ruled_out":
            return (
                f"{line} Your data show less of it ({p_words(finding.p)}) than they would if "
                f"{finding.violation.strength}. A weaker form remains possible."
            )
        scores = self.scores_in(name, self.main)
        effects = [
            f"for {self.name(quantity)} {self.performance(quantity, score)}"
            for quantity, score in scores.items()
            if score.rating != "trust"
        ]
        outcome = (
            "; ".join(effects) or "by itself that would lower no rating"
            if scores
            else "this was not run"
        )
        fitted = "If" if finding.standing == "absent" else "If, as fitted,"
        return f"{line} {self._evidence(finding)} {fitted} {finding.violation.strength}: {outcome}."


def _improves(other: Score, score: Score) -> bool:
    """Whether a remedy's gain is more than Monte Carlo error."""
    if not score.intervals:
        return other.usable >= 0.9 and abs(other.bias) < score.error / 2
    covers = other.coverage > score.best_coverage + 0.02
    return covers or (other.rating == "trust" and abs(other.bias) < score.error / 2)


def _is_worse(score: Score, own: Score | None) -> bool:
    """Whether a scenario is worse for the estimator than its own model is, in coverage or bias."""
    if own is None or _improves(own, score):
        return True
    return score.error > max(score.scale / 2, 2 * abs(own.bias))


def _mends(other: Score, score: Score) -> bool:
    """Whether a remedy gains enough to be worth naming."""
    helps = other.rating != "distrust" and (other.rating != score.rating or not score.intervals)
    return helps and _improves(other, score)


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None
