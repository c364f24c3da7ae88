"""A report as sections of text, tables and charts, and the files that it becomes."""

import base64
import html
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from resight import __version__
from resight.core.charts import Chart, Heatmap
from resight.io.writing import csv_bytes
from resight.reports.views import PERCENTAGES

_MOST_ROWS, _MOST_COLUMNS = 250, 25
_AS_PERCENT = {
    *PERCENTAGES,
    "failure_rate",
    "behind_best",
    "behind_leader",
    "false_alarms",
    "assurance",
    "chance",
    "rejected",
}


@dataclass
class Section:
    """A part of a report. Its tables and charts are also saved, under the names given here.

    A table's name is the path of its CSV file without the suffix, or empty to save none. The
    ``answer`` is set large, above the text. ``terms`` are explained under the tables. A section
    that is ``folded`` is detail, and opens on a click.
    """

    heading: str
    text: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: dict[str, Chart | Heatmap] = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)
    answer: Sequence[str] = ()
    terms: Mapping[str, str] = field(default_factory=dict)
    folded: bool = False


def number_text(value: Any) -> str:
    """Write a cell for reading: numbers to about four figures, and nothing for what is missing."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "open"
    if abs(value) >= 100 and abs(value) < 1e9:
        return f"{value:.0f}" if value.is_integer() else f"{value:.2f}"
    return f"{value:.4g}" if abs(value) > 1e-12 else "0"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as text, with each Monte Carlo error beside its measure."""
    table = table.reset_index(allow_duplicates=True) if table.index.name else table
    columns = []
    for place, name in enumerate(map(str, table.columns)):
        if name.endswith("_mcse") and name.removesuffix("_mcse") in table:
            continue
        values = table.iloc[:, place].tolist()
        scale = 100 if name in _AS_PERCENT and table.dtypes.iloc[place].kind == "f" else 1
        if f"{name}_mcse" in table:
            pairs = zip(values, table[f"{name}_mcse"].tolist(), strict=True)
            texts = [_with_error(scale * value, scale * error) for value, error in pairs]
        else:
            texts = [number_text(round(100 * value, 1) if scale > 1 else value) for value in values]
        if any(texts):
            heading = f"{name} %" if scale > 1 else name
            columns.append(pd.Series(texts, name=heading.replace("_", " "), dtype=object))
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def _with_error(value: float, error: float) -> str:
    if not (1e-12 < error < 1e6 and math.isfinite(value)):
        return number_text(float(value))
    places = max(-math.floor(math.log10(error) - 0.3), 0)
    return f"{value:.{places}f} ± {error:.{places}f}"


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as JSON values."""
    rows: list[dict[str, Any]] = json.loads(table.to_json(orient="records", double_precision=15))
    return rows


def shown_in_notebook(lines: Iterable[str], table: pd.DataFrame) -> str:
    """Return paragraphs and a table as HTML."""
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    return paragraphs + readable(table).to_html(index=False, max_rows=60)


def is_numeric(texts: Iterable[str]) -> bool:
    """Whether a column of text holds numbers, and so should be set to the right."""
    return all(re.fullmatch(r"[-+\d.e ±]*|open", text) for text in texts)


def _shown(name: str, table: pd.DataFrame) -> dict[str, Any]:
    text = readable(table.iloc[:_MOST_ROWS, : 2 * _MOST_COLUMNS]).iloc[:, :_MOST_COLUMNS]
    return {
        "file": f"{name}.csv" if name else "",
        "header": list(text.columns),
        "numeric": [is_numeric(text.iloc[:, k]) for k in range(text.shape[1])],
        "rows": text.to_numpy().tolist() if table.shape[1] <= 2 * _MOST_COLUMNS else [],
        "cut": len(table) > _MOST_ROWS,
    }


def report_files(
    title: str,
    sections: Sequence[Section],
    spread: Callable[..., Iterable[Any]] = map,
    page: str = "report.html",
) -> dict[str, bytes]:
    """Return a report's files by name. ``spread`` maps a function over items, in any order."""
    files = {f"{name}.csv": csv_bytes(t) for s in sections for name, t in s.tables.items() if name}
    charts = [item for section in sections for item in section.charts.items()]
    images = {}
    for name, png, svg in sorted(spread(_rendered, charts)):
        files |= {f"figures/{name}.png": png, f"figures/{name}.svg": svg}
        images[name] = base64.b64encode(png).decode()
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = environment.get_template("report.html.jinja").render(
        title=title, sections=sections, images=images, shown=_shown, version=__version__
    )
    return files | {page: text.encode()}


def _rendered(item: tuple[str, Chart | Heatmap]) -> tuple[str, bytes, bytes]:
    from resight.reports.figures import render

    return item[0], *render(item[1])
