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

from resight.data.errors import InputError, listing
from resight.experiments.components import Settings, build
from resight.experiments.plugins import Plugins, own_traceback
from resight.inference.fit import Estimate, Fit, indexed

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
    plugins: Plugins


def generator(seed: int, scenario: str, replicate: int) -> np.random.Generator:
    """Return the random numbers of a replicate, which depend on nothing but its identity."""
    key = (int(scenario[:8], 16), int(scenario[8:], 16), replicate)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def simulate(simulator: Any, rng: np.random.Generator) -> tuple[Any, Mapping[str, float], str]:
    """Return a simulator's data, truth and warning."""
    try:
        result = simulator.simulate(rng)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The simulator raised an error.\n{own_traceback(error)}") from None
    if not (isinstance(result, tuple) and len(result) in (2, 3) and isinstance(result[1], dict)):
        raise InputError(
            f"{type(simulator).__name__}.simulate returned {type(result).__name__}. It must return "
            "(data, truth), where truth is a dict of true values by estimand."
        )
    return result[0], result[1], result[2] if len(result) == 3 else ""


def checked_fit(estimator: Any, data: Any) -> Fit:
    """Fit, and insist on a `Fit`."""
    fit = estimator.fit(data)
    if not isinstance(fit, Fit):
        raise InputError(
            f"{type(estimator).__name__}.fit returned {type(fit).__name__}. It must return a "
            "resight.Fit, such as Fit({'abundance': Estimate(value, se, lower, upper)})."
        )
    return fit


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
    base, bracket, index = estimand.partition("[")
    return renamed.get(estimand) or renamed.get(base, base) + bracket + index


class Rows:
    """The results of one estimator on a block, gathered as cheaply as possible."""

    def __init__(self, task: Task, label: str) -> None:
        self.task, self.label = task, label
        self.fits: list[tuple[Any, ...]] = []
        self.names: list[str] = []
        self.estimates: list[tuple[float, ...]] = []
        self.truths: list[float | None] = []
        self._truth_names = functools.cache(lambda name: truth_name(name, task.truth))

    def add(self, fit: Fit, truth: Mapping[str, float], seconds: float, warning: str) -> None:
        """Record a fit: a row for each estimate, then one for each diagnostic."""
        estimates = fit.estimates if fit.status != "failed" and fit.estimates else _NO_ESTIMATE
        if self.task.convert:
            estimates = converted(estimates, self.task.convert)
        diagnostics = fit.diagnostics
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


def _components(task: Task) -> tuple[Any, dict[str, Any]]:
    task.plugins.install()
    estimators = {
        label: build(s, f"estimators.{label}", "fit") for label, s in task.estimators.items()
    }
    return build(task.simulator, "simulator", "simulate"), estimators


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
                    fit = checked_fit(estimator, data)
                except (Exception, SystemExit) as error:
                    fit = Fit.failed(f"{type(error).__name__}: {error}")
                rows.add(fit, truth, time.perf_counter() - began, warning)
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
            if fit.status == "failed" or any(
                truth_name(name, task.truth) in truth for name in names
            ):
                began = time.perf_counter()
                checked_fit(estimators[label], data)
                seconds += time.perf_counter() - began
                break
            known = sorted({name.partition("[")[0] + "[…]" * ("[" in name) for name in truth})
            problems.append(
                f"'{label}' estimates {listing(names) or 'nothing'}, and the simulator knows the "
                f"truth only of: {listing(known, 20)}. Use one of those names."
            )
        else:
            raise InputError(problems[0])
    began = time.perf_counter()
    simulate(simulator, generator(task.seed, task.scenario, 0))
    return seconds + time.perf_counter() - began
