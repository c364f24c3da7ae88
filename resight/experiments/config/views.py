"""How an experiment's YAML asks for tables, figures, single fits and printed values."""

from dataclasses import field
from typing import Any, Literal

from resight.core.options import Count, NonNegative, Positive, options

Where = dict[str, Any]


@options
class Keep:
    """Use only the replicates in which one estimator's estimate or diagnostic lies in a range.

    Parameters
    ----------
    estimator, estimand
        The estimator, and its estimate or diagnostic.
    between
        The least and the most that it may be.
    """

    estimator: str
    estimand: str
    between: tuple[float, float]


@options
class View:
    """A choice of results.

    Parameters
    ----------
    title
        The words that head it.
    item
        The table or figure of the paper that this stands for.
    where
        The value or values to keep, by factor, ``estimator`` or ``estimand``.
    keep
        A condition that replicates must meet.
    below
        Leave out estimates at or above this.
    """

    title: str = ""
    item: str = ""
    where: Where = field(default_factory=dict)
    keep: Keep | None = None
    below: float | None = None


@options
class TableView(View):
    """A table of measures.

    Parameters
    ----------
    by
        The factors, ``estimator`` or ``estimand`` that tell rows apart. Replicates are pooled over
        the others. By default none is pooled.
    measures
        The columns of the summary to show, each with its Monte Carlo error.
    """

    by: tuple[str, ...] | None = None
    measures: tuple[str, ...] = (
        "truth",
        "usable",
        "mean",
        "relative_bias",
        "sd",
        "rmse",
        "coverage",
    )


@options
class FigureView(View):
    """A figure.

    Parameters
    ----------
    kind
        A ``measure`` against a factor; the ``errors`` or ``estimates`` of single replicates; a
        ``heatmap`` of a measure; a ``zip`` plot of intervals; a ``sketch`` that a part of the
        simulator draws of itself; or a chart of a single ``fit``.
    measures
        The columns of the summary to draw. A heatmap takes the first.
    x
        A factor, ``estimator`` or ``estimand``; for replicates also ``ESTIMATOR:DIAGNOSTIC``.
    hue, panels
        What colours and panels stand for: factors, ``estimator``, ``estimand`` or ``measure``. The
        ``panels`` of a heatmap are its rows.
    part
        For a sketch, ``population`` or ``sampling``. For a fit, the name of one of its charts.
    x_label, y_label
        Words for the axes, in place of those that ``labels`` give.
    y_limits
        The ends of the y axis. They may cut off single replicates and bars, but widen to show
        every mean.
    columns
        The number of panels side by side.
    log_x, log_y
        Whether an axis is logarithmic.
    caption
        Sentences that open the caption. An explanation of the marks follows them.
    bars
        What the bars on a measure span: its 95% ``monte_carlo`` interval, or, about a mean or
        median, the middle 95% of the ``estimates``.
    targets
        A value to mark with a line, by estimand, in the measure's own units: ``{trend: 0.01}``.
    percent
        The estimands to show in per cent, such as a trend.
    analysis, panel
        For a fit, its name under ``analyses``, and the one panel of its chart to keep, if not all.
    """

    kind: Literal["measure", "errors", "estimates", "heatmap", "zip", "sketch", "fit"] = "measure"
    measures: tuple[str, ...] = ("relative_bias",)
    x: str = "estimator"
    hue: str | None = "estimator"
    panels: tuple[str, ...] = ()
    part: str = "sampling"
    x_label: str | None = None
    y_label: str | None = None
    y_limits: tuple[float, float] | None = None
    columns: Count | None = None
    log_x: bool = False
    log_y: bool = False
    caption: str = ""
    bars: Literal["monte_carlo", "estimates"] = "monte_carlo"
    targets: dict[str, float] = field(default_factory=dict)
    percent: tuple[str, ...] = ()
    analysis: str | None = None
    panel: str | None = None

    def __post_init__(self) -> None:
        if not self.measures:
            raise ValueError("measures must name at least one, such as [relative_bias]")
        if self.y_limits and self.y_limits[0] >= self.y_limits[1]:
            raise ValueError("y_limits must give the lower end first")
        if self.kind == "fit" and not self.analysis:
            raise ValueError("a figure of a fit needs analysis, a name under analyses")
        if self.bars == "estimates" and not set(self.measures) <= {"mean", "median"}:
            raise ValueError("bars can span the estimates only if measures are mean or median")


@options
class Analysis:
    """One fit, of packaged printed counts (``data``) or of a scenario's first replicate.

    Parameters
    ----------
    estimator
        The estimator's ``_target_`` and options.
    title
        The words that head it.
    item
        The table or figure of the paper that this stands for.
    data
        The name of the printed counts. Without it the data are simulated.
    scenario
        The levels, by factor, of the scenario to simulate. By default it is the first.
    charts
        Whether the page shows the fit's own charts.
    """

    estimator: dict[str, Any]
    title: str = ""
    item: str = ""
    data: str | None = None
    scenario: Where = field(default_factory=dict)
    charts: bool = True


@options
class Labels:
    """Words for the keys of an experiment. They change no result, and CSV files keep the keys.

    Write each as it would stand within a sentence. It gains a capital where it needs one. A key
    with no label is shown with spaces for its underscores.

    Parameters
    ----------
    factors
        Words for each factor, with its unit if it has one: ``{total_days: days at sea}``.
    levels
        For each factor, words for its levels: ``{classes: {one: animals alike}}``. A number keeps
        its place on an axis, and takes its words in a legend or a panel's title.
    estimators
        Words for each estimator or selection.
    estimands
        Words for each estimand, by its name or by a whole key such as ``abundance[G]``.
    indices
        Words for the strata or areas within estimands' brackets: ``{G: Galápagos}``.
    units
        The unit of each estimand, by its name.
    measures
        Words for each measure: ``{sd: standard error}``.
    period
        The time between occasions, such as ``year``, for the units of rates.
    """

    factors: dict[str, str] = field(default_factory=dict)
    levels: dict[str, dict[str, str]] = field(default_factory=dict)
    estimators: dict[str, str] = field(default_factory=dict)
    estimands: dict[str, str] = field(default_factory=dict)
    indices: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    measures: dict[str, str] = field(default_factory=dict)
    period: str = "period"


@options
class Pinned:
    """What resight itself measured where it differs from a paper. A reason covers only this.

    Parameters
    ----------
    value, error
        The measured value and its Monte Carlo error. A calculation has none, and may move by its
        ``tolerance``.
    replicates
        The experiment's ``replicates`` when they were measured.
    measure
        A steadier measure to pin in place of the printed one, which a few wild fits dominate.
    """

    value: float
    error: NonNegative = 0
    replicates: Count = 1000
    measure: str | None = None


@options
class Printed(View):
    """Values that a paper prints, and how to measure each.

    Each of ``rows`` gives its ``keys``, the printed value, and optionally a mapping that replaces
    any of these fields for that row. A key is a field here or an entry of ``where``.

    A value pooled over a factor lists that factor's levels in ``where``, and is compared only in a
    run that has them all.

    Parameters
    ----------
    quantity
        What the values are, in words.
    keys, rows
        What each row sets, and the rows.
    analysis, table
        The single fit to measure in place of the replicates, and one of its tables.
    measure
        A performance measure; or, of an ``analysis``, a field of an estimate, ``loglik``, a
        diagnostic, or a column of its ``table``.
    scale
        What the measured value is multiplied by to match the printed one.
    tolerance, relative_tolerance
        How far apart the two may be. Three Monte Carlo errors replace it if they are more.
    runs, errors
        In place of those, so many combined errors of ours and the paper's ``runs``.
    claim
        The paper states that the value is ``below`` or ``above`` the printed one.
    minus
        Measure the difference from the results that these changes to ``where`` select.
    among
        Count the scenarios in which the estimator's measure is below all of these.
    solve_for, reaching
        Measure the level of a factor at which the measure reaches a value.
    note
        A remark to show beside the verdict.
    reason, pinned
        Why the two differ, if they do, and the value of ours that this explains.
    unscored
        Why the two are shown without a verdict.
    sensitivity
        This is another reading of the paper, for the table ``sensitivity``. It gets no verdict.
    unavailable, descriptive
        Why the item cannot be measured, and whether that is because it holds no result.
    """

    quantity: str = ""
    keys: tuple[str, ...] = ()
    rows: tuple[tuple[Any, ...], ...] = ()
    measure: str = "mean"
    analysis: str | None = None
    table: str | None = None
    scale: float = 1
    tolerance: NonNegative = 0
    relative_tolerance: NonNegative = 0
    runs: Positive | None = None
    errors: Positive = 2
    claim: Literal["below", "above"] | None = None
    minus: Where | None = None
    among: tuple[str, ...] = ()
    solve_for: str | None = None
    reaching: float = 0
    note: str = ""
    reason: str = ""
    unavailable: str = ""
    descriptive: bool = False
    pinned: Pinned | None = None
    unscored: str = ""
    sensitivity: bool = False

    def __post_init__(self) -> None:
        if self.sensitivity and self.analysis:
            raise ValueError("a sensitivity table takes its values from the run, not an analysis")
