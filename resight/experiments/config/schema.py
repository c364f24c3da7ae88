"""What an experiment's YAML may hold."""

from dataclasses import field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from resight.core.options import Count, NonNegative, Positive, Repeats, Seed, options

Where = dict[str, Any]


@options
class Selection:
    """A pseudo-estimator: in each replicate, the candidate with the lowest ``criterion``."""

    among: Annotated[tuple[str, ...], Field(min_length=2)]
    criterion: str = "aic"


@options
class Hypothesis:
    """How to score a statistical test.

    Parameters
    ----------
    level
        A P value at or below this rejects.
    holds
        The levels, by factor, at which the null hypothesis is true. The rate of rejection is the
        test's size there, and its power elsewhere.
    """

    level: Annotated[float, Field(gt=0, lt=1)] = 0.05
    holds: Where | None = None


def _by_name(tests: object) -> object:
    if isinstance(tests, str | list | tuple):
        return {name: {} for name in ([tests] if isinstance(tests, str) else tests)}
    return tests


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
class Printed(View):
    """Values that a paper prints, and how to measure each.

    Each of ``rows`` gives its ``keys``, the printed value, and optionally a mapping that replaces
    any of these fields for that row. A key is a field here or an entry of ``where``.

    Parameters
    ----------
    measure
        A performance measure; or, of an ``analysis``, a field of an estimate, ``loglik``, a
        diagnostic, or a column of its ``table``.
    scale
        What the measured value is multiplied by to match the printed one.
    tolerance, relative_tolerance
        How far apart the two may be. It is never less than three Monte Carlo errors.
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
    reason
        Why the two differ, if they do.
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


@options
class Experiment:
    """A simulation study.

    Parameters
    ----------
    factors
        For each, a list of values of the simulator's option of that name; or named levels, each a
        mapping of options. A level's ``_share_`` scales its replicates, and its ``_estimators_``
        lists those that apply.
    truth
        The truth to score an estimand against, if not the one of its own name.
    convert
        Further names for estimates. Survival converted to mortality becomes a hazard.
    league
        The estimands on which estimators are ranked.
    tests
        The statistical tests whose P values are stored and scored.
    """

    name: str
    title: str = ""
    description: str = ""
    replicates: Annotated[int, Field(ge=1, le=100_000_000)] = 1000
    seed: Seed = 1
    simulator: dict[str, Any]
    factors: dict[str, Any] = field(default_factory=dict)
    estimators: Annotated[dict[str, dict[str, Any]], Field(min_length=1)]
    truth: dict[str, str] = field(default_factory=dict)
    convert: dict[str, str] = field(default_factory=dict)
    selections: dict[str, Selection] = field(default_factory=dict)
    league: tuple[str, ...] = ()
    tests: Annotated[dict[str, Hypothesis], BeforeValidator(_by_name)] = field(default_factory=dict)
    tables: dict[str, TableView] = field(default_factory=dict)
    figures: dict[str, FigureView] = field(default_factory=dict)
    analyses: dict[str, Analysis] = field(default_factory=dict)
    published: tuple[Printed, ...] = ()


@options
class Execution:
    """Where and how a study runs. None of this changes its results."""

    out: str | None = None
    jobs: Count | None = None
    scheduler: str | None = None


@options
class ReplicateChoice:
    """Which replicate to make again."""

    replicate: Seed = 0


@options
class FitOptions:
    """The seed of the generator that an estimator may ask for."""

    seed: Seed = 0


@options
class CheckOptions:
    """The size and seed of the statistical checks of an estimator."""

    replicates: Repeats = 300
    seed: Seed = 1
