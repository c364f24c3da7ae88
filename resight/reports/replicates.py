"""Charts of single replicates: their estimates or errors, and their intervals."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from resight.core.charts import UNBOUNDED, Chart, Range, Series
from resight.core.errors import InputError
from resight.core.estimands import Estimand
from resight.core.phrases import capital
from resight.experiments.config.views import FigureView
from resight.experiments.scoring.performance import Draws
from resight.experiments.scoring.results import Results
from resight.reports.captions import caption, legend, logarithmic, losses, scope, span
from resight.reports.summaries import TRUTH, bounds_of, estimands_of, in_percent, panel_title
from resight.reports.words import Words

_DOTS_A_SCENARIO = 40
_MOST_BANDS = 14
_MOST_INTERVALS = 100


def _quantity(words: Words, estimands: list[str]) -> str:
    names = {words.quantity(key) for key in estimands}
    return names.pop() if len(names) == 1 else ""


def _groups(
    results: Results, words: Words, view: FigureView
) -> tuple[dict[tuple[str, str], list[Any]], pd.DataFrame]:
    """Return x, estimate, truth and whether to draw it, by panel and colour; and counts of fits."""
    label, _, diagnostic = view.x.partition(":")
    groups: dict[tuple[str, str], list[Any]] = defaultdict(list)
    counts = []
    for scenario, columns, draws in results.select(view):
        x = np.full(scenario.replicates, np.nan)
        if not diagnostic:
            if isinstance(columns[view.x], str):
                raise InputError(
                    f"A figure of replicates needs numbers on its x axis, and '{view.x}' has names."
                )
            x[:] = columns[view.x]
        elif label in scenario.estimators and (
            judge := results.draws(scenario, label, [diagnostic]).get(diagnostic)
        ):
            x[judge.replicate] = judge.value
        y = draws.value
        if view.kind == "errors":
            y = y / np.where(draws.truth == 0, np.nan, draws.truth) - 1
        points = np.array([x[draws.replicate], y, draws.truth, draws.replicate < _DOTS_A_SCENARIO])
        points = points[:, np.isfinite(points[:2]).all(axis=0)]
        if points.size:
            hue = capital(words.alone(view.hue, columns[view.hue])) if view.hue else ""
            groups[panel_title(words, columns, list(view.panels)), hue].append(points)
            counts.append((len(draws.value), draws.attempted))
    return groups, pd.DataFrame(counts, columns=["usable", "attempted"])


def replicate_chart(results: Results, words: Words, view: FigureView) -> Chart | None:
    """Show some single replicates as faint dots, and the mean of all of them as a line."""
    groups, counts = _groups(results, words, view)
    if not groups:
        return None
    diagnostic, estimands = view.x.partition(":")[2], estimands_of(results, view)
    errors, percent = view.kind == "errors", in_percent(view, estimands)
    scale = 100 if errors or percent else 1
    series: list[Series] = []
    sizes: list[int] = []
    jitter = np.random.default_rng(0)
    for (panel, hue), parts in groups.items():
        x, y, truth, shown = np.hstack(parts)
        if diagnostic:
            bands = np.argsort(np.argsort(x)) * min(_MOST_BANDS, -(-len(x) // 10)) // len(x)
            dots = x
        else:
            levels, bands = np.unique(x, return_inverse=True)
            # Each colour has a lane of its own about its level.
            lanes = [own for place, own in groups if place == panel]
            lane = (lanes.index(hue) + jitter.uniform(0.1, 0.9, len(x))) / len(lanes) - 0.5
            room = min(0.15 + 0.12 * len(lanes), 0.7)
            if view.log_x and levels[0] > 0:
                dots = x * (min(levels[1:] / levels[:-1], default=1)) ** (room * lane)
            else:
                dots = x + room * lane * min(np.diff(levels), default=0)
        size = np.bincount(bands)
        centre, mean, true = (np.bincount(bands, values) / size for values in (x, y, truth))
        sizes += size.tolist()
        new = all(each.panel != panel for each in series)
        series += [
            Series("cloud", dots[shown > 0], scale * y[shown > 0], hue, panel=panel),
            Series("joined", centre if diagnostic else levels, scale * mean, hue, panel=panel),
        ]
        if errors and new:
            series.append(Series("level", centre[:1], [0], panel=panel))
        elif not errors and (new or view.hue != "estimator") and np.isfinite(true).any():
            series.append(Series("dashes", series[-1].x, scale * true, TRUTH, panel=panel))
    clouds = np.concatenate([np.ravel(s.y) for s in series if s.kind == "cloud"])
    limits = view.y_limits or _tamed(clouds)
    cut = limits and ((clouds < limits[0]) | (clouds > limits[1])).any()
    fewer = counts["attempted"].max() > _DOTS_A_SCENARIO
    text = caption(
        "Each faint dot is the fit to one simulated data set"
        + f", for the first {_DOTS_A_SCENARIO} of each scenario" * bool(fewer)
        + ("." if diagnostic else ", moved sideways to be seen."),
        f"Lines join the means of {'all the' if fewer else 'these'} fits, "
        + f"taken in order along the axis, {span(sizes)} at a time." * bool(diagnostic)
        + f"{span(sizes)} at each level." * (not diagnostic),
        legend(words, view.hue, [hue for _, hue in groups]),
        errors and "Errors are in per cent of the true value, and the dotted line marks zero.",
        any(s.label == TRUTH for s in series) and "The dashed grey line is the true value.",
        bool(cut) and "Some dots lie beyond the axis, and still count in the means.",
        logarithmic(view),
        scope(results, words, view, [*view.panels, view.hue or "", view.x]),
        losses(counts),
    )
    quantity, bounds = _quantity(words, estimands), bounds_of(estimands, scale)
    if errors:
        y_label = f"Error in {quantity or 'the estimate'} (%)"
        bounds = (-100, math.inf) if bounds[0] == 0 else UNBOUNDED
    else:
        unit = f"{'%' * percent} {words.unit(estimands[0]) if quantity else ''}".strip()
        y_label = (f"Estimated {quantity}" if quantity else "Estimate") + f" ({unit})" * bool(unit)
    return Chart(
        "",
        capital(words.value("estimand", diagnostic) if diagnostic else words.factor(view.x)),
        y_label,
        series,
        y_limits=limits,
        caption=text,
        x_range=Estimand.of(diagnostic).bounds,
        y_range=bounds,
    )


def _tamed(values: Any) -> Range | None:
    """Return limits that leave out a few wild values, if those would flatten the rest."""
    values = values[np.isfinite(values)]
    if len(values) < 50:
        return None
    low, high = np.quantile(values, [0.02, 0.98])
    room = 0.25 * (high - low)
    return (low - room, high + room) if 0 < 3 * (high - low) < np.ptp(values) else None


def zip_chart(results: Results, words: Words, view: FigureView) -> Chart | None:
    """Rank intervals by how nearly they miss, so that the misses gather at one end."""
    groups: dict[str, list[Draws]] = defaultdict(list)
    for _, columns, draws in results.select(view):
        scored = (draws.lower <= draws.upper) & np.isfinite(draws.truth) & (draws.truth != 0)
        if scored.any():
            groups[capital(words.values(columns, view.panels))].append(draws.take(scored))
    if not groups:
        return None
    series, sizes, ends = [], [], []
    for panel, parts in groups.items():
        draws = Draws.joined(parts)
        value, lower, upper = (
            100 * ((v - draws.truth) / np.abs(draws.truth)).clip(-1e4, 1e4)
            for v in (draws.value, draws.lower, draws.upper)
        )
        miss = np.abs(value) / np.maximum(np.where(value > 0, value - lower, upper - value), 1e-12)
        count = min(len(miss), _MOST_INTERVALS)
        centile = 100 * (np.arange(count) + 0.5) / count
        order = np.argsort(miss)[(centile / 100 * len(miss)).astype(int)]
        covers = (lower <= 0) & (upper >= 0)
        name = f"{panel}\n{covers.mean():.0%} cover the truth".strip()
        for rows, label in ((covers[order], "Covers the truth"), (~covers[order], "Misses it")):
            own = order[rows]
            bars = lower[own], upper[own]
            series.append(Series("intervals", centile[rows], value[own], label, *bars, panel=name))
        series.append(Series("level", centile[:1], [0], panel=name))
        sizes.append(len(miss))
        ends += [lower[order], upper[order]]
    reach = np.concatenate(ends)
    limits = view.y_limits or _tamed(reach)
    cut = limits and ((reach < limits[0]) | (reach > limits[1])).any()
    estimands = estimands_of(results, view)
    text = caption(
        "Each upright line is the 95% interval from one simulated data set, and the dotted line is "
        "the truth. They are ranked from the surest hit to the worst miss, so the heavier lines "
        "that miss should fill only the last 5% of a panel.",
        f"A title gives the share of {span(sizes)} intervals that contain the true "
        f"{_quantity(words, estimands) or 'value'}.",
        max(sizes) > _MOST_INTERVALS and f"{_MOST_INTERVALS} are drawn, evenly through the ranks.",
        bool(cut) and "Some run beyond the axis.",
        scope(results, words, view, view.panels),
    )
    return Chart(
        "",
        "Rank of the interval, from the surest hit to the worst miss (%)",
        "95% interval (% from the truth)",
        series,
        y_limits=limits,
        caption=text,
        x_range=(0, 100),
    )
