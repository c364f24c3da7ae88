"""The sentences that captions of several kinds of figure share."""

import math
from collections.abc import Collection, Iterable

import pandas as pd

from resight.core.phrases import joined
from resight.experiments.config.views import FigureView
from resight.experiments.scoring.results import Results
from resight.reports.measures import TERMS, terms_in
from resight.reports.words import Words


def caption(*sentences: object) -> str:
    """Join those of the sentences that are text and not empty."""
    return " ".join(each for each in sentences if isinstance(each, str) and each)


def span(counts: Iterable[int]) -> str:
    """Return ``200``, or ``80 to 320``."""
    counts = list(counts)
    return " to ".join(f"{n:,}" for n in dict.fromkeys([min(counts), max(counts)]))


def meanings(measures: Iterable[str]) -> str:
    """Say what the measures mean."""
    measures = list(measures)
    relative = any(key.startswith("relative_") for key in measures)
    return caption(
        *(f"{term} is {TERMS[term]}." for term in terms_in(measures)),
        relative and "Errors in per cent are relative to the true value.",
    )


def legend(words: Words, hue: str | None, labels: Collection[str]) -> str:
    """Say what the colours stand for, if there are several."""
    several = hue and len(set(filter(None, labels))) > 1
    return f"Colour and symbol show the {words.factor(hue)}." if hue and several else ""


def scope(results: Results, words: Words, view: FigureView, apart: Collection[str]) -> str:
    """Say what a figure holds fixed, pools or leaves out. ``apart`` is what its marks tell."""
    rows = results.chosen_rows(view)
    every = [*results.factors, "estimator", "estimand"]
    marks = [rows[name] for name in every if name in apart] or [rows["attempted"] >= 0]
    fixed, pooled = [], []
    for name in (k for k in every if k not in apart):
        values = rows[name].unique().tolist()
        # Where each estimator has a scenario of its own, there are many, but none is pooled.
        if (most := rows[name].groupby(marks).nunique().max()) > 1:
            plural = {"estimator": "estimators", "estimand": "quantities"}.get(name)
            pooled.append(f"{most} {plural or f'levels of {words.factor(name)}'}")
        elif len(values) == 1 and name in view.where and name != "estimand":
            fixed.append(words.alone(name, values[0]))
    kept = ""
    if keep := view.keep:
        kept = (
            f"Only data sets whose {words.value('estimand', keep.estimand)} lies between "
            f"{keep.between[0]:g} and {keep.between[1]:g} are used."
        )
    return caption(
        fixed and f"Throughout: {'; '.join(fixed)}.",
        pooled and f"Results are pooled over {joined(pooled)}.",
        kept,
        view.below is not None and f"Estimates of {view.below:g} or more are left out.",
    )


def losses(table: pd.DataFrame) -> str:
    """Say how many of the fits behind a mark gave no estimate, at worst."""
    worst = (1 - table["usable"] / table["attempted"]).max()
    if not worst >= 0.005:
        return ""
    return f"Fits with no estimate, up to {math.ceil(100 * worst - 1e-9)}% in places, are left out."


def logarithmic(view: FigureView) -> str:
    """Say which axes are logarithmic."""
    if view.log_x and view.log_y:
        return "Both axes are logarithmic."
    if view.log_x:
        return "The horizontal axis is logarithmic."
    return "The results are on a logarithmic axis." if view.log_y else ""
