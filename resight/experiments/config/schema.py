"""What an experiment's YAML may hold."""

from dataclasses import field
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from resight.core.options import Count, Positive, Repeats, Seed, options
from resight.experiments.config.views import Analysis, FigureView, Labels, Printed, TableView, Where


@options
class Selection:
    """A pseudo-estimator: in each replicate, the candidate with the lowest ``criterion``.

    Parameters
    ----------
    among
        The estimators to choose from.
    criterion
        ``aic``, or the name of a diagnostic that each of them gives.
    """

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
    name
        What its folder is called. By default it is the file's name.
    title, description
        The words that head its page, and the paragraphs under the conclusion, one a line.
    replicates
        The number of data sets simulated in each scenario.
    seed
        The seed of all its random numbers.
    simulator
        The simulator's ``_target_`` and options, or a shipped name.
    factors
        For each, a list of values of the simulator's option of that name; or named levels, each a
        mapping of options. A level's ``_share_`` scales its replicates, and its ``_estimators_``
        lists those that apply.
    estimators
        By name, each estimator's ``_target_`` and options, or a shipped name.
    truth
        The truth to score an estimand against, if not the one of its own name.
    convert
        Further names for estimates. Survival converted to mortality becomes a hazard.
    selections
        By name, choices among the estimators, each scored as an estimator.
    league
        The estimands on which estimators are ranked.
    tests
        The statistical tests whose P values are stored and scored.
    tables, figures
        By name, views of the results. With no figures, bias, RMSE and coverage are drawn.
    analyses
        By name, single fits to show beside the replicates.
    published
        A paper's printed values, to compare with.
    timeout
        The seconds after which a fit is stopped and recorded as failed.
    labels
        Words for the factors, levels, estimators and estimands, in figures and on the page.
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
    labels: Labels = field(default_factory=Labels)


@options
class Execution:
    """Where and how a study runs. None of this changes the result of a fit that finishes.

    Parameters
    ----------
    out
        The folder for the results. By default it lies under ``runs``.
    jobs
        The number of cores to use. By default it is all of them.
    scheduler
        The address of a Dask scheduler, to run on a cluster.
    timeout
        The seconds after which a fit is stopped and recorded as failed.
    """

    out: str | None = None
    jobs: Count | None = None
    scheduler: str | None = None
    timeout: Positive | None = None


@options
class ReplicateChoice:
    """Which replicate to make again.

    Parameters
    ----------
    replicate
        Its number within its scenario, from 0.
    """

    replicate: Seed = 0


@options
class FitOptions:
    """The settings of a single fit.

    Parameters
    ----------
    seed
        The seed of the generator that an estimator may ask for.
    """

    seed: Seed = 0


@options
class CheckOptions:
    """The size and seed of the statistical checks of an estimator.

    Parameters
    ----------
    replicates
        The number of data sets to simulate.
    seed
        The seed of their random numbers.
    """

    replicates: Repeats = 300
    seed: Seed = 1
