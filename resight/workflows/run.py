"""Run an experiment, and open its results."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resight.core.charts import Chart
from resight.core.errors import InputError
from resight.experiments.config.components import Settings, digest, settings_of
from resight.experiments.config.compose import (
    changes_to_simulator,
    experiment_of,
    find_experiment,
    load_experiment,
)
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.config.schema import Execution
from resight.experiments.running.folder import Folder
from resight.experiments.running.pool import open_workers, workers_starting
from resight.experiments.running.runner import Progress, Study
from resight.experiments.running.scenarios import Scenario, refuse_overruled
from resight.experiments.running.store import Store
from resight.experiments.scoring import kept
from resight.experiments.scoring.analyses import analyse, sketch
from resight.experiments.scoring.kept import Kept, TabulatedFit
from resight.experiments.scoring.published import compare
from resight.experiments.scoring.results import Results
from resight.experiments.scoring.significance import rejection_rates
from resight.inference.fit import Fit
from resight.io.writing import csv_bytes
from resight.reports.conclusions import conclusion
from resight.reports.page import Section, report_files, shown_in_notebook
from resight.reports.runs import (
    brief_summary,
    opening_section,
    run_charts,
    run_sections,
    run_tables,
)
from resight.reports.tables import in_words
from resight.reports.words import Words
from resight.workflows.groundwork import Groundwork

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Location = str | os.PathLike[str]
RUN_FILES = ("config.yaml", "summary.csv", "published.csv", "failures.csv", "report.html")
# So few are drawn sooner than workers could import Matplotlib.
_FEW_FIGURES = 5


class Run:
    """The results of an experiment, as `run` and `load` return them.

    Tables are DataFrames, and figures are Matplotlib's. Each is made when it is first read.
    """

    def __init__(self, results: Results) -> None:
        self._results = results
        self._fits: Mapping[str, Fit] = {}
        self._sketches: dict[str, Chart | None] = {}

    @property
    def folder(self) -> Path:
        """The run's folder."""
        return self._results.store.folder.path

    @property
    def report(self) -> Path:
        """The HTML page."""
        return self.folder / "report.html"

    @property
    def summary(self) -> pd.DataFrame:
        """The performance of each estimator, by scenario and estimand."""
        return self._results.summary

    @property
    def estimates(self) -> pd.DataFrame:
        """Every stored row: one a scenario, replicate, estimator and estimand."""
        return self._results.estimates()

    @property
    def failures(self) -> pd.DataFrame:
        """The failed fits, up to 1,000 for each scenario and estimator, with their reasons."""
        return self._results.failures

    @cached_property
    def tests(self) -> pd.DataFrame:
        """How often each of the experiment's ``tests`` rejects: its size or its power."""
        return rejection_rates(self._results)

    @property
    def warnings(self) -> list[str]:
        """What went wrong in simulating or fitting, and how often."""
        absent = set(self._results.experiment.tests) - set(self.tests["test"])
        untested = [f"No estimator gave a test called '{name}'." for name in sorted(absent)]
        return untested + self._results.warnings

    @cached_property
    def analyses(self) -> dict[str, Fit]:
        """The experiment's single fits, by name."""
        analyses = self._results.experiment.analyses.items()
        return {
            name: self._fits.get(name) or analyse(self._results, name, each)
            for name, each in analyses
        }

    @cached_property
    def published(self) -> pd.DataFrame:
        """The comparison with the paper's printed values."""
        return compare(self._results, self.analyses)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The experiment's own tables, by name."""
        return run_tables(self._results, self.tests)

    @property
    def headline(self) -> tuple[str, pd.DataFrame]:
        """The title and rows of the first table, or failing any of a short summary."""
        experiment = self._results.experiment
        for name, table in self.tables.items():
            return experiment.tables.get(name, experiment).title, table
        return experiment.title, brief_summary(self._results)

    @property
    def conclusion(self) -> list[str]:
        """Which estimator did best and where any failed, and then what that rests on."""
        answer, basis = self._conclusion
        return [*answer, basis] if basis else list(answer)

    def in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return one of the run's tables as text, with the experiment's labels for its keys."""
        return in_words(self._results, self._words, table)

    @property
    def figures(self) -> dict[str, Figure]:
        """The experiment's figures, by name."""
        from resight.reports.figures import draw

        return {
            name: draw(chart)
            for section in self._sections
            for name, chart in section.charts.items()
        }

    def __repr__(self) -> str:
        return f"<Run of {self._results.experiment.name} in {self.folder}>"

    def _repr_html_(self) -> str:
        return shown_in_notebook(
            [*self.conclusion, *self.warnings[:5]], self.in_words(self.headline[1])
        )

    @cached_property
    def _words(self) -> Words:
        return Words(self._results)

    @cached_property
    def _conclusion(self) -> tuple[list[str], str]:
        return conclusion(self._results, self._words, self.tables)

    @cached_property
    def _sections(self) -> list[Section]:
        results, words = self._results, self._words
        charts = run_charts(results, words, self._sketch, self.analyses)
        return [
            opening_section(results, self._conclusion, self.warnings),
            *run_sections(results, words, self.tables, charts, self.analyses, self.published),
        ]

    def _sketch(self, scenario: Scenario, part: str) -> Chart | None:
        if (key := f"{scenario.id} {part}") not in self._sketches:
            self._sketches[key] = sketch(self._results, scenario, part)
        return self._sketches[key]

    @property
    def _settings(self) -> str:
        """A digest of the settings and the code behind the single fits and sketches."""
        manifest = self._results.store.folder.manifest
        return digest([manifest["files"]["config.yaml"][-1], manifest["estimators"]])


class _OpenedRun(Run):
    """A run as its folder records it. The present code makes no part of it."""

    @cached_property
    def _kept(self) -> Kept:
        if (path := self.folder / kept.FILE).exists():
            found = Kept.read(path)
            if found.settings == self._settings:
                return found
        raise InputError(f"The run in {self.folder} is unfinished. Run it again to finish it.")

    @cached_property
    def analyses(self) -> dict[str, Fit]:
        return dict(self._kept.analyses) if self._results.experiment.analyses else {}

    def _sketch(self, scenario: Scenario, part: str) -> Chart | None:
        return self._kept.sketches.get(f"{scenario.id} {part}")


class _TabulatedRun(Run):
    """A run of the first release, which kept single fits only as tables and pictures."""

    @cached_property
    def analyses(self) -> dict[str, Fit]:
        return {
            name: TabulatedFit(
                self.folder / "tables" / f"{name}_estimates.csv",
                partial(analyse, self._results, name, each),
            )
            for name, each in self._results.experiment.analyses.items()
        }

    @cached_property
    def published(self) -> pd.DataFrame:
        if (path := self.folder / "published.csv").exists():
            self.summary  # noqa: B018 (an unfinished run is refused)
            return kept.read_table(path, ["item", "quantity", "verdict", "note"])
        return compare(self._results, {})

    @property
    def figures(self) -> dict[str, Figure]:
        from resight.reports.figures import draw, picture

        charts = run_charts(self._results, self._words, lambda scenario, part: None, {})
        files = map(self.folder.joinpath, self._results.store.folder.manifest["files"])
        return {name: draw(chart) for name, chart in charts.items()} | {
            path.stem: picture(path)
            for path in files
            if path.suffix == ".png" and path.stem not in charts and path.exists()
        }


def write_run(
    run: Run,
    execution: Execution,
    opening: Sequence[Section] = (),
    closing: Sequence[Section] = (),
    keep: tuple[str, ...] = (),
) -> None:
    """Write a run's files into its locked folder, with any other sections around its own."""
    folder, experiment = run._results.store.folder, run._results.experiment
    files = {"summary.csv": csv_bytes(run.summary)}
    if len(failures := run.failures):
        files["failures.csv"] = csv_bytes(failures)
    # The summary goes first, so that a fault in a figure's settings cannot cost it.
    folder.publish(files)
    if len(run.published):
        files["published.csv"] = csv_bytes(run.published)
    sections = run._sections
    if opening:
        # A page has one answer. Here it is the opening's, and the experiment is detail.
        own = opening_section(run._results, ([], ""), run.warnings)
        rest = [replace(own, heading="The simulated experiment"), *sections[1:]]
        sections = [*opening, *(replace(each, folded=True) for each in rest), *closing]
    if run.analyses or run._sketches:
        files[kept.FILE] = Kept(run._settings, run.analyses, run._sketches).as_json()
    # A cluster's workers compute; figures are drawn on this machine.
    here = execution.scheduler or sum(len(each.charts) for each in sections) <= _FEW_FIGURES
    with open_workers(Execution(jobs=1 if here else execution.jobs)) as workers:
        files |= report_files(experiment.title or experiment.name, sections, workers.map)
    folder.publish(files, keep=("config.yaml", *keep))


def study_of(experiment: Location | Mapping[str, Any], settings: Settings) -> Study:
    """Compose an experiment with flat settings, and check it."""
    if isinstance(experiment, Mapping):
        return Study(experiment_of({"name": "experiment", **settings_of(experiment)}, settings))
    path, name = find_experiment(experiment)
    study = Study(load_experiment(path, name, settings), [path.parent])
    try:
        refuse_overruled(study.experiment, study.scenarios, changes_to_simulator(path))
    except InputError as error:
        # The file may mean its value for the other levels, so this is no error.
        logging.getLogger("resight").warning(f"In {path}, {error}")
    return study


def completed(
    study: Study, folder: Folder, execution: Execution, progress: Progress | None
) -> Results:
    """Fill a locked folder with the replicates that it lacks, and open the results."""
    return Results(study.experiment, study.run(folder, execution, progress))


def run_study(study: Study, execution: Execution, progress: Progress | None) -> Run:
    """Run a study in its own folder, and write its report."""
    folder = Folder(execution.out or Path("runs", study.experiment.name), "run")
    with folder.locked(*RUN_FILES):
        groundwork = Groundwork(study, execution, progress)
        finished = Run(completed(study, folder, execution, groundwork.hear))
        finished._fits = groundwork.fits()
        write_run(finished, execution)
    return finished


def run(
    experiment: Location | Mapping[str, Any],
    *overrides: str,
    progress: Progress | None = None,
    **keywords: Any,
) -> Run:
    """Run, resume or extend an experiment.

    Parameters
    ----------
    experiment
        A shipped name, a YAML file, a run's folder, or a mapping like that YAML.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: any key of the experiment;
        ``add``, further estimators; and ``out``, ``jobs``, ``scheduler`` and ``timeout``.
    progress
        Called with the experiment's name, the replicates done and those to do.

    Returns
    -------
    Run
        The results, which are also in the run's folder.

    Examples
    --------
    >>> experiment = {"simulator": "closed", "estimators": {"two_samples": "petersen"}}
    >>> finished = resight.run(experiment, replicates=20, jobs=1, out="study")
    >>> int(finished.summary["attempted"].max())
    20
    """
    settings = gathered(overrides, keywords)
    if not isinstance(experiment, Mapping):
        path = find_experiment(experiment, quiet=True)[0]
        if path.name == "config.yaml" and path.with_name("manifest.json").exists():
            settings.setdefault("out", path.parent)
    # An experiment's timeout is kept with its other settings, so that resuming obeys it too.
    limit = {key: settings.pop(key) for key in ("timeout",) if key in settings}
    execution = take_execution(settings)
    settings |= limit
    with workers_starting(execution):
        study = study_of(experiment, settings)
        refuse_overruled(study.experiment, study.scenarios, settings)
    return run_study(study, execution, progress)


def load(folder: Location) -> Run:
    """Open a finished run's folder. Nothing is computed or written.

    Parameters
    ----------
    folder
        What ``out`` named.

    Returns
    -------
    Run
        The results.
    """
    opened = Folder(folder, "run")
    if "scenarios" not in opened.manifest:
        raise InputError(f"{folder} is not the folder of a run.")
    results = Results(load_experiment(opened.path / "config.yaml", "", {}), Store(opened))
    if any("code" in entry for entry in opened.manifest["estimators"].values()):
        return _OpenedRun(results)
    return _TabulatedRun(results)
