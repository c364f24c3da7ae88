"""The tables, charts and sections of the report on a run."""

from collections.abc import Mapping

import pandas as pd
import yaml

from resight.core.charts import Chart, Heatmap
from resight.core.errors import counted
from resight.core.estimands import Estimand
from resight.experiments.config.shipped import PRINTED
from resight.experiments.config.views import Analysis, FigureView, TableView
from resight.experiments.scoring.league import league_tables
from resight.experiments.scoring.published import left_out, sensitivity
from resight.experiments.scoring.results import Results
from resight.inference.fit import Fit
from resight.reports.fits import fit_sections
from resight.reports.page import Section
from resight.reports.reproduction import tally
from resight.reports.views import Sketcher, make_chart, make_table

_EXPLANATIONS = {
    "league": (
        "Estimators ranked by the number of scenarios in which at least half of their fits are "
        "usable, and then by their mean relative RMSE there. 'Behind' is a paired "
        "difference on the same data sets. A summary of the data that estimators share is timed "
        "with the first that asks for it."
    ),
    "league_by_scenario": "The same comparison within each scenario.",
    "tests": "The share of fits in which each test rejects its null hypothesis.",
    "sensitivity": (
        "What other readings of the paper give. These are not differences from it, and get no "
        "verdict."
    ),
}


def run_tables(results: Results, tests: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the leagues, the rates of rejection, the experiment's own and its sensitivity."""
    views = results.experiment.tables.items()
    own = {name: make_table(results, name, view) for name, view in views}
    tables = league_tables(results) | {"tests": tests} | own
    tables.setdefault("sensitivity", sensitivity(results))
    return {name: table for name, table in tables.items() if len(table)}


def brief_summary(results: Results) -> pd.DataFrame:
    """Return the main measures of the estimands that have a truth."""
    table = make_table(results, "summary", TableView())
    scored = table["truth"].notna() | (table["usable"] == 0)
    return table[scored] if scored.any() else table


def run_charts(results: Results, sketch: Sketcher) -> dict[str, Chart | Heatmap]:
    """Return the experiment's own charts, or else those of bias, RMSE and coverage."""
    views = results.experiment.figures or _default_figures(results)
    charts = {name: make_chart(results, name, view, sketch) for name, view in views.items()}
    return {name: chart for name, chart in charts.items() if chart}


def _default_figures(results: Results) -> dict[str, FigureView]:
    scored = results.summary[results.summary["bias"].notna()]["estimand"].unique()
    where = {"estimand": sorted(scored, key=lambda key: bool(Estimand.of(key).indices))[:6]}
    x, panels = [*results.factors, "estimator"][0], ("estimand", *results.factors[1:2])
    return {
        measure: FigureView(measures=(measure,), x=x, panels=panels, where=where)
        for measure in ("bias", "rmse", "coverage")
    }


def run_sections(
    results: Results,
    warnings: list[str],
    tables: Mapping[str, pd.DataFrame],
    charts: Mapping[str, Chart | Heatmap],
    analyses: Mapping[str, Fit],
    published: pd.DataFrame,
) -> list[Section]:
    """Return the whole report."""
    experiment = results.experiment
    description = filter(None, experiment.description.split("\n"))
    sections = [Section("", [*description, _design(results)], warnings[:20])]
    for name, table in tables.items():
        view = experiment.tables.get(name)
        heading = _heading(name, view.item, view.title) if view else _heading(name)
        text = [] if view else [_EXPLANATIONS[name]]
        sections.append(Section(heading, text, tables={f"tables/{name}": table}))
    for name, chart in charts.items():
        figure = experiment.figures.get(name, FigureView())
        text = ["Bars are 95% Monte Carlo intervals."] if figure.kind == "measure" else []
        sections.append(Section(_heading(name, figure.item), text, charts={name: chart}))
    for name, fit in analyses.items():
        sections += _analysis(name, experiment.analyses[name], fit)
    if (lacking := left_out(results, published)) or len(published):
        sections.append(_comparison(published, lacking))
    text = ["The main measures. All of them are in summary.csv."]
    return [*sections, Section("Summary", text, tables={"": brief_summary(results)})]


def _design(results: Results) -> str:
    replicates = sorted({scenario.replicates for scenario in results.scenarios})
    each = " to ".join(f"{n:,}" for n in dict.fromkeys([replicates[0], replicates[-1]]))
    return (
        f"{counted(len(results.scenarios), 'scenario')} of {each} simulated replicates, seed "
        f"{results.experiment.seed}. The full settings are in config.yaml."
    )


def _analysis(name: str, analysis: Analysis, fit: Fit) -> list[Section]:
    sources = yaml.safe_load((PRINTED / "sources.yaml").read_text(encoding="utf-8"))
    source = sources[analysis.data] if analysis.data else "The data are simulated."
    parts = fit_sections(fit, f"{name}_")
    for part in parts:
        part.heading, part.text = "", [f"{part.heading}.", *part.text]
    return [Section(_heading(name, analysis.item, analysis.title), [source]), *parts]


def _comparison(published: pd.DataFrame, lacking: int) -> Section:
    text = [" ".join(["The verdicts are also in published.csv.", *tally(published)])]
    if lacking:
        text.append(
            f"This run lacks scenarios or estimators for {counted(lacking, 'printed value')}. "
            "They are left out, since a value pooled over fewer scenarios is another value."
        )
    table = published.sort_values("verdict", key=lambda v: v != "differs", kind="stable")
    shown = ["item", "quantity", "basis", "claim", "published", "measured", "measured_mcse"]
    shown += ["tolerance", "verdict", "note"]
    return Section("Comparison with the paper", text, tables={"": table[shown]})


def _heading(name: str, item: str = "", title: str = "") -> str:
    return ": ".join(filter(None, [item, title or name.replace("_", " ").capitalize()]))
