"""What a family is told when fieldwork is planned, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from resight.core.arrays import Floats
from resight.data.sightings import Sightings
from resight.simulators.survey import Population, Sampling


class Fieldwork(NamedTuple):
    """What is known when a plan is made.

    Parameters
    ----------
    estimand
        The name of the quantity that the plan aims at.
    data
        The sightings in hand, if there are any.
    days
        The days of fieldwork behind each of their occasions, unless ``rate`` makes that needless.
    rate, dispersion
        What the user says that a day of fieldwork yields, and how much that varies.
    """

    estimand: str
    data: Sightings | None = None
    days: Floats | None = None
    rate: float | None = None
    dispersion: float | None = None


class Design(NamedTuple):
    """Seasons of fieldwork to come, which share their days equally.

    Parameters
    ----------
    every
        The years from one season to the next.
    total_days
        The days in all the seasons together.
    years
        The years that the plan covers.
    seasons
        The number of seasons that this makes.
    """

    every: int
    total_days: int
    years: int
    seasons: int

    @property
    def label(self) -> str:
        """The design's name as a level of a factor."""
        return f"{self.total_days} days, every {self.every}"


@dataclass(frozen=True, kw_only=True)
class PlanningModel:
    """The population that a plan assumes, and how each design would sample it.

    Parameters
    ----------
    population
        A class of options, which the keys ``population.*`` may change.
    sampling
        Returns a design's scheme, which includes any seasons in hand.
    change
        Given a population, an estimand and the size of an effect, returns the population with
        that effect, or raises `InputError`. Without it, a target of power is refused.
    limits
        The 95% limits of options of the population, at which the plan's sensitivity is tested.
    notes, effort
        The assumptions in sentences, and the numbers that describe a day's yield.
    replicates
        How many confirm a design, unless the user says.
    fewest_seasons
        Designs with fewer, those in hand included, are not tried.
    convert
        Further names for the estimates, as in an experiment.
    shortcuts
        Options that spare the estimator its intervals where the plan does not need them.
    bias_remedy
        A sentence to show if the estimator proves biased.
    """

    population: Population
    sampling: Callable[[Design], Sampling]
    change: Callable[[Any, str, float], Population] | None = None
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    effort: Mapping[str, float] = field(default_factory=dict)
    replicates: int = 400
    fewest_seasons: int = 3
    convert: Mapping[str, str] = field(
        default_factory=lambda: {"survival": "mortality", "mean_abundance": "abundance"}
    )
    shortcuts: Mapping[str, object] = field(default_factory=dict)
    bias_remedy: str = ""


def without_intervals(estimator: object) -> dict[str, object]:
    """Return the option that turns off a built-in estimator's intervals."""
    return {"interval": "none"} if type(estimator).__module__.startswith("resight.") else {}


def unless_changed(estimator: object, parent: type, **options: object) -> dict[str, object]:
    """Return options for an instance of ``parent``, less those whose default a subclass sets."""
    if not isinstance(estimator, parent):
        return {}
    return {
        name: value
        for name, value in options.items()
        if getattr(estimator, name) == getattr(parent, name)
    }
