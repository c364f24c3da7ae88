"""The runner, plans and the whole reproduction."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import resight
from benchmarks.measuring import Result, peak_memory, seconds, shown, slow_down


@resight.options
class Idle:
    """A simulator and an estimator that cost nothing, which leaves the runner's own cost."""

    level: int = 0

    def simulate(self, rng: np.random.Generator) -> tuple[None, dict[str, float]]:
        return None, {"association": 0.5}

    def fit(self, data: None) -> resight.Fit:
        return _FIT


_FIT = resight.Fit({"association": resight.Estimate(0.4, 0.1, 0.2, 0.6)})


def _timed_run(experiment: Any, out: str, jobs: int = 1, **settings: Any) -> float:
    return seconds(lambda: resight.run(experiment, out=out, jobs=jobs, **settings))


def _idle(scenarios: int, replicates: int) -> float:
    experiment = {
        "simulator": Idle(),
        "estimators": {"idle": Idle()},
        "factors": {"level": list(range(scenarios))},
    }
    return _timed_run(experiment, f"{scenarios}-{replicates}", replicates=replicates)


def overhead() -> Iterator[Result]:
    _idle(1, 10)
    bare = seconds(lambda: all(np.random.default_rng(seed) for seed in range(243_000)))
    yield slow_down(
        "Runner alone, 243 × 1000 replicates: time over a loop that makes generators",
        bare,
        _idle(243, 1000),
        10,
    )
    resight.run("dyads/scenarios", jobs=1)
    yield peak_memory("`dyads/scenarios` in one process", 1)


def million() -> Iterator[Result]:
    _idle(1, 10)
    yield slow_down(
        "Time of 1 million replicates over 100,000", _idle(1, 100_000), _idle(1, 1_000_000), 11
    )
    yield peak_memory("1 million replicates", 1)


def plans() -> Iterator[Result]:
    sampling = {"scheme": "group_year", "days": 1}
    catalogue, _ = resight.simulate("sociality/intervals", simulator={"sampling": sampling})
    dolphins = {
        "population": {"abundance": 300, "survival": 0.95, "away": 0.2},
        "survey": {"seasons": [1, 2, 4], "visits": [2, 3, 5, 8], "capture": 0.15},
        "years": 6,
    }
    for name, data, estimator, target, more in (
        ("trend", None, "mixture", {"estimand": "trend", "se": 0.01}, {}),
        ("abundance", catalogue, "popan", {"estimand": "abundance", "cv": 0.03}, {}),
        ("mortality", catalogue, "sociality", {"estimand": "mortality", "cv": 0.12}, {}),
        ("decline", None, "robust", {"estimand": "trend", "effect": -0.03, "power": 0.8}, dolphins),
    ):
        began = time.perf_counter()
        plan = resight.plan(data, estimator=estimator, target=target, out=name, **more)
        duration = shown(time.perf_counter() - began)
        yield Result(
            f"Plan for {name} under `{estimator}`: share of the grid's replicates",
            plan.replicates / plan.grid_replicates,
            duration,
            at_most=1 / 3,
        )
