"""What a field plan aims at, and the simulator of each design."""

import math
from dataclasses import field, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from resight import estimators, simulators
from resight.data.arrays import Floats
from resight.data.errors import InputError
from resight.data.options import Count, NonNegative, Positive, Repeats, Seed, options
from resight.data.reading.names import normal
from resight.data.reading.sources import load_table
from resight.data.sightings import Sightings
from resight.experiments.components import TARGET, Settings, build, settings_of
from resight.experiments.lookalikes.base import supporting_fit
from resight.experiments.lookalikes.capture import mixture_population, with_trend
from resight.experiments.lookalikes.social import social_survey
from resight.inference.fit import Fit

Levels = Annotated[
    tuple[Count, ...],
    BeforeValidator(lambda v: [v] if isinstance(v, int | float) else v),
    Field(min_length=1),
]

# Preferred numbers, each about 12% above the last.
_STEPS = (
    100,
    112,
    125,
    140,
    160,
    180,
    200,
    225,
    250,
    280,
    315,
    355,
    400,
    450,
    500,
    560,
    630,
    710,
    800,
    900,
)
_DAYS = tuple(
    days for scale in (0.1, 1, 10) for step in _STEPS if 20 <= (days := round(step * scale)) <= 2000
)


@options
class Target:
    """The estimand, and one of: its SE, CV or RMSE, or the power to detect an ``effect``.

    The effect is the yearly rate for ``trend``, and otherwise a relative change.
    """

    estimand: str
    se: Positive | None = None
    cv: Positive | None = None
    rmse: Positive | None = None
    power: Annotated[float, Field(gt=0.05, lt=1)] | None = None
    effect: Annotated[float, Field(gt=-1, le=10)] | None = None

    def __post_init__(self) -> None:
        if sum(value is not None for value in (self.se, self.cv, self.rmse, self.power)) != 1:
            raise ValueError(
                "give exactly one of target.se, target.cv, target.rmse and target.power"
            )
        if self.power and not self.effect:
            raise ValueError(
                "target.power needs target.effect, such as -0.03 for a 3% yearly decline"
            )
        if self.cv and self.estimand == "trend":
            raise ValueError("a trend near 0 has no CV; use target.se")

    @property
    def measure(self) -> str:
        """The name of the measure aimed at."""
        return next(name for name in ("se", "cv", "rmse", "power") if getattr(self, name))

    @property
    def value(self) -> float:
        """The value aimed at."""
        return float(getattr(self, self.measure))


@options
class Cost:
    """The cost of a day at sea, and of mounting a season."""

    day: Positive = 1
    season: NonNegative = 0


@options
class Effort:
    """A ``file`` of days at sea by year, or the effort curve's own ``rate`` and ``dispersion``."""

    file: str | None = None
    rate: Positive | None = None
    dispersion: NonNegative | None = None


@options
class PlanOptions:
    """The designs to choose among. ``replicates`` is the number behind the final answer."""

    target: Target
    years: Annotated[int, Field(ge=1, le=100)] = 20
    every: Levels = (1, 2, 3, 5, 10)
    total_days: Levels = _DAYS
    cost: Cost = field(default_factory=Cost)
    effort: Effort = field(default_factory=Effort)
    population: dict[str, Any] = field(default_factory=dict)
    replicates: Repeats | None = None
    seed: Seed = 1


class Design(NamedTuple):
    """Seasons so many years apart, which share the days equally."""

    every: int
    total_days: int

    @property
    def label(self) -> str:
        """The design's name as a level of a factor."""
        return f"{self.total_days} days, every {self.every}"


# Whitehead & Wimmer's (2005) left-side estimates, and the limits of their Table 4.
_BOTH = simulators.MixturePopulation(
    abundance=106, share_a=0.9, identifiability_ratio=0.15, mortality=0.144, mortality_b=0
)
_ONE_MORTALITY = simulators.MixturePopulation(
    abundance=107, share_a=0.76, identifiability_ratio=0.11, mortality=0.091, recruits="draw"
)
_LIMITS = {
    _BOTH: {
        "abundance": (90, 128),
        "mortality": (0.097, 0.204),
        "identifiability_ratio": (0.08, 0.27),
    },
    _ONE_MORTALITY: {
        "abundance": (89, 135),
        "mortality": (0.052, 0.133),
        "identifiability_ratio": (0.06, 0.19),
    },
}


class Setting:
    """The population and effort curve that a plan assumes, with ``notes`` that say so."""

    def __init__(self, data: Sightings | None, estimator: Settings, plan: PlanOptions) -> None:
        self.plan, self.notes = plan, list[str]()
        self.social = estimator[TARGET] == "resight.estimators.Sociality"
        self.estimator = _planning_estimator(estimator, plan.target.estimand, data is None)
        self.limits: dict[str, tuple[float, float]] = {}
        self.population: Any
        self.sampling: Any
        self.earlier: Floats = np.zeros(0)
        if data is not None:
            self._from_data(data)
        elif self.social:
            self.population, self.sampling = (
                simulators.SocialPopulation(),
                simulators.GroupSampling(scheme="group", days=()),
            )
            self.rate = 0.1
            self.notes.append(
                "The population is Whitehead & Gero's (2014) first set. Each group is assumed "
                "met on one day in ten."
            )
        else:
            self.population = _ONE_MORTALITY if plan.target.estimand == "mortality" else _BOTH
            self.sampling, self.limits = simulators.EffortSampling(), dict(_LIMITS[self.population])
            self.rate = self.sampling.rate
            self.notes.append(
                "The population and effort curve are those of Whitehead & Wimmer's (2005) "
                "bottlenose whales."
            )
        self.population = build(settings_of(self.population) | plan.population, "population")
        self.limits = {
            name: ends for name, ends in self.limits.items() if name not in plan.population
        }
        self.rate = plan.effort.rate or self.rate
        if not self.social:
            dispersion = (
                self.sampling.dispersion
                if plan.effort.dispersion is None
                else plan.effort.dispersion
            )
            self.sampling = replace(self.sampling, rate=self.rate, dispersion=dispersion)

    def _from_data(self, data: Sightings) -> None:
        occasions, counts = data.occasions(), data.histories().counts
        if occasions.period not in ("year", None):
            raise InputError("A plan is made in years. Leave out data.period.")
        self.earlier = occasions.times
        estimator = build(self.estimator, "estimator", "fit")
        if self.social:
            fit = supporting_fit(replace(estimator, trend=False, interval="profile"), data)
            survey = social_survey(data, fit)
            self.population, self.sampling = survey.population, survey.sampling
            self.limits = {
                "death_probability": tuple(-np.expm1(-np.array(fit.estimates["mortality"][2:])))
            }
        else:
            model = estimator if isinstance(estimator, estimators.Mixture) else estimators.Mixture()
            fit = supporting_fit(replace(model, trend=False, interval="profile", starts=28), data)
            self.population = mixture_population(fit)
            self.limits = _limits(fit)
            self.sampling = simulators.EffortSampling(
                earlier_times=tuple(self.earlier), earlier_counts=tuple(counts.tolist())
            )
        self.notes.append(
            f"The population is fitted to your data, without a trend. Your {len(counts)} seasons "
            "count too."
        )
        self.notes += [warning for warning in fit.warnings if "known associates" in warning]
        if self.plan.effort.rate:
            return
        days = self._days_at_sea(data)
        used = days > 0
        if self.social:
            self.rate = float(np.array(self.sampling.days)[used].sum() / days.sum())
        else:
            self.rate, dispersion = estimators.fit_effort(
                days[used], counts[used], self.population.abundance
            )
            self.sampling = replace(self.sampling, dispersion=round(dispersion, 4))
        self.rate = float(f"{self.rate:.4g}")

    def _days_at_sea(self, data: Sightings) -> Floats:
        occasions = data.occasions()
        if self.plan.effort.file is None:
            if not data.dated:
                raise InputError(
                    "The data have no dates to count days from. Give effort.file=FILE with "
                    "columns year and days, or effort.rate."
                )
            self.notes.append(
                "Days are days with an identification; allow for blank days, or give effort.file."
            )
            return (
                np.bincount(
                    occasions.of_row[np.unique(data.time, return_index=True)[1]],
                    minlength=len(occasions.times),
                )
                * 1.0
            )
        table = load_table(Path(self.plan.effort.file))
        years = [column for column in table.columns if normal(column.name) in ("year", "season")]
        days = [column for column in table.columns if "day" in normal(column.name)]
        if len(years) != 1 or len(days) != 1:
            raise InputError(f"{table.name} needs one column 'year' and one column 'days'.")
        year, effort = years[0].numbers(table.decimal_comma), days[0].numbers(table.decimal_comma)
        if (bad := np.isnan(year) | ~(effort >= 0)).any():
            raise InputError(f"{table.at(bad.argmax())}: the year and the days must be numbers.")
        if missing := sorted(set(occasions.times.tolist()) - set(year.tolist())):
            raise InputError(
                f"{table.name} lacks the year {missing[0]:g}, in which animals were identified."
            )
        return np.array([effort[year == time].sum() for time in occasions.times])

    def new_seasons(self, every: int) -> int:
        """Return the seasons that a spacing adds."""
        return self.plan.years // every + (not len(self.earlier))

    def cost(self, design: Design) -> float:
        """Return a design's cost."""
        return self.plan.cost.day * design.total_days + self.plan.cost.season * self.new_seasons(
            design.every
        )

    def null(self, population: Any) -> float:
        """Return the value of the estimand from which an effect is measured."""
        name = self.plan.target.estimand
        truth = population.live(np.arange(2.0), np.random.default_rng(0)).truth
        return 0.0 if name == "trend" else float(truth.get(name, math.nan))

    def affected(self, population: Any) -> Any:
        """Return a population with the effect that a power target is to detect."""
        target = self.plan.target
        if not (target.power and target.effect):
            return population
        factor = 1 + target.effect
        if self.social:
            hazard = -math.log1p(-population.death_probability)
            hazard = max(hazard, -target.effect) if target.estimand == "trend" else hazard * factor
            growth = target.effect if target.estimand == "trend" else population.growth
            return replace(population, growth=growth, death_probability=-math.expm1(-hazard))
        if target.estimand == "trend":
            return with_trend(population, target.effect)
        if target.estimand not in ("abundance", "mortality"):
            raise InputError("A power target needs target.estimand=trend, abundance or mortality.")
        names = ["abundance"] if target.estimand == "abundance" else ["mortality", "mortality_b"]
        return replace(
            population,
            **{k: getattr(population, k) * factor for k in names if getattr(population, k)},
        )

    def survey(self, design: Design, population: Any) -> Settings:
        """Return the settings of the simulator of a design."""
        if not self.social:
            sampling = replace(
                self.sampling,
                years=self.plan.years,
                every=design.every,
                total_days=design.total_days,
            )
        else:
            seasons = self.new_seasons(design.every)
            start = self.sampling.times[-1] + design.every if len(self.earlier) else 2001
            times = (*(self.sampling.times or ()), *(start + design.every * np.arange(seasons)))
            days = (
                *self.sampling.days,
                *[round(self.rate * design.total_days / seasons, 4)] * seasons,
            )
            sampling = replace(self.sampling, times=times, days=days)
        return dict(settings_of(simulators.Survey(population=population, sampling=sampling)))


def _limits(fit: Fit) -> dict[str, tuple[float, float]]:
    names = {
        "abundance": "abundance",
        "mortality": "mortality",
        "mortality_a": "mortality",
        "identifiability_ratio": "identifiability_ratio",
    }
    ends = {
        option: fit.estimates[name][2:] for name, option in names.items() if name in fit.estimates
    }
    return {
        option: (lower, upper)
        for option, (lower, upper) in ends.items()
        if math.isfinite(lower + upper)
    }


def _planning_estimator(estimator: Settings, estimand: str, bottlenose: bool) -> Settings:
    """Fill in the options that a plan needs. Wald intervals are far quicker than profile ones."""
    defaults: Settings = {}
    if estimator[TARGET] == "resight.estimators.Mixture":
        defaults = {"interval": "wald", "starts": 8, "trend": estimand == "trend" or bottlenose}
        if bottlenose:
            defaults["heterogeneity"] = "identifiability" if estimand == "mortality" else "both"
    elif estimator[TARGET] == "resight.estimators.Sociality":
        defaults = {"interval": "wald", "trend": estimand == "trend"}
    elif estimator[TARGET] in ("resight.estimators.Popan", "resight.estimators.CJS"):
        defaults = {"capture": "time"}
    return defaults | estimator
