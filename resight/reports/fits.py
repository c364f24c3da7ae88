"""The report on one fit."""

import re
from collections.abc import Iterator

import pandas as pd

from resight.inference.fit import Fit
from resight.reports.page import Section, number_text


def fit_line(fit: Fit, unit: str | None = None) -> str:
    """Say a fit's status, likelihood and diagnostics in one line."""
    numbers = {
        "summed log-likelihood" if fit.summed else "log-likelihood": fit.loglik,
        "parameters": fit.parameters,
        "AIC": fit.aic,
    }
    numbers |= {
        name.replace("_", " "): value
        for name, value in fit.diagnostics.items()
        if not name.startswith("delta_") and name != "aic"
    }
    parts = [f"{name} {number_text(value)}" for name, value in numbers.items() if value is not None]
    return (
        "; ".join([f"Status {fit.status}", *parts])
        + "."
        + (f" Rates are per {unit}." if unit else "")
    )


def tests_table(fit: Fit) -> pd.DataFrame:
    """Return a fit's statistical tests."""
    return pd.DataFrame([{"test": name, **test._asdict()} for name, test in fit.tests.items()])


def _estimates_heading(fit: Fit) -> str:
    best = f" of the best model, {next(iter(fit.candidates))}" if fit.candidates else ""
    if "models_averaged" in fit.diagnostics:
        best = " averaged over the models"
    limits = any(estimate.lower <= estimate.upper for estimate in fit.estimates.values())
    return f"Estimates{best}, with 95% intervals" if limits else f"Estimates{best}"


def fit_sections(fit: Fit, prefix: str = "", unit: str | None = None) -> list[Section]:
    """Return the sections on a fit. ``prefix`` keeps apart the files of several fits."""

    def saved(name: str) -> str:
        name = re.sub(r"\W", "_", name)
        return f"tables/{prefix}{name}" if prefix else name

    tables, charts = fit.tables, dict(fit.details.charts)
    sections = []
    if "ranking" in tables:
        sections.append(
            Section("Ranking of the models", tables={saved("ranking"): tables.pop("ranking")})
        )
    estimates = {saved("estimates"): fit.to_frame()}
    sections.append(
        Section(_estimates_heading(fit), [fit_line(fit, unit), *fit.notes], fit.warnings, estimates)
    )
    if fit.coefficients:
        terms = Fit(fit.coefficients).to_frame().rename_axis("term")
        text = ["The terms of each formula, on the scale of its link."]
        sections.append(Section("Coefficients", text, tables={saved("coefficients"): terms}))
    if fit.tests:
        sections.append(Section("Tests", tables={saved("tests"): tests_table(fit)}))
    for name in dict.fromkeys([*charts, *tables]):
        section = Section(name.replace("_", " ").capitalize())
        if name in charts:
            section.charts[saved(name).removeprefix("tables/")] = charts[name]
        if name in tables:
            section.tables[saved(name)] = tables[name]
        sections.append(section)
    if fit.candidates:
        frames = {name: other.to_frame() for name, other in fit.candidates.items()}
        every = pd.concat(frames, names=["model"]).reset_index()
        sections.append(Section("Estimates of every model", tables={saved("all_estimates"): every}))
    return sections


def terminal_tables(fit: Fit) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the tables that are short enough for a terminal, with their headings."""
    if fit.candidates:
        yield "Ranking of the models", fit.tables["ranking"]
    yield _estimates_heading(fit), fit.to_frame()
    if fit.tests:
        yield "Tests", tests_table(fit)
