"""What every chart gains from the renderer."""

import math

import numpy as np
import pytest

from resight.core.charts import Chart, Heatmap, Panel, Series
from resight.reports.figures import draw


def chart_of(*series, **changes):
    return Chart("A title", "Along", "Up", series, **changes)


def texts(figure):
    return [text.get_text() for text in figure.texts]


def test_an_axis_stops_where_its_quantity_does():
    bars = Series("points", [1, 2], [0.02, 1.0], lower=[-0.3, 0.9], upper=[0.3, 1.4])
    low, high = draw(chart_of(bars)).axes[0].get_ylim()
    assert low < -0.3 and high > 1.4
    assert draw(chart_of(bars, y_range=(0, 1))).axes[0].get_ylim() == (0, 1)
    assert draw(chart_of(Series("line", [0, 9], [0, 50]))).axes[0].get_ylim()[0] == 0


def test_a_point_outside_its_range_is_still_shown():
    wrong = Series("points", [1, 2], [0.5, 1.2])
    assert draw(chart_of(wrong, y_range=(0, 1))).axes[0].get_ylim()[1] >= 1.2


def test_limits_cut_a_cloud_but_no_mean():
    series = Series("cloud", [1, 2], [-500, 900]), Series("joined", [1, 2], [10, 260])
    low, high = draw(chart_of(*series, y_limits=(-60, 250))).axes[0].get_ylim()
    assert low == -60 and 260 < high < 300


def test_limits_cut_a_wild_interval():
    bars = Series("intervals", [1, 2], [5, 3000], lower=[-5, 2000], upper=[15, 4000])
    chart = chart_of(bars, Series("level", [1], [0]), y_limits=(-50, 100))
    assert draw(chart).axes[0].get_ylim() == (-50, 100)


def test_a_bar_with_no_end_reaches_the_edge():
    series = Series("points", [1, 2], [5, 6], lower=[4, 5], upper=[7, math.inf])
    (axes,) = draw(chart_of(series)).axes
    tops = [segment[1, 1] for bars in axes.collections for segment in bars.get_segments()]
    assert max(tops) == axes.get_ylim()[1] < 8


def test_panels_are_lettered_and_share_an_axis_only_within_a_group():
    series = [Series("joined", [1, 2], [k, 2 * k], panel=str(k)) for k in (1, 2, 100)]
    panels = {str(k): Panel(f"No. {k}", "Up", group=str(k > 2)) for k in (1, 2, 100)}
    axes = draw(chart_of(*series, panels=panels)).axes
    assert [each.get_title("left") for each in axes] == ["(a) No. 1", "(b) No. 2", "(c) No. 100"]
    assert axes[0].get_ylim() == axes[1].get_ylim() != axes[2].get_ylim()


@pytest.mark.parametrize("simulated", [False, True])
def test_only_simulated_images_are_stamped(simulated):
    line = chart_of(Series("line", [1, 2], [1, 2]), simulated=simulated)
    cells = Heatmap("", "Size", ["a"], ["b"], np.ones((1, 1)), simulated=simulated)
    assert [("Simulated data" in texts(draw(each))) for each in (line, cells)] == [simulated] * 2


def test_colour_is_not_the_only_signal():
    for kind, look in (("line", "get_linestyle"), ("points", "get_marker")):
        series = [Series(kind, [1, 2], [k, k], label) for k, label in enumerate("ab")]
        first, second = draw(chart_of(*series)).axes[0].lines
        assert getattr(first, look)() != getattr(second, look)()


def test_long_names_lie_within_the_image():
    names = [
        f"A scenario with a long name that tells it from the other ones, {k}" for k in range(9)
    ]
    cells = Heatmap("", "Size", names, names, np.ones((9, 9)))
    for chart in (cells, chart_of(Series("points", names, np.arange(9)), sideways=True)):
        figure = draw(chart)
        box = figure.axes[0].get_tightbbox()
        assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)


def test_a_heatmap_numbers_its_cells_and_centres_bias_on_zero():
    values = np.array([[-4.0, 30.0], [np.nan, 12.0]])
    chart = Heatmap("", "Bias", ["a", "b"], ["c", "d"], values, colours="departure")
    axes = draw(chart).axes[0]
    assert axes.images[0].norm(0) == 0.5
    assert [text.get_text() for text in axes.texts] == [
        "\N{MINUS SIGN}4",
        "30",
        "\N{EN DASH}",
        "12",
    ]
    coverage = draw(chart._replace(colours="shortfall", ideal=95)).axes[0].images[0]
    assert coverage.get_clim() == (50, 95)
