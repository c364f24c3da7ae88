"""The keys of `plan`."""

from dataclasses import field
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from resight.core.estimands import Estimand
from resight.core.options import Count, NonNegative, Positive, Repeats, Seed, options

Levels = Annotated[
    tuple[Count, ...],
    BeforeValidator(lambda v: [v] if isinstance(v, int | float) else v),
    Field(min_length=1),
]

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
        if self.cv and Estimand.of(self.estimand).scale == "linear":
            raise ValueError(f"a {self.estimand} near 0 has no CV; use target.se")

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
