"""Simulate and fit a replicate. This runs in worker processes, on plain values."""

import contextlib
import gc
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from resight.core.errors import InputError, worded
from resight.core.estimands import Estimand, indexed
from resight.experiments.config.components import Settings, build_estimator, build_simulator
from resight.experiments.config.plugins import Plugins, own_traceback
from resight.experiments.running.installation import INSTALLATION, mismatch
from resight.experiments.running.streams import Streams, generator
from resight.inference.contract import Estimator, HasClosedForm, Points, checked_fit
from resight.inference.fit import Estimate, Fit
from resight.simulators.contract import Simulator, checked_simulation
from resight.simulators.survey import Simulation

DIED = "The worker's process died."
TIMED_OUT = "The fit was stopped at its timeout"
# How the reasons begin that tell of the machine rather than of the data. Stored blocks hold these.
PASSING = ("MemoryError", "_ArrayMemoryError", "ArrowMemoryError", DIED, TIMED_OUT)
_NO_ESTIMATE = {"": Estimate(math.nan)}


class Task(NamedTuple):
    """Some replicates of one scenario, for some estimators.

    The fits are ``supervised`` in a process of their own if that is asked for or they have a
    ``timeout``. ``beacons`` is the folder in which to show which is under way.
    """

    scenario: str
    simulator: Settings
    estimators: dict[str, Settings]
    replicates: Sequence[int]
    seed: int
    truth: dict[str, str]
    convert: dict[str, str]
    tests: tuple[str, ...]
    plugins: Plugins
    installation: dict[str, str]
    timeout: float | None = None
    supervised: bool = False
    beacons: str | None = None

    @property
    def key(self) -> tuple[object, ...]:
        """What tells this task from the others of its run."""
        return self.scenario, self.replicates, *self.estimators


class Outcome(NamedTuple):
    """What a run keeps of a fit. ``error`` is the traceback, if the estimator raised one."""

    estimates: dict[str, Estimate]
    diagnostics: dict[str, float]
    status: str
    reason: str
    loglik: float | None
    parameters: int | None
    aic: float | None
    seconds: float
    error: str = ""

    @classmethod
    def failed(cls, reason: str, seconds: float, error: str = "") -> "Outcome":
        """Return the outcome of a fit that did not come to its end."""
        return cls(_NO_ESTIMATE, {}, "failed", reason, None, None, None, seconds, error)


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


def converted(estimates: Mapping[str, Estimate], convert: Mapping[str, str]) -> dict[str, Estimate]:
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


class Bench:
    """A task's simulator and estimators, and the replicates that they are working on."""

    def __init__(self, task: Task) -> None:
        if task.installation != INSTALLATION:
            raise InputError(
                "A worker runs other code than the process that started it: "
                f"{mismatch(INSTALLATION, task.installation)}. Start Python again; the same "
                "command then resumes."
            )
        task.plugins.install()
        self._task, self._simulator = task, build_simulator(task.simulator)
        self._estimators = {
            label: build_estimator(settings, f"estimators.{label}")
            for label, settings in task.estimators.items()
        }
        self._data: dict[int, object] = {}
        # A plug-in may want to spawn generators of its own.
        self._generator: Callable[[int], np.random.Generator] = (
            partial(generator, task.seed, task.scenario)
            if task.plugins.fingerprints
            else Streams(task.seed, task.scenario, task.replicates).of
        )

    def simulate(self, replicate: int) -> tuple[dict[str, float], str]:
        """Make and keep a replicate's data, and return its truths and warning."""
        rng = self._generator(replicate)
        self._data[replicate], truth, warning = simulate(self._simulator, rng)
        return dict(truth), warning if type(warning) is str else worded(warning)

    def clear(self) -> None:
        """Forget the data in hand."""
        self._data.clear()

    def closed_forms(self, label: str) -> Points | None:
        """Return the estimates of the replicates in hand, if they need no `fit`."""
        task, estimator = self._task, self._estimators[label]
        if isinstance(estimator, HasClosedForm) and not (task.convert or task.tests):
            # Whatever goes wrong here goes wrong again in `fit`, which records it.
            with contextlib.suppress(Exception):
                return estimator._closed_forms(list(self._data.values()))
        return None

    def fit(self, label: str, replicate: int) -> Outcome:
        """Fit a replicate in hand. Whatever goes wrong is the outcome."""
        began = time.perf_counter()
        try:
            try:
                return self._outcome(label, replicate, began)
            except MemoryError:
                pass
            # Outside the handler, whatever the first attempt held can be freed.
            gc.collect()
            return self._outcome(label, replicate, time.perf_counter())
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            told = str(error) if isinstance(error, InputError) else own_traceback(error)
            return Outcome.failed(worded(error), time.perf_counter() - began, told)

    def _outcome(self, label: str, replicate: int, began: float) -> Outcome:
        task = self._task
        fit = fit_replicate(
            self._estimators[label], self._data[replicate], task.seed, task.scenario, replicate
        )
        diagnostics = {**fit.diagnostics, **p_values(fit, task.tests)}
        for place, name in enumerate(fit.candidates):
            diagnostics[indexed("picked", name)] = float(place == 0)
        estimates = fit.estimates if fit.status != "failed" and fit.estimates else _NO_ESTIMATE
        return Outcome(
            converted(estimates, task.convert), diagnostics, fit.status, fit.reason,
            fit.loglik, fit.parameters, fit.aic, time.perf_counter() - began,
        )  # fmt: skip
