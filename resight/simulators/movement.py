"""Populations that move: in and out of an area, among areas, or at random (Whitehead 2001)."""

import math
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Booleans, Floats, Integers, dense_codes
from resight.core.compilation import compiled, summation
from resight.core.errors import InputError, ensure_room
from resight.core.estimands import indexed
from resight.core.options import Count, NonNegative, Positive, Probability, options
from resight.data.calendar import time_label
from resight.simulators.realised import realised_growth
from resight.simulators.survey import Census, Population, Times, mortality_truth


@options
class ResidencePopulation(Population):
    """Animals, or permanent groups, that leave the study area and return.

    Parameters
    ----------
    animals
        The number of animals inside and outside the area at the first time.
    emigration, reimmigration
        Chances a step, or instantaneous rates if ``rates`` says so. The truths of these names are
        always rates. Without reimmigration, all animals are inside and those that leave are
        replaced.
    mortality
        The hazard at which animals are replaced by new ones.
    trend
        The exponential rate of growth. A decline removes animals, on top of mortality. Whole groups
        come and go, so the truth ``trend`` follows the sizes reached; ``nominal_trend`` is this.
    group_size
        The size of the permanent groups.
    rates
        Whether emigration and reimmigration are chances ``per_step`` or ``instantaneous``.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    animals: Count = 50
    emigration: NonNegative = 0.1
    reimmigration: NonNegative = 0.03
    rates: Literal["per_step", "instantaneous"] = "per_step"
    mortality: NonNegative = 0.0
    trend: Annotated[float, Field(ge=-1, le=1)] = 0.0
    group_size: Count = 1

    def __post_init__(self) -> None:
        if self.rates == "per_step" and self.emigration + self.reimmigration >= 1:
            raise ValueError("chances of emigration and reimmigration must add up to less than 1")

    def live(self, times: Floats, rng: Generator) -> Census:
        leave, back = self.emigration, self.reimmigration
        if self.rates == "per_step" and leave + back:
            factor = -math.log1p(-leave - back) / (leave + back)
            leave, back = leave * factor, back * factor
        inside = back / (leave + back) if back else 1.0
        parties = max(round(self.animals / self.group_size), 1)
        sizes = parties * np.exp(self.trend * (times - times[0]))
        ensure_room(60 * sizes.max() * len(times), "This population", "Use fewer animals or times.")
        slots = np.arange(round(sizes.max()))
        memory = np.exp(-(leave + back) * np.diff(times))[:, None, None]
        moves = memory * np.eye(2) + (1 - memory) * np.array([inside, 1 - inside])
        outside = (rng.random(len(slots)) > inside).astype(np.int64)
        state = _wander(outside, moves, rng.random((len(moves), len(slots))))
        present = (state == 0) & (slots < np.rint(sizes)[:, None])
        loss = self.mortality + (0.0 if back else leave)
        start = parties * self.group_size * inside
        step = -math.expm1(-leave - back)
        trend, _ = realised_growth(
            times, np.rint(sizes), self.trend, math.sqrt(sizes[0] * sizes[-1])
        )
        truth = {
            "abundance": start,
            "population": start / inside,
            "emigration": leave,
            "reimmigration": back,
            "emigration_probability": (1 - inside) * step if back else step,
            "reimmigration_probability": inside * step if back else 0.0,
            "residence_in": 1 / leave if leave else math.nan,
            "residence_out": 1 / back if back else math.nan,
            "trend": trend,
            "nominal_trend": self.trend,
            **mortality_truth(self.mortality + max(-trend, 0.0)),
        }
        if back and not leave:
            # No animal is ever outside, so none returns.
            returning = ("reimmigration", "reimmigration_probability", "residence_out")
            truth |= dict.fromkeys(returning, math.nan)
        census = _census(present, np.exp(-loss * np.diff(times)), self.group_size, rng)
        return census._replace(truth=truth, expected=sizes * self.group_size * inside)


@options
class MigrationPopulation(Population):
    """Animals, or permanent groups, that move among areas once a period.

    Parameters
    ----------
    abundance
        The number in each area at the first time.
    movement
        The chance of moving in a period, by origin and then destination.
    mortality
        The chance of dying in a period. A recruit takes the dead animal's place. The truth
        ``mortality`` is this chance too, as the model of the paper estimates it, and not a hazard.
    group_size
        The size of the permanent groups.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    abundance: dict[str, Positive]
    movement: dict[str, dict[str, Probability]]
    mortality: Probability = 0.0
    group_size: Count = 1

    def __post_init__(self) -> None:
        for origin, row in self.movement.items():
            if origin in row or not {origin, *row} <= set(self.abundance):
                raise ValueError(f"movement from '{origin}' must name other areas of 'abundance'")
            if sum(row.values()) > 1 + 1e-9:
                raise ValueError(f"the chances of moving from '{origin}' add up to more than 1")

    def live(self, times: Floats, rng: Generator) -> Census:
        names = tuple(sorted(self.abundance))
        step = np.array([[self.movement.get(a, {}).get(b, 0.0) for b in names] for a in names])
        step += np.diag(1 - step.sum(axis=1))
        gaps = _whole_steps(times)
        parties = [max(round(self.abundance[name] / self.group_size), 1) for name in names]
        ensure_room(60 * sum(parties) * len(times), "This population", "Use fewer animals.")
        which, distinct = dense_codes(gaps)
        moves = np.array([np.linalg.matrix_power(step, gap) for gap in distinct.tolist()])[which]
        start = np.repeat(np.arange(len(names)), parties)
        state = _wander(start, moves.reshape(-1, *step.shape), rng.random((len(gaps), len(start))))
        census = _census(state >= 0, (1 - self.mortality) ** gaps, self.group_size, rng)
        truth = {"mortality": self.mortality, "survival": 1 - self.mortality}
        for a, origin in enumerate(names):
            truth[indexed("abundance", origin)] = parties[a] * self.group_size
            others = (b for b in range(len(names)) if b != a)
            truth |= {indexed("movement", origin, names[b]): step[a, b] for b in others}
        area = state.ravel().repeat(self.group_size)
        return census._replace(truth=truth, area=area, area_names=names)


@options
class RandomWalk(Population):
    """Animals, or permanent groups, that walk in a rectangle with reflecting walls.

    Parameters
    ----------
    diffusion
        A quarter of the mean squared step in one unit of time.
    steps
        Whether steps are of ``fixed`` length, one a unit of time, or ``normal``.
    correlation
        The mean cosine of the turn between fixed steps. It multiplies the long-run rate of
        diffusion, which is the truth, by (1 + c) / (1 - c).
    group_size
        The size of the permanent groups.
    lags
        Ends of lag intervals, for the realised truths ``squared_displacement[from-to]``.
    animals
        The size of the population.
    width, height
        The sides of the rectangle.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    animals: Count = 100
    width: Positive = 10
    height: Positive = 10
    diffusion: Positive = 0.01
    steps: Literal["fixed", "normal"] = "fixed"
    correlation: Annotated[float, Field(ge=0, lt=1)] = 0.0
    group_size: Count = 1
    lags: Times | None = None

    def __post_init__(self) -> None:
        if self.correlation and self.steps == "normal":
            raise ValueError("a correlated walk needs steps=fixed")

    def live(self, times: Floats, rng: Generator) -> Census:
        parties = max(round(self.animals / self.group_size), 1)
        rows = len(times) if self.steps == "normal" else times[-1] - times[0]
        ensure_room(100 * rows * self.animals, "This walk", "Use fewer animals or times.")
        start, steps = rng.random((2, parties)), self._steps(times, parties, rng)
        taken = np.arange(len(times)) if self.steps == "normal" else times - times[0]
        sides = np.array([self.width, self.height], np.float64)
        path = _walked(start, steps, taken.astype(np.int64), sides)
        animals = parties * self.group_size
        truth = {
            "diffusion": self.diffusion * (1 + self.correlation) / (1 - self.correlation),
            "density": (animals - 1) / (self.width * self.height),
        }
        for shortest, longest in pairwise((0.0, *(self.lags or ()))):
            name = indexed("squared_displacement", f"{time_label(shortest)}-{time_label(longest)}")
            truth[name] = _mean_squared(path, times, shortest, longest)
        census = _census(path[0] >= 0, np.ones(len(times) - 1), self.group_size, rng)
        x, y = path.reshape(2, -1).repeat(self.group_size, axis=1)
        return census._replace(truth=truth, x=x, y=y)

    def _steps(self, times: Floats, parties: int, rng: Generator) -> Floats:
        if self.steps == "normal":
            spread = np.sqrt(2 * self.diffusion * np.diff(times))[:, None]
            steps = rng.standard_normal((2, len(times) - 1, parties))
            steps *= spread
            return steps
        heading = rng.uniform(0, 2 * np.pi, (_whole_steps(times).sum(), parties))
        if self.correlation:
            heading[1:] = rng.normal(
                0, math.sqrt(-2 * math.log(self.correlation)), heading[1:].shape
            )
            heading = np.cumsum(heading, axis=0)
        steps = np.empty((2, *heading.shape))
        np.cos(heading, out=steps[0])
        np.sin(heading, out=steps[1])
        steps *= math.sqrt(4 * self.diffusion)
        return steps


@compiled
def _walked(start: Floats, steps: Floats, taken: Integers, sides: Floats) -> Floats:
    """Return x and y by time and party, after so many steps from some shares of each side."""
    path = np.empty((2, len(taken), start.shape[1]))
    for axis in range(2):
        free, period = start[axis], 2 * sides[axis]
        for party in range(len(free)):
            free[party] *= sides[axis]
        for k in range(len(taken)):
            for step in range(taken[k - 1] if k else 0, taken[k]):
                move = steps[axis, step]
                for party in range(len(free)):
                    free[party] += move[party]
            # Folding a free path at the walls is the same as reflecting each step.
            for party in range(len(free)):
                path[axis, k, party] = abs(free[party] - period * np.rint(free[party] / period))
    return path


def _whole_steps(times: Floats) -> Integers:
    gaps = np.diff(times)
    if (gaps % 1).any():
        raise InputError("This population moves in whole steps, so it needs whole-numbered times.")
    return gaps.astype(np.int64)


def _census(present: Booleans, survival: Floats, group_size: int, rng: Generator) -> Census:
    """Expand occasions by parties into animals."""
    places = present.shape[1] * group_size
    draws = rng.random((len(survival), places)) if (survival < 1).any() else np.zeros((0, places))
    animal, occasion, party = _members(present, survival, group_size, draws)
    expected = np.full(len(present), float(places))
    return Census(animal, occasion, {}, expected, party if group_size > 1 else None)


@compiled
def _members(
    present: Booleans, survival: Floats, group_size: int, draws: Floats
) -> tuple[Integers, Integers, Integers]:
    """Return each row's animal, occasion and party. A new animal takes each dead one's place."""
    parties = 0
    for k in range(len(present)):
        for party in range(present.shape[1]):
            parties += present[k, party]
    rows, holder = np.empty((3, parties * group_size), np.int64), np.arange(draws.shape[1])
    size = np.uint64(0)
    for k in range(len(present)):
        if 0 < k <= len(draws):
            for place in range(len(holder)):
                holder[place] += len(holder) * (draws[k - 1, place] > survival[k - 1])
        for party in range(present.shape[1]):
            for member in range(group_size * present[k, party]):
                rows[0, size] = holder[np.uint64(party * group_size + member)]
                rows[1, size], rows[2, size], size = k, party, size + np.uint64(1)
    return rows[0], rows[1], rows[2]


@compiled
def _wander(start: Integers, moves: Floats, draws: Floats) -> Integers:
    """Run a Markov chain for each party, with one transition matrix an interval."""
    state = np.empty((len(moves) + 1, len(start)), np.int64)
    for party in range(len(start)):
        state[0, party] = start[party]
    for step in range(len(moves)):
        for party in range(len(start)):
            draw, origin, to = draws[step, party], np.uint64(state[step, party]), 0
            for passed in range(moves.shape[2] - 1):
                draw -= moves[step, origin, passed]
                to += draw >= 0.0
            state[step + 1, party] = to
    return state


@summation
def _squared_distance(one: Floats, other: Floats) -> float:
    total = 0.0
    for party in range(len(one)):
        total += (one[party] - other[party]) ** 2
    return total


@compiled
def _mean_squared(path: Floats, times: Floats, shortest: float, longest: float) -> float:
    total = pairs = 0.0
    for i in range(len(times)):
        for j in range(i + 1, len(times)):
            if shortest < times[j] - times[i] <= longest:
                for axis in range(2):
                    total += _squared_distance(path[axis, j], path[axis, i])
                pairs += path.shape[2]
    return total / pairs
