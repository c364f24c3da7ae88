"""What a worker is asked to do: run a block of replicates, or try the estimators out."""

import gc
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from resight.core.errors import InputError, listing
from resight.core.estimands import Estimand
from resight.core.garbage import few_collections
from resight.core.threads import one_thread
from resight.experiments.running.beacons import SIMULATING, Beacon, Place
from resight.experiments.running.replicates import (
    DIED,
    TIMED_OUT,
    Bench,
    Outcome,
    Task,
    truth_name,
)
from resight.experiments.running.rows import Rows
from resight.experiments.running.supervisor import SupervisedBench

# An estimator that raises on this many data sets in a row is broken, not unlucky.
_PROBES = 20
MOST_FATAL_FITS = 3
_BATCH_SECONDS, _LARGEST_BATCH = 0.15, 250


class Finished(NamedTuple):
    """Each estimator's rows as Parquet, and the fits that crashed. Too many leave no rows."""

    task: Task
    rows: dict[str, bytes]
    fatal: list[Place]


@contextmanager
def _opened(task: Task) -> Iterator[tuple[Bench | SupervisedBench, Beacon]]:
    bench = SupervisedBench(task) if task.supervised or task.timeout else Bench(task)
    with Beacon(task.beacons, task.scenario, list(task.estimators)).lit() as beacon:
        yield bench, beacon


def run_block(task: Task) -> Finished:
    """Simulate and fit a task's replicates."""
    work = [Rows(task, label) for label in task.estimators]
    fatal: list[Place] = []
    with _opened(task) as (bench, beacon), one_thread(), few_collections():
        # A plug-in may fill the same arrays for every replicate, or override a method.
        in_batches = isinstance(bench, Bench) and not task.plugins.fingerprints
        for batch in _batches(task.replicates, _LARGEST_BATCH if in_batches else 1):
            if len(fatal) > MOST_FATAL_FITS:
                return Finished(task, {}, fatal)
            fatal += _run_batch(bench, beacon, batch, work, closed_forms=in_batches)
            # A few objects that refer to each other can hold large arrays.
            bench.clear()
            gc.collect(0)
    return Finished(task, {rows.label: rows.parquet() for rows in work}, fatal)


def _run_batch(
    bench: Bench | SupervisedBench,
    beacon: Beacon,
    batch: Sequence[int],
    work: Sequence[Rows],
    closed_forms: bool,
) -> list[Place]:
    """Simulate some replicates, add each estimator's fits to its rows, and return the crashes."""
    truths, warnings, fatal = [], [], []
    for replicate in batch:
        beacon.show(replicate, SIMULATING)
        truth, warning = bench.simulate(replicate)
        truths.append(truth)
        warnings.append(warning)
    for number, rows in enumerate(work):
        places: Iterable[int] = range(len(batch))
        if closed_forms and isinstance(bench, Bench) and not any(warnings):
            places = _unsolved(bench, rows, truths)
        for place in places:
            beacon.show(batch[place], number)
            outcome = bench.fit(rows.label, batch[place])
            rows.add(outcome, truths[place], warnings[place])
            if outcome.reason == DIED:
                fatal.append(Place(rows.task.scenario, batch[place], rows.label))
    return fatal


def _unsolved(bench: Bench, rows: Rows, truths: Sequence[dict[str, float]]) -> Iterator[int]:
    """Yield the place of each replicate that needs a fit, after recording those before it."""
    began = time.perf_counter()
    if (points := bench.closed_forms(rows.label)) is None:
        yield from range(len(truths))
        return
    seconds, start = (time.perf_counter() - began) / len(truths), 0
    for stop in [*np.isnan(points.values[:, 0]).nonzero()[0].tolist(), len(truths)]:
        if start < stop:
            rows.add_points(points.part(start, stop), seconds, truths[start:stop])
        if stop < len(truths):
            yield stop
        start = stop + 1


def _batches(replicates: Sequence[int], largest: int) -> Iterator[Sequence[int]]:
    """Yield as many replicates at once as take a moment, so that their data stay small.

    Doing one stage for a whole batch keeps its code in the processor's cache.
    """
    start, size = 0, 1
    while start < len(replicates):
        began = time.perf_counter()
        yield replicates[start : start + size]
        pace = (time.perf_counter() - began) / size
        start += size
        size = max(int(min(_BATCH_SECONDS / max(pace, 1e-9), 8 * size, largest)), 1)


def probe(tasks: list[Task]) -> float:
    """Check that each estimator works at all, compile what it needs, and time a replicate."""
    seconds = 0.0
    for label in dict.fromkeys(label for task in tasks for label in task.estimators):
        seconds += _try_out(label, [task for task in tasks if label in task.estimators])
    with _opened(tasks[-1]._replace(estimators={}, replicates=(0,))) as (bench, beacon):
        beacon.show(0, SIMULATING)
        for _ in range(2):
            began = time.perf_counter()
            bench.simulate(0)
        return seconds + time.perf_counter() - began


def _try_out(label: str, tasks: list[Task]) -> float:
    """Return the seconds that a fit takes, once its code is compiled."""
    problems, stopped = [], 0
    for attempt in range(_PROBES):
        task = tasks[attempt * len(tasks) // _PROBES]
        alone = task._replace(estimators={label: task.estimators[label]}, replicates=(attempt,))
        with _opened(alone) as (bench, beacon):
            beacon.show(attempt, SIMULATING)
            truth, _ = bench.simulate(attempt)
            beacon.show(attempt, 0)
            outcome = bench.fit(label, attempt)
            if outcome.reason.startswith((TIMED_OUT, DIED)):
                stopped += 1
                if stopped == 2 or attempt == _PROBES - 1:
                    return outcome.seconds
            elif problem := _problem(label, outcome, task, truth):
                problems.append(problem)
            else:
                return bench.fit(label, attempt).seconds
    raise InputError(problems[0])


def _problem(label: str, outcome: Outcome, task: Task, truth: dict[str, float]) -> str:
    if outcome.error and outcome.reason.startswith("InputError"):
        return f"'{label}' cannot fit these simulations. {outcome.error}"
    if outcome.error:
        return f"'{label}' raised an error on each of {_PROBES} data sets.\n{outcome.error}"
    names = list(filter(None, outcome.estimates))
    if (
        outcome.status == "failed"
        or any(Estimand.of(name).name == "test" for name in outcome.diagnostics)
        or any(truth_name(name, task.truth) in truth for name in names)
    ):
        return ""
    known = sorted({(e.at("…") if e.indices else e).key for e in map(Estimand.of, truth)})
    return (
        f"'{label}' estimates {listing(names) or 'nothing'}, and the simulator knows the "
        f"truth only of: {listing(known, 20)}. Use one of those names."
    )
