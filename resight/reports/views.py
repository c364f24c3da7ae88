"""Turn an experiment's table and figure settings into DataFrames and charts."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from resight.core.charts import Chart, Heatmap, Series
from resight.core.errors import InputError, unknown
from resight.core.estimands import Estimand
from resight.experiments.config.views import FigureView, TableView
from resight.experiments.running.scenarios import Scenario
from resight.experiments.scoring.league import LEAST_USABLE
from resight.experiments.scoring.performance import COLUMNS, Draws
from resight.experiments.scoring.results import Results
from resight.inference.fit import Z95

# Returns the chart that a named part of a scenario's simulator draws of itself.
Sketcher = Callable[[Scenario, str], Chart | None]

PERCENTAGES = {
    "relative_bias": "Bias (%)",
    "relative_rmse": "RMSE (%)",
    "coverage": "Coverage (%)",
    "wald_coverage": "Coverage of estimate ± 1.96 SE (%)",
    "bias_eliminated_coverage": "Bias-eliminated coverage (%)",
    "power": "Power (%)",
    "se_error": "Error of the SE (%)",
}
_NAMES = {
    "sd": "SD of estimates",
    "iqr_sd": "IQR / 1.349",
    "rmse": "RMSE",
    "mse": "Mean squared error",
    "mean": "Mean estimate",
    "median": "Median estimate",
    "mean_se": "Mean SE",
    "median_ratio": "Median of estimate / truth",
}
_IDEALS = {
    "bias": 0,
    "relative_bias": 0,
    "se_error": 0,
    "median_ratio": 1,
    "coverage": 95,
    "wald_coverage": 95,
}
_POINTS_A_SCENARIO = 40


def _words(name: object) -> str:
    return str(name).replace("_", " ")


def _measure_name(name: str) -> str:
    return PERCENTAGES.get(name) or _NAMES.get(name) or _words(name).capitalize()


def _check(results: Results, key: str, names: Iterable[str], measures: Iterable[str]) -> None:
    results.check_names([name for name in names if name != "measure"], key)
    for name in set(measures) - set(COLUMNS):
        raise unknown(f"measure (in {key})", name, COLUMNS)


def make_table(results: Results, name: str, view: TableView) -> pd.DataFrame:
    """Return a view's measures, each with its Monte Carlo error."""
    _check(results, f"tables.{name}", [*view.where, *(view.by or ())], view.measures)
    table = results.pooled(view, view.by)
    measures = [c for measure in view.measures for c in (measure, f"{measure}_mcse") if c in table]
    counts = [count for count in ("attempted", "usable") if count not in measures]
    return table[[*(c for c in table if c not in COLUMNS), *counts, *measures]]


def make_chart(
    results: Results, name: str, view: FigureView, sketch: Sketcher
) -> Chart | Heatmap | None:
    """Return a view's chart, or None if the run holds nothing that it shows."""
    axes = filter(None, [*view.panels, view.hue, None if ":" in view.x else view.x])
    _check(results, f"figures.{name}", [*view.where, *axes], view.measures)
    if view.kind == "heatmap":
        return _heatmap(results, view)
    if view.kind == "sketch":
        chart = _sketches(results, view, sketch)
    else:
        chart = {"measure": _measures, "zip": _zip}.get(view.kind, _replicates)(results, view)
    if not any(series.kind != "level" and np.isfinite(series.y).any() for series in chart.series):
        return None
    return chart._replace(
        title=view.title,
        x_label=chart.x_label if view.x_label is None else view.x_label,
        y_label=view.y_label or chart.y_label,
        log_x=view.log_x,
        log_y=view.log_y,
        y_limits=view.y_limits,
        columns=view.columns,
    )


def _panel(columns: Mapping[Any, Any], names: Iterable[str]) -> str:
    parts = (
        _words(columns[name])
        if isinstance(columns[name], str)
        else f"{_words(name)} {columns[name]:g}"
        for name in names
    )
    return ", ".join(parts)


def _hue(columns: Mapping[Any, Any], view: FigureView) -> str:
    return _panel(columns, [view.hue] if view.hue else [])


def _measures(results: Results, view: FigureView) -> Chart:
    by = [
        name
        for name in dict.fromkeys([view.x, view.hue, *view.panels])
        if name and name != "measure"
    ]
    table = results.pooled(view, by)
    numeric = table[view.x].dtype.kind in "if"
    grouping = [name for name in by if name != view.x]
    if panels := [name for name in view.panels if name != "measure"]:
        ranks = [pd.factorize(table[name])[0] for name in reversed(panels)]
        table = table.iloc[np.lexsort(ranks)]
    series = []
    for _, rows in table.groupby(grouping, sort=False) if grouping else [((), table)]:
        for measure in view.measures if rows["usable"].any() else ():
            scale = 100 if measure in PERCENTAGES else 1
            columns = {**rows.iloc[0], "measure": _measure_name(measure)}
            panel, y = _panel(columns, view.panels), scale * rows[measure].to_numpy(float)
            reach = scale * Z95 * np.asarray(rows.get(f"{measure}_mcse", 0.0), float)
            x = rows[view.x].tolist() if numeric else _short_names(rows[view.x], table[view.x])
            label = "" if view.hue == view.x else _hue(columns, view)
            series.append(
                Series(
                    "joined" if numeric else "points",
                    x,
                    y,
                    label,
                    y - reach,
                    y + reach,
                    panel=panel,
                )
            )
            if measure in _IDEALS:
                series.append(Series("level", x[:1], [_IDEALS[measure]], panel=panel))
            elif measure in ("mean", "median") and numeric:
                series.append(Series("dashes", x, rows["truth"].to_numpy(float), panel=panel))
    y_label = _measure_name(view.measures[0]) if len(view.measures) == 1 else ""
    relative = all(measure in PERCENTAGES for measure in view.measures)
    shared = "measure" not in view.panels and (relative or "estimand" not in view.panels)
    return Chart("", _words(view.x).capitalize(), y_label, series, shared_y=shared)


def _short_names(levels: Iterable[str], among: Iterable[str]) -> list[str]:
    """Name levels on an axis; indices of one estimand need not repeat its name."""
    every = [Estimand.of(str(level)) for level in among]
    if all(each.indices and each.name == every[0].name for each in every):
        return [",".join(Estimand.of(level).indices) for level in levels]
    return [_words(level) for level in levels]


def _replicates(results: Results, view: FigureView) -> Chart:
    """Show some single replicates as faint points, and the mean of all of them as a line."""
    label, _, diagnostic = view.x.partition(":")
    groups: dict[tuple[str, str], list[Any]] = defaultdict(list)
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
            y = 100 * (y / np.where(draws.truth == 0, np.nan, draws.truth) - 1)
        points = np.array(
            [x[draws.replicate], y, draws.truth, draws.replicate < _POINTS_A_SCENARIO]
        )
        groups[_panel(columns, view.panels), _hue(columns, view)].append(
            points[:, np.isfinite(points[:2]).all(axis=0)]
        )
    series = []
    jitter = np.random.default_rng(0)
    for (panel, hue), parts in groups.items():
        x, y, truth, shown = np.hstack(parts)
        if not len(x):
            continue
        if diagnostic:
            bins = np.argsort(np.argsort(x)) * min(14, -(-len(x) // 10)) // len(x)
            spread = 0.0
        else:
            levels, bins = np.unique(x, return_inverse=True)
            spread = 0.15 * np.diff(levels).min() if len(levels) > 1 else 0.0
        centre, mean, true = (
            np.bincount(bins, values) / np.bincount(bins) for values in (x, y, truth)
        )
        x = x + spread * jitter.uniform(-1, 1, len(x))
        series += [
            Series("cloud", x[shown > 0], y[shown > 0], hue, panel=panel),
            Series("joined", centre, mean, hue, panel=panel),
            Series("level", x[:1], [0], panel=panel)
            if view.kind == "errors"
            else Series("dashes", centre, true, panel=panel),
        ]
    y_label = "Error of the estimate (%)" if view.kind == "errors" else "Estimate"
    return Chart("", _words(diagnostic or view.x).capitalize(), y_label, series)


def _heatmap(results: Results, view: FigureView) -> Heatmap | None:
    rows, measure = list(view.panels or results.factors), view.measures[0]
    table = results.pooled(view, [*rows, view.x]).dropna(subset=measure)
    if not len(table):
        return None
    failing = table["usable"] < LEAST_USABLE * table["attempted"]
    table[measure] = table[measure].mask(failing)
    table["row"] = [_panel(columns, rows) for columns in table.to_dict("records")]
    wide = table.pivot(index="row", columns=view.x, values=measure).loc[
        table["row"].unique(), table[view.x].unique()
    ]
    values = wide.to_numpy(float) * (100 if measure in PERCENTAGES else 1)
    return Heatmap(
        f"{view.title}\n(blank where most fits failed)" if failing.any() else view.title,
        _measure_name(measure),
        list(wide.index),
        [_words(c) for c in wide.columns],
        values,
    )


def _zip(results: Results, view: FigureView) -> Chart:
    """Rank intervals by how nearly they miss, so that the misses gather at one end."""
    groups: dict[str, list[Draws]] = defaultdict(list)
    for _, columns, draws in results.select(view):
        groups[_panel(columns, view.panels)].append(
            draws.take((draws.lower <= draws.upper) & (draws.truth != 0))
        )
    series = []
    for panel, parts in groups.items():
        draws = Draws.joined(parts)
        if not len(draws.value):
            continue
        value, lower, upper = (
            100 * (v / draws.truth - 1).clip(-1e4, 1e4)
            for v in (draws.value, draws.lower, draws.upper)
        )
        miss = np.abs(value) / np.maximum(np.where(value > 0, value - lower, upper - value), 1e-12)
        order = np.argsort(miss)[np.linspace(0, len(miss) - 1, min(len(miss), 200)).astype(int)]
        centile = 100 * (np.arange(len(order)) + 0.5) / len(order)
        covers = ((lower <= 0) & (upper >= 0))[order]
        name = f"{panel}: {((lower <= 0) & (upper >= 0)).mean():.0%}"
        for rows, label in ((covers, "covers the truth"), (~covers, "misses")):
            series.append(
                Series(
                    "intervals",
                    centile[rows],
                    value[order][rows],
                    label,
                    lower[order][rows],
                    upper[order][rows],
                    panel=name,
                )
            )
        series.append(Series("level", centile[:1], [0], panel=name))
    return Chart(
        "",
        "Centile of intervals, from the surest hit to the worst miss",
        "95% interval, % from the truth",
        series,
    )


def _sketches(results: Results, view: FigureView, sketch: Sketcher) -> Chart:
    charts: dict[str, Chart] = {}
    for scenario in (each for each in results.scenarios if each.matches(view.where)):
        panel = _panel(scenario.levels, view.panels)
        if panel not in charts and (chart := sketch(scenario, view.part)):
            charts[panel] = chart
    series = [
        each._replace(panel=panel) for panel, chart in charts.items() for each in chart.series
    ]
    return next(iter(charts.values()), Chart("", "", "", []))._replace(series=series)
