"""Compiled fits against their plain twins, on the same simulated data."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import resight
from benchmarks.measuring import Result, seconds, slow_down, speed_up, typical_seconds
from resight import estimators, simulators
from resight.experiments.config.schema import Execution
from resight.experiments.running.folder import Folder
from resight.workflows.run import study_of
from tests.twins import capture as capture_twin
from tests.twins import mixture as mixture_twin
from tests.twins import movement as movement_twin
from tests.twins import open_models as open_twin
from tests.twins import sociality as sociality_twin

DATA_SETS = 5


def _draw(population: Any, sampling: Any) -> list[resight.Sightings]:
    survey = simulators.Survey(population=population, sampling=sampling)
    return [survey.simulate(np.random.default_rng(seed)).data for seed in range(DATA_SETS)]


def _compare(
    name: str, studies: list[Any], estimator: Any, twin: Callable[[Any], object], at_least: float
) -> Result:
    def ours(data: resight.Sightings) -> float:
        # A copy has none of the summaries that a first fit leaves behind.
        return median(seconds(partial(estimator.fit, replace(data))) for _ in range(21))

    estimator.fit(studies[0])
    timings = [(seconds(partial(twin, data)), ours(data)) for data in studies]
    return speed_up(name, *np.mean(timings, axis=0).tolist(), at_least)


def _compare_replicates(
    experiment: str, twin: Callable[[np.random.Generator], object], at_least: float, **factors: Any
) -> Result:
    """Time the runner from simulation to stored rows on one core, in turns with a twin."""
    settings = {f"factors.{name}": levels for name, levels in factors.items()}

    def ours(folder: str, count: int) -> float:
        study = study_of(experiment, {"replicates": count, **settings})
        duration = seconds(lambda: study.run(Folder(folder, "run"), Execution(jobs=1)))
        return duration / sum(scenario.replicates for scenario in study.scenarios)

    ours("warm", 2)
    timings = [
        (seconds(partial(twin, np.random.default_rng(seed))), ours(f"timed-{seed}", 1000))
        for seed in range(DATA_SETS)
    ]
    return speed_up(f"Replicate of `{experiment}`", *np.mean(timings, axis=0).tolist(), at_least)


def sociality() -> Iterator[Result]:
    studies = _draw(simulators.SocialPopulation(), simulators.GroupSampling())
    records = {id(data): sociality_twin.records_of(data) for data in studies}
    estimator = estimators.Sociality(interval="none")
    yield _compare(
        "Sociality fit", studies, estimator, lambda d: sociality_twin.fit(records[id(d)]), 300
    )

    def replicate(rng: np.random.Generator) -> None:
        records = sociality_twin.simulate(rng)
        animal, year, *_ = np.array(records).T
        seen = np.zeros((animal.max() + 1, 10), bool)
        seen[animal, year] = True
        seen, times = seen[seen.any(axis=1)], np.arange(10.0)
        mixture_twin.fit(seen, times, True, starts=2, base=mixture_twin.fit(seen, times)[1])
        sociality_twin.fit(records)

    factors = {"set": ["A"], "scheme": ["group_year"], "identification": [0.45]}
    yield _compare_replicates("sociality/methods", replicate, 600, **factors)


def mixture() -> Iterator[Result]:
    scenario = {"input": "both"}
    studies = [
        resight.simulate("heterogeneity/bootstrap", scenario=scenario, replicate=k)[0]
        for k in range(DATA_SETS)
    ]
    estimator = estimators.Mixture(heterogeneity="both", trend=True, starts=8, interval="none")

    def full(data: resight.Sightings) -> object:
        return mixture_twin.fit(data.histories().seen, data.histories().times, True, True, True)

    yield _compare("Full mixture model, eight starts", studies, estimator, full, 500)
    times, counts = studies[0].histories().times, studies[0].histories().counts

    def replicate(rng: np.random.Generator) -> None:
        seen = mixture_twin.simulate(rng, times, counts)
        base = mixture_twin.fit(seen, times)[1]
        for extras in ((False, False), (True, False), (True, True)):
            mixture_twin.fit(seen, times, True, *extras, base=base)

    yield _compare_replicates("heterogeneity/bootstrap", replicate, 1200, input=["both"])


def histories() -> Iterator[Result]:
    studies = _draw(simulators.ResidencePopulation(), simulators.RandomDraws())
    estimator = estimators.Residence(likelihood="histories", interval="none")

    def twin(data: resight.Sightings) -> object:
        return movement_twin.fit_histories(data.histories().seen, data.histories().times)

    yield _compare("Residence from capture histories", studies, estimator, twin, 50)


def dippers() -> list[resight.Sightings]:
    """Return simulated studies of the size of the dipper's."""
    population = simulators.OpenPopulation(entrants=(24, 53, 55, 48, 44, 49, 41), survival=0.56)
    return _draw(population, simulators.OccasionSampling(times=7, capture=0.9))


def open_models() -> Iterator[Result]:
    studies = dippers()
    for name, estimator, options in (
        ("CJS, constant", estimators.CJS(), {}),
        ("CJS, capture by time", estimators.CJS(capture="time"), {"by_time": True}),
        ("POPAN", estimators.Popan(), {"popan": True}),
    ):
        yield _compare(
            f"{name}, with standard errors",
            studies,
            estimator,
            lambda data, options=options: open_twin.fit(data.histories().seen, **options),
            50,
        )


def _sessions(animals: int, sessions: int, visits: int, seed: int = 0) -> resight.Sightings:
    survey = simulators.Survey(
        population=simulators.RecruitingPopulation(abundance=animals, exact=True),
        sampling=simulators.SessionSampling(times=sessions, visits=visits, capture=1 / visits),
        behaviour={"away": simulators.MarkovEmigration(staying_away=0.5)},
    )
    return survey.simulate(np.random.default_rng(seed)).data


def robust() -> Iterator[Result]:
    def twin(data: resight.Sightings) -> object:
        marks = np.zeros((data.individuals, 40), int)
        marks[data.individual, (5 * (data.time - 1) + data.visit).astype(int)] = 1
        return capture_twin.fit_robust(marks, 8)

    estimator = estimators.Robust(emigration="markov")
    # With recruits, a population of 200 puts about 300 animals in the catalogue.
    studies = [_sessions(200, 8, 5, seed) for seed in range(DATA_SETS)]
    yield _compare("Markovian robust design, with standard errors", studies, estimator, twin, 100)

    def duration(data: resight.Sightings, model: Any = estimator) -> float:
        return typical_seconds(lambda: model.fit(replace(data)), 9)

    for words, size in (("animals", (2000, 8, 5)), ("occasions a session", (200, 8, 50))):
        times = duration(studies[0]), duration(_sessions(*size))
        yield slow_down(f"Robust design: time of ten times the {words}", *times, 15)
    # The catalogue is kept at its size, and the model at its number of coefficients.
    constant, long = replace(estimator, capture="constant"), _sessions(35, 80, 5)
    times = duration(studies[0], constant), duration(long, constant)
    yield slow_down("Robust design: time of ten times the sessions", *times, 15)
