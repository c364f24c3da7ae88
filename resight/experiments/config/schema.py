"""What an experiment's YAML may hold."""

from dataclasses import field
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from resight.core.options import Count, Positive, Repeats, Seed, options
from resight.experiments.config.views import Analysis, FigureView, Printed, TableView, Where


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
    timeout
        The seconds after which a fit is stopped and recorded as failed.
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
    timeout: Positive | None = None


@options
class Execution:
    """Where and how a study runs. None of this changes the result of a fit that finishes."""

    out: str | None = None
    jobs: Count | None = None
    scheduler: str | None = None
    timeout: Positive | None = None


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
