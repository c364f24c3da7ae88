"""A run's tables as people read them: in words, with their terms explained."""

from collections.abc import Sequence

import pandas as pd

from resight.core.phrases import capital
from resight.experiments.scoring.performance import COLUMNS
from resight.experiments.scoring.published import row_keys
from resight.experiments.scoring.results import Results
from resight.reports.glossary import TERMS as GLOSSARY
from resight.reports.measures import TERMS, terms_in
from resight.reports.page import readable
from resight.reports.rounding import number_text
from resight.reports.words import Words, plain

_HEADINGS = {
    "scenarios": "Scenarios scored",
    "wins": "Scenarios won",
    "behind_leader": "RMSE behind the leader (points)",
    "behind_best": "RMSE behind the best (points)",
    "rmse_behind_leader": "RMSE behind the leader",
    "rmse_behind_best": "RMSE behind the best",
    "failure_rate": "Fits with no estimate (%)",
    "ms_a_fit": "Time a fit (ms)",
    "rejected": "Rejected (%)",
    "published": "The paper's",
    "measured": "Ours",
}


def in_words(
    results: Results, words: Words, table: pd.DataFrame, estimands: Sequence[str] = ()
) -> pd.DataFrame:
    """Return a table as text, with labels for its keys. ``estimands`` give the measures' unit."""
    if "estimand" in table:
        estimands = table["estimand"].unique().tolist()
    units = {words.unit(key) for key in estimands}
    columns = []
    for name in map(str, table.columns):
        if name.endswith("_mcse") and name.removesuffix("_mcse") in table:
            continue
        heading = _HEADINGS.get(name) or capital(plain(name))
        if name == "scenario" and "ms_a_fit" in table:
            scenarios = _scenarios(results, words)
            texts = [scenarios.get(cell, cell) for cell in table[name]]
        elif name in (*results.factors, "estimator", "estimand"):
            heading = capital(words.factor(name))
            texts = [_cell(words, name, cell, len(units) > 1) for cell in table[name].tolist()]
        elif name == "quantity":
            quantities = _quantities(results, words)
            texts = [quantities.get(cell, cell) for cell in table[name]]
        else:
            text = readable(table[[key for key in (name, f"{name}_mcse") if key in table]])
            if text.empty:
                continue
            texts = text.iloc[:, 0].tolist()
            if name in COLUMNS:
                heading = words.axis(name, estimands if len(units) == 1 else [], False, named=False)
        columns.append(pd.Series(texts, name=heading, dtype=object))
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def _cell(words: Words, name: str, value: object, with_unit: bool) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_text(value)
    text = capital(words.value(name, value))
    unit = words.unit(str(value)) if name == "estimand" and with_unit else ""
    return f"{text}, {unit}" if unit else text


def _scenarios(results: Results, words: Words) -> dict[str, str]:
    return {
        ", ".join(map(str, each.levels.values())): capital(words.values(each.levels, each.levels))
        for each in results.scenarios
    }


def _quantities(results: Results, words: Words) -> dict[str, str]:
    """Return each printed value's description, with words for the keys of its row."""
    described = {}
    for quantity, (text, keys) in row_keys(results).items():
        parts = [
            ", ".join(words.value(name, each) for each in (key if isinstance(key, list) else [key]))
            for name, key in keys.items()
            if name not in ("quantity", "claim")
        ]
        described[quantity] = capital(": ".join(filter(None, [text, ", ".join(parts)])))
    return described


def terms_of(table: pd.DataFrame) -> dict[str, str]:
    """Return the meaning of each technical term among a table's columns."""
    filled = [str(name) for name in table.columns if table[name].notna().any()]
    terms = terms_in(filled) + ["Monte Carlo error"] * any(k.endswith("_mcse") for k in filled)
    return {
        term: GLOSSARY[term].meaning if term in GLOSSARY else f"{capital(TERMS[term])}."
        for term in terms
    }
