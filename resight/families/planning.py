"""What a family is told when fieldwork is planned, and what it answers."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from resight.core.arrays import Floats
from resight.core.errors import InputError, listing
from resight.data.sightings import Sightings
from resight.inference.fit import Fit
from resight.simulators.survey import Effect, Population, Sampling


class Fieldwork(NamedTuple):
    """What is known when a plan is made.

    Parameters
    ----------
    estimand
        The name of the quantity that the plan aims at.
    data
        The sightings in hand, if there are any.
    days
        The days of fieldwork behind each of their occasions, if they are known and ``rate`` is not.
    rate, dispersion
        What the user says that a day of fieldwork yields, and how much that varies.
    population
        The user's own values for options of the population. The planner applies them.
    """

    estimand: str
    data: Sightings | None = None
    days: Floats | None = None
    rate: float | None = None
    dispersion: float | None = None
    population: Mapping[str, Any] = {}

    def require_years(self) -> None:
        """Refuse data in hand whose occasions are not counted in years."""
        if self.data is not None and self.data.occasions().period not in ("year", None):
            raise InputError("A plan is made in years. Leave out data.period.")

    def require_yearly_effort(self) -> None:
        """Refuse those, and data that leave a day's yield unknown."""
        self.require_years()
        if self.data is not None and self.days is None and self.rate is None:
            raise InputError(
                "The data have no dates to count days from. Give effort.file=FILE with columns "
                "year and days, or effort.rate."
            )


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
    seasons_a_year, capture
        The seasons in a year of fieldwork, and the chance of identifying an animal on one day, if
        the user gives it. They vary only for a model that is ``by_visits``.
    """

    every: int
    total_days: int
    years: int
    seasons: int
    seasons_a_year: int = 1
    capture: float | None = None

    @property
    def days(self) -> list[int]:
        """The whole days in each season. The earlier seasons get any that are left over."""
        each, spare = divmod(self.total_days, self.seasons)
        return [each + (season < spare) for season in range(self.seasons)]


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
        Given a population, an estimand and the size of an effect, returns the population that has
        had that effect all along, or raises `InputError`. The planner joins the two.
    steady
        Whether numbers are constant, recruits replace the dead at once, and every living animal
        is in the census. The planner can then begin a trend at any time.
    behaviour
        Returns the effects that act on a population of this kind.
    limits
        The 95% limits of options of the population, which express the doubt about them.
    refitted
        Like ``sampling``, for another population behind the same counts.
    notes, effort
        The assumptions in sentences, and the numbers that describe a day's yield.
    describe
        Returns a population in a sentence. By default its options are listed.
    replicates
        How many confirm a design, unless the user says.
    fewest_seasons
        Designs with fewer, those in hand included, are not tried.
    season_days
        The fewest and the most days that a season can have.
    by_visits
        Whether ``sampling`` follows a design's ``seasons_a_year`` and ``capture``.
    yearly, single_season
        Whether no year may be skipped, and whether the plan is for one season by itself.
    year
        The length of a year in the scheme's times. Unless it is 1, each day is an occasion.
    convert
        Further names for the estimates, as in an experiment.
    bias_remedy
        A sentence to show if the estimator proves biased.
    warnings
        What in the data casts doubt on the whole plan, in sentences.
    """

    population: Population
    sampling: Callable[[Design], Sampling]
    change: Callable[[Any, str, float], Population] | None = None
    steady: bool = False
    behaviour: Callable[[Any], Mapping[str, Effect]] | None = None
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    refitted: Callable[[Any, Design], Sampling] | None = None
    notes: Sequence[str] = ()
    effort: Mapping[str, float] = field(default_factory=dict)
    describe: Callable[[Any], str] | None = None
    replicates: int = 400
    fewest_seasons: int = 3
    season_days: tuple[int, int] = (1, 365)
    by_visits: bool = False
    yearly: bool = False
    single_season: bool = False
    year: float = 1.0
    convert: Mapping[str, str] = field(
        default_factory=lambda: {"survival": "mortality", "mean_abundance": "abundance"}
    )
    bias_remedy: str = ""
    warnings: Sequence[str] = ()


def limits_of(fit: Fit, **options: str) -> dict[str, tuple[float, float]]:
    """Return the finite 95% limits of estimates, under the names of the options that hold them."""
    ends = {
        option: fit.estimates[key][2:] for key, option in options.items() if key in fit.estimates
    }
    return {name: (low, high) for name, (low, high) in ends.items() if math.isfinite(low + high)}


def source_note(fieldwork: Fieldwork, source: str = "") -> str:
    """Say where a population's values come from: the user, their data, or else a ``source``."""
    origin = f"borrowed from {source}" if fieldwork.data is None else "fitted to your data"
    if not fieldwork.population:
        return f"The population's values are {origin}."
    return f"You set {listing(fieldwork.population)}. The remaining values are {origin}."


def trend_note(fit: Fit, size: str) -> list[str]:
    """Report a fit's trend if its interval leaves out 0. The plan keeps to its ``size``."""
    trend = fit.estimates.get("trend")
    if trend is None or not trend.lower * trend.upper > 0:
        return []
    return [
        f"A fit to your data gives a trend of {trend.value:+.1%} a year (95% interval "
        f"{trend.lower:+.1%} to {trend.upper:+.1%}), which the plan leaves out: it holds the "
        f"population at its {size} size. If resight validate bears the trend out, give today's "
        "size with population.abundance."
    ]


def cannot_change(estimand: str, *possible: str) -> InputError:
    """Return the error for an effect that a family cannot apply."""
    return InputError(
        f"A change in {estimand} cannot be simulated here, so it takes no target.effect. Aim for "
        f"target.se or target.cv, or give target.estimand as one of: {listing(possible)}."
    )


def unless_changed(estimator: object, parent: type, **options: object) -> dict[str, object]:
    """Return options for an instance of ``parent``, less those whose default a subclass sets."""
    if not isinstance(estimator, parent):
        return {}
    return {
        name: value
        for name, value in options.items()
        if getattr(estimator, name) == getattr(parent, name)
    }
