"""Charts of performance measures: against a factor, and as a heatmap."""

import math
from typing import Any

import numpy as np
import pandas as pd

from resight.core.arrays import Floats
from resight.core.charts import UNBOUNDED, Chart, Heatmap, Panel, Range, Series
from resight.core.estimands import Estimand
from resight.core.phrases import capital, joined
from resight.experiments.config.levels import is_level
from resight.experiments.config.views import FigureView
from resight.experiments.scoring.league import LEAST_USABLE
from resight.experiments.scoring.results import Results
from resight.inference.fit import Z95
from resight.reports.captions import caption, legend, logarithmic, losses, meanings, scope, span
from resight.reports.measures import measure_of
from resight.reports.words import Words

TRUTH = "True value"
_IDEALS = {0: "zero error", 1: "an estimate equal to the truth", 95: "the nominal 95%"}
_BARS = {
    "monte_carlo": (
        "Bars are 95% Monte Carlo intervals, which show the noise of the simulation and not the "
        "scatter of single estimates. Some may be shorter than their symbols."
    ),
    "estimates": "Bars span the middle 95% of the estimates.",
}


def bounds_of(estimands: list[str], scale: float = 1) -> Range:
    """Return the values that any of these estimands can take."""
    lows, highs = zip(*[Estimand.of(key).bounds for key in estimands] or [UNBOUNDED], strict=True)
    return scale * min(lows), scale * max(highs)


def in_percent(view: FigureView, estimands: list[str]) -> bool:
    """Whether the view shows these estimands in per cent."""
    return bool(estimands) and all(Estimand.of(key).name in view.percent for key in estimands)


def estimands_of(results: Results, view: FigureView) -> list[str]:
    """Return the estimands or diagnostics that a view draws."""
    found: list[str] = results.chosen_rows(view)["estimand"].unique().tolist()
    asked = view.where.get("estimand", [])
    return found or [str(key) for key in (asked if isinstance(asked, list) else [asked])]


def panel_title(words: Words, columns: Any, names: list[str]) -> str:
    """Return a panel's title, whose first line heads its row where the panels form a grid."""
    return "\n".join(capital(words.alone(name, columns[name])) for name in names)


def _scale(view: FigureView, key: str, estimands: list[str]) -> float:
    own = 100 if in_percent(view, estimands) else 1
    return {"%": 100, "own": own, "squared": own**2, "": 1}[measure_of(key).unit]


def _wilson(share: Floats, count: Floats) -> Floats:
    """Return a share's 95% limits. Its error alone would call 20 hits in 20 a certainty."""
    spare = Z95**2 / count
    reach = np.sqrt(spare * share * (1 - share) + spare**2 / 4)
    return np.array([(share + spare / 2 + sign * reach) / (1 + spare) for sign in (-1, 1)])


def _in_order(table: pd.DataFrame, view: FigureView, names: list[str]) -> pd.DataFrame:
    """Sort by some columns, each in the order that ``where`` lists it, or else as it comes."""

    def ranks(name: str) -> Any:
        codes, levels = pd.factorize(table[name])
        if not isinstance(listed := view.where.get(name), list):
            return codes
        places = [[is_level(level, each) for each in listed].index(True) for level in levels]
        return np.array(places, int)[codes]

    return table.iloc[np.lexsort([ranks(name) for name in reversed(names)])] if names else table


def _mostly_failed(table: pd.DataFrame, view: FigureView) -> "pd.Series[bool]":
    # Estimates that `below` leaves out are no failures.
    return (table["usable"] < LEAST_USABLE * table["attempted"]) & (view.below is None)


def measure_chart(results: Results, words: Words, view: FigureView) -> Chart | None:
    """Return measures against a factor, with their Monte Carlo intervals."""
    apart = [k for k in dict.fromkeys([*view.panels, view.hue, view.x]) if k]
    by = [name for name in apart if name != "measure"]
    table = results.pooled(view, by)
    failing = _mostly_failed(table, view)
    if failing.all():
        return None
    shown = pd.concat([table[~failing].assign(measure=key) for key in view.measures])
    shown = shown.assign(y=[row[row["measure"]] for row in shown.to_dict("records")])
    shown = shown[np.isfinite(shown["y"].astype(float))]
    if not len(shown):
        return None
    # Several measures with no place of their own would lie on top of one another.
    loose = len(view.measures) > 1 and "measure" not in apart
    panelled = [*view.panels, *["measure"] * loose]
    hue = None if view.hue == view.x or view.hue in panelled else view.hue
    marks = _Marks(words, view, shown, estimands_of(results, view), panelled, hue)
    grouping = [*panelled, *filter(None, [hue])]
    ordered = _in_order(shown, view, [*grouping, view.x])
    for _, rows in ordered.groupby(grouping, sort=False) if grouping else [((), ordered)]:
        marks.add(rows)
    kinds = {series.kind for series in marks.series if series.label == TRUTH}
    lines = "Dotted grey lines mark" if len(marks.lines) > 1 else "A dotted grey line marks"
    text = caption(
        f"Each point sums up {span(shown['usable'])} estimates from simulated data.",
        marks.sideways() and f"The names at the side give the {words.factor(view.x)}.",
        legend(words, hue, marks.hues),
        _BARS[view.bars],
        marks.lines and f"{lines} {joined(marks.lines)}.",
        "dashes" in kinds and "The dashed grey line is the true value.",
        "ticks" in kinds and "A short grey line is the true value.",
        logarithmic(view),
        view.log_y and (shown["y"] <= 0).any() and "It cannot show the values of zero or less.",
        meanings(shown["measure"].unique()),
        scope(results, words, view, apart),
        losses(shown),
        failing.any() and "There is no point where most fits gave no estimate.",
    )
    return Chart(
        "",
        marks.x_label,
        "",
        marks.in_order(),
        columns=marks.columns(),
        caption=text,
        sideways=marks.sideways(),
        panels=marks.panels,
    )


class _Marks:
    """The series and panels of a chart of measures, as they are added."""

    def __init__(
        self,
        words: Words,
        view: FigureView,
        table: pd.DataFrame,
        estimands: list[str],
        panelled: list[str],
        hue: str | None,
    ) -> None:
        self.words, self.view, self.table, self.estimands = words, view, table, estimands
        self.panelled, self.hue = panelled, hue
        self.series: list[Series] = []
        self.panels: dict[str, Panel] = {}
        self.lines: dict[str, None] = {}
        self.numeric = table[view.x].dtype.kind in "if"
        levels = _in_order(table, view, [view.x])[view.x].unique().tolist()
        parsed = [Estimand.of(str(level)) for level in levels]
        # Indices of one estimand need not repeat its name.
        self.indexed = view.x == "estimand" and all(
            each.indices and each.name == parsed[0].name for each in parsed
        )
        self.names = {
            level: capital(words.indices(level) if self.indexed else words.value(view.x, level))
            for level in levels
        }
        self.ordered = self.numeric or all(name[:1].isdigit() for name in self.names.values())
        self.x_label = "" if view.x == "estimand" else capital(words.factor(view.x))
        hues = _in_order(table, view, [hue])[hue].unique().tolist() if hue else []
        self.hues = [capital(words.alone(str(hue), level)) for level in hues]

    def add(self, rows: pd.DataFrame) -> None:
        """Add the marks of one colour in one panel."""
        view, first = self.view, rows.iloc[0]
        rows = rows.sort_values(view.x) if self.numeric else rows
        key, name = first["measure"], panel_title(self.words, first, self.panelled)
        name += f" {key}" * ("measure" in self.panelled)
        estimands = [first["estimand"]] if "estimand" in self.panelled else self.estimands
        scale = _scale(view, key, estimands)
        x = rows[view.x].tolist() if self.numeric else [self.names[k] for k in rows[view.x]]
        y = scale * rows["y"].to_numpy(float)
        label = capital(self.words.alone(self.hue, first[self.hue])) if self.hue else ""
        if view.bars == "estimates":
            lower, upper = scale * rows[["percentile_2_5", "percentile_97_5"]].to_numpy(float).T
        elif measure_of(key).bounds == (0, 100):
            fits = rows["usable" if key == "wald_coverage" else "intervals"].to_numpy(float)
            lower, upper = 100 * _wilson(y / 100, fits)
        else:
            errors = [row.get(f"{row['measure']}_mcse", 0) for row in rows.to_dict("records")]
            lower, upper = y + scale * Z95 * np.outer([-1, 1], errors)
        kind: Any = "joined" if self.numeric else "points"
        self.series.append(Series(kind, x, y, label, lower, upper, panel=name))
        new = name not in self.panels
        if new:
            self.panels[name] = self._panel(first, estimands, scale)
            self._references(name, key, x[:1], estimands, scale)
        own_truth = new or self.hue not in ("estimator", "measure")
        truth = scale * rows["truth"].to_numpy(float)
        if key in ("mean", "median") and own_truth and np.isfinite(truth).any():
            kind = "dashes" if self.ordered and len(x) > 1 else "ticks"
            self.series.append(Series(kind, x, truth, TRUTH, panel=name))

    def _panel(self, columns: Any, estimands: list[str], scale: float) -> Panel:
        key, view = columns["measure"], self.view
        measure, own = measure_of(key), "estimand" in self.panelled
        percent = in_percent(view, estimands)
        label = view.y_label or self.words.axis(key, estimands, percent, named=not own)
        if self.hue == "measure" and not view.y_label:
            alike = {measure_of(each).unit for each in view.measures} == {"%"}
            label = "Per cent" if alike else "Value"
        mixed = self.hue == "measure" and len({measure_of(k).bounds for k in view.measures}) > 1
        bounds = UNBOUNDED if mixed else measure.bounds or bounds_of(estimands, scale)
        shown: tuple[float, ...] = ()
        if measure.ideal == 95:
            # On an axis of a few points, noise would look like failure.
            shown = (85, 100)
        elif measure.bounds == (0, math.inf) or (
            key in ("mean", "median") and self.ordered and bounds == (0, math.inf)
        ):
            shown = (0,)
        title = panel_title(self.words, columns, [k for k in self.panelled if k != "measure"])
        group = [key * (self.hue != "measure"), *estimands[: measure.unit in ("own", "squared")]]
        # On a plain axis, a few large ratios would hide how far the others lie from 1.
        ratios = self.table.loc[self.table["measure"] == "median_ratio", "y"]
        logged = key == "median_ratio" and bool(0 < 5 * ratios.min() < ratios.max())
        label += ", on a logarithmic axis" * logged
        return Panel(title, label, bounds, shown, " ".join(group), logged)

    def _references(
        self, panel: str, key: str, x: list[Any], estimands: list[str], scale: float
    ) -> None:
        if (ideal := measure_of(key).ideal) is not None:
            self.series.append(Series("level", x, [ideal], panel=panel))
            self.lines[_IDEALS[int(ideal)]] = None
        for estimand in estimands:
            if (target := self.view.targets.get(estimand)) is not None:
                unit = "%" * (scale == 100)
                words = f"target of {scale * target:g}{unit}"
                self.series.append(
                    Series("level", x, [scale * target], capital(words), panel=panel)
                )
                self.lines[f"the {words}"] = None

    def in_order(self) -> list[Series]:
        """Return the series after an empty one, which fixes the order of the names."""
        first = self.series[0]
        if self.numeric:
            return self.series
        blank = np.full(len(self.names), np.nan)
        return [Series("points", list(self.names.values()), blank, panel=first.panel), *self.series]

    def sideways(self) -> bool:
        """Whether names are too long to stand side by side."""
        room = 64 // min(self.columns() or 3, len(self.panels))
        longest = max(map(len, self.names.values()))
        return not self.ordered and (longest + 2) * len(self.names) > room

    def columns(self) -> int | None:
        """Return the columns that give each level of the first kind of panel a row."""
        if self.view.columns or len(self.panelled) < 2:
            return self.view.columns
        count = len(self.table.drop_duplicates(self.panelled[1:]))
        whole = count * self.table[self.panelled[0]].nunique() == len(self.panels)
        return count if whole and 1 < count <= 4 else None


def heatmap(results: Results, words: Words, view: FigureView) -> Heatmap | None:
    """Return one measure for each scenario and estimator."""
    key, measure = view.measures[0], measure_of(view.measures[0])
    names = [name for name in view.panels or results.factors if name != view.x]
    table = results.pooled(view, [*names, view.x])
    failing = _mostly_failed(table, view)
    table = table.assign(value=table[key].mask(failing))
    if table["value"].isna().all():
        return None
    table["row"] = [capital(words.values(columns, names)) for columns in table.to_dict("records")]
    scored = table.dropna(subset="value")
    wide = table.pivot(index="row", columns=view.x, values="value").loc[
        table.loc[failing | table["value"].notna(), "row"].unique(),
        table.loc[failing | table["value"].notna(), view.x].unique(),
    ]
    estimands = estimands_of(results, view)
    values = wide.to_numpy(float) * _scale(view, key, estimands)
    colours: Any = {None: "size", 95: "shortfall"}.get(measure.ideal, "departure")  # type: ignore[arg-type]
    error = _scale(view, key, estimands) * np.median(scored.get(f"{key}_mcse", np.nan))
    text = caption(
        f"Each cell sums up {span(scored['usable'])} estimates from simulated data.",
        {
            "size": "The darker a cell, the larger its value.",
            "shortfall": "The darker a cell, the further it falls short of the nominal 95%.",
            "departure": "Red cells are too high and blue ones too low, the more so the darker.",
        }[colours],
        bool(np.isnan(values).any())
        and "A grey cell marks an estimator that was not run, or that mostly gave no such result.",
        meanings([key]),
        bool(error > 0) and f"A typical cell's Monte Carlo error is {float(f'{error:.1g}'):g}.",
        scope(results, words, view, [*names, view.x]),
        losses(scored),
    )
    return Heatmap(
        "",
        view.y_label or words.axis(key, estimands, in_percent(view, estimands)),
        list(wide.index),
        [capital(words.value(view.x, level)) for level in wide.columns],
        values,
        caption=text,
        colours=colours,
        ideal=measure.ideal or 0,
    )
