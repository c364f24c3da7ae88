"""Compute whatever a run folder still lacks."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from resight.core.errors import InputError, counted, unknown
from resight.experiments.config.components import Settings, canonical, digest, targets_in
from resight.experiments.config.files import as_yaml
from resight.experiments.config.plugins import gather
from resight.experiments.config.schema import Execution, Experiment
from resight.experiments.running.audit import Audit
from resight.experiments.running.blocks import MOST_FATAL_FITS
from resight.experiments.running.crew import Crew
from resight.experiments.running.folder import Folder
from resight.experiments.running.installation import INSTALLATION
from resight.experiments.running.pool import open_workers
from resight.experiments.running.replicates import DIED, Task
from resight.experiments.running.scenarios import make_scenarios
from resight.experiments.running.store import Series, Store
from resight.experiments.running.supervisor import dismiss

# Called with the experiment's name, the replicates done and the replicates to do.
Progress = Callable[[str, int, int], None]
log = logging.getLogger("resight")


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
        self._simulators = {scenario.id: scenario.simulator for scenario in self.scenarios}

    @cached_property
    def _wanted(self) -> dict[Series, int]:
        """The replicates of each series. Levels that make the same simulator share theirs."""
        wanted: dict[Series, int] = {}
        for scenario in self.scenarios:
            for series in (Series(scenario.id, label) for label in scenario.estimators):
                wanted[series] = max(scenario.replicates, wanted.get(series, 0))
        return wanted

    def run(self, folder: Folder, execution: Execution, progress: Progress | None = None) -> Store:
        """Fill a locked folder with the replicates that it lacks or that are out of date."""

        def advance(done: int, total: int) -> None:
            if progress:
                progress(self.experiment.name, done, total)

        store, code = Store(folder), self._code()
        store.adopt(self.experiment, self.scenarios, self.estimators)
        audit = Audit(store, code, self._task)
        try:
            with open_workers(execution) as workers:
                crew = Crew(workers, folder.path, execution.timeout or self.experiment.timeout)
                outdated = audit.outdated(crew, advance)
                self._supersede(outdated, store, crew)
                store.vouch(code)
                folder.publish({"config.yaml": as_yaml(self.experiment).encode()})
                again = {s: each for s, each in audit.to_retry.items() if s.label not in outdated}
                self._retry(again, store, crew)
                self._fill(store, crew, advance)
        finally:
            dismiss()
        return store

    def _code(self) -> dict[Series, str]:
        """Return the digest of all the code that makes each series."""

        def plugins(settings: Settings) -> list[str | None]:
            return [self.plugins.fingerprints.get(name) for name in sorted(targets_in(settings))]

        simulators = {scenario: plugins(each) for scenario, each in self._simulators.items()}
        estimators = {label: plugins(each) for label, each in self.estimators.items()}
        return {
            series: digest([INSTALLATION, simulators[series.scenario], estimators[series.label]])
            for series in self._wanted
        }

    def _task(self, scenario: str, labels: Iterable[str], replicates: Sequence[int]) -> Task:
        """Describe a block of work in plain values."""
        experiment, estimators = self.experiment, {k: self.estimators[k] for k in labels}
        return Task(
            scenario, self._simulators[scenario], estimators, replicates, experiment.seed,
            experiment.truth, experiment.convert, tuple(experiment.tests), self.plugins,
            INSTALLATION,
        )  # fmt: skip

    def _supersede(self, labels: set[str], store: Store, crew: Crew) -> None:
        if not labels:
            return
        # An edit that merely broke an estimator must not cost its results.
        crew.try_out([self._task(s, [k], range(1)) for s, k in self._wanted if k in labels])
        for label in sorted(labels):
            log.warning(
                f"The code behind '{label}' or its simulator has changed, and no longer gives the "
                f"stored results. They move to {store.folder.path / 'superseded'}/, and are made "
                "again."
            )
            store.supersede(label)

    def _retry(self, failed: Mapping[Series, list[int]], store: Store, crew: Crew) -> None:
        """Fit again where memory or time ran out, or the process died."""
        tasks = []
        for series, replicates in failed.items():
            if wanted := [each for each in replicates if each < self._wanted[series]]:
                crashed = DIED in store.rows_of(series, wanted)["reason"].to_pylist()
                tasks += [
                    self._task(series.scenario, [series.label], (each,))._replace(
                        supervised=crashed
                    )
                    for each in wanted
                ]
        if tasks:
            log.warning(f"Trying again {counted(len(tasks), 'fit')} that could not finish before.")
        for task, blocks, _ in crew.run(tasks):
            for label, content in blocks.items():
                store.mend(Series(task.scenario, label), task.replicates[0], content)

    def _fill(self, store: Store, crew: Crew, advance: Callable[[int, int], None]) -> None:
        if not (work := list(self._missing(store))):
            return
        done, total, crashes = 0, sum(len(task.replicates) for task in work), 0
        advance(done, total)
        crew.try_out(work)
        for task, blocks, fatal in crew.run(crew.blocks(work)):
            for label, content in blocks.items():
                store.add(Series(task.scenario, label), task.replicates, content)
            for place in fatal:
                where = (
                    f"'{place.label}' on replicate {place.replicate} of scenario {place.scenario}"
                )
                crashes += 1
                if crashes > MOST_FATAL_FITS:
                    raise InputError(
                        f"Workers keep dying, most recently with {where}. It may crash or run out "
                        f"of memory. Try it alone: {crew.replay_command(place)}"
                    )
                log.warning(f"The worker dies every time with {where}. That fit counts as failed.")
            done += len(task.replicates)
            advance(done, total)

    def _missing(self, store: Store) -> Iterator[Task]:
        """Yield the longest stretches of replicates that the same estimators lack."""
        lacking: dict[str, dict[str, list[tuple[int, int]]]] = {}
        for (scenario, label), count in self._wanted.items():
            lacking.setdefault(scenario, {})[label] = store.missing(scenario, label, 0, count)
        for scenario, gaps in lacking.items():
            edges = sorted({edge for ranges in gaps.values() for gap in ranges for edge in gap})
            for start, stop in pairwise(edges):
                if labels := [k for k in gaps if any(a <= start < b for a, b in gaps[k])]:
                    yield self._task(scenario, labels, range(start, stop))
