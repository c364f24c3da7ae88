"""A simulator composed of a population, a sampling scheme and what disturbs them."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import field
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError
from resight.core.estimands import indexed
from resight.core.options import options
from resight.data.calendar import OccasionTable, day_numbers, time_label
from resight.data.sightings import Sightings


def _increasing(times: tuple[float, ...]) -> tuple[float, ...]:
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise ValueError("times must increase")
    return times


Times = Annotated[tuple[float, ...], Field(min_length=1), AfterValidator(_increasing)]


class Simulation(NamedTuple):
    """One simulated data set, the true value of each estimand, and any shortfall in making it.

    Parameters
    ----------
    data
        `Sightings`, or whatever else the estimators take.
    truth
        The true values, by the keys of the estimates.
    warning
        What could not be simulated as asked.
    """

    data: Any
    truth: Mapping[str, float]
    warning: str = ""


class Census(NamedTuple):
    """The animals available to be identified: one row an animal and occasion, by occasion.

    Parameters
    ----------
    animal, occasion
        Each row's animal, and its place among the times, from 0.
    truth
        The true value of each estimand.
    expected
        The expected number available on each occasion.
    unit
        Animals with the same code on an occasion move and are met together.
    odds
        Relative odds of being identified.
    classes
        If the odds take a few values, rows of those values and their expected shares.
    stratum, area, state
        Codes into the names below.
    stratum_names, area_names, state_names
        The names of the strata, areas and states.
    x, y
        The position.
    traits
        Further columns by name, such as an animal's weight. They pass into the sightings.
    """

    animal: Integers
    occasion: Integers
    truth: dict[str, float]
    expected: Floats
    unit: Integers | None = None
    stratum: Integers | None = None
    area: Integers | None = None
    odds: Floats | None = None
    x: Floats | None = None
    y: Floats | None = None
    classes: Floats | None = None
    stratum_names: tuple[str, ...] = ()
    area_names: tuple[str, ...] = ()
    traits: Mapping[str, NDArray[Any]] = {}
    state: Integers | None = None
    state_names: tuple[str, ...] = ()

    def take(self, rows: Integers | Booleans) -> "Census":
        """Return the given rows."""
        names = ("animal", "occasion", "unit", "stratum", "area", "state", "odds", "x", "y")
        columns = {name: getattr(self, name) for name in names}
        taken = {name: column[rows] for name, column in columns.items() if column is not None}
        for name, values in self.traits.items():
            if np.shape(values) != self.animal.shape:
                raise InputError(
                    f"The census has {len(self.animal):,} rows but {np.size(values):,} values of "
                    f"the trait '{name}'. Give a value for each row, such as by_animal[animal]."
                )
        traits = {name: np.asarray(values)[rows] for name, values in self.traits.items()}
        return self._replace(**taken, traits=traits)

    @property
    def parties(self) -> Integers:
        """Each row's unit, or the animal itself if animals live alone."""
        return self.animal if self.unit is None else self.unit


class Sample(NamedTuple):
    """The identifications that a scheme makes.

    Parameters
    ----------
    rows
        The rows of the census that are identified.
    group
        Rows with one code at one time were seen together.
    day
        The day of the year, from 0. With it, the times are calendar years.
    warning
        What could not be sampled as asked.
    visit, secondary
        Each identification's occasion within its session, from 0, and the number in each session.
    covariates
        Effort and the like, with a value for each time.
    truth
        True values of the sampling that depend on the census.
    """

    rows: Integers
    group: Integers | None = None
    day: Integers | None = None
    warning: str = ""
    visit: Integers | None = None
    secondary: tuple[int, ...] = ()
    covariates: Mapping[str, Floats] = {}
    truth: Mapping[str, float] = {}


class Population(ABC):
    """Who lives where and when. Subclass it with ``live``, which returns a `Census`.

    For `resight.check` to make it larger, call its size ``abundance`` or ``animals``, or give it a
    method ``enlarged(scale)``.
    """

    @abstractmethod
    def live(self, times: Floats, rng: Generator) -> Census:
        """Simulate the population at the given times."""


class Sampling(ABC):
    """Who is identified, when and where. Subclass it with ``schedule`` and ``sample``."""

    @abstractmethod
    def schedule(self) -> Floats:
        """Return the times of the occasions."""

    @abstractmethod
    def sample(self, census: Census, rng: Generator) -> Sample:
        """Choose the census rows that are identified."""

    def truth(self) -> dict[str, float]:
        """Return the true values of what estimators say about the sampling itself."""
        return {}


class Effect:
    """Something that acts on a survey: on the animals before it, or on its records after."""

    def before(self, census: Census, rng: Generator) -> Census:
        """Change who is available, or how readily they are identified."""
        return census

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        """Change the records."""
        return data

    def truth(self, truth: Mapping[str, float]) -> Mapping[str, float]:
        """Return the truths that this adds or changes, given the others."""
        return {}


@options
class Survey:
    """A population, sampled by a scheme, with optional behaviour and identification errors.

    The entries of ``behaviour`` and then of ``errors`` act in the order of their names.

    Parameters
    ----------
    population
        Who lives where and when.
    sampling
        Who is identified.
    behaviour, errors
        Effects, by names of your choice.

    Examples
    --------
    >>> from resight.simulators import MixturePopulation, OccasionSampling, Survey
    >>> survey = Survey(population=MixturePopulation(), sampling=OccasionSampling(times=5))
    >>> data, truth, _ = survey.simulate(np.random.default_rng(1))
    >>> data.histories().times, truth["abundance"]
    (array([1., 2., 3., 4., 5.]), 100)
    """

    population: Population
    sampling: Sampling
    behaviour: Mapping[str, Effect] = field(default_factory=dict)
    errors: Mapping[str, Effect] = field(default_factory=dict)

    def simulate(self, rng: Generator) -> Simulation:
        """Simulate one study."""
        effects = [part[name] for part in (self.behaviour, self.errors) for name in sorted(part)]
        times = self.sampling.schedule()
        census = self.population.live(times, rng)
        census.truth.setdefault("mean_abundance", len(census.animal) / len(times))
        for effect in effects:
            census = effect.before(census, rng)
        sample = self.sampling.sample(census, rng)
        seen = census._replace(unit=None, odds=None).take(sample.rows)
        dated = sample.day is not None
        if dated:
            times = _new_years_days(tuple(times.tolist())).copy()
        time = times.take(seen.occasion)
        data = Sightings(
            individual=seen.animal,
            time=time if sample.day is None else time + sample.day,
            group=sample.group,
            stratum=seen.stratum,
            area=seen.area,
            x=seen.x,
            y=seen.y,
            traits=seen.traits,
            state=seen.state,
            state_names=census.state_names,
            visit=sample.visit,
            secondary=sample.secondary,
            occasion_table=OccasionTable("effort", sample.covariates)
            if sample.covariates
            else None,
            stratum_names=census.stratum_names,
            area_names=census.area_names,
            dated=dated,
            period="year" if dated else None,
            schedule=times,
        )
        truth = _with_growth(census.truth) | self.sampling.truth() | dict(sample.truth)
        for effect in effects:
            data = effect.after(data, rng)
            truth |= effect.truth(truth)
        return Simulation(data, truth, sample.warning)


@functools.lru_cache(maxsize=16)
def _new_years_days(years: tuple[float, ...]) -> Floats:
    if any(year % 1 for year in years):
        raise InputError("A scheme that samples on days needs whole years as its times.")
    return day_numbers(np.array(years)).astype(np.float64)


def _with_growth(truth: dict[str, float]) -> dict[str, float]:
    """Add what follows from the trend and survival, in the terms of Pradel (1996)."""
    if "trend" not in truth or "survival" not in truth:
        return truth
    growth, survival = math.exp(truth["trend"]), truth["survival"]
    return {
        "growth": growth,
        "recruitment": growth - survival,
        "seniority": survival / growth,
    } | truth


def by_occasion(values: float | Sequence[float], size: int, name: str) -> Floats:
    """Return one value for each of ``size`` occasions or intervals."""
    if isinstance(values, float | int):
        return np.full(size, float(values))
    if len(values) != size:
        raise InputError(f"'{name}' has {len(values)} values, and the sampling times need {size}.")
    return np.array(values, np.float64)


def by_time(name: str, times: Floats, values: Floats | Integers, *labels: str) -> dict[str, float]:
    """Return truths named as estimators name them, such as ``abundance[Female,1988]``."""
    return dict(zip(_names(name, tuple(times.tolist()), labels), values.tolist(), strict=True))


@functools.lru_cache(maxsize=256)
def _names(name: str, times: tuple[float, ...], labels: tuple[str, ...]) -> list[str]:
    return [indexed(name, *labels, time_label(time)) for time in times]


def mortality_truth(mortality: float) -> dict[str, float]:
    """Return a hazard under both of the names by which estimators know it."""
    return {"mortality": mortality, "survival": math.exp(-mortality)}
