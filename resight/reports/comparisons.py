"""Several estimators' answers on the same data, side by side."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from resight.core.charts import Chart, Panel, Series
from resight.core.estimands import Estimand
from resight.core.phrases import capital, in_a_sentence, joined
from resight.inference.fit import Estimate, Fit
from resight.reports.answers import LEADING, Wording
from resight.reports.page import Section
from resight.reports.rounding import as_percent, has_interval, percent_texts, rounded

_NO_CONTEST = (
    "Agreement does not show that the estimators are right, since they share assumptions. Their "
    "likelihoods differ in form, so AIC cannot choose among them: `resight validate` rates each."
)
# An estimator that gives a quantity for more strata or occasions than this is not compared on it.
_MOST_VALUES = 4


class Contender(NamedTuple):
    """A fit, and how to speak of it."""

    fit: Fit
    wording: Wording


class _Entry(NamedTuple):
    estimator: str
    key: str
    estimate: Estimate
    wording: Wording

    @property
    def estimand(self) -> Estimand:
        return self.wording.estimand(self.key)


def _entries(contenders: Mapping[str, Contender]) -> dict[tuple[str, str], list[_Entry]]:
    """Group the main estimates by quantity and unit, so that unlike things are never compared."""
    groups: dict[tuple[str, str], list[_Entry]] = {}
    for name, (fit, wording) in contenders.items():
        for key in _compared(fit, wording):
            estimand = wording.estimand(key)
            words = "Abundance" if key == "mean_abundance" else estimand.words
            entry = _Entry(name, key, fit.estimates[key], wording)
            groups.setdefault((words, wording.unit(key)), []).append(entry)
    return dict(sorted(groups.items(), key=lambda item: _place(item[1][0])))


def _compared(fit: Fit, wording: Wording) -> Iterator[str]:
    for keys in wording.leading(fit):
        survivals = [key.replace("mortality", "survival", 1) for key in keys]
        if all(key in fit.estimates for key in survivals):
            keys = survivals
        if len(keys) <= _MOST_VALUES:
            yield from (key for key in keys if not math.isnan(fit.estimates[key].value))


def _place(entry: _Entry) -> int:
    name = entry.estimand.name
    return next((k for k, forms in enumerate(LEADING) if name in forms), len(LEADING))


def comparison_table(contenders: Mapping[str, Contender]) -> pd.DataFrame:
    """Return every estimator's main estimates, under their keys."""
    rows = [
        (entry.key, entry.estimator, *entry.estimate)
        for entries in _entries(contenders).values()
        for entry in entries
    ]
    return pd.DataFrame(rows, columns=["estimand", "estimator", *Estimate._fields])


def comparison_chart(contenders: Mapping[str, Contender]) -> dict[str, Chart]:
    """Return a panel for each quantity that several estimators give."""
    series, panels = [], {}
    for (words, unit), entries in _entries(contenders).items():
        if len(entries) > 1:
            values, _, lower, upper = zip(*(entry.estimate for entry in entries), strict=True)
            names, bounds = [entry.estimator for entry in entries], entries[0].estimand.bounds
            panels[words + unit] = Panel(words, capital(unit), bounds, group=words + unit)
            series.append(Series("points", names, values, "", lower, upper, panel=words + unit))
    caption = "Each point is an estimator's estimate, and its bar the 95% interval."
    title = "The estimates of each method"
    chart = Chart(title, "Estimator", "", series, caption=caption, sideways=True, panels=panels)
    return {"comparison": chart} if series else {}


def _value(entry: _Entry) -> str:
    if entry.key == "trend":
        return percent_texts(as_percent(entry.estimate))[0]
    return rounded(entry.estimate, entry.estimand)[0]


def _answer(groups: Mapping[tuple[str, str], list[_Entry]]) -> list[str]:
    shared = {heading: entries for heading, entries in groups.items() if len(entries) > 1}
    if not shared:
        return ["These estimators give no quantity in common, so there is nothing to compare."]
    ranges, remarks = [], list[str]()
    for (words, unit), entries in shared.items():
        low, *_, high = sorted(entries, key=lambda entry: entry.estimate.value)
        ends = [f"{_value(end)} ({end.estimator})" for end in (low, high)]
        unit = unit.removeprefix("chance ")
        ranges.append(f"{in_a_sentence(words)} from {ends[0]} to {ends[1]} {unit}".strip())
        remarks += _disagreements(in_a_sentence(words), entries)
    agreement = ["No two of their 95% intervals contradict each other."]
    return [f"The estimators put {joined(ranges)}.", *(remarks or agreement)]


def _disagreements(quantity: str, entries: list[_Entry]) -> Iterator[str]:
    """Say if intervals fail to overlap, or if an estimate has none to be judged by."""
    limits = [entry.estimate for entry in entries if has_interval(entry.estimate)]
    if limits and max(each.lower for each in limits) > min(each.upper for each in limits):
        opening = f"For {quantity} some 95% intervals do not overlap"
        counts = {entry.estimator: entry.wording.counts for entry in entries}
        if entries[0].estimand.unit == "animals" and len(set(counts.values()) - {""}) > 1:
            kinds = "; ".join(f"{name} counts {kind}" for name, kind in counts.items() if kind)
            yield f"{opening}, perhaps because the estimators count different animals: {kinds}."
        else:
            yield f"{opening}, so not all can be right."
    for entry in (entry for entry in entries if not has_interval(entry.estimate)):
        outside = any(not each.lower <= entry.estimate.value <= each.upper for each in limits)
        clause = ", and lies outside another estimator's" * outside
        yield f"For {quantity}, {entry.estimator} has no interval{clause}."


def comparison_sections(contenders: Mapping[str, Contender], notes: list[str]) -> list[Section]:
    """Return the answer, each estimator's warnings, and the table."""
    groups, sources = _entries(contenders), dict[str, list[str]]()
    for name, (fit, _) in contenders.items():
        for warning in fit.warnings:
            sources.setdefault(warning, []).append(name)
    warnings = [f"{joined(names)}: {warning}" for warning, names in sources.items()]
    answer = _answer(groups)
    if failed := [name for name, each in contenders.items() if each.fit.status == "failed"]:
        answer.append(f"There is no fit by {joined(failed, 'or')}.")
    compared = {entry.estimator for entries in groups.values() for entry in entries}
    if absent := [name for name in contenders if name not in (*compared, *failed)]:
        notes = [*notes, f"No estimate by {joined(absent, 'or')} is of the whole study."]
    parts = []
    for entries in groups.values():
        for name, key, estimate, wording in entries:
            parts.append(wording.table({key: estimate}))
            parts[-1].insert(1, "Estimator", name)
    words = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    return [
        Section("", warnings=warnings, answer=answer),
        Section(
            "The main estimates, with 95% intervals",
            [*notes, _NO_CONTEST],
            tables={"comparison": comparison_table(contenders)},
            shown={"comparison": words},
        ),
    ]
