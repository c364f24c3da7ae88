"""Compute whatever a run folder still lacks."""

import logging
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from resight.core.errors import InputError, unknown
from resight.experiments.config.components import Settings, canonical, targets_in
from resight.experiments.config.files import as_yaml
from resight.experiments.config.plugins import gather
from resight.experiments.config.schema import Execution, Experiment
from resight.experiments.running.folder import Folder
from resight.experiments.running.pool import WorkerDied, Workers, open_workers
from resight.experiments.running.replicates import Rows, Task, probe, run_block
from resight.experiments.running.scenarios import Scenario, make_scenarios
from resight.experiments.running.store import Store
from resight.inference.fit import Fit

# Called with the experiment's name, the replicates done and the replicates to do.
Progress = Callable[[str, int, int], None]
log = logging.getLogger("resight")

# A block is small enough that little is lost in a crash, and large enough to be worth its files.
_BLOCK_SECONDS, _LARGEST_BLOCK = 1.5, 5000
_MOST_FATAL_FITS = 3


class Study:
    """An experiment with its plug-ins found and its settings checked, before any writing."""

    def __init__(self, experiment: Experiment, folders: Iterable[Path] = ()) -> None:
        self.experiment = experiment
        parts = {"s": experiment.simulator, "f": experiment.factors, "e": experiment.estimators}
        parts["a"] = {name: analysis.estimator for name, analysis in experiment.analyses.items()}
        self.plugins = gather(set(targets_in(parts)), [*folders, Path()])
        self.scenarios = make_scenarios(experiment)
        self.estimators: dict[str, Settings] = {
            label: canonical(settings, f"estimators.{label}", "fit")
            for label, settings in experiment.estimators.items()
        }
        for name, selection in experiment.selections.items():
            if name in self.estimators:
                raise InputError(f"'{name}' names both an estimator and a selection.")
            for label in set(selection.among) - set(self.estimators):
                raise unknown(f"estimator (in selections.{name})", label, self.estimators)

    def task(self, scenario: Scenario, labels: Iterable[str], start: int, stop: int) -> Task:
        """Describe a block of work in plain values."""
        experiment, estimators = (
            self.experiment,
            {label: self.estimators[label] for label in labels},
        )
        return Task(
            scenario.id, scenario.simulator, estimators, start, stop, experiment.seed,
            experiment.truth, experiment.convert, tuple(experiment.tests), self.plugins,
        )  # fmt: skip

    def run(self, folder: Folder, execution: Execution, progress: Progress | None = None) -> Store:
        """Fill a locked folder with the missing replicates."""
        store = Store(folder)
        store.adopt(self.experiment, self.scenarios, self.estimators)
        folder.publish({"config.yaml": as_yaml(self.experiment).encode()})
        if work := list(self._missing(store)):
            with open_workers(execution) as workers:
                _Filling(self.experiment.name, store, workers, progress).complete(work)
        return store

    def _missing(self, store: Store) -> Iterator[Task]:
        """Yield the longest stretches of replicates that the same estimators lack."""
        wanted: dict[str, dict[str, int]] = {}
        for scenario in self.scenarios:
            counts = wanted.setdefault(scenario.id, {})
            counts |= {k: max(scenario.replicates, counts.get(k, 0)) for k in scenario.estimators}
        for scenario in {scenario.id: scenario for scenario in self.scenarios}.values():
            gaps = {k: store.missing(scenario.id, k, 0, n) for k, n in wanted[scenario.id].items()}
            edges = sorted({edge for ranges in gaps.values() for gap in ranges for edge in gap})
            for start, stop in pairwise(edges):
                if labels := [k for k in gaps if any(a <= start < b for a, b in gaps[k])]:
                    yield self.task(scenario, labels, start, stop)


def _split(task: Task, size: int) -> list[Task]:
    parts = -(-(task.stop - task.start) // size)
    edges = [task.start + (task.stop - task.start) * k // parts for k in range(parts + 1)]
    return [task._replace(start=start, stop=stop) for start, stop in pairwise(edges)]


class _Filling:
    """Hands out blocks, keeps their results, and finds the fit at fault if workers keep dying."""

    def __init__(
        self, name: str, store: Store, workers: Workers, progress: Progress | None
    ) -> None:
        self.name, self.store, self.workers, self.progress = name, store, workers, progress
        self.done = self.total = self.fatal = 0

    def complete(self, work: list[Task]) -> None:
        self.total = sum(task.stop - task.start for task in work)
        self._advance(0)
        try:
            # One worker compiles, and the others find the result in the cache.
            (seconds,) = self.workers.map(probe, [work])
        except WorkerDied:
            seconds = _BLOCK_SECONDS / 50
        size = min(_BLOCK_SECONDS / seconds, _LARGEST_BLOCK, self.total / (4 * self.workers.count))
        pending = [block for task in work for block in _split(task, max(int(size), 1))]
        died = False
        while pending:
            try:
                self._run(pending)
            except WorkerDied:
                log.warning("A worker died. Its replicates will be run again.")
            pending = [task for task in pending if self._lacks(task)]
            if died:
                # The culprit is among the blocks that were under way, which are the earliest left.
                for task in pending[: self.workers.count]:
                    self._isolate(task)
                pending = pending[self.workers.count :]
            died = True

    def _lacks(self, task: Task) -> bool:
        return bool(
            self.store.missing(task.scenario, next(iter(task.estimators)), task.start, task.stop)
        )

    def _advance(self, replicates: int) -> None:
        self.done = min(self.done + replicates, self.total)
        if self.progress:
            self.progress(self.name, self.done, self.total)

    def _run(self, tasks: list[Task]) -> None:
        for task, blocks in self.workers.map(run_block, tasks):
            for label, content in blocks.items():
                self.store.add(task, label, content)
            self._advance(task.stop - task.start)

    def _isolate(self, task: Task) -> None:
        """Run a block alone; if it kills its worker, narrow it down to one fit and record that."""
        try:
            self._run([task])
            return
        except WorkerDied:
            pass
        if task.stop - task.start > 1:
            parts = _split(task, -(-(task.stop - task.start) // 8))
        else:
            parts = [task._replace(estimators={k: v}) for k, v in task.estimators.items()]
        if len(parts) > 1:
            for part in parts:
                self._isolate(part)
            return
        (label,) = task.estimators
        where = f"replicate {task.start} of scenario {task.scenario}"
        self.fatal += 1
        if self.fatal > _MOST_FATAL_FITS:
            raise InputError(
                f"Workers keep dying, most recently with '{label}' on {where}. It may crash or run "
                f"out of memory. Try it alone: resight replay {self.store.folder.path} "
                f"scenario={task.scenario} replicate={task.start}"
            )
        log.warning(
            f"The worker dies every time with '{label}' on {where}. That fit is recorded as failed."
        )
        rows = Rows(task, label)
        rows.add(Fit.failed("The worker's process died."), {}, {}, 0.0, "")
        self.store.add(task, label, rows.parquet())
        self._advance(1)
