"""The report on a run, and the object that Python users get back."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from resight.data.charts import Chart, Heatmap
from resight.data.errors import counted, unknown
from resight.data.reading.catalogue import read_catalogue
from resight.data.reading.options import ReadOptions
from resight.data.writing import csv_bytes
from resight.experiments.components import build
from resight.experiments.league import league_tables
from resight.experiments.results import Results
from resight.experiments.scenarios import pick_scenario
from resight.experiments.schema import Analysis, Execution, FigureView, TableView
from resight.experiments.shipped import PRINTED
from resight.experiments.worker import checked_fit, generator, simulate
from resight.experiments.workers import open_workers
from resight.inference.fit import Fit
from resight.reports.fits import fit_sections
from resight.reports.page import Section, report_files, shown_in_notebook
from resight.reports.published import compare
from resight.reports.views import make_chart, make_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RUN_FILES = ("config.yaml", "summary.csv", "published.csv", "failures.csv", "report.html")
_LEAGUE = {
    "league": (
        "Estimators ranked by the number of scenarios in which at least half of their fits are "
        "usable, and then by their mean relative RMSE there. 'Behind' is a paired "
        "difference on the same data sets. A summary of the data that estimators share is timed "
        "with the first that asks for it."
    ),
    "league_by_scenario": "The same comparison within each scenario.",
}


class Run:
    """The results of an experiment. Tables are DataFrames, and figures are Matplotlib's."""

    def __init__(self, results: Results) -> None:
        self._results = results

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

    @property
    def warnings(self) -> list[str]:
        """What went wrong in simulating or fitting, and how often."""
        return self._results.warnings

    @cached_property
    def analyses(self) -> dict[str, Fit]:
        """The experiment's single fits, by name."""
        return {
            name: self._analyse(name, each)
            for name, each in self._results.experiment.analyses.items()
        }

    @cached_property
    def published(self) -> pd.DataFrame:
        """The comparison with the paper's printed values."""
        return compare(self._results, self.analyses)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The experiment's own tables, by name."""
        views = self._results.experiment.tables.items()
        tables = league_tables(self._results) | {
            name: make_table(self._results, name, v) for name, v in views
        }
        return {name: table for name, table in tables.items() if len(table)}

    @property
    def figures(self) -> dict[str, Figure]:
        """The experiment's figures, by name."""
        from resight.reports.figures import draw

        return {
            name: draw(chart)
            for section in self._sections()
            for name, chart in section.charts.items()
        }

    def __repr__(self) -> str:
        return f"<Run of {self._results.experiment.name} in {self.folder}>"

    def _repr_html_(self) -> str:
        return shown_in_notebook(self.warnings[:5], self._headline)

    @property
    def _headline(self) -> pd.DataFrame:
        return next(iter(self.tables.values()), self._brief)

    @cached_property
    def _brief(self) -> pd.DataFrame:
        table = make_table(self._results, "summary", TableView())
        scored = table["truth"].notna() | (table["usable"] == 0)
        return table[scored] if scored.any() else table

    def _analyse(self, name: str, analysis: Analysis) -> Fit:
        if analysis.data:
            if not (path := PRINTED / f"{analysis.data}.csv").exists():
                raise unknown(
                    "printed data set", analysis.data, (p.stem for p in PRINTED.glob("*.csv"))
                )
            data = read_catalogue([path], ReadOptions())
        else:
            # With its own scenario left out of the run, a look-alike is drawn from the first.
            scenarios = self._results.scenarios
            wanted = any(scenario.matches(analysis.scenario) for scenario in scenarios)
            scenario = pick_scenario(scenarios, analysis.scenario if wanted else None)
            rng = generator(self._results.experiment.seed, scenario.id, 0)
            data = simulate(build(scenario.simulator, "simulator", "simulate"), rng)[0]
        return checked_fit(build(analysis.estimator, f"analyses.{name}.estimator", "fit"), data)

    @cached_property
    def _charts(self) -> dict[str, Chart | Heatmap]:
        views = self._results.experiment.figures or self._default_figures()
        charts = {name: make_chart(self._results, name, view) for name, view in views.items()}
        return {name: chart for name, chart in charts.items() if chart}

    def _default_figures(self) -> dict[str, FigureView]:
        scored = self.summary[self.summary["bias"].notna()]
        estimands = sorted(scored["estimand"].unique(), key=lambda name: "[" in name)[:6]
        x, panels = (
            [*self._results.factors, "estimator"][0],
            ("estimand", *self._results.factors[1:2]),
        )
        where = {"estimand": estimands}
        return {
            m: FigureView(measures=(m,), x=x, panels=panels, where=where)
            for m in ("bias", "rmse", "coverage")
        }

    def _sections(self) -> list[Section]:
        results = self._results
        experiment, scenarios = results.experiment, results.scenarios
        replicates = sorted({scenario.replicates for scenario in scenarios})
        each = " to ".join(f"{n:,}" for n in dict.fromkeys([replicates[0], replicates[-1]]))
        design = (
            f"{counted(len(scenarios), 'scenario')} of {each} simulated replicates, seed "
            f"{experiment.seed}. The full settings are in config.yaml."
        )
        sections = [
            Section(
                "", [*filter(None, experiment.description.split("\n")), design], self.warnings[:20]
            )
        ]
        for name, table in self.tables.items():
            view = experiment.tables.get(name)
            heading = _heading(name, view.item, view.title) if view else _heading(name)
            sections.append(
                Section(heading, [] if view else [_LEAGUE[name]], tables={f"tables/{name}": table})
            )
        for name, chart in self._charts.items():
            figure = experiment.figures.get(name, FigureView())
            note = ["Bars are 95% Monte Carlo intervals."] * (figure.kind == "measure")
            sections.append(Section(_heading(name, figure.item), note, charts={name: chart}))
        for name, fit in self.analyses.items():
            analysis = experiment.analyses[name]
            source = (
                "The data are counts from the paper."
                if analysis.data
                else "The data are simulated."
            )
            sections.append(Section(_heading(name, analysis.item, analysis.title), [source]))
            for part in fit_sections(fit, f"{name}_"):
                part.heading, part.text = "", [f"{part.heading}.", *part.text]
                sections.append(part)
        if len(self.published):
            counts = self.published["verdict"].value_counts()
            tally = ", ".join(f"{verdict}: {count}" for verdict, count in counts.items())
            table = self.published.sort_values(
                "verdict", key=lambda v: v != "differs", kind="stable"
            )
            sections.append(
                Section(
                    "Comparison with the paper",
                    [f"Verdicts, as in published.csv. {tally.capitalize()}."],
                    tables={"": table},
                )
            )
        text = ["The main measures. All of them are in summary.csv."]
        return [*sections, Section("Summary", text, tables={"": self._brief})]

    def _write(
        self, execution: Execution, opening: Sequence[Section] = (), keep: tuple[str, ...] = ()
    ) -> None:
        """Write the summary first, so that a fault in a figure's settings cannot cost it."""
        folder, experiment = self._results.store.folder, self._results.experiment
        files = {"summary.csv": csv_bytes(self.summary)}
        if len(failures := self.failures):
            files["failures.csv"] = csv_bytes(failures)
        folder.publish(files)
        if len(self.published):
            files["published.csv"] = csv_bytes(self.published)
        sections = [*opening, *self._sections()]
        # A cluster's workers compute; figures are drawn on this machine.
        with open_workers(Execution(jobs=1 if execution.scheduler else execution.jobs)) as workers:
            files |= report_files(experiment.title or experiment.name, sections, workers.map)
        folder.publish(files, keep=("config.yaml", *keep))


def _heading(name: str, item: str = "", title: str = "") -> str:
    return ": ".join(filter(None, [item, title or name.replace("_", " ").capitalize()]))
