"""Run the papers' experiments, and index what they reproduce."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from resight.core.errors import unknown
from resight.core.options import option_names
from resight.experiments.config import shipped
from resight.experiments.config.compose import load_experiment
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.config.schema import Execution
from resight.experiments.running.folder import Folder
from resight.experiments.running.runner import Progress, Study
from resight.experiments.scoring.published import NO_REASON
from resight.reports.page import shown_in_notebook
from resight.reports.reproduction import KEY, Reproduced, export_files, index_files, make_index
from resight.workflows.run import Run, run_study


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
    """

    runs: Mapping[str, Run]
    index: pd.DataFrame
    report: Path

    @property
    def unexplained(self) -> pd.DataFrame:
        """The differences for which no reason is recorded."""
        rows = pd.concat(
            {name: run.published for name, run in self.runs.items()}, names=["experiment"]
        )
        return rows[rows["note"].astype("str").str.contains(NO_REASON, regex=False)].reset_index(
            level=0
        )

    def __repr__(self) -> str:
        return f"<Reproduction: {self.index['status'].value_counts().to_dict()}>"

    def _repr_html_(self) -> str:
        return shown_in_notebook([KEY], self.index)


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
    folder, runs, shown = Folder(execution.out or "runs", "reproduce"), {}, {}
    with folder.locked("index.html", "index.csv"):
        for name in names:
            experiment = load_experiment(
                shipped.CONF / "experiment" / f"{name}.yaml", name, settings
            )
            where = replace(execution, out=str(folder.path / name))
            run = runs[name] = run_study(Study(experiment), where, progress)
            shown[name] = Reproduced(experiment, run.published, run._sections, run.folder)
        index = make_index(shown)
        folder.publish(index_files(shown, index))
    if export:
        copy = Folder(export, "reproduce export")
        with copy.locked():
            copy.publish(export_files(shown, index, copy.path), keep=())
    return Reproduction(runs, index, folder.path / "index.html")
