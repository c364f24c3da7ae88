"""What surrounds the panels: the title, the stamp of simulation and the legend."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

# In inches. A journal's page is this wide, so type is printed at the size that it is set in.
WIDTH = 6.8
LINE = 0.18
_LETTERS_AN_INCH = 12.8
_STAMP, _STAMP_WIDTH = "Simulated data", 1.3


def wrapped(text: str, inches: float, most_lines: int = 4) -> str:
    """Break each line of a text to fit a width."""
    width = max(int(_LETTERS_AN_INCH * inches), 13)
    # A number stays with the word that it counts, and a unit stays whole.
    lines = re.sub(r"(?<=\d) (?=[a-z])|(?<=\(per) ", "\0", text).split("\n")
    filled = (textwrap.fill(line, width, max_lines=most_lines, placeholder="…") for line in lines)
    return "\n".join(filled).replace("\0", " ")


def lines_in(text: str) -> int:
    """Return the number of lines that a text takes."""
    return text.count("\n") + 1 if text else 0


def length_of(text: str) -> float:
    """Return roughly how many inches a text's longest line takes."""
    return max(map(len, text.split("\n"))) / _LETTERS_AN_INCH


def frame(
    figure: Figure, size: tuple[float, float], title: str, simulated: bool, keys: Mapping[str, Any]
) -> None:
    """Give a figure a body of this size, under a strip with the title and the legend."""
    width, body = size
    title = wrapped(title, 0.86 * (width - _STAMP_WIDTH * simulated))
    heading = 0.2 * max(lines_in(title), simulated) + 0.12 * bool(title or simulated)
    labels = [wrapped(label, width - 0.8, 1) for label in keys]
    columns = _legend_columns(labels, width)
    strip = heading + (0.205 * math.ceil(len(keys) / columns) + 0.08 if keys else 0)
    height = body + strip
    figure.set_size_inches(width, height)
    figure.get_layout_engine().set(rect=(0, 0, 1, body / height))  # type: ignore[union-attr,call-arg]
    top = 1 - 0.07 / height
    if title:
        figure.suptitle(title, x=0.06 / width, y=top, ha="left", fontsize=10, fontweight="bold")
    if simulated:
        box = {"boxstyle": "square,pad=0.2", "facecolor": "0.93", "edgecolor": "0.4", "lw": 0.6}
        figure.text(1 - 0.09 / width, top, _STAMP, ha="right", va="top", fontsize=9, bbox=box)
    if keys:
        legend = figure.legend(
            list(keys.values()),
            ["."] * len(keys),
            loc="upper center",
            bbox_to_anchor=(0.5, 1 - heading / height),
            ncols=columns,
            frameon=False,
            borderaxespad=0,
            handlelength=1.0 if all(map(_is_symbol, keys.values())) else 2.6,
            handletextpad=0.5,
            columnspacing=1.6,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            # Matplotlib would hide a label that starts with an underscore.
            text.set_text(label)


def _is_symbol(key: Any) -> bool:
    return isinstance(key, Line2D) and key.get_linestyle() == "None" and key.get_markersize() < 10


def _legend_columns(labels: list[str], width: float) -> int:
    """Return the columns that fit, in as few rows as possible."""
    for rows in range(1, len(labels)):
        count = math.ceil(len(labels) / rows)
        short, longer = divmod(len(labels), count)
        starts = [k * short + min(k, longer) for k in range(count + 1)]
        widths = [max(map(length_of, labels[starts[k] : starts[k + 1]])) for k in range(count)]
        if 0.92 * sum(widths) + 0.58 * count <= width:
            return count
    return 1
