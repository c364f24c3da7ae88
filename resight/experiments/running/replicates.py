"""Simulate and fit a block of replicates. This runs in worker processes, on plain values."""

import functools
import gc
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from threadpoolctl import ThreadpoolController

from resight.core.errors import InputError, listing
from resight.core.estimands import Estimand, indexed
from resight.experiments.config.components import Settings, build_estimator, build_simulator
from resight.experiments.config.plugins import Plugins, own_traceback
from resight.inference.contract import Estimator, checked_fit
from resight.inference.fit import Estimate, Fit
from resight.simulators.contract import Simulator, checked_simulation
from resight.simulators.survey import Simulation

# An estimator that raises on this many data sets in a row is broken, not unlucky.
_PROBES = 20
_NO_ESTIMATE = {"": Estimate(math.nan)}


class Task(NamedTuple):
    """Replicates ``start`` to ``stop - 1`` of one scenario, for some estimators."""

    scenario: str
    simulator: Settings
    estimators: dict[str, Settings]
    start: int
    stop: int
    seed: int
    truth: dict[str, str]
    convert: dict[str, str]
    tests: tuple[str, ...]
    plugins: Plugins


def generator(seed: int, scenario: str, replicate: int, *stream: int) -> np.random.Generator:
    """Return the random numbers of a replicate, which depend on nothing but its identity."""
    key = (int(scenario[:8], 16), int(scenario[8:], 16), replicate, *stream)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def fit_replicate(
    estimator: Estimator, data: object, seed: int, scenario: str, replicate: int
) -> Fit:
    """Fit a replicate. Each estimator that asks gets the same numbers, and not the simulator's."""
    return checked_fit(estimator, data, lambda: generator(seed, scenario, replicate, 1))


def simulate(simulator: Simulator, rng: np.random.Generator) -> Simulation:
    """Simulate, and report an error in the simulator as the user's to mend."""
    try:
        return checked_simulation(simulator, rng)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The simulator raised an error.\n{own_traceback(error)}") from None


def p_values(fit: Fit, tests: tuple[str, ...]) -> dict[str, float]:
    """Return the P values of these tests, under the names by which they are stored."""
    if not tests or fit.status == "failed":
        return {}
    return {indexed("test", name): float(fit.tests[name].p) for name in tests if name in fit.tests}


def converted(
    estimates: Mapping[str, Estimate], convert: Mapping[str, str]
) -> Mapping[str, Estimate]:
    """Add each estimate under its further name, unless the estimator gave that name itself."""
    estimates = dict(estimates)
    for source, name in convert.items():
        if source in estimates and name not in estimates:
            value, se, lower, upper = estimate = estimates[source]
            if source.startswith("survival") and name.startswith("mortality"):
                hazards = (math.inf if s <= 0 else 0.0 - math.log(s) for s in (value, upper, lower))
                estimate = Estimate(next(hazards), se / value if value else math.nan, *hazards)
            estimates[name] = estimate
    return estimates


def truth_name(estimand: str, renamed: Mapping[str, str]) -> str:
    """Return the name of the truth that scores an estimand. A renaming covers its indices too."""
    parsed = Estimand.of(estimand)
    return renamed.get(estimand) or indexed(renamed.get(parsed.name, parsed.name), *parsed.indices)


class Rows:
    """The results of one estimator on a block, gathered as cheaply as possible."""

    def __init__(self, task: Task, label: str) -> None:
        self.task, self.label = task, label
        self.fits: list[tuple[Any, ...]] = []
        self.names: list[str] = []
        self.estimates: list[tuple[float, ...]] = []
        self.truths: list[float | None] = []
        self._truth_names = functools.cache(lambda name: truth_name(name, task.truth))

    def add(
        self,
        fit: Fit,
        tests: Mapping[str, float],
        truth: Mapping[str, float],
        seconds: float,
        warning: str,
    ) -> None:
        """Record a fit: a row for each estimate, then one for each diagnostic and test."""
        estimates = fit.estimates if fit.status != "failed" and fit.estimates else _NO_ESTIMATE
        if self.task.convert:
            estimates = converted(estimates, self.task.convert)
        diagnostics = {**fit.diagnostics, **tests} if tests else fit.diagnostics
        if fit.candidates:
            picks = {indexed("picked", name): float(not k) for k, name in enumerate(fit.candidates)}
            diagnostics = {**diagnostics, **picks}
        self.names += estimates
        self.estimates += estimates.values()
        self.truths += map(
            truth.get, map(self._truth_names, estimates) if self.task.truth else estimates
        )
        if diagnostics:
            self.names += diagnostics
            self.estimates += map(Estimate, diagnostics.values())
            self.truths += [None] * len(diagnostics)
        self.fits.append(
            (
                len(estimates),
                len(diagnostics),
                fit.status,
                fit.reason,
                warning,
                fit.loglik,
                fit.parameters,
                fit.aic,
                seconds,
            )
        )

    def parquet(self) -> bytes:
        """Return the rows as a Parquet file."""
        estimated, diagnosed, status, reason, warning, *numbers = zip(*self.fits, strict=True)
        sizes = np.column_stack([estimated, diagnosed])
        fit = np.repeat(np.arange(len(sizes)), sizes.sum(axis=1))
        flat = np.fromiter(chain.from_iterable(self.estimates), np.float64, 4 * len(fit))
        everywhere = np.zeros(len(fit), np.int64)
        columns = {
            "scenario": _text([self.task.scenario]).take(everywhere),
            "replicate": self.task.start + fit,
            "estimator": _text([self.label]).take(everywhere),
            "estimand": _text(self.names),
            **dict(zip(Estimate._fields, flat.reshape(-1, 4).T, strict=True)),
            "truth": np.array(self.truths, np.float64),
            "diagnostic": np.repeat(np.tile([False, True], len(sizes)), sizes.ravel()),
            "status": _text(status).take(fit),
            "reason": _text(reason).take(fit),
            "warning": _text(warning).take(fit),
        }
        for name, values in zip(("loglik", "parameters", "aic", "seconds"), numbers, strict=True):
            columns[name] = np.array(values, np.float64)[fit]
        sink = pa.BufferOutputStream()
        text = [name for name, column in columns.items() if isinstance(column, pa.Array)]
        pyarrow.parquet.write_table(
            pa.table(columns), sink, use_dictionary=text, write_statistics=False
        )
        return bytes(sink.getvalue())


def _text(values: Any) -> Any:
    return pa.array(values, pa.string()).dictionary_encode()


@functools.cache
def _threads() -> Any:
    return ThreadpoolController()


@contextmanager
def _without_full_collections() -> Iterator[None]:
    """Spare the garbage collector from walking the libraries' objects again and again."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _components(task: Task) -> tuple[Simulator, dict[str, Estimator]]:
    task.plugins.install()
    estimators = {
        label: build_estimator(s, f"estimators.{label}") for label, s in task.estimators.items()
    }
    return build_simulator(task.simulator), estimators


def run_block(task: Task) -> tuple[Task, dict[str, bytes]]:
    """Return the task, and each estimator's rows as Parquet."""
    simulator, estimators = _components(task)
    work = [(estimator, Rows(task, label)) for label, estimator in estimators.items()]
    # One thread everywhere keeps sums in one order, whatever the number of jobs.
    with _threads().limit(limits=1), _without_full_collections():
        for replicate in range(task.start, task.stop):
            data, truth, warning = simulate(
                simulator, generator(task.seed, task.scenario, replicate)
            )
            for estimator, rows in work:
                began = time.perf_counter()
                try:
                    fit = fit_replicate(estimator, data, task.seed, task.scenario, replicate)
                    tests = p_values(fit, task.tests)
                except (Exception, SystemExit) as error:
                    fit, tests = Fit.failed(f"{type(error).__name__}: {error}"), {}
                rows.add(fit, tests, truth, time.perf_counter() - began, warning)
    return task, {rows.label: rows.parquet() for _, rows in work}


def probe(tasks: list[Task]) -> float:
    """Check that each estimator works at all, compile what it needs, and time a replicate."""
    seconds = 0.0
    for label in dict.fromkeys(label for task in tasks for label in task.estimators):
        own = [task for task in tasks if label in task.estimators]
        problems = []
        for attempt in range(_PROBES):
            task = own[attempt * len(own) // _PROBES]
            simulator, estimators = _components(
                task._replace(estimators={label: task.estimators[label]})
            )
            data, truth, _ = simulate(simulator, generator(task.seed, task.scenario, attempt))
            try:
                fit = checked_fit(estimators[label], data)
                tested = p_values(fit, task.tests)
            except InputError as error:
                problems.append(f"'{label}' cannot fit these simulations. {error}")
                continue
            except (Exception, SystemExit) as error:
                problems.append(
                    f"'{label}' raised an error on each of {_PROBES} data sets.\n"
                    f"{own_traceback(error)}"
                )
                continue
            names = list(converted(fit.estimates, task.convert))
            if (
                fit.status == "failed"
                or tested
                or any(truth_name(name, task.truth) in truth for name in names)
            ):
                began = time.perf_counter()
                p_values(checked_fit(estimators[label], data), task.tests)
                seconds += time.perf_counter() - began
                break
            truths = map(Estimand.of, truth)
            known = sorted({(each.at("…") if each.indices else each).key for each in truths})
            problems.append(
                f"'{label}' estimates {listing(names) or 'nothing'}, and the simulator knows the "
                f"truth only of: {listing(known, 20)}. Use one of those names."
            )
        else:
            raise InputError(problems[0])
    began = time.perf_counter()
    simulate(simulator, generator(task.seed, task.scenario, 0))
    return seconds + time.perf_counter() - began
