"""Draw charts for print: labelled axes, a colour-blind-safe palette, and plain text."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.image import imread

from resight.core.charts import Chart, Heatmap
from resight.reports.drawing.heatmaps import draw_heatmap
from resight.reports.drawing.panels import draw_panels

_IN_INK = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
_STYLE: Any = {
    **dict.fromkeys(_IN_INK, "0.15"),
    # These are Matplotlib's defaults, which a user's own style must not change.
    **dict.fromkeys(("figure.facecolor", "axes.facecolor"), "white"),
    **dict.fromkeys(("xtick.direction", "ytick.direction"), "out"),
    **dict.fromkeys(("xtick.bottom", "ytick.left", "axes.spines.bottom", "axes.spines.left"), True),
    **dict.fromkeys(("xtick.top", "ytick.right", "axes.grid"), False),
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "DejaVu Sans", "Liberation Sans", "sans-serif"],
    "axes.axisbelow": True,
    "grid.color": "0.8",
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "text.parse_math": False,
    "font.size": 10,
    "axes.titlesize": 10,
    # Left to itself, each drawing measures every tick to find that nothing is in a title's way.
    "axes.titley": 1.0,
    "axes.labelsize": 10,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9.5,
    "figure.labelsize": 10,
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
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw(chart: Chart | Heatmap) -> Figure:
    """Return a chart as a Matplotlib figure."""
    with _styled():
        figure = _Figure(layout="constrained")
        if isinstance(chart, Heatmap):
            draw_heatmap(figure, chart)
        else:
            draw_panels(figure, chart)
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
