"""resight's own estimators, against the papers' methods that they stand in for."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mean, median
from typing import Any

import numpy as np

import resight
from benchmarks.measuring import Result, peak_memory, shown, slow_down
from resight import estimators, simulators

DATA_SETS = 5


def _seconds(*jobs: tuple[Any, Sequence[resight.Sightings]], repeats: int = 7) -> list[float]:
    """Return each estimator's mean time a data set. They take turns, so that load affects all."""
    times = np.zeros((len(jobs), DATA_SETS, 1 + repeats))
    for k, repeat, job in np.ndindex(DATA_SETS, 1 + repeats, len(jobs)):
        estimator, studies = jobs[job]
        # A copy has none of the summaries that a first fit leaves behind.
        data = replace(studies[k])
        began = time.process_time()
        estimator.fit(data)
        times[job, k, repeat] = time.process_time() - began
    return [mean(median(each[1:]) for each in job) for job in times]


def _draw(population: Any, sampling: Any, **effects: Any) -> list[resight.Sightings]:
    survey = simulators.Survey(population=population, sampling=sampling, **effects)
    return [survey.simulate(np.random.default_rng(seed)).data for seed in range(DATA_SETS)]


def mixture_average() -> Iterator[Result]:
    studies = [
        resight.simulate("heterogeneity/bootstrap", scenario={"input": "both"}, replicate=k)[0]
        for k in range(DATA_SETS)
    ]
    full = estimators.Mixture(heterogeneity="both", trend=True, starts=8, interval="none")
    average = estimators.MixtureAverage()
    # A fit this short is slowed by the one before it, so it runs twice and the second counts.
    _, baseline, plain, trend = _seconds(
        *((each, studies) for each in (full, full, average, replace(average, trend=True)))
    )
    yield slow_down("`mixture_average`: time over the full mixture's", baseline, plain, 20)
    yield Result("The same with `trend`", trend / baseline, shown(trend))
    population = simulators.MixturePopulation(share_a=0.75, identifiability_ratio=0.15)
    sampling = simulators.OccasionSampling(times=10, capture=0.35)
    sizes = [(average, _draw(replace(population, abundance=n), sampling)) for n in (200, 2000)]
    yield slow_down("`mixture_average`: time of 2,000 animals over 200", *_seconds(*sizes), 15)


def unit_survival() -> Iterator[Result]:
    population, sampling = simulators.SocialPopulation(), simulators.GroupSampling()
    paper, ours = estimators.Sociality(interval="none"), estimators.UnitSurvival()
    mingling = {"behaviour": {"mingling": simulators.Mingling()}}
    for name, effects in (("`unit_survival`", {}), ("The same with mingling", mingling)):
        small, large = (
            _draw(replace(population, groups=n), sampling, **effects) for n in (20, 200)
        )
        _, *times = _seconds((paper, small), (paper, small), (ours, small))
        yield slow_down(f"{name}: time over `sociality`'s", *times, 40)
        times = _seconds((ours, small), (ours, large), repeats=2)
        yield slow_down(f"{name}: time of 2,000 animals over 200", *times, 15)
    yield peak_memory("`unit_survival`, 2,000 animals", 1)


def missed_groups() -> Iterator[Result]:
    sampling = simulators.OccasionSampling(times=30, capture=0.4, identification=0.8)
    studies = _draw(simulators.GroupingPopulation(), sampling)
    times = _seconds(*((estimators.Dyads(missed_groups=each), studies) for each in (False, True)))
    yield slow_down("`dyads` with `missed_groups`: time over without", *times, 2)


def false_matches() -> Iterator[Result]:
    errors = {"confusions": simulators.FalseMatches()}
    studies = _draw(simulators.RandomWalk(), simulators.SectionSampling(), errors=errors)
    jobs = ((estimators.Diffusion(false_matches=each), studies) for each in (False, True))
    yield slow_down("`diffusion` with `false_matches`: time over without", *_seconds(*jobs), 3)
