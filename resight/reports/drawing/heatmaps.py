"""Draw a matrix in colours that suit its measure, with its numbers where they fit."""

import math
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from resight.core.charts import Heatmap
from resight.reports.drawing.frame import WIDTH, frame, length_of, lines_in, wrapped

_MOST_NUMBERED_ROWS, _MOST_NUMBERED_COLUMNS = 60, 20
_MOST_NAMES = 50


def draw_heatmap(figure: Figure, chart: Heatmap) -> None:
    """Draw a heatmap on an empty figure."""
    rows, columns = chart.values.shape
    numbered = rows <= _MOST_NUMBERED_ROWS and columns <= _MOST_NUMBERED_COLUMNS
    axes = figure.subplots()
    palette, low, high = _colours(chart, numbered)
    scale = Normalize(low, high)
    image = axes.imshow(chart.values, palette, scale, aspect="auto", interpolation="nearest")
    size = 6.5 if not numbered else 8 if columns > 12 else 9
    row_names = [wrapped(name, 2.0 if columns > 12 else 2.5, 3) for name in chart.rows]
    side = size / 10 * max(map(length_of, row_names))
    cell = (WIDTH - side - 0.2) / columns
    longest_word = max(length_of(word) for name in chart.columns for word in [*name.split(), ""])
    flat = numbered and max(0.92 * longest_word, 0.6) < cell
    column_names = [
        wrapped(name, cell * 1.05, 5)
        if flat
        else wrapped(name, 1.7, 2)
        if cell > 0.3
        else name[:60]
        for name in chart.columns
    ]
    for axis, names in ((axes.xaxis, column_names), (axes.yaxis, row_names)):
        step = 1 if numbered else math.ceil(len(names) / _MOST_NAMES)
        axis.set_ticks(range(0, len(names), step), names[::step], fontsize=size)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.tick_params(axis="x", labelrotation=0 if flat else 90)
    for label in axes.get_xticklabels():
        label.set_multialignment("center" if flat else "left")
    # White would pass for a good result.
    axes.set_facecolor("0.82")
    axes.spines[:].set_visible(False)
    if numbered:
        axes.hlines(np.arange(rows + 1) - 0.5, -0.5, columns - 0.5, "0.8", linewidth=0.5)
        axes.vlines(np.arange(columns + 1) - 0.5, -0.5, rows - 0.5, "0.8", linewidth=0.5)
        for (i, j), value in np.ndenumerate(chart.values):
            red, green, blue, _ = palette(scale(value))
            dark = not math.isnan(value) and 0.3 * red + 0.59 * green + 0.11 * blue < 0.5
            look: Any = {"ha": "center", "va": "center", "color": "white" if dark else "black"}
            axes.text(j, i, _cell(float(value), high - low), fontsize=size, in_layout=False, **look)
    beyond = (chart.values < low).any(), (chart.values > high).any()
    extend = ("neither", "min", "max", "both")[int(beyond[0]) + 2 * int(beyond[1])]
    body = rows * (0.13 + 0.13 * max(map(lines_in, row_names))) if numbered else WIDTH - side
    bar = figure.colorbar(
        image, location="bottom", shrink=0.7, aspect=28, extend=extend, pad=0.1 / (body + 1)
    )
    bar.set_label(wrapped(chart.legend, WIDTH - side - 0.3))
    head = (
        0.16 * max(map(lines_in, column_names))
        if flat
        else size / 10 * max(map(length_of, column_names))
    )
    frame(figure, (WIDTH, body + head + 0.95), chart.title, chart.simulated, {})


def _colours(chart: Heatmap, numbered: bool) -> tuple[Any, float, float]:
    """Return the palette and its ends. Where numbers show them, a few wild cells set no end."""
    values = chart.values[np.isfinite(chart.values)]
    if chart.colours == "shortfall":
        # A fixed scale keeps a shortfall within Monte Carlo error pale, and figures comparable.
        return matplotlib.colormaps["Oranges_r"], chart.ideal * 50 / 95, chart.ideal
    departures = np.abs(values - chart.ideal) if chart.colours == "departure" else values
    reach = float(np.quantile(departures, 0.9 if numbered else 1)) if len(values) else 1.0
    if chart.colours == "departure":
        reach = reach or float(departures.max()) or 1.0
        return matplotlib.colormaps["RdBu_r"], chart.ideal - reach, chart.ideal + reach
    low = float(values.min(initial=0))
    high = reach if reach > low else max(float(values.max()), low + 1e-9)
    # Importing seaborn takes longer than drawing most reports.
    import seaborn

    return seaborn.color_palette("mako_r", as_cmap=True), low, high


def _cell(value: float, span: float) -> str:
    if not math.isfinite(value):
        return "\N{EN DASH}"
    if abs(value) >= max(1000, 3 * span):
        return ">999" if value > 0 else "<\N{MINUS SIGN}999"
    places = int(np.clip(math.ceil(1 - math.log10(span)), 0, 6))
    return f"{round(value, places) + 0.0:.{places}f}".replace("-", "\N{MINUS SIGN}")
