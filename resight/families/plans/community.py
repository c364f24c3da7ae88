"""A population in a biologist's own terms."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight import simulators
from resight.core.arrays import Floats, run_starts
from resight.core.options import Count, NonNegative, Share, options
from resight.simulators import Census, Effect

_Fraction = Annotated[float, Field(ge=0, lt=1)]


@options
class Community(simulators.Population):
    """A steady population, of which only the marked animals are simulated.

    Parameters
    ----------
    abundance, survival
        The number of residents, those away included, and their yearly chance of surviving.
    away, staying_away
        The share away in any season, and the chance that such an animal is away in the next too.
        By default that is the same share.
    transients
        The animals that are there for one season only, for each resident that is present.
    heterogeneity
        The standard deviation of the animals' log odds of being identified.
    marked
        The share that can be identified at all.
    group_size
        The size of the lasting groups in which animals are met, and are away.
    """

    abundance: Annotated[float, Field(ge=2, le=1e6)]
    survival: Share
    away: _Fraction = 0.0
    staying_away: _Fraction | None = None
    transients: Annotated[float, Field(ge=0, le=10)] = 0.0
    heterogeneity: NonNegative = 0.0
    marked: Share = 1.0
    group_size: Count = 1

    def __post_init__(self) -> None:
        if self.abundance * self.marked < 2:
            raise ValueError("abundance times marked must be at least 2 animals")
        if self._leaving > 1:
            raise ValueError("so many cannot be away unless staying_away is higher")

    @property
    def _leaving(self) -> float:
        staying = self.away if self.staying_away is None else self.staying_away
        return self.away * (1 - staying) / (1 - self.away)

    def live(self, times: Floats, rng: Generator) -> Census:
        marked = simulators.RecruitingPopulation(
            abundance=self.abundance * self.marked, survival=self.survival, exact=True
        )
        return marked.live(times, rng)

    def behaviour(self) -> Mapping[str, Effect]:
        """Return the effects, named so that they act in the order given."""
        effects = [
            _Groups(self.group_size) if self.group_size > 1 else None,
            simulators.MarkovEmigration(leaving=self._leaving, staying_away=self.staying_away)
            if self.away
            else None,
            _Visitors(self.transients) if self.transients else None,
            simulators.Heterogeneity(spread=self.heterogeneity) if self.heterogeneity else None,
        ]
        return {str(place): effect for place, effect in enumerate(effects) if effect}

    def in_words(self, lasting: bool = True) -> str:
        """Describe the animals, with their survival if the study is ``lasting`` enough for it."""
        parts = [f"There are {self.abundance:,.0f} animals at the start."]
        if lasting:
            parts.append(f"Each year {100 * self.survival:.3g}% of them survive.")
        if self.away:
            again = "whether or not they were away before"
            if self.staying_away is not None:
                again = f"and {self.staying_away:.0%} of those stay away for the next"
            parts.append(f"In any season {self.away:.0%} are away, {again}.")
        if self.transients:
            parts.append(
                f"For every 100 residents present, {100 * self.transients:.3g} transients stay for "
                "one season, and count towards its abundance."
            )
        if self.heterogeneity:
            parts.append(
                f"Their log odds of being identified vary with an SD of {self.heterogeneity:g}."
            )
        if self.marked < 1:
            parts.append(
                f"Only {self.marked:.0%} are marked. Abundance is that of the marked animals, and "
                "the error in their share would add to that of a total."
            )
        if self.group_size > 1:
            parts.append(f"They are met, and are away, in whole groups of {self.group_size}.")
        lacking = {
            "no animal is away": self.away,
            "there are no transients": self.transients,
            "animals are equally easy to identify": self.heterogeneity,
            "all are marked": self.marked < 1,
            "they are met singly": self.group_size > 1,
        }
        if simple := [words for words, given in lacking.items() if not given]:
            parts.append(f"{'; '.join(simple).capitalize()}.")
        return " ".join(parts)


class _Groups(Effect):
    """Lasting groups of even size: recruits go to the smallest."""

    def __init__(self, size: int) -> None:
        self.size = size

    def before(self, census: Census, rng: Generator) -> Census:
        starts = run_starts(census.occasion, len(census.expected))
        groups = max(round(starts[1] / self.size), 1)
        unit = np.full(census.animal.max(initial=0) + 1, -1)
        for alive in np.split(census.animal, starts[1:-1]):
            new = alive[unit[alive] < 0]
            sizes = np.bincount(unit[alive] + 1, minlength=groups + 1)[1:]
            # Row k holds the size that each group would have had before its kth recruit.
            deepest = -(-len(alive) // groups) + 1
            places = (sizes + np.arange(deepest)[:, None]).ravel()
            unit[new] = np.argsort(places, kind="stable")[: len(new)] % groups
        return census._replace(unit=unit[census.animal])


class _Visitors(Effect):
    """Further animals, each present for one season, ``share`` of them to a resident."""

    def __init__(self, share: float) -> None:
        self.share = share

    def before(self, census: Census, rng: Generator) -> Census:
        size = len(census.expected)
        extra = rng.poisson(self.share * np.bincount(census.occasion, minlength=size))
        fresh = census.animal.max(initial=0) + 1 + np.arange(extra.sum())
        occasion = np.concatenate([census.occasion, np.repeat(np.arange(size), extra)])
        order, unit = np.argsort(occasion, kind="stable"), census.unit
        if unit is not None:
            unit = np.concatenate([unit, unit.max(initial=0) + fresh])[order]
        present = np.bincount(occasion, minlength=size)
        keys = [key for key in census.truth if key.startswith("abundance[")]
        truth = census.truth | dict(zip(keys, present.tolist(), strict=True))
        truth["abundance"] = truth["mean_abundance"] = float(present.mean())
        animal = np.concatenate([census.animal, fresh])[order]
        return Census(animal, occasion[order], truth, census.expected * (1 + self.share), unit)
