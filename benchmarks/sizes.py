"""Large catalogues."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import resight
from benchmarks.measuring import Result, peak_memory, slow_down, typical_seconds
from resight import estimators, simulators


def reading() -> Iterator[Result]:
    rng, rows = np.random.default_rng(0), 100_000
    for part in range(10):
        frame = {
            "id": np.char.add("W", rng.integers(20_000, size=rows).astype(str)),
            "date": np.datetime64("2000-01-01") + rng.integers(7300, size=rows),
            "group": rng.integers(1, 9, size=rows),
            "latitude": rng.uniform(40, 45, rows).round(4),
            "longitude": rng.uniform(-60, -55, rows).round(4),
        }
        pd.DataFrame(frame).to_csv("large.csv", index=False, mode="a", header=not part)
    ours = typical_seconds(lambda: resight.read("large.csv"))
    yield peak_memory("Reading 1 million rows", 1)
    plain = typical_seconds(lambda: pd.read_csv("large.csv", parse_dates=["date"]))
    yield slow_down("Reading 1 million rows: time over `pandas.read_csv`", plain, ours, 4)


def _growth(
    name: str, estimator: Any, small: resight.Sightings, large: resight.Sightings
) -> Iterator[Result]:
    times = [
        typical_seconds(lambda d=data: estimator.fit(replace(d)), 1) for data in (small, large)
    ]
    yield slow_down(f"{name}: time of 100,000 identifications over 10,000", *times, 15)
    yield peak_memory(f"{name}, 100,000 identifications", 2)


def _residents(size: int) -> resight.Sightings:
    """A larger catalogue has both more animals and more days."""
    scale = (size / 10_000) ** 0.5
    population = resight.simulators.ResidencePopulation(
        animals=int(1000 * scale), emigration=0.02, reimmigration=0.01
    )
    return _surveyed(population, times=int(1000 * scale), counts=10 * scale)


def residence() -> Iterator[Result]:
    yield from _growth("Residence", estimators.Residence(), _residents(10_000), _residents(100_000))


def _walkers(size: int) -> resight.Sightings:
    """Animals that walk for 1000 days, each identified on about ten."""
    rng, animals = np.random.default_rng(0), size // 10
    animal, day = np.arange(size) // 10, np.sort(rng.integers(1000, size=(animals, 10)))
    steps = rng.normal(size=(2, animals, 10)) * np.sqrt(2 * 0.01 * np.diff(day, prepend=0))
    x, y = rng.uniform(0, 100, (2, animals, 1)) + steps.cumsum(axis=2)
    return resight.Sightings(animal, day.ravel(), x=x.ravel(), y=y.ravel())


def diffusion() -> Iterator[Result]:
    yield from _growth("Diffusion", estimators.Diffusion(), _walkers(10_000), _walkers(100_000))
    # This is large enough for pairs to be sampled, and small enough for an exact fit.
    small = _walkers(5000)
    quick, exact = (
        estimators.Diffusion(exact=e, interval="none").fit(small).estimates for e in (False, True)
    )
    error = max(abs(quick[name].value / exact[name].value - 1) for name in exact)
    yield Result("Diffusion, 5,000 identifications: % from the exact fit", 100 * error, at_most=1)


def indices() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    animal, day = np.nonzero(rng.random((2000, 500)) < 0.1)
    data = resight.Sightings(animal, day, group=rng.integers(40, size=len(day)))
    matrix = estimators.AssociationIndex().fit(data).tables["matrix"]
    yield peak_memory(f"Association indices of {len(matrix):,} animals", 1)


def _ratio(name: str, estimator: Any, small: Any, large: Any, at_most: float = 15) -> Result:
    times = (typical_seconds(lambda d=data: estimator.fit(replace(d))) for data in (small, large))
    return slow_down(name, next(times), next(times), at_most)


def _surveyed(population: Any, **sampling: Any) -> resight.Sightings:
    survey = simulators.Survey(
        population=population, sampling=simulators.OccasionSampling(**sampling)
    )
    return survey.simulate(np.random.default_rng(0)).data


def sets_of_models() -> Iterator[Result]:
    grouping = simulators.GroupingPopulation(animals=90)
    days = (_surveyed(grouping, times=times, capture=0.12) for times in (12, 96))
    yield _ratio("`dyads_models`: time of 96 days over 12", estimators.DyadsModels(), *days, 20)
    residents = simulators.ResidencePopulation(animals=300, emigration=0.02, reimmigration=0.01)
    days = (_surveyed(residents, times=times, counts=6) for times in (100, 1000))
    yield _ratio(
        "`residence_models`: time of ten times the days", estimators.ResidenceModels(), *days
    )
    yield _ratio(
        "`diffusion`: time of 10,000 positions over 1,000",
        estimators.Diffusion(),
        _walkers(1000),
        _walkers(10_000),
    )

    def open_study(animals: int, times: int) -> resight.Sightings:
        entrants = (animals,) + (animals // 8,) * (times - 1)
        population = simulators.OpenPopulation(entrants=entrants, survival=0.88)
        return _surveyed(population, times=times, capture=0.35)

    for words, size in (("animals", (2000, 6)), ("occasions", (200, 60))):
        name = f"`popan_models`: time of ten times the {words}"
        yield _ratio(name, estimators.PopanModels(), open_study(200, 6), open_study(*size))
