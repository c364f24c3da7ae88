"""Figures described as data, so that estimators and simulators need no plotting library."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from resight.core.arrays import Floats

Kind = Literal[
    "points",
    "joined",
    "cloud",
    "line",
    "dashes",
    "level",
    "bars",
    "intervals",
    "discs",
    "area",
    "ring",
    "ticks",
]
Range = tuple[float, float]
UNBOUNDED: Range = (-math.inf, math.inf)


class Series(NamedTuple):
    """One set of marks in a `Chart`.

    ``joined`` is points with a line through them, ``cloud`` many faint points, ``intervals`` bare
    error bars, ``level`` a horizontal reference line, ``ticks`` a short one at each ``x``, and
    ``ring`` a circle around a point.

    Parameters
    ----------
    kind
        The kind of mark.
    x, y
        Their places. ``x`` may hold names.
    label
        The entry in the legend.
    lower, upper
        Error bars, or a line's band.
    size
        The areas of ``discs``.
    panel
        The title of the panel that it belongs in.
    """

    kind: Kind
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    size: ArrayLike | None = None
    panel: str = ""


class Panel(NamedTuple):
    """A panel of a `Chart` whose y axis is not the chart's.

    Parameters
    ----------
    title, y_label
        The words around it. Where panels form a grid, a title's first line heads its row.
    y_range
        The values that its quantity can take.
    y_shown
        Values that the axis reaches, whatever the marks do.
    group
        Panels of one group share their y axis.
    log_y
        Whether it is logarithmic, even if the chart's is not.
    """

    title: str
    y_label: str
    y_range: Range = UNBOUNDED
    y_shown: tuple[float, ...] = ()
    group: str = ""
    log_y: bool = False


class Chart(NamedTuple):
    """Series on shared axes, with one panel for each distinct ``panel``.

    Parameters
    ----------
    title, x_label, y_label
        The words around it.
    series
        The marks.
    log_x, log_y
        Whether an axis is logarithmic.
    square
        Whether both axes have one scale.
    shared_y
        Whether the panels share their y axis.
    y_limits
        The ends of that axis. They widen to show every point and line, but not a cloud or a bar.
    columns
        The number of panels side by side.
    caption
        Sentences that explain every mark. They are printed under the image, not in it.
    simulated
        Whether the image is stamped as made from simulated data.
    x_range, y_range
        The values that each quantity can take, such as ``(0, 1)``. No axis runs past them, nor
        below zero if no mark does.
    sideways
        Whether the names in ``x`` run down the side, where long ones can be read.
    panels
        The panels that have a y axis of their own, by the name that the series give them.
    """

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    square: bool = False
    shared_y: bool = True
    y_limits: tuple[float, float] | None = None
    columns: int | None = None
    caption: str = ""
    simulated: bool = False
    x_range: Range = UNBOUNDED
    y_range: Range = UNBOUNDED
    sideways: bool = False
    panels: Mapping[str, Panel] | None = None


class Heatmap(NamedTuple):
    """A labelled matrix.

    Parameters
    ----------
    title, legend
        The words above it, and beside its colours.
    rows, columns
        Their names.
    values
        The matrix. NaN is left blank.
    caption
        Sentences that explain every mark. They are printed under the image, not in it.
    simulated
        Whether the image is stamped as made from simulated data.
    colours, ideal
        What a strong colour means: a great ``size``, a ``departure`` from ``ideal`` either way, or
        a ``shortfall`` from it.
    """

    title: str
    legend: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Floats
    caption: str = ""
    simulated: bool = False
    colours: Literal["size", "departure", "shortfall"] = "size"
    ideal: float = 0.0
