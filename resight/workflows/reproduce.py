"""Run the papers' experiments, and index what they reproduce."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from resight.core.errors import unknown
from resight.core.options import option_names
from resight.experiments.config import shipped
from resight.experiments.config.compose import load_experiment
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.config.schema import Execution, Experiment
from resight.experiments.running.folder import Folder
from resight.experiments.running.pool import workers_starting
from resight.experiments.running.runner import Progress, Study
from resight.reports.page import shown_in_notebook
from resight.reports.reproduction import (
    KEY,
    Reproduced,
    all_published,
    export_files,
    index_files,
    make_index,
    overview,
)
from resight.workflows.run import RUN_FILES, Run, completed, write_run

_FEW_REPLICATES = (
    "These runs have fewer replicates than the experiments ask for. Tolerances widen to match, so "
    "a simulated value that agrees here shows little."
)


@dataclass(frozen=True, repr=False)
class Reproduction:
    """The papers' experiments, as `reproduce` returns them.

    Attributes
    ----------
    runs
        Each experiment's `Run`, by name.
    index
        A row for each of the papers' tables and figures.
    report
        The page of that index.
    warnings
        What weakens the verdicts.
    """

    runs: Mapping[str, Run]
    index: pd.DataFrame
    report: Path
    warnings: list[str] = field(default_factory=list)

    @property
    def unexplained(self) -> pd.DataFrame:
        """The differences with no pinned reason, and the pinned values that have moved."""
        rows = all_published(_shown(self.runs))
        return rows[rows["unexplained"]]

    @property
    def overview(self) -> list[str]:
        """How many tables and figures are reproduced, and how many values agree."""
        return overview(_shown(self.runs), self.index)

    def __repr__(self) -> str:
        return f"<Reproduction: {self.index['status'].value_counts().to_dict()}>"

    def _repr_html_(self) -> str:
        return shown_in_notebook([*self.overview, *self.warnings, KEY], self.index)


def _shown(runs: Mapping[str, Run]) -> dict[str, Reproduced]:
    return {
        name: Reproduced(run._results.experiment, run.published, run._sections, run.folder)
        for name, run in runs.items()
    }


def _run_all(
    experiments: Sequence[Experiment], root: Path, execution: Execution, progress: Progress | None
) -> dict[str, Run]:
    """Run experiments in turn, and write each one's report while the workers do the next."""
    runs, reports = {}, list[Future[None]]()
    # Nothing runs beside the last report, so it had best be a short one.
    in_order = sorted(experiments, key=lambda each: -len(each.figures) - len(each.analyses))
    with ExitStack() as locks, ThreadPoolExecutor(1) as writer:
        for experiment in in_order:
            folder = Folder(root / experiment.name, "run")
            locks.enter_context(folder.locked(*RUN_FILES))
            run = runs[experiment.name] = Run(
                completed(Study(experiment), folder, execution, progress)
            )
            if len(reports) > 1:
                reports[-2].result()
            reports.append(writer.submit(write_run, run, Execution(jobs=1)))
            if execution.jobs == 1:
                reports[-1].result()
        for report in reports:
            report.result()
    return runs


def reproduce(*arguments: str, progress: Progress | None = None, **keywords: Any) -> Reproduction:
    """Run the papers' experiments, and compare them with the printed values.

    Parameters
    ----------
    *arguments, **keywords
        The names of papers, by default all five; and the settings ``replicates``, ``seed``,
        ``out``, ``jobs``, ``scheduler`` and ``export``, a folder for a small copy in Markdown, CSV
        and PNG.
    progress
        Called with the experiment's name, the replicates done and those to do.

    Returns
    -------
    Reproduction
        The runs and their index.
    """
    papers = [argument for argument in arguments if "=" not in argument] or list(shipped.papers())
    settings = gathered((argument for argument in arguments if "=" in argument), keywords)
    execution, export = take_execution(settings), settings.pop("export", None)
    for paper in set(papers) - set(shipped.papers()):
        raise unknown("paper", paper, shipped.papers())
    for key in set(settings) - {"replicates", "seed"}:
        raise unknown("key", key, ["replicates", "seed", "export", *option_names(Execution)])
    every = shipped.names_in("experiment")
    names = [name for paper in papers for name in every if name.startswith(f"{paper}/")]
    paths = {name: shipped.CONF / "experiment" / f"{name}.yaml" for name in names}
    with workers_starting(execution):
        experiments = [load_experiment(path, name, settings) for name, path in paths.items()]
    fewer = "replicates" in settings and any(
        each.replicates < load_experiment(paths[each.name], each.name, {}).replicates
        for each in experiments
    )
    folder, warnings = Folder(execution.out or "runs", "reproduce"), [_FEW_REPLICATES] * fewer
    with folder.locked("index.html", "index.csv"):
        finished = _run_all(experiments, folder.path, execution, progress)
        runs = {name: finished[name] for name in names}
        shown = _shown(runs)
        index = make_index(shown)
        folder.publish(index_files(shown, index, warnings))
    if export:
        copy = Folder(export, "reproduce export")
        with copy.locked():
            copy.publish(export_files(shown, index, warnings, copy.path), keep=())
    return Reproduction(runs, index, folder.path / "index.html", warnings)
