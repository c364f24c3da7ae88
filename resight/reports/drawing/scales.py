"""The ends and the ticks of an axis."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

from resight.core.arrays import Floats
from resight.core.charts import Range

_MARGIN = 0.05


def finite(parts: Iterable[object], logged: bool) -> Floats:
    """Return the values that an axis can show."""
    values: Floats = np.concatenate(
        [np.zeros(0), *(np.ravel(np.asarray(part, float)) for part in parts)]
    )
    return np.extract(np.isfinite(values) & ((values > 0) | (not logged)), values)


def ends_of(
    values: Floats, possible: Range, logged: bool, fixed: Range | None = None, signed: bool = False
) -> Range:
    """Return ends that show all the values, and ``fixed``, but nothing that is impossible.

    Values that are never negative are taken for amounts, unless they are known to be ``signed``.
    """
    if not len(values):
        return fixed or ((0.1, 1) if logged else (0, 1))
    least, most = float(values.min()), float(values.max())
    if logged:
        room = (most / least) ** _MARGIN if most > least else 1.5
        low, high = least / room, most * room
    else:
        span = max(most, fixed[1]) - min(least, fixed[0]) if fixed else most - least
        room = _MARGIN * (span if span > 1e-9 * abs(most) else abs(most) or 1)
        low, high = least - room, most + room
        low = max(low, 0) if least >= 0 and not signed else low
    if fixed:
        low = fixed[0] if fixed[0] <= least and (fixed[0] > 0 or not logged) else low
        high = fixed[1] if fixed[1] >= most else high
    return max(low, possible[0]), min(high, possible[1])


def set_ticks(axis: Axis, ends: Range, logged: bool, inches: float, whole: bool = False) -> None:
    """Tick an axis of this length at round numbers."""
    if logged:
        ratio = ends[1] / ends[0]
        crowded = math.log10(ratio) / inches > 0.8
        steps: Sequence[float] = (1,) if crowded and ratio > 30 else (1, 2, 5)
        axis.set_minor_formatter(ticker.NullFormatter())
    if logged and ratio > 6:
        axis.set_major_locator(ticker.LogLocator(subs=steps))
    else:
        count = int(np.clip(inches * (1.8 if axis.axis_name == "x" else 3.2), 3, 7))  # type: ignore[attr-defined]
        locator = ticker.MaxNLocator(count, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=3)
        axis.set_major_locator(locator)
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))


def tick_levels(axis: Axis, levels: Floats, logged: bool, inches: float) -> None:
    """Tick the few values that a factor takes, if their labels have room."""
    if not 0 < len(levels) <= 8 or any(float(f"{level:.4g}") != level for level in levels):
        return
    labels, places = [number(level) for level in levels], np.log(levels) if logged else levels
    gap = np.diff(places).min() / np.ptp(places) if len(levels) > 1 else 1
    if 0.9 * gap * inches >= 0.07 * max(map(len, labels)):
        axis.set_ticks(levels, labels)
        axis.set_minor_locator(ticker.NullLocator())


def number(value: float) -> str:
    """Write a tick's number."""
    text = f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{round(value, 12) + 0.0:g}"
    return text.replace("-", "\N{MINUS SIGN}")
