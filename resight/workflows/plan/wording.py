"""A plan's answer, its analysis and its cautions, in sentences."""

import math

from resight.core.errors import counted
from resight.core.phrases import in_a_sentence
from resight.families.methods import method_of
from resight.families.plans import NEXT_ABUNDANCE, Trial
from resight.reports.writeup import SOFTWARE
from resight.workflows.plan.outlook import Outlook
from resight.workflows.plan.problem import Candidate, Problem
from resight.workflows.plan.scores import USUAL_POWER, Score
from resight.workflows.plan.search import Search
from resight.workflows.plan.tables import MEASURES
from resight.workflows.writing_up import component_words

_LEVEL = 0.05
NO_BAD_YEARS = (
    "Only the chance that the simulator has is allowed for. Good and bad years, for the animals or "
    "the fieldwork, would make a real study less precise."
)


def quantity(problem: Problem) -> str:
    """Return the estimand as a phrase."""
    if problem.plan.target.estimand == NEXT_ABUNDANCE:
        return "the next season's abundance"
    return in_a_sentence(problem.estimand.words)


def _percent(share: float) -> str:
    return f"{100 * abs(share):.3g}%"


def _money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00") if amount >= 1 else f"{amount:.3g}"


def _change(problem: Problem, effect: float) -> str:
    if problem.estimand.name == "trend":
        way = "a decline" if effect < 0 else "an increase"
        # The effect is an exponential rate, which is the yearly change only while it is small.
        if abs((change := math.expm1(effect)) - effect) < 0.005:
            return f"{way} of {_percent(effect)} a year"
        return f"{way} of {abs(change):.0%} a year (a rate of {effect:.3g})"
    if problem.estimand.scale == "linear":
        return f"{quantity(problem)} of {effect:g}"
    return f"a {'fall' if effect < 0 else 'rise'} of {_percent(effect)} in {quantity(problem)}"


def _performance(search: Search, candidate: Candidate, score: Score) -> str:
    """Say what a design gives, as a predicate."""
    problem, measure = search.problem, MEASURES[search.target.measure]
    if search.effect:
        change = _change(problem, search.effect)
        return f"has {_power(score.power)} power to detect {change} {problem.onset(candidate)}"
    return f"estimates {quantity(problem)} with {_a(measure)} of {score.achieved:.2g}"


def basis(search: Search, focus: Candidate) -> str:
    """Say how many simulated studies a design's figure rests on."""
    score = search.scores[focus]
    studies = f"{score.replicates:,} simulated studies"
    if not search.effect:
        return (
            f"More exactly the {MEASURES[search.target.measure]} is {score.achieved:.3g}, from "
            f"{studies}, with a Monte Carlo error "
            f"of {score.mcse / (score.achieved or 1):.0%} of itself."
        )
    error = f", with a Monte Carlo error of {100 * score.mcse:.1f} points" * (0 < score.power < 1)
    return f"The power is for a two-sided test at 5%, in {studies}{error}."


def _a(measure: str) -> str:
    return f"{'a' if measure == 'CV' else 'an'} {measure}"


def _power(share: float) -> str:
    return "over 99%" if share > 0.995 else f"{share:.0%}"


def _aim(search: Search) -> str:
    target = search.target
    if target.power:
        return f"{_percent(target.power)} power"
    return f"{_a(MEASURES[target.measure])} of {target.value:g}"


def answer(search: Search, focus: Candidate | None, chosen: bool) -> list[str]:
    """Say what to do and what it gives, or why nothing will do."""
    problem, target, budget = search.problem, search.target, search.problem.plan.budget
    within = f"within the budget of {_money(budget)}" if budget else "in range"
    if focus is None:
        if not search.affordable and problem.candidates:
            cheapest = min(each.cost for each in problem.candidates)
            return [f"No design is {within}: the cheapest costs {_money(cheapest)}."]
        if not search.affordable:
            return [f"No design can be tried ({problem.impossible[0]['status']})."]
        return [
            f"No design {within} can estimate {quantity(problem)} reliably. Try more years, more "
            "effort or a simpler model."
        ]
    priced = (
        f" It costs {_money(focus.cost)}." if problem.cost_label == "Cost" and focus.cost else ""
    )
    study = f"A study with {problem.in_words(focus)}"
    gives = _performance(search, focus, search.scores[focus])
    sentence = f"{study} {gives}.{priced}"
    several = len(search.affordable) > 1
    if not target.value:
        best = f"Of the designs {within}, this one does best." if several else ""
        return [sentence, best] if best else [sentence]
    if chosen:
        which = "is the cheapest design that was found to meet" if several else "meets"
        return [sentence, f"This {which} the target of {_aim(search)}."]
    fresh = " on fresh replicates" if search.unconfirmed else ""
    nearest = "The nearest is this. " if several else ""
    return [f"No design {within} meets the target of {_aim(search)}{fresh}.", nearest + sentence]


def invalid_test(search: Search, focus: Candidate, outlook: Outlook) -> list[str]:
    """Say that false alarms leave nothing to recommend."""
    return [
        "No design is recommended, and no power is given, because the test is not valid here.",
        f"With {search.problem.in_words(focus)} and no change, {outlook.false_alarms:.0%} of "
        f"{outlook.null_replicates:,} simulated studies raise a false alarm, where 5% should.",
        "Choose an estimator that allows for the animals described, such as with "
        "estimator.survival=new for transients or estimator.c_hat for groups.",
    ]


def enough(search: Search, score: Score) -> list[str]:
    """Say that the data in hand meet the target."""
    problem, target, achieved = search.problem, search.target, score.achieved
    gives = f"give {quantity(problem)} with {_a(MEASURES[target.measure])} of {achieved:.3g}"
    if (said := score.reported_cv if target.cv else score.reported_se) > 0:
        gives += f", where their own fit reports {said:.3g}"
    if search.effect:
        gives = (
            f"have {_power(achieved)} power to detect {_change(problem, search.effect)} from their "
            "first season on"
        )
    short = target.measure in ("se", "cv") and said > (target.value or 0)
    return [
        f"The data in hand already meet the target of {_aim(search)}: they {gives}.",
        "No more fieldwork is needed for it"
        + (", unless that fit must meet it too (target.reported=true)." if short else "."),
    ]


def prospects(search: Search, focus: Candidate, outlook: Outlook) -> list[str]:
    """Say what else the design would give."""
    problem, target, score, lines = (
        search.problem,
        search.target,
        search.scores[focus],
        [basis(search, focus)],
    )
    if search.effect is None and target.measure != "rmse" and score.reported_se > 0:
        spread, said = score.se, score.reported_se
        if target.measure == "cv":
            spread, said = score.se / abs(score.truth), score.reported_cv
        name = MEASURES[target.measure]
        lines.append(
            f"The estimates themselves vary by {spread:.3g}, and a fit typically reports "
            f"{_a(name)} of {said:.3g}."
        )
        if target.value:
            lines.append(f"In all, {score.chance:.0%} of studies report {_aim(search)} or better.")
    if not math.isnan(outlook.assurance):
        lines.append(
            "Allowing for the doubt about the population's values, "
            f"{'the power is' if search.effect else 'that share is'} {_power(outlook.assurance)}."
        )
    if target.effect:
        wanted = f"{_percent(target.power or USUAL_POWER)} power"
        if search.effect is None:
            change = f"{_change(problem, target.effect)} {problem.onset(focus)}"
            lines.append(f"It has {_power(outlook.power)} power to detect {change}.")
        lines.append(f"With no change, {outlook.false_alarms:.1%} of studies raise a false alarm.")
        if outlook.years > 0:
            years = counted(int(outlook.years), "year")
            lines.append(f"At this yearly effort, {wanted} takes about {years} of fieldwork.")
        elif outlook.most_years > 0:
            lines.append(
                f"At this yearly effort, even {outlook.most_years:g} years do not give {wanted}."
            )
        if not math.isnan(outlook.smallest_effect):
            smallest = _change(problem, outlook.smallest_effect).replace(" of ", " of about ", 1)
            lines.append(f"The smallest change detected with {wanted} is {smallest}.")
    if score.failed:
        lines.append(f"{score.failed:.1%} of fits fail, and count as misses.")
    return lines


def estimator_keys(trial: Trial) -> str:
    """Return a trial's estimator as the keys of `resight fit`."""
    return " ".join(component_words("estimator", trial.estimator))


def methods(search: Search, focus: Candidate | None, trial: Trial) -> list[str]:
    """Return the sentences of a methods paragraph that come before the answer."""
    problem, method = search.problem, method_of(trial.estimator)
    designs = counted(len(search.scores), "design") if search.scores else "the study"
    lines = [
        f"With {SOFTWARE}, we simulated {designs} of fieldwork many times over (Morris, White & "
        "Crowther 2019).",
        *(problem.assumptions(focus)[:1] if focus else ()),
        f"We analysed each simulated study with {method.name}.",
        *method.details,
    ]
    if trial.reading != "whole":
        lines += _on_detection(search, trial)
    if search.effect:
        lines.append(
            "Power was the share of studies that detected the change in a two-sided test at 5%, "
            "with failed fits counted as misses."
        )
    return lines


def analysis(search: Search, trial: Trial) -> list[str]:
    """Name the analysis that was simulated, so that the real data can be given the same."""
    opening = f"Each simulated study is analysed with {estimator_keys(trial)}."
    return [" ".join([opening, *_on_detection(search, trial)])]


def _on_detection(search: Search, trial: Trial) -> list[str]:
    before = counted(trial.baseline, "occasion")
    detected = "The effect counts as detected when the 95% interval of"
    lines = {
        "coefficient": [
            f"The covariate 'after' is 0 until the last of the {before} before the change, and 1 "
            f"from that one on (data.occasions)."
            f" {detected} its coefficient lies wholly on the effect's side of 0."
        ],
        "since": [
            f"Only the last of the {before} before the change, and those after it, are fitted. "
            f"{detected} the trend lies wholly on the effect's side of 0."
        ],
        "ratio": [
            f"The {before} before the change and those after it are fitted apart, and simulated as "
            f"independent. {detected} the log ratio of the two lies wholly on the effect's side "
            "of 0."
        ],
    }.get(trial.reading, [])
    if search.effect and trial.reading == "whole":
        lines.append(f"{detected} the estimate lies wholly on the effect's side of 0.")
    return lines


def cautions(search: Search, focus: Candidate, outlook: Outlook) -> list[str]:
    """Warn of bias, of errors that mislead, and of false alarms."""
    score, warnings = search.scores[focus], search.problem.cautions(focus)
    if abs(score.bias) - 2 * score.bias_mcse > 0.4 * score.se > 0:
        what = "estimated change" if search.effect else "estimate"
        warnings.append(
            f"The {what} is biased by {score.bias:+.3g}, which is {abs(score.bias) / score.se:.1f} "
            f"times its SE, so the SE is misleading: the RMSE is {score.rmse:.3g}. "
            f"{search.problem.bias_remedy}".strip()
        )
    target = search.target
    said = score.reported_cv if target.cv else score.reported_se
    if (target.se or target.cv) and said > 1.05 * max(target.value or 0, score.achieved):
        warnings.append(
            f"A fit will typically report {_a(MEASURES[target.measure])} of {said:.3g}, which is "
            "more than the real spread, and than the target. If it is the reported figure that "
            "must meet the target, say target.reported=true."
        )
    reach = 2.5 * math.sqrt(_LEVEL * (1 - _LEVEL) / outlook.null_replicates)
    if outlook.false_alarms > _LEVEL + reach:
        rate = f"{outlook.false_alarms:.0%} of the time"
        warnings.append(
            f"With no change in the population, the 5% test raises a false alarm {rate}, so a "
            "detection means less than it seems, and the power may be flattered."
            if search.target.effect
            else f"The 95% interval misses the truth {rate}."
        )
    for row in outlook.sensitivity:
        if row["parameter"].startswith("estimator."):
            gap = abs(row["achieved"] - score.achieved)
            worse = (row["achieved"] < score.achieved) == bool(search.effect)
            if worse and gap > max(2 * row["achieved_mcse"], 0.05 * score.achieved):
                shown = _power(row["achieved"]) if search.effect else f"{row['achieved']:.3g}"
                warnings.append(
                    "The analysis takes every survey to be as good as the next. If yours will "
                    f"vary, plan with {row['parameter']}={row['value']}: the "
                    f"{MEASURES[search.target.measure]} is then {shown}."
                )
    return warnings
