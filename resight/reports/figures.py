"""Draw charts for print: labelled axes, a colour-blind-safe palette, and plain text."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import seaborn
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import imread

from resight.core.charts import Chart, Heatmap, Series

# Okabe and Ito's colours, each with its own marker so that they also survive in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#7F7F7F")
_MARKERS = "os^Dv<>PXh"
_WIDTH = 7.2
_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8.5,
    "figure.labelsize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "resight",
}


class _Figure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return _saved(self, "png", 110)


@contextmanager
def _styled() -> Iterator[None]:
    with seaborn.axes_style("ticks"), matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw(chart: Chart | Heatmap) -> Figure:
    """Return a chart as a Matplotlib figure."""
    with _styled():
        figure = _heatmap(chart) if isinstance(chart, Heatmap) else _chart(chart)
        if chart.title:
            figure.suptitle(
                textwrap.fill(chart.title, int(13 * figure.get_figwidth())), fontsize=10
            )
        # Laying out is most of the cost, so it is done once and not at every saving.
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)
    return figure


def picture(path: Path) -> Figure:
    """Return a figure that shows a saved PNG."""
    pixels = imread(path)
    figure = _Figure(figsize=(pixels.shape[1] / 200, pixels.shape[0] / 200))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(pixels)
    axes.set_axis_off()
    return figure


def render(chart: Chart | Heatmap) -> tuple[bytes, bytes]:
    """Return a chart as PNG and as SVG."""
    figure = draw(chart)
    return _saved(figure, "png", 200), _saved(figure, "svg", 200)


def _saved(figure: Figure, kind: str, dpi: int) -> bytes:
    content = io.BytesIO()
    with _styled():
        figure.savefig(
            content,
            format=kind,
            dpi=dpi,
            metadata={"Date": None} if kind == "svg" else {"Software": None},
        )
    return content.getvalue()


def _chart(chart: Chart) -> Figure:
    panels = list(dict.fromkeys(series.panel for series in chart.series))
    columns = min(chart.columns or (2 if len(panels) == 4 else 3), len(panels))
    rows = math.ceil(len(panels) / columns)
    width = _WIDTH if len(panels) > 1 else 5.6
    height = rows * (
        width / columns * 0.9
        if chart.square
        else 3.0
        if len(panels) == 1
        else 2.1
        if columns < 4
        else 1.7
    )
    names = list(
        dict.fromkeys(x for s in chart.series for x in np.ravel(s.x).tolist() if isinstance(x, str))
    )
    slanted = (max(map(len, names), default=0) + 1) * len(names) > 15 * width / columns
    figure = _Figure((width, height + (1.7 if slanted else 1.1)), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=chart.shared_y, squeeze=False).ravel()
    labels = list(dict.fromkeys(series.label for series in chart.series if series.label))
    handles: dict[str, Any] = {}
    for panel, axes in zip(panels, grid, strict=False):
        own = [series for series in chart.series if series.panel == panel]
        dodged = [
            s.label
            for s in own
            if s.kind == "points" and s.label and (names or s.lower is not None)
        ]
        for series in own:
            x = np.array(
                [names.index(v) for v in np.ravel(series.x)] if names else series.x,
                float,
            )
            if (
                len(dodged) > 1
                and series.label in dodged
                and not chart.log_x
                and series.kind == "points"
            ):
                step = np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 and not names else 1
                x = x + step * min(0.6 / len(dodged), 0.15) * (
                    dodged.index(series.label) - (len(dodged) - 1) / 2
                )
            handle = _marks(axes, series, x, labels.index(series.label) if series.label else 0)
            if series.label and (series.label not in handles or series.kind != "cloud"):
                handles[series.label] = handle
        axes.set_title(textwrap.fill(panel, int(15 * width / columns)))
    for k, axes in enumerate(grid[: len(panels)]):
        _axes(axes, chart, names, slanted)
        axes.tick_params(labelbottom=k + columns >= len(panels))
    for axes in grid[len(panels) :]:
        axes.remove()
    if len(panels) == 1:
        grid[0].set(xlabel=chart.x_label, ylabel=chart.y_label)
    else:
        figure.supxlabel(chart.x_label)
        figure.supylabel(chart.y_label)
    if len(handles) > 1:
        per_row = max(min(len(handles), int(13 * width // (max(map(len, handles)) + 7))), 1)
        _legend(figure, handles, per_row, len(panels) > 1)
    return figure


def _legend(figure: Figure, handles: dict[str, Any], per_row: int, shared_label: bool) -> None:
    """Put the legend in a strip of its own at the foot of the figure."""
    strip = 0.2 * math.ceil(len(handles) / per_row) + 0.1
    figure.set_figheight(figure.get_figheight() + strip)
    share = strip / figure.get_figheight()
    legend = figure.legend(
        list(handles.values()),
        ["."] * len(handles),
        loc="lower center",
        ncols=per_row,
        frameon=False,
    )
    for text, label in zip(legend.get_texts(), handles, strict=True):
        # Matplotlib would hide a label that starts with an underscore.
        text.set_text(label)
    if shared_label:
        figure.supxlabel(figure.get_supxlabel(), y=share)
        share += 0.25 / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))  # type: ignore[union-attr,call-arg]


def _axes(axes: Axes, chart: Chart, names: list[str], slanted: bool) -> None:
    whole = all((np.asarray(s.x) % 1 == 0).all() for s in chart.series) if not names else False
    for axis, logged, set_scale in (
        (axes.xaxis, chart.log_x, axes.set_xscale),
        (axes.yaxis, chart.log_y, axes.set_yscale),
    ):
        if logged and axis.get_data_interval()[1] > 0:
            set_scale("log")
            low, high = axis.get_view_interval()
            axis.set_major_locator(
                ticker.LogLocator(
                    subs=(1,) if high > 60 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
                )
            )
            axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(ticker.NullFormatter())
        else:
            integers = whole if axis is axes.xaxis else chart.series[0].kind == "discs"
            axis.set_major_locator(
                ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=integers, min_n_ticks=3)
            )
            axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{round(value, 12):g}"))
    if names:
        step = math.ceil(len(names) / 25)
        axes.set_xticks(
            range(0, len(names), step),
            names[::step],
            rotation=35 if slanted else 0,
            ha="right" if slanted else "center",
        )
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif (
        len(levels := np.unique(np.concatenate([np.ravel(s.x) for s in chart.series]))) <= 6
        and not chart.square
    ):
        axes.set_xticks(levels, [f"{level:.3g}" if level % 1 else f"{level:g}" for level in levels])
        axes.xaxis.set_minor_locator(ticker.NullLocator())
    if chart.y_limits:
        axes.set_ylim(*chart.y_limits)
    if chart.square:
        axes.set_aspect("equal")


def _marks(axes: Axes, series: Series, x: Any, style: int) -> Any:
    colour, marker = _COLOURS[style % len(_COLOURS)], _MARKERS[style % len(_MARKERS)]
    y = np.asarray(series.y, float)
    lower, upper = (
        y if limit is None else np.asarray(limit, float) for limit in (series.lower, series.upper)
    )
    match series.kind:
        case "level":
            return axes.axhline(y[0], color="0.45", linewidth=0.8, linestyle=":", zorder=0)
        case "ring":
            return axes.scatter(x, y, 170, facecolors="none", edgecolors="black", zorder=5)
        case "bars":
            step = np.diff(np.unique(x)).min() if len(x) > 1 else 1
            return axes.bar(x, y, 0.8 * step, color=colour, alpha=0.55, linewidth=0)
        case "area":
            return axes.fill(x, y, color=colour, alpha=0.5, linewidth=0)[0]
        case "discs":
            return axes.scatter(x, y, 1.6 * np.asarray(series.size), color=colour, linewidths=0)
        case "cloud":
            return axes.scatter(x, y, 5, color=colour, alpha=0.3, linewidths=0, rasterized=True)
        case "intervals":
            return axes.vlines(x, lower, upper, color=colour, linewidth=0.8, rasterized=True)
        case "line" | "dashes":
            if series.lower is not None:
                axes.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
            dashed = series.kind == "dashes"
            colour = "0.3" if dashed and not series.label else colour
            return axes.plot(
                x, y, "--" if dashed else "-", color=colour, linewidth=1.0 if dashed else 1.5
            )[0]
    if series.lower is not None:
        axes.vlines(x, lower, upper, color=colour, linewidth=0.9)
    joined = "-" if series.kind == "joined" else ""
    return axes.plot(
        x,
        y,
        marker=marker,
        linestyle=joined,
        color=colour,
        markersize=4,
        linewidth=1.2,
        markeredgewidth=0,
    )[0]


def _heatmap(chart: Heatmap) -> Figure:
    rows, columns = chart.values.shape
    annotated = columns <= 14 and rows <= 30
    figure = _Figure((_WIDTH, 2 + 0.3 * rows if annotated else 6.6), layout="constrained")
    axes = figure.subplots()
    finite = chart.values[np.isfinite(chart.values)]
    top = float(np.quantile(finite, 0.9 if annotated else 1)) if len(finite) else 1.0
    # A strong colour should mean much, whatever a few wild cells hold.
    palette = seaborn.color_palette("mako_r", as_cmap=True)
    image = axes.imshow(
        chart.values,
        palette,
        aspect="auto",
        vmin=min(finite.min(initial=0), 0),
        vmax=top,
        interpolation="nearest",
    )
    figure.colorbar(image, label=chart.legend, shrink=0.8, extend="max" if annotated else "neither")
    size = 8 if annotated else 6
    for axis, names, turn in (
        (axes.xaxis, chart.columns, 35 if annotated else 90),
        (axes.yaxis, chart.rows, 0),
    ):
        step = math.ceil(len(names) / 50)
        anchor = "center" if turn == 90 else "right"
        axis.set_ticks(
            range(0, len(names), step),
            [name[:40] for name in names[::step]],
            rotation=turn,
            ha=anchor,
            fontsize=size,
        )
    if annotated:
        for (i, j), value in np.ndenumerate(chart.values):
            text = (
                "" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 10 else f"{value:.2g}"
            )
            axes.text(
                j,
                i,
                text,
                ha="center",
                va="center",
                fontsize=8,
                color="white" if value > 0.4 * top else "black",
            )
    return figure
