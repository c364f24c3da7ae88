"""Open a text file, workbook, Parquet file or DataFrame as a table of text."""

import json
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from resight.core.errors import InputError, listing, unknown
from resight.io.reading.archives import too_large, unpacked
from resight.io.reading.comments import without_comments
from resight.io.reading.darwin import darwin_table
from resight.io.reading.header import Given
from resight.io.reading.mark import is_mark, mark_table
from resight.io.reading.names import normal
from resight.io.reading.options import COLUMN_KEYS, ReadOptions
from resight.io.reading.roles import Roles
from resight.io.reading.surge import with_full_header, with_surge_roles
from resight.io.reading.table import Column, Table
from resight.io.reading.text import as_utf8, text_table, too_many_rows
from resight.io.reading.workbooks import cell_text, workbook_tables

# The columns that `Sightings.to_frame` names for their roles.
_WRITTEN = (
    "individual",
    "date",
    "group",
    "stratum",
    "area",
    "state",
    "session",
    "lost",
    "unsampled",
)


def load_tables(
    source: Path | pd.DataFrame, options: ReadOptions, headed: bool = False
) -> list[Table]:
    """Return a source's tables. A file's kind is told from its content, not its name."""
    if isinstance(source, pd.DataFrame):
        return [with_surge_roles(_frame_table(source, "the DataFrame"))]
    names = (getattr(options, key) for key in COLUMN_KEYS)
    given = None if headed else {normal(name) for name in names if name and not name.isdigit()}
    content = unpacked(source)
    if isinstance(content, bytes):
        return _tables_of(content, str(source), options, options.sheet, given)
    if descriptors := [name for name in content if name.rpartition("/")[2] == "meta.xml"]:
        return [darwin_table(content, descriptors[0], str(source))]
    return _zipped_tables(content, str(source), options, given)


def load_table(source: Path | pd.DataFrame, headed: bool = False) -> Table:
    """Return the one table of a source. ``headed`` says that its first row must be a header."""
    tables = load_tables(source, ReadOptions(), headed)
    if len(tables) > 1:
        raise InputError(f"{source} holds {listing(table.name for table in tables)}. Give one.")
    return tables[0]


def _tables_of(
    content: bytes, name: str, options: ReadOptions, sheet: str | None, given: Given
) -> list[Table]:
    if content.startswith(b"PAR1"):
        return [_parquet_table(content, name)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return list(map(with_surge_roles, workbook_tables(content, name, sheet, given)))
    content, notes = as_utf8(content, name, options.encoding)
    if is_mark(content, name):
        table = mark_table(content.decode(), name, options)
    else:
        content, comments = without_comments(content)
        table = with_surge_roles(text_table(with_full_header(content), name, given))
        notes += comments
    table.notes += notes
    return [table]


def _zipped_tables(
    files: dict[str, bytes], name: str, options: ReadOptions, given: Given
) -> list[Table]:
    """Return the files of a zip that `data.sheet` chooses, or else those that hold sightings."""
    pattern = options.sheet or ""
    chosen = [file for file in files if fnmatch(file, pattern) or fnmatch(file, f"*/{pattern}")]
    if chosen or len(files) == 1:
        sheet = None if chosen else options.sheet
        return [
            table
            for file in chosen or files
            for table in _tables_of(files[file], f"{name}/{file}", options, sheet, given)
        ]
    if pattern:
        raise unknown(f"file of {name}", pattern, files)
    tables, others, roles = [], [], []
    for file, content in files.items():
        try:
            (table,) = _tables_of(content, f"{name}/{file}", options, None, given)
            found = Roles(table, options)
        except InputError:
            # A table that cannot be opened may be the catalogue's, so only other files may pass.
            if file.lower().endswith((".csv", ".tsv", ".inp", ".xls", ".xlsx", ".parquet")):
                raise
            others.append(file)
            continue
        timed = found.candidates("date") or found.candidates("year")
        if len(table.columns) > 1 or found.candidates("history"):
            tables.append(table)
            roles.append(bool(timed and found.candidates("individual")))
        else:
            others.append(file)
    if len(tables) != 1 and not (tables and all(roles)):
        raise InputError(
            f"{name} holds the files {listing(files, 12)}. Choose one, or several with a pattern "
            "such as '*.csv', with data.sheet."
        )
    tables[0].notes += [f"not read from the zip: {listing(others)}"] if others else []
    return tables


def _parquet_table(content: bytes, name: str) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        too_many_rows(name, file.metadata.num_rows)
        batches, size = [], 0
        # The footer's sizes leave out what dictionaries expand to, so count while reading.
        for batch in file.iter_batches(batch_size=8192):
            batches.append(batch)
            too_large(name, size := size + batch.nbytes)
        frame = pa.Table.from_batches(batches, file.schema_arrow).to_pandas()
        if attributes := (file.schema_arrow.metadata or {}).get(b"PANDAS_ATTRS"):
            frame.attrs = json.loads(attributes)
        return _frame_table(frame, name)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot open {name} as Parquet: {error}") from None


def _frame_table(frame: pd.DataFrame, name: str) -> Table:
    too_many_rows(name, len(frame))
    headed = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names=[n or "" for n in frame.index.names], allow_duplicates=True)
    columns = []
    for label, series in frame.items():
        if isinstance(series.dtype, pd.DatetimeTZDtype):
            series = series.dt.tz_localize(None)
        if series.dtype.kind in "iuf" or isinstance(series.dtype, pd.StringDtype):
            cells = pa.array(series, from_pandas=True)
        elif series.dtype.kind == "M":
            timed = (series != series.dt.normalize()) & series.notna()
            cells = pa.array(
                series.to_numpy("datetime64[s]" if timed.any() else "datetime64[D]"),
                from_pandas=True,
            )
        else:
            cells = pa.array(
                [None if cell is pd.NA else cell_text(cell) for cell in series.tolist()]
            )
        text = pc.fill_null(pc.cast(cells, pa.string()), "")
        columns.append(Column(cell_text(label).strip() if headed else "", text))
    table = Table(
        name, columns, np.arange(1, len(frame) + 1), headed, notes=["lines are rows, from 1"]
    )
    if isinstance(traits := frame.attrs.get("traits"), list):
        table.traits = traits
        own = {column.name: column for column in columns if column.name not in traits}
        table.declared = {role: own[role] for role in _WRITTEN if role in own}
        # Once rows are added or removed, the occasions may no longer be those recorded.
        design = frame.attrs.get("occasions")
        table.design = design if design and design["rows"] == len(frame) else None
    return table
