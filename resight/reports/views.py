"""Turn an experiment's table and figure settings into DataFrames and charts."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from resight.core.charts import Chart, Heatmap
from resight.core.errors import InputError, unknown
from resight.core.estimands import Estimand
from resight.core.phrases import capital, joined
from resight.experiments.config.views import FigureView, TableView
from resight.experiments.running.scenarios import Scenario
from resight.experiments.scoring.performance import COLUMNS
from resight.experiments.scoring.results import Results
from resight.inference.fit import Fit
from resight.reports.captions import caption
from resight.reports.replicates import replicate_chart, zip_chart
from resight.reports.summaries import heatmap, measure_chart, panel_title
from resight.reports.words import Words, plain

__all__ = ["Sketcher", "default_figures", "fit_chart", "make_chart", "make_table"]

# Returns the chart that a named part of a scenario's simulator draws of itself.
Sketcher = Callable[[Scenario, str], Chart | None]

# What a default figure holds at most. More would be slow to draw, and too small to read.
_MOST_PANELS, _MOST_ESTIMANDS, _MOST_NAMES = 12, 6, 12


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
    results: Results,
    words: Words,
    name: str,
    view: FigureView,
    sketch: Sketcher,
    analyses: Mapping[str, Fit],
) -> Chart | Heatmap | None:
    """Return a view's chart, or None if the run holds nothing that it shows."""
    axes = list(filter(None, [*view.panels, view.hue, None if ":" in view.x else view.x]))
    _check(results, f"figures.{name}", [*view.where, *axes], view.measures)
    if "measure" in axes and view.kind != "measure":
        raise InputError(
            f"In figures.{name}, only kind: measure can set measures apart. Name a factor, "
            "estimator or estimand there."
        )
    if view.kind == "sketch":
        for panel in set(view.panels) - set(results.factors):
            raise unknown(f"factor (in figures.{name}.panels)", panel, results.factors)
        chart: Chart | Heatmap | None = _sketches(results, words, view, sketch)
    elif view.kind == "fit":
        chart = _of_fit(results, words, name, view, analyses)
    else:
        makers = {"measure": measure_chart, "zip": zip_chart, "heatmap": heatmap}
        chart = makers.get(view.kind, replicate_chart)(results, words, view)
        chart = chart and chart._replace(simulated=True)
    if chart is None:
        return None
    chart = chart._replace(
        title=view.title or chart.title or capital(plain(name)),
        caption=caption(view.caption, chart.caption),
    )
    if isinstance(chart, Heatmap):
        return chart
    return chart._replace(
        x_label=chart.x_label if view.x_label is None else view.x_label,
        y_label=view.y_label or chart.y_label,
        log_x=view.log_x or chart.log_x,
        log_y=view.log_y or chart.log_y,
        y_limits=view.y_limits or chart.y_limits,
        columns=view.columns or chart.columns,
    )


def _sketches(results: Results, words: Words, view: FigureView, sketch: Sketcher) -> Chart | None:
    hues = [view.hue] if view.hue in results.factors else []
    charts: dict[tuple[str, str], Chart] = {}
    for scenario in (each for each in results.scenarios if each.matches(view.where)):
        panel = panel_title(words, scenario.levels, list(view.panels))
        place = panel, capital(words.values(scenario.levels, filter(None, hues)))
        if place not in charts and (chart := sketch(scenario, view.part)):
            charts[place] = chart
    series = [
        each._replace(panel=panel, label=hue or each.label)
        for (panel, hue), chart in charts.items()
        for each in chart.series
    ]
    return next(iter(charts.values()))._replace(series=series) if series else None


def fit_chart(words: Words, chart: Chart | Heatmap, simulated: bool) -> Chart | Heatmap:
    """Return a single fit's chart in the experiment's words."""
    if isinstance(chart, Heatmap):
        return chart._replace(simulated=simulated)
    series = [
        each._replace(label=words.with_indices(each.label), panel=words.with_indices(each.panel))
        for each in chart.series
    ]
    x_label, y_label = words.with_period(chart.x_label), words.with_period(chart.y_label)
    return chart._replace(x_label=x_label, y_label=y_label, series=series, simulated=simulated)


def _of_fit(
    results: Results, words: Words, name: str, view: FigureView, analyses: Mapping[str, Fit]
) -> Chart | Heatmap | None:
    # An analysis may have been removed by a setting, as a scenario may.
    if view.analysis not in results.experiment.analyses or view.analysis not in analyses:
        return None
    if not (charts := analyses[view.analysis].details.charts):
        return None
    if view.part not in charts:
        raise unknown(f"chart (in figures.{name}.part)", view.part, charts)
    chart = charts[view.part]
    if view.panel is not None and isinstance(chart, Chart):
        series = [each._replace(panel="") for each in chart.series if each.panel == view.panel]
        if not series:
            panels = (each.panel for each in chart.series)
            raise unknown(f"panel (in figures.{name}.panel)", view.panel, panels)
        chart = chart._replace(series=series)
    return fit_chart(words, chart, not results.experiment.analyses[view.analysis].data)


def default_figures(results: Results, words: Words) -> dict[str, FigureView]:
    """Return views of bias, RMSE and coverage, whose captions say what they have no room for."""
    summary = results.summary
    scored = summary.loc[summary["bias"].notna(), "estimand"].unique()
    estimands = sorted(scored, key=lambda key: bool(Estimand.of(key).indices))
    x, second = [*results.factors, "estimator"][0], results.factors[1:2]
    levels = summary[second[0]].nunique() if second else 1
    # A few of a quantity's occasions would say little beside the quantities that have none.
    whole = [key for key in estimands if not Estimand.of(key).indices] or estimands
    shown = whole[: min(_MOST_ESTIMANDS, max(_MOST_PANELS // levels, _MOST_PANELS // 3))]
    where, notes = {"estimand": shown}, []
    if rest := [words.value("estimand", key) for key in estimands[len(shown) :]]:
        notes.append(joined([*rest[:3], f"{len(rest) - 3} more"] if len(rest) > 4 else rest))
    room = dict.fromkeys(second, _MOST_PANELS // max(len(shown), 1))
    if summary[x].dtype.kind not in "if":
        room[x] = _MOST_NAMES
    for name, most in room.items():
        every = summary[name].unique().tolist()
        if len(every) > most:
            where[name] = [
                every[k] for k in np.linspace(0, len(every) - 1, most).round().astype(int)
            ]
            notes.append(f"{len(every) - most} of the {len(every)} levels of {words.factor(name)}")
    text = f"Left out for want of room, but in summary.csv: {'; '.join(notes)}." if notes else ""
    titles = {"bias": "Bias", "rmse": "Typical error (RMSE)", "coverage": "Coverage of intervals"}
    panels = ("estimand", *second)
    return {
        key: FigureView(title=title, measures=(key,), x=x, panels=panels, where=where, caption=text)
        for key, title in titles.items()
    }
