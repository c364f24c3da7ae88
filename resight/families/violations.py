"""The rival explanations that several families share."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from resight import simulators
from resight.data.secondary import Nesting
from resight.data.sightings import Sightings
from resight.estimators.residents import evidence, patterns
from resight.families.family import Rival, Violation

Rivals = dict[str, Violation | Rival]


def heterogeneity_of(spread: float, share: float | None = None) -> Violation:
    """Return animals whose log odds of identification vary, normally or in two classes."""
    words = f"animals' log odds of identification vary with an SD of {spread:.2g}"
    if share is not None:
        words = f"{share:.0%} of the animals have {math.exp(2 * spread):.1f} times the others' odds"
    effect = simulators.Heterogeneity(spread=round(spread, 3), share=share and round(share, 3))
    return Violation(words, {"behaviour.heterogeneity": effect})


def transients_of(rate: float, by_occasion: Iterable[float] | None = None) -> Violation:
    """Return so many transients for each resident identified."""
    rates = round(rate, 4) if by_occasion is None else tuple(round(r, 4) for r in by_occasion)
    return Violation(
        f"for every 100 residents identified, {100 * rate:.0f} more animals are seen just once",
        {"behaviour.transients": simulators.Passers(rate=rates)},
    )


def _units_of(size: int) -> Violation:
    return Violation(
        f"animals are met in units of {size}, and 80% or more of a unit are then identified",
        {"behaviour.social_units": simulators.SocialUnits(size=size), "identification": 0.8},
    )


def _groups_of(size: int) -> Violation:
    return Violation(
        f"animals move in permanent groups of {size}, and 80% of one that is met are identified",
        {"group_size": size, "identification": 0.8},
    )


def _absence_of(away: float, persistence: float) -> Violation:
    effect = simulators.TemporaryEmigration(presence=round(1 - away, 3), persistence=persistence)
    stay = 1 / ((1 - persistence) * (1 - away))
    return Violation(
        f"{away:.0%} of the animals are away at a time, for {stay:.2g} occasions on average",
        {"behaviour.temporary_emigration": effect},
    )


def _shift_of(spread: float) -> Violation:
    return Violation(
        f"effort moves, so that animals' log odds of identification drift apart to an SD of "
        f"{spread:g} at either end of the study",
        {"behaviour.shifting_effort": simulators.ShiftingEffort(spread=spread)},
    )


def _unevenness(nesting: Nesting, data: Sightings) -> float:
    return patterns.unevenness(data, nesting)[0]


def heterogeneity(nesting: Nesting) -> Rival:
    """Return heterogeneity, as the animals seen very often in a session or study show it."""
    strengths = [heterogeneity_of(spread) for spread in (0.3, 0.5, 0.7, 1, 1.4, 2)]
    return Rival("uneven catchability", strengths[2], partial(_unevenness, nesting), strengths)


def emigration(most_away: float = 0.6) -> Rival:
    """Return temporary emigration that lasts. No more can be away than were missed."""
    strengths = [
        _absence_of(min(away, most_away), persistence)
        for away, persistence in ((0.1, 0.3), (0.15, 0.6), (0.3, 0.6), (0.45, 0.6), (0.6, 0.6))
    ]
    cause = "temporary emigration"
    return Rival(cause, strengths[2], patterns.runs, strengths, elusive=True)


def _together(of_size: Callable[[int], Violation]) -> Rival:
    strengths = [of_size(size) for size in (2, 3, 5, 8, 12, 20)]
    return Rival("social units", strengths[2], patterns.company, strengths)


UNITS, GROUPS = _together(_units_of), _together(_groups_of)
TRANSIENTS = Rival(
    "transients or missed matches",
    transients_of(0.1),
    evidence.transients,
    [transients_of(rate) for rate in (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)],
)
SHIFTING_EFFORT = Rival(
    "effort that moves",
    _shift_of(0.8),
    patterns.own_trends,
    [_shift_of(spread) for spread in (0.5, 0.8, 1.2, 1.8, 2.5)],
    elusive=True,
)
TRAP_RESPONSE = Rival(
    "a trap response",
    Violation(
        "an animal's odds of identification halve for good once it has been identified",
        {"lasting": 0.5},
    ),
    patterns.runs,
    [
        Violation(
            f"an animal's odds are multiplied by {factor:g} on the occasion after it is identified",
            {"trap": factor},
        )
        for factor in (0.1, 0.25, 0.5, 0.7, 1.4, 2, 4, 10)
    ],
    two_sided=True,
    elusive=True,
)
OF_CAPTURE: Rivals = {
    "heterogeneity": heterogeneity("closed"),
    "social_units": UNITS,
    "temporary_emigration": emigration(),
}
OF_MOVEMENT: Rivals = {"heterogeneity": heterogeneity("closed"), "social_units": GROUPS}


def untested(rivals: Mapping[str, Violation | Rival]) -> Rivals:
    """Return the same, for data or a simulator that their tests do not suit."""
    return {
        name: each._replace(statistic=None) if isinstance(each, Rival) else each
        for name, each in rivals.items()
    }


def tested_on(data: Any, rivals: Rivals) -> Rivals:
    """Return the rivals, without their tests if the data are mere counts."""
    return rivals if isinstance(data, Sightings) else untested(rivals)
