"""Run trials. Every design gets the same random numbers, so that their differences are real."""

import math
import pickle
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import InputError, listing
from resight.core.estimands import Estimand
from resight.core.threads import one_thread
from resight.data.calendar import OccasionTable
from resight.data.sightings import Sightings
from resight.experiments.config.plugins import Plugins, own_traceback
from resight.experiments.running.cluster import WorkerDied
from resight.experiments.running.pool import Workers
from resight.experiments.running.replicates import converted, simulate
from resight.experiments.running.runner import Progress
from resight.experiments.running.streams import generator
from resight.families.plans import Trial
from resight.inference.contract import checked_fit
from resight.inference.fit import NOT_ESTIMABLE, Z95, Estimate
from resight.workflows.plan.problem import Problem

# Confirming on the replicates that chose a design would flatter it.
SEARCH, CONFIRMATION = "0" * 16, "0" * 15 + "1"
_PROBES, _LARGEST_BLOCK = 10, 100


class _Block(NamedTuple):
    plugins: Plugins
    trials: bytes
    convert: Mapping[str, str]
    seed: int
    stream: str
    replicates: range


def _part(data: Sightings, first: int, stop: int | None) -> Sightings:
    """Return the simulated sightings of some consecutive occasions."""
    assert data.schedule is not None
    occasion = data.occasions().of_row
    rows = (occasion >= first) & (occasion < (stop or len(data.schedule)))
    return data.take(rows, schedule=data.schedule[first:stop], secondary=data.secondary[first:stop])


def estimates_of(
    trial: Trial, data: Any, convert: Mapping[str, str], randomness: Any = None
) -> Mapping[str, Estimate]:
    """Return what a trial's estimator makes of some data, which is nothing if the fit fails."""
    fit = checked_fit(trial.estimator, data, randomness)
    if fit.status == "failed":
        return {}
    return fit.coefficients if trial.reading == "coefficient" else converted(fit.estimates, convert)


def _replicate(
    trial: Trial, convert: Mapping[str, str], identity: tuple[int, str, int]
) -> tuple[Mapping[str, Estimate], Mapping[str, float], str]:
    """Return a replicate's estimates, its truths, and any error that the estimator raised."""
    rng, baseline = generator(*identity), trial.baseline
    data, truth, _ = simulate(trial.simulator, rng)
    if trial.reading == "coefficient":
        after = (np.arange(len(data.schedule)) >= baseline - 1).astype(np.float64)
        table = OccasionTable("after", {"after": after})
        parts = [data.take(np.arange(len(data)), occasion_table=table)]
    elif trial.reading == "ratio":
        assert trial.changed is not None
        later = simulate(trial.changed, rng).data
        parts = [_part(data, 0, baseline), _part(later, baseline, None)]
    elif trial.reading == "whole":
        parts = [data]
    else:
        parts = [
            _part(data, *((baseline - 1, None) if trial.reading == "since" else (0, baseline)))
        ]
    try:
        found = [estimates_of(trial, p, convert, partial(generator, *identity, 1)) for p in parts]
    except InputError as error:
        return {}, truth, str(error)
    except (Exception, SystemExit) as error:
        return {}, truth, own_traceback(error)
    if len(found) == 1:
        return found[0], truth, ""
    return {k: _log_ratio(e, found[1][k]) for k, e in found[0].items() if k in found[1]}, truth, ""


def _log_ratio(before: Estimate, after: Estimate) -> Estimate:
    if not (0 < before.value < math.inf and 0 < after.value < math.inf):
        return NOT_ESTIMABLE
    value = math.log(after.value / before.value)
    se = math.hypot(before.se / before.value, after.se / after.value)
    return Estimate(value, se, value - Z95 * se, value + Z95 * se)


def _run(block: _Block) -> tuple[int, Floats]:
    """Return a block's first replicate, and rows of value, SE, limits and truth."""
    block.plugins.install()
    trials: Sequence[Trial] = pickle.loads(block.trials)
    rows = []
    with one_thread():
        for number in block.replicates:
            trial = trials[number % len(trials)]
            found, truth, _ = _replicate(trial, block.convert, (block.seed, block.stream, number))
            true = truth.get(trial.truth, math.nan) if isinstance(trial.truth, str) else trial.truth
            value, se, lower, upper = found.get(trial.key, NOT_ESTIMABLE)
            if trial.opposite:
                value, lower, upper = -value, -upper, -lower
            rows.append((value, se, lower, upper, true))
    return block.replicates.start, np.array(rows, np.float64)


def probe(problem: Problem, trial: Trial) -> None:
    """Refuse an estimator that cannot fit a trial at all, or that gives something else."""
    errors, known = [], set()
    for number in range(_PROBES):
        found, truth, error = _replicate(trial, problem.convert, (0, SEARCH, number))
        scored = not isinstance(trial.truth, str) or trial.truth in truth
        if trial.key in found and scored:
            if problem.plan.target.effect and math.isfinite(found[trial.key].value):
                _refuse_bare(found)
            return
        errors.append(error)
        known |= {key for key in found if key in truth}
    if all(errors):
        raise InputError(f"The estimator cannot fit these simulations. {errors[0]}")
    if known:
        plain = [key for key in known if not Estimand.of(key).indices]
        raise InputError(
            f"This estimator does not estimate '{problem.plan.target.estimand}' here. It gives: "
            f"{listing([*sorted(plain), *sorted(known.difference(plain))], 12)}."
        )


def _refuse_bare(found: Mapping[str, Estimate]) -> None:
    if all(math.isnan(each.lower) and math.isnan(each.upper) for each in found.values()):
        raise InputError(
            "An effect is detected when its interval leaves out 0, and this estimator gives no "
            "intervals. Turn them on with estimator.interval, or aim for target.se."
        )


class Laboratory:
    """Runs replicates on some workers, and keeps them so that none is run twice."""

    def __init__(self, problem: Problem, workers: Workers, progress: Progress | None) -> None:
        self.problem, self.workers, self.progress = problem, workers, progress
        self.spent = 0
        self._kept: dict[Hashable, Floats] = {}

    def rows(self, name: Hashable, trials: Sequence[Trial], stream: str, size: int) -> Floats:
        """Return at least ``size`` replicates of some trials, which take turns."""
        kept = self._kept.get((name, stream), np.zeros((0, 5)))
        if (wanted := size - len(kept)) <= 0:
            return kept
        problem, content = self.problem, cloudpickle.dumps(trials)
        step = min(-(-wanted // (2 * self.workers.count)), _LARGEST_BLOCK)
        blocks = [
            _Block(
                problem.plugins, content, dict(problem.convert), problem.plan.seed, stream,
                range(first, min(first + step, size)),
            )
            for first in range(len(kept), size, step)
        ]  # fmt: skip
        done: dict[int, Floats] = {}
        self._tell(stream, 0, wanted)
        try:
            for first, rows in self.workers.map(_run, blocks):
                done[first] = rows
                self._tell(stream, sum(map(len, done.values())), wanted)
        except WorkerDied:
            raise InputError(
                "A worker died: the estimator may crash or run out of memory. Try it alone with "
                "resight check, or use fewer jobs."
            ) from None
        self.spent += wanted
        self._kept[name, stream] = np.vstack([kept, *(done[first] for first in sorted(done))])
        return self._kept[name, stream]

    def _tell(self, stream: str, done: int, total: int) -> None:
        if self.progress:
            self.progress("plan/search" if stream == SEARCH else "plan/confirmation", done, total)
