"""The tables, charts and sections of the report on a run."""

from collections.abc import Mapping

import pandas as pd
import yaml

from resight.core.charts import Chart, Heatmap
from resight.core.errors import counted
from resight.core.phrases import capital
from resight.experiments.config.schema import Experiment
from resight.experiments.config.shipped import PRINTED
from resight.experiments.config.views import FigureView, TableView
from resight.experiments.scoring.league import league_tables
from resight.experiments.scoring.published import left_out, sensitivity
from resight.experiments.scoring.results import Results
from resight.inference.fit import Fit
from resight.reports.answers import Wording
from resight.reports.captions import caption
from resight.reports.fits import fit_sections
from resight.reports.page import Section
from resight.reports.reproduction import COMPARISON_TERMS, tally
from resight.reports.tables import in_words, terms_of
from resight.reports.views import Sketcher, default_figures, fit_chart, make_chart, make_table
from resight.reports.words import Words, plain

_MOST_SUMMARY_ROWS = 250
_EXPLANATIONS = {
    "league": (
        "The estimators in order",
        "Estimators are ranked by the number of scenarios in which at least half of their fits are "
        "usable, and then by their mean RMSE there, which is relative to the truth unless that "
        "is ever zero. 'Behind' is a paired "
        "difference on the same data sets. A summary of the data that estimators share is timed "
        "with the first that asks for it.",
    ),
    "league_by_scenario": (
        "The estimators in each scenario",
        "The same comparison within each scenario.",
    ),
    "tests": ("Tests", "The share of fits in which each test rejects its null hypothesis."),
    "sensitivity": (
        "Sensitivity",
        "What other readings of the paper give. These are not differences from it, and get no "
        "verdict.",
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


def run_charts(
    results: Results, words: Words, sketch: Sketcher, analyses: Mapping[str, Fit]
) -> dict[str, Chart | Heatmap]:
    """Return the experiment's own charts, or else those of bias, RMSE and coverage."""
    views = results.experiment.figures or default_figures(results, words)
    charts = {k: make_chart(results, words, k, view, sketch, analyses) for k, view in views.items()}
    return {name: chart for name, chart in charts.items() if chart}


def opening_section(
    results: Results, conclusion: tuple[list[str], str], warnings: list[str]
) -> Section:
    """Return the answer, what qualifies it, and the experiment's own description."""
    answer, basis = conclusion
    experiment = results.experiment
    settings = f"The seed is {experiment.seed}, and the full settings are in config.yaml."
    text = [
        caption(*answer[2:], basis, settings),
        *filter(None, experiment.description.split("\n")),
    ]
    return Section("", text, warnings[:20], answer=answer[:2])


def run_sections(
    results: Results,
    words: Words,
    tables: Mapping[str, pd.DataFrame],
    charts: Mapping[str, Chart | Heatmap],
    analyses: Mapping[str, Fit],
    published: pd.DataFrame,
) -> list[Section]:
    """Return the report after its opening."""
    experiment = results.experiment
    sections = []
    items = {name: experiment.figures.get(name, FigureView()).item for name in charts}
    for name in filter(items.get, charts):
        sections.append(Section(f"After the paper's {items[name]}", charts={name: charts[name]}))
    if others := {name: chart for name, chart in charts.items() if not items[name]}:
        sections.append(Section("Further figures" if sections else "Figures", charts=others))
    for name, table in tables.items():
        view = experiment.tables.get(name)
        heading, text = (view.title, "") if view else _EXPLANATIONS[name]
        estimands = results.chosen_rows(view)["estimand"].unique().tolist() if view else []
        sections.append(
            Section(
                _heading(name, view.item if view else "", heading),
                list(filter(None, [text])),
                tables={f"tables/{name}": table},
                shown={f"tables/{name}": in_words(results, words, table, estimands)},
                terms=terms_of(table),
            )
        )
    for name, fit in analyses.items():
        sections += _analysis(experiment, words, name, fit)
    if (lacking := left_out(results, published)) or len(published):
        sections.append(_comparison(results, words, published, lacking))
    return [*sections, _summary(results, words)]


def _summary(results: Results, words: Words) -> Section:
    table = brief_summary(results)
    text = "The main measures. All of them are in summary.csv."
    if len(table) > _MOST_SUMMARY_ROWS:
        text = f"The first {_MOST_SUMMARY_ROWS} of {len(table):,} rows. All are in summary.csv."
    shown = in_words(results, words, table.head(_MOST_SUMMARY_ROWS))
    return Section("Summary", [text], shown={"": shown}, terms=terms_of(table))


def _analysis(experiment: Experiment, words: Words, name: str, fit: Fit) -> list[Section]:
    analysis = experiment.analyses[name]
    sources = yaml.safe_load((PRINTED / "sources.yaml").read_text(encoding="utf-8"))
    source = sources[analysis.data] if analysis.data else "The data are simulated."
    # A chart that is a figure of the experiment is not shown twice.
    drawn = {
        f"{name}_{view.part}"
        for view in experiment.figures.values()
        if view.analysis == name and view.panel is None
    }
    parts = fit_sections(fit, f"{name}_", Wording(experiment.labels.period, words.estimand))
    for part in parts:
        part.charts = {
            key: fit_chart(words, chart, not analysis.data)
            for key, chart in part.charts.items()
            if analysis.charts and key not in drawn
        }
        if not part.folded:
            part.heading, part.text = "", [*[f"{part.heading}."] * bool(part.heading), *part.text]
    return [Section(_heading(name, analysis.item, analysis.title), [source]), *parts]


def _comparison(results: Results, words: Words, published: pd.DataFrame, lacking: int) -> Section:
    text = [" ".join(["The verdicts are also in published.csv.", *tally(published)])]
    if lacking:
        text.append(
            f"This run lacks scenarios or estimators for {counted(lacking, 'printed value')}. "
            "They are left out, since a value pooled over fewer scenarios is another value."
        )
    table = published.sort_values("verdict", key=lambda v: v != "differs", kind="stable")
    shown = ["item", "quantity", "basis", "claim", "published", "measured", "measured_mcse"]
    table = table[[*shown, "tolerance", "verdict", "note"]]
    return Section(
        "Comparison with the paper",
        text,
        shown={"": in_words(results, words, table)},
        terms=COMPARISON_TERMS | terms_of(table),
    )


def _heading(name: str, item: str = "", title: str = "") -> str:
    return ": ".join(filter(None, [item, title or capital(plain(name))]))
