"""Draw one series. Whatever a colour tells, a symbol, a dash or a hatch tells too."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from resight.core.arrays import Floats
from resight.core.charts import Series

# Okabe and Ito's colours.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9", "#7F7F7F")
_MARKERS = "os^DvP<X>h"
_DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.2)))
_HATCHES = ("", "////", "....", "xxxx")
_LARGEST_DISC = 110


class Style(NamedTuple):
    """How a series looks. ``rank`` is its place among the labels of its own kind of mark."""

    colour: str
    marker: str
    rank: int
    alone: bool
    disc: float


def styles_of(series: Sequence[Series]) -> list[Style]:
    """Return each series' style. One label has one colour and one symbol in every panel."""
    labels: dict[str, dict[str, None]] = {}
    for each in series:
        if each.label:
            labels.setdefault(each.kind, {})[each.label] = None
    # A lone dashed line is a reference, which is grey and takes no colour from the rest.
    grey = {"level", "ticks", "ring"} | (set() if len(labels.get("dashes", ())) > 1 else {"dashes"})
    coloured = list(dict.fromkeys(s.label for s in series if s.label and s.kind not in grey))
    largest = max((np.max(s.size, initial=0) for s in series if s.size is not None), default=0)
    styles = []
    for each in series:
        place = coloured.index(each.label) if each.label in coloured else 0
        own = list(labels.get(each.kind, ()))
        reference = each.kind in grey or (each.kind == "dashes" and not each.label)
        styles.append(
            Style(
                "0.25" if reference else _COLOURS[place % len(_COLOURS)],
                _MARKERS[place % len(_MARKERS)],
                own.index(each.label) if each.label else 0,
                len(own) < 2,
                _LARGEST_DISC / float(largest or 1),
            )
        )
    return styles


def draw_marks(axes: Axes, series: Series, x: Floats, style: Style, sideways: bool) -> Any:
    """Draw a series at the places ``x``, and return its key for the legend."""
    y, colour = np.asarray(series.y, float), style.colour
    places = (y, x) if sideways else (x, y)
    dash = _DASHES[style.rank % len(_DASHES)]
    match series.kind:
        case "level":
            line = axes.axvline if sideways else axes.axhline
            return line(y[0], color="0.3", linewidth=1, linestyle=":", zorder=1)
        case "ticks":
            marker = "|" if sideways else "_"
            return axes.plot(*places, ls="", marker=marker, ms=18, mew=1.2, color=colour)[0]
        case "ring":
            return axes.scatter(*places, s=170, facecolors="none", edgecolors="black", zorder=5)
        case "bars":
            step = np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 else 1
            hatch = _HATCHES[style.rank % len(_HATCHES)]
            fill: Any = (colour, 0.25 if hatch else 0.55)
            return axes.bar(x, y, 0.8 * step, color=fill, edgecolor=colour, hatch=hatch, lw=0)
        case "area":
            return axes.fill(*places, color=colour, alpha=0.5, linewidth=0)[0]
        case "discs":
            sizes = style.disc * np.asarray(series.size)
            return axes.scatter(*places, s=sizes, color=colour, linewidths=0, clip_on=False)
        case "cloud":
            look: Any = {"marker": style.marker, "alpha": 0.35, "linewidths": 0}
            return axes.scatter(*places, s=7, color=colour, rasterized=True, **look)
        case "intervals":
            # The second kind of interval is the heavier, so that it shows in grey.
            shade: Any = (colour, 1 if style.rank or style.alone else 0.45)
            return _bars(axes, series, x, shade, sideways, 1.1 if style.rank else 0.8)
        case "line" | "dashes":
            if series.lower is not None:
                axes.fill_between(x, *limits_of(series), color=colour, alpha=0.2, linewidth=0)
            dashed = series.kind == "dashes"
            look = {"ls": "--", "lw": 1.0} if dashed else {"ls": dash, "lw": 1.6}
            return axes.plot(*places, color=colour, **look)[0]
    if series.lower is not None:
        _bars(axes, series, x, colour, sideways, 1.0)
    return axes.plot(
        *places,
        marker=style.marker,
        linestyle=dash if series.kind == "joined" else "",
        color=colour,
        markersize=3.5 if len(x) > 60 else 5.5,
        linewidth=1.4,
        markeredgewidth=0.4,
        markeredgecolor="white",
        # A point at the end of its range is shown whole.
        clip_on=False,
        in_layout=False,
        zorder=3,
    )[0]


def limits_of(series: Series) -> tuple[Floats, Floats]:
    """Return the two ends of a series' bars."""
    lower, upper = (series.y if end is None else end for end in (series.lower, series.upper))
    return np.asarray(lower, float), np.asarray(upper, float)


def _bars(axes: Axes, series: Series, x: Floats, colour: Any, sideways: bool, width: float) -> Any:
    y = np.asarray(series.y, float)
    lower, upper = (np.where(np.isinf(end), y, end) for end in limits_of(series))
    lines = axes.hlines if sideways else axes.vlines
    return lines(x, lower, upper, color=colour, linewidth=width, rasterized=len(x) > 100)


def draw_overruns(axes: Axes, series: Series, x: Floats, style: Style) -> None:
    """Carry each bar that has no end to the edge of the finished axes, and give it an arrow."""
    y = np.asarray(series.y, float)
    for ends, edge, arrow in zip(limits_of(series), axes.get_ylim(), "v^", strict=True):
        if (endless := np.isinf(ends) & np.isfinite(y)).any():
            axes.vlines(x[endless], y[endless], edge, color=style.colour, linewidth=1.0)
            tips = x[endless], np.full(endless.sum(), edge)
            axes.plot(*tips, arrow, color=style.colour, ms=4, mfc="white", clip_on=False)
