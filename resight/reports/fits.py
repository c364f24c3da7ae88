"""The report on one fit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from resight.core.phrases import capital
from resight.inference.fit import Fit
from resight.reports.answers import Wording
from resight.reports.page import Section
from resight.reports.rounding import has_interval, number_text
from resight.reports.significance import tests_in_words, tests_table

_HEADINGS = {
    "loglik": "Log-likelihood",
    "se": "SE",
    "df": "df",
    "p": "P",
    "c_hat": "c-hat",
}
_CRITERION = re.compile(r"(delta_)?(q?aic|clic)(c?)")
_UNESTIMABLE = {
    "Not estimable": "These data cannot separate the quantity from another, or set it no limit."
}


def heading_of(key: str) -> str:
    """Return the name of a column or a diagnostic in words."""
    if match := _CRITERION.fullmatch(key):
        return f"{match[2].upper()}{match[3]}{' above the best' if match[1] else ''}"
    words = key.replace("_", " ")
    return _HEADINGS.get(key) or capital(words)


def _statistics(fit: Fit) -> dict[str, float]:
    numbers = {
        "Summed log-likelihood" if fit.summed else "Log-likelihood": fit.loglik,
        "Parameters": fit.parameters,
        "AIC": fit.aic,
    }
    numbers |= {
        heading_of(name): value
        for name, value in fit.diagnostics.items()
        if not name.startswith("delta_") and name != "aic"
    }
    return {name: value for name, value in numbers.items() if value is not None}


def fit_line(fit: Fit) -> str:
    """Say a fit's status, likelihood and diagnostics in one line."""
    parts = (f"{name} {number_text(value)}" for name, value in _statistics(fit).items())
    return "; ".join([f"Status {fit.status}", *parts]) + "."


def answer_section(fit: Fit, wording: Wording, of_files: Sequence[str] = ()) -> Section:
    """Return the answer and what qualifies it. Some warnings may be only ``of_files``."""
    answer = wording.answer(fit)
    if count := len(fit.warnings):
        those = "the warning" if count == 1 else f"the {count} warnings"
        answer.append(f"Read {those} below before you rely on this.")
        if set(fit.warnings) <= set(of_files):
            answer[-1] = f"Check whether {those} below, on what was read, could affect this."
    bound = [fit.reason] if fit.reason and fit.reason not in fit.warnings else []
    return Section("", bound, fit.warnings, answer=answer)


def _estimates_heading(fit: Fit) -> str:
    best = f" of the best model, {next(iter(fit.candidates))}" if fit.candidates else ""
    if "models_averaged" in fit.diagnostics:
        best = " averaged over the models"
    limits = any(map(has_interval, fit.estimates.values()))
    return f"Estimates{best}, with 95% intervals" if limits else f"Estimates{best}"


def _tabled(
    heading: str, name: str, table: pd.DataFrame, words: pd.DataFrame | None = None
) -> Section:
    if words is None:
        # Where the rows are named too, as in a matrix of animals, the names are the user's own.
        words = table if table.index.name else table.rename(columns=lambda c: heading_of(str(c)))
    return Section(heading, tables={name: table}, shown={name: words})


def _saved(prefix: str, name: str) -> str:
    name = re.sub(r"\W", "_", name)
    return f"tables/{prefix}{name}" if prefix else name


def main_sections(fit: Fit, wording: Wording, prefix: str = "") -> list[Section]:
    """Return the estimates, their grounds and the tests. ``prefix`` keeps fits' files apart."""
    words = wording.table(fit.estimates)
    estimates = _tabled(_estimates_heading(fit), _saved(prefix, "estimates"), fit.to_frame(), words)
    if (words["Estimate"] == "not estimable").any():
        estimates.terms = _UNESTIMABLE
    sections = [estimates]
    if fit.notes:
        sections.append(Section("How to read them", items=fit.notes))
    if (ranking := fit.tables.get("ranking")) is not None:
        words = ranking.round({"weight": 3}).rename(columns=heading_of)
        sections.append(_tabled("Ranking of the models", _saved(prefix, "ranking"), ranking, words))
    if fit.tests:
        tables = tests_table(fit.tests), tests_in_words(fit.tests)
        sections.append(_tabled("Tests of the data", _saved(prefix, "tests"), *tables))
    return sections


def chart_section(fit: Fit, prefix: str = "") -> Section:
    """Return a fit's figures."""
    charts = fit.details.charts.items()
    named = {_saved(prefix, name).removeprefix("tables/"): chart for name, chart in charts}
    return Section("", charts=named)


def detail_sections(fit: Fit, prefix: str = "") -> list[Section]:
    """Return the tables that few readers need, folded."""
    rows = [(name, number_text(value)) for name, value in _statistics(fit).items()]
    statistics = pd.DataFrame([("Status", fit.status), *rows], columns=["Statistic", "Value"])
    sections = [Section("Statistics of the fit", shown={"": statistics})]
    if fit.coefficients:
        terms = Fit(fit.coefficients).to_frame().rename_axis("term").reset_index()
        sections.append(_tabled("Coefficients", _saved(prefix, "coefficients"), terms))
        sections[-1].text = [
            "The terms of each formula, with 95% limits: log odds for a chance, and logarithms "
            "for a rate."
        ]
    for name, table in fit.tables.items():
        if name != "ranking":
            sections.append(_tabled(heading_of(name), _saved(prefix, name), table))
    if fit.candidates:
        frames = {name: other.to_frame() for name, other in fit.candidates.items()}
        every = pd.concat(frames, names=["model"]).reset_index()
        words = every.assign(estimand=[Wording().estimand(key).words for key in every["estimand"]])
        words = words.rename(columns={"estimand": "quantity"}).rename(columns=heading_of)
        name = _saved(prefix, "all_estimates")
        sections.append(_tabled("Estimates of every model", name, every, words))
    return [replace(section, folded=True) for section in sections]


def fit_sections(fit: Fit, prefix: str = "", wording: Wording | None = None) -> list[Section]:
    """Return the sections on a fit that is part of another report."""
    estimates, *rest = main_sections(fit, wording or Wording(), prefix)
    estimates.warnings, estimates.charts = fit.warnings, chart_section(fit, prefix).charts
    return [estimates, *rest, *detail_sections(fit, prefix)]
