"""Darwin Core archives, whose `meta.xml` names the files and their columns."""

import io
import posixpath
from collections.abc import Mapping
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from resight.core.errors import InputError, listing
from resight.io.reading.table import Column, Table
from resight.io.reading.text import as_utf8


class _Part(NamedTuple):
    """One table of an archive, with the column that links it to the core."""

    table: Table
    key: Column | None


def _term(element: ElementTree.Element, attribute: str) -> str:
    return element.get(attribute, "").rpartition("/")[2]


def darwin_table(files: Mapping[str, bytes], descriptor: str, name: str) -> Table:
    """Return the occurrences, with the columns of their events if those are the archive's core."""
    try:
        root = ElementTree.fromstring(files[descriptor])
        parts = {_term(part, "rowType"): part for part in root if part.get("rowType")}
        if (occurrences := parts.get("Occurrence")) is None:
            raise InputError(f"{name} holds {listing(parts) or 'no'} records, and no Occurrence.")
        folder = posixpath.dirname(descriptor)
        table, key = _read_part(occurrences, files, folder, name)
        table.notes.append("a Darwin Core archive")
        if (core := root.find("{*}core")) is not None and core is parts.get("Event") and key:
            _join(table, key, _read_part(core, files, folder, name))
    except (ElementTree.ParseError, pa.ArrowInvalid, LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"The files of {name} do not match its meta.xml ({error}). Unpack it, and give the "
            "file of occurrences."
        ) from None
    return table


def _read_part(
    part: ElementTree.Element, files: Mapping[str, bytes], folder: str, archive: str
) -> _Part:
    places = [(place.text or "").strip() for place in part.findall("{*}files/{*}location")]
    if len(places) != 1:
        raise ValueError(f"one table is spread over {len(places)} files")
    name = f"{archive}/{places[0]}"
    content, notes = as_utf8(files[posixpath.join(folder, places[0])], name, part.get("encoding"))
    delimiter = part.get("fieldsTerminatedBy", ",").replace("\\t", "\t")
    skipped, quote = int(part.get("ignoreHeaderLines", 0)), part.get("fieldsEnclosedBy", '"')
    # Every column is text. None can be beyond the number of delimiters in the first lines.
    most = content[:200_000].count(delimiter.encode()) + 1
    parsed = pyarrow.csv.read_csv(
        io.BytesIO(content + b"\n"),
        pyarrow.csv.ReadOptions(skip_rows=skipped, autogenerate_column_names=True),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, quote_char=quote or False, newlines_in_values=bool(quote)
        ),
        pyarrow.csv.ConvertOptions(column_types={f"f{k}": pa.string() for k in range(most)}),
    )
    columns = []
    for field in part.findall("{*}field"):
        default, index = field.get("default", ""), field.get("index")
        cells = parsed.column(int(index)) if index else pa.repeat("", len(parsed))
        if default:
            cells = pa.array(pd.Series(cells, dtype="str").replace("", default), pa.string())
        columns.append(Column(_term(field, "term"), cells))
    link = [*part.findall("{*}id"), *part.findall("{*}coreid")]
    key = Column("id", parsed.column(int(link[0].get("index", 0)))) if link else None
    return _Part(Table(name, columns, np.arange(len(parsed)) + skipped + 1, notes=notes), key)


def _join(table: Table, key: Column, events: _Part) -> None:
    if events.key is None:
        raise ValueError("its events have no id")
    places = {event: row for row, event in enumerate(events.key.text().tolist())}
    rows = key.parsed(lambda event: places.get(event, np.nan))
    if (orphan := np.isnan(rows)).any():
        row = int(orphan.argmax())
        raise InputError(
            f"{table.at(row)}: the event '{key.cell(row)}' is not in {events.table.name}. Add it."
        )
    own = {column.name for column in table.columns if column.sample}
    added = [c.take(rows.astype(np.int64)) for c in events.table.columns if c.name not in own]
    names = {column.name for column in added}
    table.columns = [column for column in table.columns if column.name not in names] + added
    if "eventID" not in own | names:
        table.columns.append(Column("eventID", key.cells))
    table.notes.append(f"joined to the events of {events.table.name}")
