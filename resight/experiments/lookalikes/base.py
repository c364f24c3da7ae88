"""What a look-alike is, and the violations that families share."""

import math
from typing import Any, NamedTuple

from resight import simulators
from resight.data.errors import InputError
from resight.data.sightings import Sightings
from resight.experiments.components import Settings, settings_of
from resight.inference.fit import Fit


class Violation(NamedTuple):
    """A broken assumption: its strength in words, and the options of the simulator that make it."""

    strength: str
    changes: Settings


class Lookalike(NamedTuple):
    """A simulator like the study.

    Attributes:
        estimands: Those on which the verdict rests.
        remedies: Variations on the user's estimator to score beside it, as changes of its options.
        adjustments: Changes to the estimator's options that the simulated data need.
    """

    survey: simulators.Survey
    estimands: tuple[str, ...]
    violations: dict[str, Violation]
    remedies: dict[str, Settings] = {}  # noqa: RUF012
    adjustments: Settings = {}  # noqa: RUF012


def _effect(name: str, strength: str, effect: Any, **changes: Any) -> dict[str, Violation]:
    return {name: Violation(strength, {f"behaviour.{name}": settings_of(effect), **changes})}


HETEROGENEITY = _effect(
    "heterogeneity",
    "animals' log odds of identification vary with an SD of 1",
    simulators.Heterogeneity(),
)
EMIGRATION = _effect(
    "temporary_emigration",
    "30% are away on each occasion, and half stay as they were on the last",
    simulators.TemporaryEmigration(persistence=0.5),
)
_UNITS = _effect(
    "social_units",
    "animals are met in units of 5, and 80% of a unit are then identified",
    simulators.SocialUnits(),
    identification=0.8,
)
GROUPS = {
    "social_units": Violation(
        "animals move in permanent groups of 5, and 80% of a group are identified when it is met",
        {"group_size": 5, "identification": 0.8},
    )
}
CAPTURE_VIOLATIONS = HETEROGENEITY | _UNITS | EMIGRATION


def value_of(fit: Fit, *names: str, default: float = 0.0) -> float:
    """Return the first of these estimates that exists, rounded so that settings are readable."""
    for name in names:
        if name in fit.estimates and math.isfinite(value := fit.estimates[name].value):
            return float(f"{value:.5g}")
    return default


def supporting_fit(estimator: Any, data: Any) -> Fit:
    """Fit a model whose estimates a look-alike needs."""
    fit: Fit = estimator.fit(data)
    if fit.status == "failed":
        raise InputError(f"Cannot build a simulator like these data. {fit.reason}")
    return fit


def rounded(values: Any) -> Any:
    """Round to five figures, so that a saved experiment is readable."""
    return tuple(float(f"{value:.5g}") for value in values)


def counted_sampling(data: Sightings) -> simulators.OccasionSampling:
    """Return the scheme that expects the study's own count on each of its occasions."""
    histories = data.histories()
    return simulators.OccasionSampling(
        times=tuple(histories.times), counts=tuple(histories.counts.tolist())
    )
