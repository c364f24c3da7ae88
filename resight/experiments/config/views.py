"""How an experiment's YAML asks for tables, figures, single fits and printed values."""

from dataclasses import field
from typing import Any, Literal

from resight.core.options import Count, NonNegative, Positive, options

Where = dict[str, Any]


@options
class Keep:
    """Use only the replicates in which one estimator's estimate or diagnostic lies in a range."""

    estimator: str
    estimand: str
    between: tuple[float, float]


@options
class View:
    """A choice of results.

    Parameters
    ----------
    item
        The table or figure of the paper that this stands for.
    where
        The value or values to keep, by factor, ``estimator`` or ``estimand``.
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
    """A table of measures. With ``by``, replicates are pooled over all other columns."""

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
        ``heatmap`` of a measure; a ``zip`` plot of intervals; or a ``sketch`` that a part of the
        simulator draws of itself.
    x
        A factor, ``estimator`` or ``estimand``; for replicates also ``ESTIMATOR:DIAGNOSTIC``.
    hue, panels
        What colours and panels stand for. ``measure`` may be either.
    part
        For a sketch, ``population`` or ``sampling``.
    """

    kind: Literal["measure", "errors", "estimates", "heatmap", "zip", "sketch"] = "measure"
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


@options
class Analysis:
    """One fit, of packaged printed counts (``data``) or of a scenario's first replicate."""

    estimator: dict[str, Any]
    title: str = ""
    item: str = ""
    data: str | None = None
    scenario: Where = field(default_factory=dict)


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
    reason, pinned
        Why the two differ, if they do, and the value of ours that this explains.
    unscored
        Why the two are shown without a verdict.
    sensitivity
        This is another reading of the paper, for the table ``sensitivity``. It gets no verdict.
    unavailable
        Why the item cannot be measured. ``descriptive`` marks one with no result.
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
