"""A verdict as tables for reading, and as a paragraph for a paper."""

import math

import pandas as pd

from resight.core.phrases import capital, joined
from resight.inference.evidence import FOUND, SUSPECTED
from resight.inference.fit import Fit
from resight.reports.answers import Wording
from resight.reports.rounding import p_text
from resight.workflows.validate.findings import Finding
from resight.workflows.validate.ratings import CAUTION_BELOW, DISTRUST_BELOW, Score
from resight.workflows.validate.verdict import NO_REMEDY, STATUSES, Verdict

ASSUMPTIONS = (
    "The verdict covers only the rival explanations that it lists, at the strengths that it gives.",
    "Each rival that the data support is simulated at its best estimate, without that estimate's "
    "own error.",
)


def _coverage(score: Score, with_error: bool = False) -> str:
    points = round(50 * (score.best_coverage - score.coverage))
    error = f" ± {points}" * (with_error and points > 0)
    return f"{100 * score.coverage:.0f}{error}%" if score.intervals else "no interval"


def ratings_table(verdict: Verdict, fit: Fit, wording: Wording) -> pd.DataFrame:
    """Return a row for each quantity: the user's estimate, its rating, and the grounds."""
    rows = []
    for name in verdict.quantities:
        label, keys = wording.estimand(name).words, []
        if name in fit.estimates:
            estimate = wording.briefly(name, fit.estimates[name])
        else:
            keys = [key for key, each in fit.estimands.items() if each.name == name]
            estimate = f"{len(keys)} values" if len(keys) > 1 else ""
        if len(keys) == 1:
            label, estimate = (
                wording.estimand(keys[0]).words,
                wording.briefly(keys[0], fit.estimates[keys[0]]),
            )
        score = verdict.deciding(name)
        measured = (
            [verdict.bias(name, score), _coverage(score, True)] if score and score.usable else []
        )
        rating = capital(verdict.ratings[name])
        rows.append([label, rating, estimate, *(measured or ["", ""]), verdict.reason(name)])
    header = ["Quantity", "Rating", "Your estimate (95% interval)", "Bias", "Coverage", "Why"]
    return pd.DataFrame(rows, columns=header)


def remedies(verdict: Verdict) -> list[str]:
    """Return a sentence on each command that does better, with its gains."""
    gains: dict[str, list[str]] = {}
    unmended = []
    for name in verdict.quantities:
        if better := verdict.remedy(name):
            command, score = better
            measured = f"bias {verdict.bias(name, score)}, coverage {_coverage(score)}"
            measured += ", which still calls for caution" * (score.rating != "trust")
            gains.setdefault(command, []).append(f"{verdict.name(name)} ({measured})")
        elif verdict.remedies_tried(name):
            unmended.append(verdict.name(name))
    lines = [f"`{command}` does better for {joined(own)}." for command, own in gains.items()]
    return lines + [f"{NO_REMEDY[:-1]} for {joined(unmended, 'or')}."] * bool(unmended)


def findings_table(verdict: Verdict) -> pd.DataFrame:
    """Return a row for each rival: what the data say of it, and the most harm that it would do."""
    rows = []
    for name in verdict.rivals:
        finding = verdict.findings[name]
        rows.append(
            [
                capital(finding.rival.cause),
                STATUSES[finding.status],
                p_text(finding.p) or "no test",
                f"{finding.power:.0%}"
                if finding.status == "cannot_tell" and finding.power >= 0
                else "",
                _strength(finding),
                _harm(verdict, name),
            ]
        )
    header = ["Rival explanation", "Finding", "P", "Chance to find", "Strength", "Worst effect"]
    return pd.DataFrame(rows, columns=header)


def _strength(finding: Finding) -> str:
    opening = {"absent": "If", "suspected": "The data hint that", "supported": "As fitted,"}
    if finding.standing != "absent" and finding.p >= SUSPECTED:
        return f"Another sign in the data suggests that {finding.violation.strength}"
    return f"{opening[finding.standing]} {finding.violation.strength}"


def _harm(verdict: Verdict, rival: str) -> str:
    scores = verdict.scores_in(rival, verdict.main)
    poor = {name: score for name, score in scores.items() if score.rating != "trust"}
    if not poor:
        return "None that lowers a rating" if scores else "Not run"
    name = min(poor, key=lambda each: poor[each].coverage)
    if not poor[name].usable:
        return f"{capital(verdict.name(name))}: no usable fit"
    bias, coverage = verdict.bias(name, poor[name]), _coverage(poor[name])
    measured = f"coverage {coverage}" if poor[name].intervals else coverage
    return f"{capital(verdict.name(name))}: bias {bias}, {measured}"


def methods(verdict: Verdict, replicates: int) -> list[str]:
    """Return the sentences that a validation adds to a fit's own."""
    findings = verdict.findings.values()
    tested = [each.rival.cause for each in findings if not math.isnan(each.p)]
    found = [each.rival.cause for each in findings if each.status == "found"]
    unsure = [each.rival.cause for each in findings if each.status == "cannot_tell"]
    lines = []
    if tested:
        lines.append(
            f"We tested the data for {joined(tested)}, and at P < {FOUND} found "
            f"{joined(found) or 'none of them'}."
        )
    lines.append(
        f"We then simulated {replicates:,} studies like ours, with whatever the data supported, "
        "and measured the estimator's bias and the coverage of its 95% intervals (Morris, White & "
        "Crowther 2019)."
    )
    lines.append(
        f"Coverage clearly below {CAUTION_BELOW:.0%} called for caution, and below "
        f"{DISTRUST_BELOW:.0%} for distrust. This procedure is resight's own, and not peer "
        "reviewed."
    )
    for rating, words in (
        ("trust", "We could trust"),
        ("caution", "Caution is needed for"),
        ("distrust", "We could not trust"),
    ):
        if names := [verdict.name(n) for n in verdict.main if verdict.ratings[n] == rating]:
            lines.append(f"{words} {joined(names, 'or' if rating == 'distrust' else 'and')}.")
    if scores := [(n, s) for n in verdict.main if (s := verdict.deciding(n)) and s.intervals]:
        shares = (f"{score.coverage:.0%} for {verdict.name(name)}" for name, score in scores)
        biases = (f"{verdict.bias(name, score)} for {verdict.name(name)}" for name, score in scores)
        lines.append(
            f"In the deciding simulations, coverage was {joined(shares)}, and the bias was "
            f"{joined(biases)}."
        )
    if narrow := verdict.near_things:
        lines.append(f"For {joined(narrow)}, trust was within Monte Carlo error of caution.")
    lines += [doubt.sentence for doubt in verdict.doubts]
    return lines + [f"The data could not settle {joined(unsure, 'or')}."] * bool(unsure)
