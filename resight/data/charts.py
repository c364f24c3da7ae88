"""Figures described as data, so that estimators and simulators need no plotting library."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from resight.data.arrays import Floats

Kind = Literal[
    "points", "joined", "cloud", "line", "dashes", "level", "bars", "intervals", "discs", "area"
]


class Series(NamedTuple):
    """One set of marks. ``lower`` and ``upper`` give error bars, or a line's band.

    ``joined`` is points with a line through them, ``cloud`` many faint points, ``intervals`` bare
    error bars, and ``level`` a horizontal reference line.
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
    """Series on shared axes, with one panel for each distinct ``panel``."""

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


class Heatmap(NamedTuple):
    """A labelled matrix."""

    title: str
    legend: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Floats
