"""The keys of `plan`."""

from dataclasses import field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from resight.core.estimands import Estimand
from resight.core.options import Count, NonNegative, Positive, Repeats, Seed, Share, options

_AS_LIST = BeforeValidator(lambda v: [v] if isinstance(v, int | float) else v)
Levels = Annotated[tuple[Count, ...], _AS_LIST, Field(min_length=1)]
Years = Annotated[int, Field(ge=1, le=100)]
_MEASURES = ("se", "cv", "rmse", "power")

# Preferred numbers, each about 12% above the last.
_STEPS = (
    100, 112, 125, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400, 450, 500, 560, 630, 710, 800,
    900,
)  # fmt: skip
_DAYS = tuple(
    days for scale in (0.1, 1, 10) for step in _STEPS if 20 <= (days := round(step * scale)) <= 2000
)


@options
class Target:
    """What to estimate, and at most one of an SE, CV, RMSE or power to reach.

    Parameters
    ----------
    estimand
        The quantity, such as ``trend``, ``survival``, ``abundance`` or ``abundance[next]``.
    se, cv, rmse
        The precision wanted. An SE or CV is the real spread of the estimates.
    power
        The chance of detecting the effect, such as 0.8.
    effect
        The change to detect: the yearly rate for ``trend``, and otherwise a relative change.
    start
        When the effect begins: ``next``, after the data in hand; ``first``, with the first season;
        or after so many years of the plan.
    reported
        Whether the SE or CV that a typical fit reports must meet the target too.
    """

    estimand: str
    se: Positive | None = None
    cv: Positive | None = None
    rmse: Positive | None = None
    power: Annotated[float, Field(gt=0.05, lt=1)] | None = None
    effect: Annotated[float, Field(gt=-1, le=10)] | None = None
    start: Literal["next", "first"] | Count = "next"
    reported: bool = False

    def __post_init__(self) -> None:
        if sum(value is not None for value in (self.se, self.cv, self.rmse, self.power)) > 1:
            raise ValueError(
                "give at most one of target.se, target.cv, target.rmse and target.power"
            )
        if self.effect == 0 or (self.power and not self.effect):
            raise ValueError(
                "target.power needs target.effect, other than 0, such as -0.03 for a 3% yearly "
                "decline"
            )
        if self.start != "next" and not self.effect:
            raise ValueError("target.start says when target.effect begins, so give that too")
        if self.reported and not (self.se or self.cv):
            raise ValueError("target.reported applies to target.se and target.cv")
        if self.cv and Estimand.of(self.estimand).scale == "linear":
            raise ValueError(f"a {self.estimand} near 0 has no CV; use target.se")

    @property
    def measure(self) -> str:
        """The name of the measure aimed at, or reported if there is no value to reach."""
        usual = "se" if Estimand.of(self.estimand).scale != "log" else "cv"
        given = (name for name in _MEASURES if getattr(self, name))
        return next(given, "power" if self.effect else usual)

    @property
    def value(self) -> float | None:
        """The value aimed at, if there is one."""
        value: float | None = getattr(self, self.measure)
        return value


@options
class Cost:
    """What fieldwork costs, in any currency.

    Parameters
    ----------
    day, season
        The cost of a day of fieldwork, and of mounting a season.
    """

    day: Positive = 1
    season: NonNegative = 0


@options
class Effort:
    """How days of fieldwork turn into animals identified.

    Parameters
    ----------
    file
        A table of years and their days of fieldwork. Otherwise days with an identification count.
    rate, dispersion
        The effort curve itself (Whitehead & Wimmer 2005, eqs 2 and 3).
    """

    file: str | None = None
    rate: Positive | None = None
    dispersion: NonNegative | None = None


@options
class Surveys:
    """The fieldwork of a plan from your own numbers. A list is a choice to search.

    Parameters
    ----------
    seasons
        The seasons in a year, evenly spaced.
    visits
        The surveys in a season. Each is a day.
    capture
        The chance of identifying a present animal on one survey.
    """

    seasons: Annotated[
        tuple[Annotated[int, Field(ge=1, le=12)], ...], _AS_LIST, Field(min_length=1)
    ] = (1,)
    visits: Levels = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20)
    capture: Annotated[tuple[Share, ...], _AS_LIST, Field(min_length=1)] | None = None


@options
class PlanOptions:
    """The designs to choose among.

    Parameters
    ----------
    target, cost, effort, population, survey
        The groups of keys of those names.
    years
        The years of fieldwork to come, or a list to search.
    every
        The years from one year of fieldwork to the next. With ``survey.*`` the default is 1.
    total_days
        The totals of days to try, in place of ``survey.visits``.
    replicates, seed
        The number and seed of the simulated studies behind the final answer.
    budget
        The most that may be spent.
    """

    target: Target
    years: Years | Annotated[tuple[Years, ...], Field(min_length=1)] = 20
    every: Levels = (1, 2, 3, 5, 10)
    total_days: Levels = _DAYS
    cost: Cost = field(default_factory=Cost)
    effort: Effort = field(default_factory=Effort)
    population: dict[str, Any] = field(default_factory=dict)
    replicates: Repeats | None = None
    seed: Seed = 1
    survey: Surveys | None = None
    budget: Positive | None = None
