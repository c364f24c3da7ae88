"""Open populations whose animals have traits, or states."""

import math
from dataclasses import field
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.special import expit, logit

from resight.core.arrays import Floats, Integers
from resight.core.errors import ensure_room
from resight.core.estimands import indexed
from resight.core.options import Positive, Probability, Share, options
from resight.simulators.realised import realised_growth
from resight.simulators.survey import Census, Population, by_occasion, by_time, mortality_truth

Size = Annotated[float, Field(ge=1, le=1e7)]


@options
class RecruitingPopulation(Population):
    """A population that grows or shrinks by a constant factor, as recruits replace its dead.

    The truths ``abundance[time]``, ``entrants`` and ``superpopulation`` count the replicate's own
    animals, and ``abundance`` is their mean.

    Parameters
    ----------
    abundance
        The number at the first time, or one for each time in place of ``growth``.
    survival, growth
        The chance of surviving a period, and the factor by which numbers change in one.
        With a chance for each interval, the truth ``survival`` is their geometric mean.
    exact
        Recruit just enough to keep to those numbers, and not a Poisson number.
    strata
        The share of each stratum. The strata are alike.
    traits
        Traits of the animals by name, each standard normal, with its effects on the log odds of
        survival and of capture: ``{size: [0.5, 0]}``. ``survival`` is that of an average animal.

    References
    ----------
    Pradel (1996). Utilization of capture-mark-recapture for the study of recruitment and
    population growth rate.
    """

    abundance: Size | tuple[Size, ...] = 300
    survival: Share | tuple[Share, ...] = 0.9
    growth: Positive = 1.0
    exact: bool = False
    strata: dict[str, Positive] = field(default_factory=dict)
    traits: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.abundance, tuple) and self.growth != 1:
            raise ValueError("give an abundance for each time, or growth, but not both")
        if not isinstance(self.survival, tuple) and self.growth < self.survival - 1e-9:
            raise ValueError("the population cannot shrink (growth) faster than its animals die")

    def live(self, times: Floats, rng: Generator) -> Census:
        expected = by_occasion(self.abundance, len(times), "abundance")
        expected *= self.growth ** (times - times[0])
        ensure_room(100 * expected.sum(), "This population", "Use fewer animals or times.")
        gaps = np.diff(times, prepend=times[0])
        survival = np.append(1.0, by_occasion(self.survival, len(times) - 1, "survival"))
        recruits = np.maximum(expected - np.append(0, expected[:-1]) * survival**gaps, 0)
        slopes = np.array(list(self.traits.values())).reshape(-1, 2)
        alive, values = np.zeros(0, np.int64), np.zeros((0, len(slopes)))
        cohorts, entrants = [], np.zeros(len(times), np.int64)
        for k, gap in enumerate(gaps.tolist()):
            lives = survival[k]
            if slopes[:, 0].any():
                lives = expit(logit(lives) + values[alive] @ slopes[:, 0])
            alive = alive[rng.random(len(alive)) < lives**gap]
            shortfall = max(round(expected[k]) - len(alive), 0)
            entrants[k] = shortfall if self.exact else rng.poisson(recruits[k])
            alive = np.concatenate([alive, len(values) + np.arange(entrants[k])])
            values = np.vstack([values, rng.normal(size=(entrants[k], len(slopes)))])
            cohorts.append(alive)
        sizes = np.array([len(cohort) for cohort in cohorts])
        animal, occasion = np.concatenate(cohorts), np.repeat(np.arange(len(times)), sizes)
        truth = self._rates(times) | _counts(times, sizes, entrants)
        # Where a trait moves survival, the recruits no longer make up for the dead.
        varying = isinstance(self.abundance, tuple) or isinstance(self.survival, tuple)
        if self.exact or slopes[:, 0].any() or varying:
            midpoint = math.sqrt(expected[0] * expected[-1])
            truth["trend"] = realised_growth(times, sizes, truth["trend"], midpoint)[0]
        names, stratum = tuple(sorted(self.strata)), None
        if names:
            shares = np.array([self.strata[name] for name in names])
            own = rng.choice(len(names), len(values), p=shares / shares.sum())
            stratum, entry = own[animal], np.repeat(np.arange(len(times)), entrants)
            for code, name in enumerate(names):
                parts = occasion[stratum == code], entry[own == code]
                counts = (np.bincount(part, minlength=len(times)) for part in parts)
                truth |= self._rates(times, name) | _counts(times, *counts, stratum=(name,))
                truth[indexed("trend", name)] = truth["trend"]
        return Census(
            animal,
            occasion,
            truth,
            expected,
            stratum=stratum,
            stratum_names=names,
            odds=np.exp(values @ slopes[:, 1])[animal] if slopes[:, 1].any() else None,
            traits=dict(zip(self.traits, values[animal].T, strict=True)),
        )

    def _rates(self, times: Floats, *stratum: str) -> dict[str, float]:
        chances, mean = by_occasion(self.survival, len(times) - 1, "survival"), self.survival
        if isinstance(mean, tuple):
            mean = math.exp(np.average(np.log(chances), weights=np.diff(times)))
        rates = {"mortality": -math.log(mean), "survival": mean, "trend": math.log(self.growth)}
        truth = {indexed(name, *stratum): value for name, value in rates.items()}
        return truth | by_time("survival", times[:-1], chances, *stratum)


def _counts(
    times: Floats, sizes: Integers, entrants: Integers, *, stratum: tuple[str, ...] = ()
) -> dict[str, float]:
    return {
        indexed("abundance", *stratum): float(sizes.mean()),
        indexed("superpopulation", *stratum): int(entrants.sum()),
        **by_time("abundance", times, sizes, *stratum),
        **by_time("entrants", times[:-1], entrants[1:], *stratum),
    }


@options
class StatePopulation(Population):
    """Animals that survive at the rate of their state, and then may move to another.

    A recruit takes each dead animal's place, in the state in which it died. A scheme's
    ``capture`` may name the states.

    Parameters
    ----------
    abundance
        The number in each state at the first time.
    survival
        The chance a period: one value, or one a state.
    transitions
        The chance of each move from one time to the next, by the state left and the state reached.
    """

    abundance: dict[str, Size] = field(default_factory=lambda: {"A": 200, "B": 100})
    survival: Share | dict[str, Share] = 0.85
    transitions: dict[str, dict[str, Probability]] = field(
        default_factory=lambda: {"A": {"B": 0.2}, "B": {"A": 0.4}}
    )

    def __post_init__(self) -> None:
        if isinstance(self.survival, dict) and set(self.survival) != set(self.abundance):
            raise ValueError("survival must name the states of 'abundance'")
        for state, row in self.transitions.items():
            if state in row or not {state, *row} <= set(self.abundance):
                raise ValueError(
                    f"transitions from '{state}' must name other states of 'abundance'"
                )
            if sum(row.values()) > 1 + 1e-9:
                raise ValueError(f"the chances of leaving '{state}' add up to more than 1")

    def live(self, times: Floats, rng: Generator) -> Census:
        names = tuple(sorted(self.abundance))
        lives = (
            self.survival
            if isinstance(self.survival, dict)
            else dict.fromkeys(names, self.survival)
        )
        survival = np.array([lives[name] for name in names])
        moves = np.array([[self.transitions.get(a, {}).get(b, 0.0) for b in names] for a in names])
        cuts = np.cumsum(moves + np.diag(1 - moves.sum(axis=1)), axis=1)[:, :-1]
        states = [np.repeat(np.arange(len(names)), [round(self.abundance[name]) for name in names])]
        size = len(states[0])
        ensure_room(100 * size * len(times), "This population", "Use fewer animals or times.")
        animals = [np.arange(size)]
        for gap in np.diff(times).tolist():
            dies = rng.random(size) >= survival[states[-1]] ** gap
            moved = (rng.random(size)[:, None] >= cuts[states[-1]]).sum(axis=1)
            animals.append(animals[-1] + size * dies)
            states.append(np.where(dies, states[-1], moved))
        truth: dict[str, float] = {"abundance": size}
        if np.ptp(survival) == 0:
            truth |= mortality_truth(-math.log(survival[0]))
        for a, left in enumerate(names):
            truth[indexed("survival", left)] = float(survival[a])
            others = (b for b in range(len(names)) if b != a)
            truth |= {indexed("transition", left, names[b]): float(moves[a, b]) for b in others}
        return Census(
            np.concatenate(animals),
            np.repeat(np.arange(len(times)), size),
            truth,
            np.full(len(times), float(size)),
            state=np.concatenate(states),
            state_names=names,
        )
