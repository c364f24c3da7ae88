"""Figures described as data, so that estimators and simulators need no plotting library."""

from collections.abc import Sequence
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
]


class Series(NamedTuple):
    """One set of marks in a `Chart`.

    ``joined`` is points with a line through them, ``cloud`` many faint points, ``intervals`` bare
    error bars, ``level`` a horizontal reference line, and ``ring`` a circle around a point.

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
        The range of that axis.
    columns
        The number of panels side by side.
    caption
        Sentences that explain every mark. They are printed under the image, not in it.
    simulated
        Whether the image is stamped as made from simulated data.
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
    """

    title: str
    legend: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Floats
    caption: str = ""
    simulated: bool = False
