"""Decide which stored results the present code would give, by making some of them again."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from resight.core.arrays import Integers
from resight.core.errors import counted
from resight.experiments.running import rows
from resight.experiments.running.crew import Crew
from resight.experiments.running.replicates import Task
from resight.experiments.running.store import Series, Store

log = logging.getLogger("resight")

# Of the same code, so many fits of each estimator are replayed, and at least one a scenario.
_FEW = 6
# Of other code, every fit is if that takes so many seconds, at no less than so many a fit.
_AFFORDABLE_SECONDS, _LEAST_SECONDS = 60.0, 0.001
# Otherwise this share of each estimator's fits is, or this many if that is more.
_SHARE, _LEAST_FITS = 0.05, 300

Sample = dict[Series, list[int]]
Replayed = dict[Series, rows.Table]


class Audit:
    """A comparison of a store with the code at hand.

    Parameters
    ----------
    code
        The digest of the code that would now make each series of the run.
    task
        Describes the work of some estimators on some replicates of a scenario.
    """

    def __init__(
        self,
        store: Store,
        code: Mapping[Series, str],
        task: Callable[[str, Iterable[str], Sequence[int]], Task],
    ) -> None:
        self._store, self._task = store, task
        # Failures of the moment are tried again in any case, so they show nothing about the code.
        self.to_retry: Sample = {}
        self._stored: dict[Series, Integers] = {}
        for series in code:
            tables = [b.table(["replicate", "reason"]) for b in store.blocks(*series)]
            if tables:
                table = rows.joined(tables)
                replicates, passing = table["replicate"].to_numpy(), rows.passing(table)
                if passing.any():
                    self.to_retry[series] = np.unique(replicates[passing]).tolist()
                if not passing.all():
                    self._stored[series] = np.unique(replicates[~passing])
        self._changed = [series for series in self._stored if store.code(series) != code[series]]

    def outdated(self, crew: Crew, progress: Callable[[int, int], None]) -> set[str]:
        """Return the estimators whose stored results may not be pooled with new ones."""
        few = self._few()
        first = self._replayed(crew, self._tasks(few))
        outdated = self._differing(few, first)
        if same_code := outdated - {series.label for series in self._changed}:
            outdated -= self._unrepeatable(crew, _of(few, same_code), first)
        doubtful = [series for series in self._changed if series.label not in outdated]
        if not doubtful:
            return outdated
        many, long = self._many(doubtful)
        replays = sum(map(len, many.values()))
        stored = sum(len(self._stored[series]) for series in doubtful)
        log.warning(
            f"The code has changed since the results in {self._store.folder.path} were made. "
            f"Replaying {replays:,} of {counted(stored, 'fit')} to see whether they still hold."
        )
        blocks = crew.blocks(self._tasks(many))
        done, total = 0, sum(len(block.replicates) for block in blocks)
        for finished in crew.run(blocks):
            task = finished.task
            sample = {Series(task.scenario, k): list(task.replicates) for k in task.estimators}
            outdated |= self._differing(sample, _tables(task, finished.rows))
            done += len(task.replicates)
            if long:
                progress(done, total)
        if kept := sorted({series.label for series in doubtful} - outdated):
            names = ", ".join(f"'{label}'" for label in kept)
            log.warning(f"The replayed fits of {names} are the same, so those results are kept.")
        return outdated

    def _few(self) -> Sample:
        scenarios: dict[str, int] = defaultdict(int)
        for series in self._stored:
            scenarios[series.label] += 1
        return {
            series: _spread(stored, math.ceil(_FEW / scenarios[series.label]))
            for series, stored in self._stored.items()
        }

    def _many(self, doubtful: list[Series]) -> tuple[Sample, bool]:
        """Return a sample that a rare change would hardly escape, and whether it takes long."""
        unusual, seconds = {}, 0.0
        fits: dict[str, int] = defaultdict(int)
        for series in doubtful:
            unusual[series], spent = self._unusual(series)
            seconds += max(spent, _LEAST_SECONDS * len(self._stored[series]))
            fits[series.label] += len(self._stored[series])
        sample = {}
        for series in doubtful:
            share = max(_AFFORDABLE_SECONDS / seconds, _SHARE, _LEAST_FITS / fits[series.label])
            even = _spread(self._stored[series], math.ceil(share * len(self._stored[series])))
            sample[series] = sorted({*even, *unusual[series]})
        return sample, seconds > _AFFORDABLE_SECONDS / 2

    def _unusual(self, series: Series) -> tuple[set[int], float]:
        """Return the fits that a correction most often touches, and the seconds that all took.

        Those are the first with each status and reason, and the extremes of the first estimand.
        """
        kinds: dict[tuple[str, str], int] = {}
        lowest, highest, seconds = (math.inf, -1), (-math.inf, -1), 0.0
        for block in self._store.blocks(*series):
            table = block.table(["replicate", "value", "status", "reason", "seconds"])
            table = table.filter(~rows.passing(table))
            fits = table.take(np.unique(table["replicate"].to_numpy(), return_index=True)[1])
            for replicate, value, status, reason, spent in zip(
                *fits.to_pydict().values(), strict=True
            ):
                seconds += spent
                # Reasons that quote a number may all be different.
                kinds.setdefault((status, reason if len(kinds) < 10 else ""), replicate)
                if math.isfinite(value):
                    lowest = min(lowest, (value, replicate))
                    highest = max(highest, (value, replicate))
        return {*kinds.values(), lowest[1], highest[1]} - {-1}, seconds

    def _tasks(self, sample: Sample) -> list[Task]:
        """Group a sample so that each replicate is simulated once."""
        labels: dict[tuple[str, int], list[str]] = defaultdict(list)
        for series, replicates in sample.items():
            for replicate in replicates:
                labels[series.scenario, replicate].append(series.label)
        groups: dict[tuple[str, tuple[str, ...]], list[int]] = defaultdict(list)
        for (scenario, replicate), wanted in sorted(labels.items()):
            groups[scenario, tuple(wanted)].append(replicate)
        return [self._task(*group, tuple(replicates)) for group, replicates in groups.items()]

    def _replayed(self, crew: Crew, tasks: list[Task]) -> Replayed:
        parts = defaultdict(list)
        for finished in crew.run(tasks):
            for series, table in _tables(finished.task, finished.rows).items():
                parts[series].append(table)
        return {series: rows.joined(tables) for series, tables in parts.items()}

    def _differing(self, sample: Sample, replayed: Replayed) -> set[str]:
        differing = set()
        for series, replicates in sample.items():
            finished = _finished(replayed.get(series))
            # Other code has to prove itself; the same code may just have met a busy machine.
            if len(finished) < len(replicates) and series in self._changed:
                differing.add(series.label)
            elif finished:
                stored = self._store.rows_of(series, finished)
                if not rows.agree(stored, rows.only(replayed[series], finished)):
                    differing.add(series.label)
        return differing

    def _unrepeatable(self, crew: Crew, sample: Sample, first: Replayed) -> set[str]:
        """Return the estimators whose replays differ from each other, and so prove nothing."""
        # Another replicate goes first, to expose a fit that depends on the one before.
        tasks = [
            task._replace(replicates=(max(task.replicates) + 1, *task.replicates))
            for task in self._tasks(sample)
        ]
        found = set()
        for finished in crew.run(tasks):
            for series, table in _tables(finished.task, finished.rows).items():
                both = {*_finished(table)} & {*_finished(first.get(series))}
                if both and not rows.agree(rows.only(table, both), rows.only(first[series], both)):
                    found.add(series.label)
        for label in sorted(found):
            log.warning(
                f"'{label}' or its simulator gives other numbers each time, so replay cannot check "
                "the stored results. They are kept, since the code looks unchanged. Draw random "
                "numbers only from the rng of fit(self, data, rng) and simulate(self, rng)."
            )
        return found


def _tables(task: Task, blocks: Mapping[str, bytes]) -> Replayed:
    return {Series(task.scenario, k): rows.table_of(content) for k, content in blocks.items()}


def _finished(table: rows.Table | None) -> list[int]:
    """Return the replicates whose fits ran to their end."""
    if table is None:
        return []
    return list(map(int, np.unique(table["replicate"].to_numpy()[~rows.passing(table)])))


def _of(sample: Sample, labels: set[str]) -> Sample:
    return {series: each for series, each in sample.items() if series.label in labels}


def _spread(replicates: Integers, count: int) -> list[int]:
    """Return so many replicates, evenly spaced from the last to the first."""
    places = np.linspace(len(replicates) - 1, 0, min(count, len(replicates))).round().astype(int)
    return sorted(map(int, replicates[places]))
