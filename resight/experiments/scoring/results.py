"""Read a run's estimates back, a scenario and an estimator at a time, and summarise them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from resight.core.arrays import Floats
from resight.core.errors import InputError, unknown
from resight.core.estimands import Estimand, indexed
from resight.experiments.config.levels import as_text
from resight.experiments.config.schema import Experiment
from resight.experiments.config.views import View
from resight.experiments.running.rows import coded
from resight.experiments.running.scenarios import Scenario, chosen, names_level
from resight.experiments.running.store import Store
from resight.experiments.scoring.performance import COLUMNS, Draws, measure
from resight.experiments.scoring.tally import Tally

_READ = ("replicate", "estimand", "value", "se", "lower", "upper", "truth", "diagnostic", "status")
_TALLIED = ("reason", "warning", "seconds")
# The estimates held at once, which bounds the memory however long the run.
_ROWS_AT_ONCE = 3_000_000


class Results:
    """The stored estimates of an experiment."""

    def __init__(self, experiment: Experiment, store: Store) -> None:
        self.experiment, self.store, self.scenarios = experiment, store, store.scenarios
        self.factors = list(experiment.factors)
        # What reading reveals: estimands in order of appearance, and which are only diagnostics.
        self._estimands: dict[str, dict[str, bool]] = defaultdict(dict)
        self._fits: dict[tuple[str, str], Tally] = {}

    def labels(self, scenario: Scenario) -> list[str]:
        """Return a scenario's estimators, and then the selections among them."""
        selections = self.experiment.selections.items()
        usable = (
            name for name, choice in selections if set(choice.among) <= set(scenario.estimators)
        )
        return [*scenario.estimators, *usable]

    def tables(
        self, scenario: Scenario, label: str, columns: Sequence[str] | None
    ) -> Iterator[Any]:
        """Yield the stored rows, block by block, as Arrow tables."""
        if self.store.missing(scenario.id, label, 0, scenario.replicates):
            raise InputError(
                f"The run in {self.store.folder.path} is unfinished. Run it again to finish it."
            )
        covered = 0
        for block in self.store.blocks(scenario.id, label):
            if block.start >= scenario.replicates:
                break
            if block.start < covered:
                raise InputError(
                    f"{block.path} repeats replicates of another file. Run the experiment again "
                    "to repair it."
                )
            covered = block.stop
            table = block.table(columns)
            if block.stop > scenario.replicates:
                table = table.slice(
                    0, int((table["replicate"].to_numpy() < scenario.replicates).sum())
                )
            yield table

    def draws(
        self, scenario: Scenario, label: str, wanted: Collection[str] | None = None
    ) -> dict[str, Draws]:
        """Return usable estimates by estimand: those ``wanted``, or as many as fit in memory."""
        if label in self.experiment.selections:
            return self._selected(scenario, label, wanted)
        parts: dict[str, list[Draws]] = defaultdict(list)
        fits = Tally()
        first_read = (scenario.label, label) not in self._fits
        for table in self.tables(scenario, label, _READ + _TALLIED if first_read else _READ):
            estimand, names = coded(table["estimand"])
            status, statuses = coded(table["status"])
            columns = [table[name].to_numpy() for name in Draws._fields[:-2]]
            block = Draws._make([*columns, (np.array(statuses) == "boundary")[status], 0])
            diagnostic, usable = table["diagnostic"].to_numpy(), np.isfinite(block.value)
            for code, name in enumerate(names):
                rows = np.flatnonzero(estimand == code)
                if not (name and len(rows)):
                    continue
                self._estimands[label].setdefault(name, bool(diagnostic[rows[0]]))
                room = name in parts or len(parts) < self._at_once(scenario)
                if room if wanted is None else name in wanted:
                    parts[name].append(block.take(rows[usable[rows]]))
            if first_read:
                fits.add(table)
        self._fits.setdefault((scenario.label, label), fits)
        return {name: Draws.joined(parts.pop(name), scenario.replicates) for name in list(parts)}

    def _at_once(self, scenario: Scenario) -> int:
        return max(_ROWS_AT_ONCE // scenario.replicates, 1)

    def _scores(self, scenario: Scenario, label: str, criterion: str) -> Floats:
        scores = np.full(scenario.replicates, np.inf)
        if criterion == "aic":
            for table in self.tables(scenario, label, ["replicate", "aic"]):
                scores[table["replicate"].to_numpy()] = table["aic"].to_numpy()
        elif found := self.draws(scenario, label, [criterion]).get(criterion):
            scores[found.replicate] = found.value
        return np.where(np.isnan(scores), np.inf, scores)

    def _selected(
        self, scenario: Scenario, name: str, wanted: Collection[str] | None
    ) -> dict[str, Draws]:
        selection = self.experiment.selections[name]
        scores = np.array([self._scores(scenario, k, selection.criterion) for k in selection.among])
        decided = np.flatnonzero(np.isfinite(scores).any(axis=0))
        pick = np.full(scenario.replicates, -1)
        pick[decided] = scores.argmin(axis=0)[decided]
        parts: dict[str, list[Draws]] = defaultdict(list)
        blank = np.full(len(decided), np.nan)
        for k, label in enumerate(selection.among):
            picked = (pick[decided] == k).astype(np.float64)
            self._estimands[name].setdefault(indexed("picked", label), False)
            if wanted is None or indexed("picked", label) in wanted:
                parts[indexed("picked", label)] = [
                    Draws(decided, picked, blank, blank, blank, blank, blank > 0, 0)
                ]
            for estimand, draws in self.draws(scenario, label, wanted).items():
                parts[estimand].append(draws.take(pick[draws.replicate] == k))
            self._estimands[name] |= self._estimands[label]
        return {
            estimand: Draws.joined(each, scenario.replicates) for estimand, each in parts.items()
        }

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The performance of each estimator for each estimand in each scenario."""
        measured: dict[tuple[int, str, str], dict[str, float]] = {}
        for number, scenario in enumerate(self.scenarios):
            for label in self.labels(scenario):
                wanted: list[str] | None = None
                read: set[str] = set()
                while wanted is None or wanted:
                    found = self.draws(scenario, label, wanted)
                    read |= {*found, *(wanted or ())}
                    for name in self._shown(label):
                        if name in found:
                            measured[number, label, name] = measure(found.pop(name))
                    complete = wanted is None and len(read) < self._at_once(scenario)
                    rest = (
                        []
                        if complete
                        else [name for name in self._shown(label) if name not in read]
                    )
                    wanted = rest[: self._at_once(scenario)]
        rows = []
        for number, scenario in enumerate(self.scenarios):
            for label in self.labels(scenario):
                names = [name for name in self._shown(label) if (number, label, name) in measured]
                # An estimator that always failed here still gets its rows, which say so.
                for name in names or self._shown(label) or [""]:
                    scores = measured.get((number, label, name)) or measure(
                        Draws.joined([], scenario.replicates)
                    )
                    rows.append({**scenario.levels, "estimator": label, "estimand": name, **scores})
        return pd.DataFrame(rows, columns=[*self.factors, "estimator", "estimand", *COLUMNS])

    def _shown(self, label: str) -> list[str]:
        kinds = self._estimands[label].items()
        return [
            key for key, diagnostic in kinds if not diagnostic or Estimand.of(key).name == "picked"
        ]

    def fits(self, scenario: Scenario, label: str) -> Tally:
        """Return the tally of an estimator's fits in a scenario."""
        if (scenario.label, label) not in self._fits:
            self.draws(scenario, label, ())
        return self._fits[scenario.label, label]

    @property
    def failures(self) -> pd.DataFrame:
        """The first failed fits, with what `resight replay` needs to make each again."""
        rows = [
            {
                **scenario.levels,
                "scenario_id": scenario.id,
                "replicate": replicate,
                "estimator": label,
                "reason": reason,
            }
            for scenario in self.scenarios
            for label in scenario.estimators
            for replicate, reason in self.fits(scenario, label).listed
        ]
        return pd.DataFrame(
            rows, columns=[*self.factors, "scenario_id", "replicate", "estimator", "reason"]
        )

    @property
    def warnings(self) -> list[str]:
        """What went wrong in simulating or fitting, with how often."""
        notes = []
        for scenario in self.scenarios:
            for label in scenario.estimators[:1]:
                for warning, count in self.fits(scenario, label).warnings.items():
                    notes.append(
                        f"{warning} That happened in {count:,} of {scenario.replicates:,} "
                        f"replicates of {scenario.label}."
                    )
        for label in self.experiment.estimators:
            own = [scenario for scenario in self.scenarios if label in scenario.estimators]
            if failures := sum(self.fits(scenario, label).failures for scenario in own):
                reasons = Counter(
                    r for scenario in own for _, r in self.fits(scenario, label).failed
                )
                attempted = sum(scenario.replicates for scenario in own)
                notes.append(
                    f"'{label}' failed in {failures:,} of {attempted:,} fits, mostly thus: "
                    f"{reasons.most_common(1)[0][0]}"
                )
        return notes

    def check_names(self, names: Collection[str], key: str) -> None:
        """Refuse a name that is no factor, nor ``estimator`` or ``estimand``."""
        for name in names:
            if name not in (known := [*self.factors, "estimator", "estimand"]):
                raise unknown(f"factor (in {key})", name, known)

    def select(self, view: View) -> Iterator[tuple[Scenario, dict[str, Any], Draws]]:
        """Yield the draws that a view chooses, with their scenario and their columns' values."""
        self.summary  # noqa: B018 (reading everything once reveals the estimands)
        where = view.where
        for scenario in (each for each in self.scenarios if each.matches(where)):
            kept = None
            if keep := view.keep:
                known = keep.estimator in self.labels(scenario)
                found = self.draws(scenario, keep.estimator, [keep.estimand]) if known else {}
                judge = found.get(keep.estimand) or Draws.joined([])
                kept = judge.replicate[
                    (judge.value >= keep.between[0]) & (judge.value <= keep.between[1])
                ]
            labels = self.labels(scenario)
            for label in (
                [k for k in chosen(where, "estimator") if k in labels]
                if "estimator" in where
                else labels
            ):
                names = chosen(where, "estimand") if "estimand" in where else self._shown(label)
                names = [name for name in names if name in self._estimands[label]]
                found = self.draws(scenario, label, names) if names else {}
                for name in names:
                    draws = found.get(name) or Draws.joined([], scenario.replicates)
                    if kept is not None:
                        draws = draws.take(np.isin(draws.replicate, kept))._replace(
                            attempted=len(kept)
                        )
                    if view.below is not None:
                        draws = draws.take(draws.value < view.below)
                    yield scenario, {**scenario.levels, "estimator": label, "estimand": name}, draws

    def chosen_rows(self, view: View) -> pd.DataFrame:
        """Return the rows of the summary that a view's ``where`` keeps."""
        kept = np.ones(len(self.summary), np.bool_)
        for name in set(view.where) & {*self.factors, "estimator", "estimand"}:
            wanted = chosen(view.where, name)
            if name in self.factors:
                levels = {scenario.levels[name] for scenario in self.scenarios}
                wanted = [as_text(k) for k in levels if names_level(view.where, name, k)]
            kept &= self._as_text[name].isin(wanted).to_numpy()
        return self.summary[kept]

    def pooled(self, view: View, by: Sequence[str] | None = None) -> pd.DataFrame:
        """Return the measures of a view, with replicates pooled over the columns not in ``by``."""
        every = [*self.factors, "estimator", "estimand"]
        by = every if by is None else list(by)
        rows = self.chosen_rows(view)
        diagnostics = "estimand" in view.where and any(
            kinds.get(name)
            for kinds in self._estimands.values()
            for name in chosen(view.where, "estimand")
        )
        one_each = not rows.duplicated(by).any() if by else len(rows) <= 1
        if one_each and not (diagnostics or view.keep or view.below is not None):
            return rows[[*by, *COLUMNS]].reset_index(drop=True)
        groups: dict[tuple[Any, ...], list[Draws]] = defaultdict(list)
        for _, columns, draws in self.select(view):
            groups[tuple(columns[name] for name in by)].append(draws)
        pooled = [
            dict(zip(by, key, strict=True)) | measure(Draws.joined(parts))
            for key, parts in groups.items()
        ]
        return pd.DataFrame(pooled, columns=[*by, *COLUMNS])

    @cached_property
    def _as_text(self) -> dict[str, "pd.Series[str]"]:
        names = [*self.factors, "estimator", "estimand"]
        return {
            name: pd.Series(chosen({name: self.summary[name].tolist()}, name)) for name in names
        }

    def estimates(self) -> pd.DataFrame:
        """Return every stored row, after the levels of its scenario."""
        frames = []
        for scenario in self.scenarios:
            tables = [
                t for label in scenario.estimators for t in self.tables(scenario, label, None)
            ]
            frame = pa.concat_tables(tables).to_pandas().rename(columns={"scenario": "scenario_id"})
            frames.append(frame.assign(**scenario.levels)[[*self.factors, *frame.columns]])
        return pd.DataFrame(pd.concat(frames, ignore_index=True))
