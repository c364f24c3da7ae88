"""Test what a run relies on in an estimator, short of its statistics."""

import math
import pickle
import random
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any, Literal, NamedTuple

import cloudpickle
import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.experiments.config.plugins import own_traceback
from resight.experiments.running.replicates import simulate
from resight.inference.contract import Estimator, checked_fit
from resight.inference.fit import Fit
from resight.simulators.contract import Simulator


class Outcome(NamedTuple):
    """The outcome of one check. A ``declared`` fault is one that the estimator itself admits."""

    check: str
    outcome: Literal["passed", "failed", "declared", "skipped"]
    detail: str = ""


def _draw(simulator: Simulator, number: int) -> Any:
    return simulate(simulator, np.random.default_rng(number))[0]


def _numbers(fit: Fit) -> dict[str, Floats]:
    return {name: np.array(estimate) for name, estimate in fit.estimates.items()}


def _same(first: Fit, second: Fit, tolerance: float) -> bool:
    a, b = _numbers(first), _numbers(second)
    close = (np.allclose(a[k], b[k], tolerance, tolerance * 1e-3, equal_nan=True) for k in a)
    return a.keys() == b.keys() and all(close)


def _snapshot(data: Any) -> bytes:
    if not isinstance(data, Sightings):
        return pickle.dumps(
            [getattr(data, f.name) for f in fields(data)]
            if hasattr(data, "__dataclass_fields__")
            else data
        )
    state = [getattr(data, f.name) for f in fields(data) if f.init] + [
        *data.histories(),
        *data.occasions(),
    ]
    return repr(
        [value.tobytes() if isinstance(value, np.ndarray) else value for value in state]
    ).encode()


def _global_states() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


def contract(estimator: Estimator, simulator: Simulator) -> Iterator[Outcome]:
    """Check everything that a run relies on, short of the statistics."""

    def fit(data: object, using: Estimator = estimator) -> Fit:
        return checked_fit(using, data)

    def untouched() -> str:
        data = _draw(simulator, 0)
        before = _snapshot(data)
        try:
            fit(data)
        except ValueError as error:
            if "read-only" not in str(error):
                raise
            return (
                "It writes to its input, which all estimators share. Work on a copy.\n"
                f"{own_traceback(error)}"
            )
        return (
            ""
            if _snapshot(data) == before
            else "It alters its input, which all estimators share. Work on a copy."
        )

    def repeatable() -> str:
        random.random(), np.random.random()  # noqa: NPY002 (an estimator that seeds them must show too)
        states, first = _global_states(), fit(_draw(simulator, 0))
        if states != _global_states():
            return (
                "It uses the global random state. Ask for a generator, with fit(self, data, rng)."
            )
        fit(_draw(simulator, 1))
        return (
            "" if _same(first, fit(_draw(simulator, 0)), 0) else "Two fits of the same data differ."
        )

    def picklable() -> str:
        twin = pickle.loads(cloudpickle.dumps(estimator))
        return (
            ""
            if _same(fit(_draw(simulator, 0)), fit(_draw(simulator, 0), twin), 0)
            else "A pickled copy fits differently."
        )

    def indifferent(change: Callable[[Sightings], Sightings]) -> Callable[[], str]:
        def check() -> str:
            # On one data set a dependence can hide behind a tie.
            studies = (_draw(simulator, number) for number in range(3))
            same = all(_same(fit(data), fit(change(data)), 1e-3) for data in studies)
            return "" if same else "The estimates change."

        return check

    rng = np.random.default_rng(0)

    def shuffled(data: Sightings) -> Sightings:
        return data.take(rng.permutation(len(data)))

    def renamed(data: Sightings) -> Sightings:
        names = rng.permutation(data.individuals)
        return data.take(
            np.arange(len(data)), individual=names[data.individual], individual_names=None
        )

    def orderly() -> str:
        data = _draw(simulator, 0)
        for size in (0, 1, 2, 5):
            try:
                result = fit(data.take(np.linspace(0, len(data) - 1, size).astype(np.int64)))
            except InputError:
                continue
            except Exception as error:
                return (
                    f"On {size} rows it raises, where it should return Fit.failed(reason).\n"
                    f"{own_traceback(error)}"
                )
            if (
                not size
                and result.status != "failed"
                and any(math.isfinite(e.value) for e in result.estimates.values())
            ):
                return "It gives a number for no data at all. Return Fit.failed(reason)."
        return ""

    checks = {
        "fits, and leaves its input untouched": untouched,
        "repeatable": repeatable,
        "picklable": picklable,
    }
    if isinstance(_draw(simulator, 0), Sightings):
        checks |= {
            "indifferent to row order": indifferent(shuffled),
            "indifferent to names": indifferent(renamed),
        }
        checks["orderly on empty and tiny data"] = orderly
    for name, check in checks.items():
        try:
            problem = check()
        except (Exception, SystemExit) as error:
            problem = str(error) if isinstance(error, InputError) else own_traceback(error)
        yield Outcome(name, "failed" if problem else "passed", problem)
        if problem and check is untouched:
            return
