"""Lay a chart's series out in lettered panels."""

import math
from collections import Counter, defaultdict
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resight.core.arrays import Floats
from resight.core.charts import UNBOUNDED, Chart, Panel, Series
from resight.reports.drawing.frame import LINE, WIDTH, frame, length_of, lines_in, wrapped
from resight.reports.drawing.marks import draw_marks, draw_overruns, limits_of, styles_of
from resight.reports.drawing.scales import ends_of, finite, set_ticks, tick_levels

# The kinds of mark that `y_limits` may cut off.
_CLIPPED = ("cloud", "intervals")


def draw_panels(figure: Figure, chart: Chart) -> None:
    """Draw a chart on an empty figure."""
    _Layout(chart).draw(figure)


class _Layout:
    """A chart's panels, with their grid and their size in inches."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.panels = {
            name: (chart.panels or {}).get(name)
            or Panel(name, chart.y_label, chart.y_range, group="" if chart.shared_y else name)
            for name in [series.panel for series in chart.series] or [""]
        }
        places = (x for series in chart.series for x in np.ravel(series.x).tolist())
        self.names = list(dict.fromkeys(x for x in places if isinstance(x, str)))
        self.sideways = chart.sideways and bool(self.names)
        count = len(self.panels)
        self.columns = min(chart.columns or (2 if count == 4 else 3), count)
        self.rows = math.ceil(count / self.columns)
        self.width = WIDTH if count > 1 or self.sideways else 5.8
        self.row_titles, self.titles = self._titles()
        margin = 0.6 + 0.3 * any(self.row_titles)
        if self.sideways:
            self.name_texts = [wrapped(name, 2.3, 3) for name in self.names]
            margin += 0.9 * max(map(length_of, self.name_texts)) - 0.4
        self.across = (self.width - margin) / self.columns - 0.15
        # The most points that stand side by side at one name.
        self.abreast = max(
            max(Counter(x for s in self._dodged(k) for x in np.ravel(s.x)).values(), default=1)
            for k in self.panels
        )
        self.down = self._panel_height()

    def _titles(self) -> tuple[list[str], list[str]]:
        """Return the titles of rows and of panels. A grid says each level once, at its edge."""
        titles = [panel.title for panel in self.panels.values()]
        firsts, _, rests = zip(*(title.partition("\n") for title in titles), strict=True)
        columns = self.columns
        if (
            all(rests)
            and self.rows > 1 < columns
            and len(titles) == self.rows * columns
            and all(firsts[k] == firsts[k - k % columns] for k in range(len(titles)))
            and all(rests[k] == rests[k % columns] for k in range(len(titles)))
        ):
            return list(firsts[::columns]), [*rests[:columns], *[""] * (len(titles) - columns)]
        return [""] * self.rows, titles

    def _panel_height(self) -> float:
        if self.sideways:
            lines = max(map(lines_in, self.name_texts))
            return len(self.names) * max(0.08 + 0.085 * self.abreast, 0.1 + 0.15 * lines) + 0.1
        if self.chart.square:
            return min(self.across, 4.0)
        if len(self.panels) == 1:
            rows = [len(np.unique(s.y)) for s in self.chart.series if s.kind == "discs"]
            return float(np.clip(0.12 * max(rows, default=0), 3.0, 7.0))
        if self.rows == 1:
            return 2.6
        return 2.2 if self.rows == 2 and self.columns < 4 else 1.6 if self.rows < 5 else 1.1

    def _own(self, panel: str) -> list[Series]:
        return [series for series in self.chart.series if series.panel == panel]

    def _dodged(self, panel: str) -> list[Series]:
        """Return the series that are set side by side, since they would hide one another."""
        return [
            series
            for series in self._own(panel)
            if series.kind == "points"
            and series.label
            and (self.names or series.lower is not None)
            and not self.chart.log_x
        ]

    def _places(self, series: Series) -> Floats:
        if self.names:
            x = np.array([self.names.index(name) for name in np.ravel(series.x)], float)
        else:
            x = np.asarray(series.x, float)
        dodged = self._dodged(series.panel)
        if len(dodged) < 2 or not any(each is series for each in dodged):
            return x
        if not self.names:
            levels = np.unique(finite([each.x for each in dodged], False))
            step = np.diff(levels).min() if len(levels) > 1 else 1
            rank = [each is series for each in dodged].index(True) - (len(dodged) - 1) / 2
            return np.asarray(x + rank * step * min(0.6 / len(dodged), 0.15))
        # Beside a sloping line, a point that is moved sideways would seem to be moved up or down.
        sloping = any(each.kind == "dashes" for each in self.chart.series)
        room = min(0.75 / self.abreast, 0.24 if self.sideways else 0.04 if sloping else 0.17)
        for k, name in enumerate(np.ravel(series.x)):
            here = [each is series for each in dodged if name in np.ravel(each.x)]
            x[k] += room * (here.index(True) - (len(here) - 1) / 2)
        return x

    def draw(self, figure: Figure) -> None:
        chart = self.chart
        grid = figure.subplots(self.rows, self.columns, squeeze=False).ravel()
        for spare in grid[len(self.panels) :]:
            spare.remove()
        axes_of = dict(zip(self.panels, grid, strict=False))
        keys: dict[str, Any] = {}
        drawn = [
            (series, self._places(series), style)
            for series, style in zip(chart.series, styles_of(chart.series), strict=True)
        ]
        # References follow the marks in the legend.
        for series, x, style in sorted(drawn, key=lambda each: each[2].colour[0] != "#"):
            key = draw_marks(axes_of[series.panel], series, x, style, self.sideways)
            if series.label and (series.label not in keys or series.kind not in _CLIPPED):
                keys[series.label] = key
        self._scale_values(axes_of)
        slanted = self._scale_places(list(axes_of.values()), [x for _, x, _ in drawn])
        for series, x, style in drawn:
            if series.kind in ("points", "joined") and not self.sideways:
                draw_overruns(axes_of[series.panel], series, x, style)
        words = self._write(figure, list(axes_of.values()))
        body = self.rows * (self.down + 0.15) + words + 0.55 + slanted
        marked = len(keys) > 1 or any(s.kind == "level" and s.label for s in chart.series)
        frame(figure, (self.width, body), chart.title, chart.simulated, keys if marked else {})

    def _scale_values(self, axes_of: dict[str, Axes]) -> None:
        chart = self.chart
        groups = defaultdict(list)
        for name, panel in self.panels.items():
            groups[panel.group].append(name)
        for names in groups.values():
            panel = self.panels[names[0]]
            own = [series for name in names for series in self._own(name)]
            parts: list[Any] = [s.y for s in own if not (chart.y_limits and s.kind in _CLIPPED)]
            logged = (chart.log_y or panel.log_y) and len(finite(parts, True)) > 0
            marks = finite(parts, logged)
            # A mark that lies outside its quantity's range is a fault to show, not to hide.
            possible = marks.min(initial=panel.y_range[0]), marks.max(initial=panel.y_range[1])
            if not chart.y_limits:
                parts += [np.clip(end, *possible) for series in own for end in limits_of(series)]
                parts += [panel.y_shown, [0] * any(series.kind == "bars" for series in own)]
            if not (marks.any() or chart.panels or chart.y_limits):
                # A panel of zeros has no scale of its own, and borrows the others'.
                parts += [series.y for series in chart.series]
            signed = chart.square or any(s.kind == "level" and not np.any(s.y) for s in own)
            ends = ends_of(finite(parts, logged), possible, logged, chart.y_limits, signed)
            counts = all(s.kind in ("bars", "discs", "points", "line") for s in own)
            whole = counts and bool((marks % 1 == 0).all())
            for axes in (axes_of[name] for name in names):
                scale = "log" if logged else "linear"
                if self.sideways:
                    axes.set(xlim=ends, xscale=scale)
                    set_ticks(axes.xaxis, ends, logged, self.across)
                else:
                    axes.set(ylim=ends, yscale=scale)
                    set_ticks(axes.yaxis, ends, logged, self.down, whole)

    def _scale_places(self, grid: list[Axes], places: list[Floats]) -> float:
        """Set the axis of ``x``, and return the height that slanted names need."""
        chart, names = self.chart, self.names
        if self.sideways:
            for axes in grid:
                axes.set_yticks(range(len(names)), self.name_texts)
                axes.set_ylim(len(names) - 0.5, -0.5)
                axes.tick_params(axis="y", length=0)
                for k in range(0, len(names), 2):
                    axes.axhspan(k - 0.5, k + 0.5, color="0.95", linewidth=0, zorder=0)
            return 0
        if names:
            step = math.ceil(len(names) / (4.5 * self.across))
            shown = [name[:40] for name in names[::step]]
            slanted = 0.95 * max(map(length_of, shown)) * len(shown) > self.across
            slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
            for axes in grid:
                axes.set_xticks(range(0, len(names), step), shown, **slant if slanted else {})
                axes.set_xlim(-0.5, len(names) - 0.5)
            return 0.55 * max(map(length_of, shown)) * slanted
        logged = chart.log_x and len(finite(places, True)) > 0
        values = finite(places, logged)
        means = finite([s.x for s in chart.series if s.kind not in ("cloud", "level")], logged)
        levels = np.unique(means)
        ends = ends_of(values, chart.x_range, logged, signed=chart.square)
        if len(levels) and any(series.kind in ("bars", "discs") for series in chart.series):
            room = 0.6 * (np.diff(levels).min() if len(levels) > 1 else 1)
            wider = np.array([*ends, levels[0] - room, levels[-1] + room])
            ends = max(wider.min(), chart.x_range[0]), min(wider.max(), chart.x_range[1])
        elif 0 in levels and len(levels) <= 8 and chart.x_range == UNBOUNDED and not chart.square:
            # A factor's level of zero needs room for its bar, clear of the axis.
            ends = min(ends[0], -0.04 * ends[1]), ends[1]
        for axes in grid:
            axes.set(xscale="log" if logged else "linear", xlim=ends)
            set_ticks(axes.xaxis, ends, logged, self.across, bool((levels % 1 == 0).all()))
            if chart.square:
                axes.set_aspect("equal")
            else:
                tick_levels(axes.xaxis, levels, logged, self.across)
        return 0

    def _write(self, figure: Figure, grid: list[Axes]) -> float:
        """Title and label the panels, and return the height that this adds."""
        chart, columns, panels = self.chart, self.columns, list(self.panels.values())
        alike = len({panel.y_label for panel in panels}) == 1
        shared = alike and columns > 2
        lines = np.zeros((self.rows, 2))
        for k, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
            row, first, last = k // columns, k % columns == 0, k + columns >= len(grid)
            title = self.titles[k]
            if len(grid) > 1:
                title = f"({_letter(k)}) {title}".strip()
            size = 10 if self.across > 2 else 9
            title = wrapped(title, (self.across + 0.1) * 10 / size)
            axes.set_title(title, loc="left", fontsize=size)
            lines[row, 0] = max(lines[row, 0], lines_in(title))
            if self.row_titles[row] and k % columns == columns - 1:
                side = wrapped(self.row_titles[row], self.down + 0.2)
                place: Any = {"xycoords": "axes fraction", "textcoords": "offset points"}
                axes.annotate(
                    side, (1, 0.5), (6, 0), rotation=270, va="center", **place, ma="center"
                )
            if self.sideways:
                ends_group = last or panels[k + columns].group != panel.group
                label = wrapped(panel.y_label, self.across) * (ends_group and not shared)
                axes.set_xlabel(label)
                axes.tick_params(labelleft=first)
                lines[row, 1] = max(lines[row, 1], lines_in(label) + (not last))
                continue
            begins_group = first or panels[k - 1].group != panel.group
            axes.tick_params(labelleft=begins_group, labelbottom=last)
            if (first and self.rows == 1) if alike else begins_group:
                axes.set_ylabel(wrapped(panel.y_label, self.down + 0.1))
        foot = panels[0].y_label * shared if self.sideways else chart.x_label
        if foot and columns == 1:
            grid[-1].set_xlabel(wrapped(foot, self.across))
        elif foot:
            figure.supxlabel(wrapped(foot, self.width - 0.6))
        if alike and self.rows > 1 and not self.sideways:
            figure.supylabel(wrapped(panels[0].y_label, self.rows * self.down), ma="center")
        return float(LINE * lines.sum())


def _letter(place: int) -> str:
    return ascii_lowercase[place % 26] * (place // 26 + 1)
