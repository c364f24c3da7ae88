"""A report as sections of text, tables and charts, and the files that it becomes."""

import base64
import functools
import html
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resight import __version__
from resight.core.charts import Chart, Heatmap
from resight.io.writing import csv_bytes
from resight.reports.glossary import terms_in
from resight.reports.layout import Layout, layout_of
from resight.reports.measures import PERCENTAGES
from resight.reports.rounding import number_text, with_error

if TYPE_CHECKING:
    import jinja2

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
    ``answer`` is set large, above the text. ``terms`` are explained under the tables, with any of
    the glossary's that first appear here, unless it is None. A section that is ``folded`` is
    detail, and opens on a click. ``shown`` has the form in words of any table whose file keeps the
    keys. ``items`` are a list, and ``command`` is for a terminal.
    """

    heading: str
    text: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: dict[str, Chart | Heatmap] = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)
    answer: Sequence[str] = ()
    terms: Mapping[str, str] | None = field(default_factory=dict)
    folded: bool = False
    shown: dict[str, pd.DataFrame] = field(default_factory=dict)
    items: Sequence[str] = ()
    command: str = ""

    def for_reading(self) -> dict[str, pd.DataFrame]:
        """Return the tables as a reader sees them."""
        return self.tables | self.shown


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
            texts = [with_error(scale * value, scale * error) for value, error in pairs]
        else:
            texts = [number_text(round(100 * value, 1) if scale > 1 else value) for value in values]
        if any(texts):
            heading = f"{name} %" if scale > 1 else name
            columns.append(pd.Series(texts, name=heading.replace("_", " "), dtype=object))
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as JSON values."""
    rows: list[dict[str, Any]] = json.loads(table.to_json(orient="records", double_precision=15))
    return rows


def sections_in_notebook(sections: Iterable[Section]) -> str:
    """Return the words and tables of some sections as HTML."""
    parts = []
    for section in sections:
        parts += [f"<h4>{html.escape(section.heading)}</h4>"] * bool(section.heading)
        parts += [f"<p><b>{html.escape(' '.join(section.answer))}</b></p>"] * bool(section.answer)
        lines = (*section.warnings, *section.text, *section.items)
        parts += [f"<p>{html.escape(line)}</p>" for line in lines]
        parts += [shown_in_notebook((), table) for table in section.for_reading().values()]
    return "".join(parts)


def shown_in_notebook(lines: Iterable[str], table: pd.DataFrame) -> str:
    """Return paragraphs and a table as HTML."""
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    return paragraphs + readable(table).to_html(index=False, max_rows=60)


def report_files(
    title: str,
    sections: Sequence[Section],
    spread: Callable[..., Iterable[Any]] = map,
    page: str = "report.html",
    drawn: Iterable[tuple[str, bytes, bytes]] | None = None,
) -> dict[str, bytes]:
    """Return a report's files by name.

    ``spread`` maps a function over items, in any order. ``drawn`` has each chart's name, PNG and
    SVG, if those are already made.
    """
    files = {f"{name}.csv": csv_bytes(t) for s in sections for name, t in s.tables.items() if name}
    charts = [item for section in sections for item in section.charts.items()]
    images = {}
    for name, png, svg in sorted(spread(_rendered, charts) if drawn is None else drawn):
        files |= {f"figures/{name}.png": png, f"figures/{name}.svg": svg}
        images[name] = base64.b64encode(png).decode()
    return files | {page: _page(title, sections, images).encode()}


@functools.cache
def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.jinja")


def _page(title: str, sections: Sequence[Section], images: Mapping[str, str]) -> str:
    layouts = [
        {
            name: layout_of(table, readable, name if name in section.tables else "")
            for name, table in section.for_reading().items()
        }
        for section in sections
    ]
    return _template().render(
        title=title,
        parts=list(zip(sections, layouts, _new_terms(sections, layouts), strict=True)),
        images=images,
        version=__version__,
    )


def _new_terms(
    sections: Sequence[Section], layouts: Sequence[Mapping[str, Layout]]
) -> Iterator[dict[str, str]]:
    """Yield the terms of the glossary that each section uses, and no open one before it."""
    explained: set[str] = set()
    for section, tables in zip(sections, layouts, strict=True):
        if section.terms is None:
            yield {}
            continue
        texts = [*section.answer, *section.text, *section.warnings, *section.items]
        texts += [text for table in tables.values() for text in table.words]
        own = {term.casefold() for term in section.terms}
        new = {k: v for k, v in terms_in(texts).items() if k.casefold() not in explained | own}
        if not section.folded:
            explained |= own | {term.casefold() for term in new}
        yield new


def _rendered(item: tuple[str, Chart | Heatmap]) -> tuple[str, bytes, bytes]:
    from resight.reports.figures import render

    return item[0], *render(item[1])
