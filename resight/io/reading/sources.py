"""Open a text file, workbook, Parquet file or DataFrame as a table of text."""

import datetime
import gzip
import io
import json
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from resight.core.errors import InputError, listing, unknown
from resight.io.reading.header import Given, known_names
from resight.io.reading.mark import is_mark, mark_table
from resight.io.reading.names import normal
from resight.io.reading.options import COLUMN_KEYS, MOST_BYTES, MOST_ROWS, ReadOptions
from resight.io.reading.table import Column, Table
from resight.io.reading.text import as_utf8, table_of_rows, text_table, too_many_rows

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


def load_table(
    source: Path | pd.DataFrame, options: ReadOptions | None = None, headed: bool = False
) -> Table:
    """Return a source's cells. A file's kind is told from its content, not its name."""
    options = options or ReadOptions()
    if isinstance(source, pd.DataFrame):
        return _frame_table(source, "the DataFrame")
    name = str(source)
    given: Given = (
        None
        if headed
        else {
            normal(text)
            for key in COLUMN_KEYS
            if (text := getattr(options, key)) and not text.isdigit()
        }
    )
    content = _unpacked(source)
    if content.startswith(b"PAR1"):
        return _parquet_table(content, name)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_table(content, name, options.sheet, given)
    content, notes = as_utf8(content, name, options.encoding)
    if is_mark(content, name):
        table = mark_table(content.decode(), name, options.strata)
    else:
        table = text_table(content, name, given)
    table.notes += notes
    return table


def _too_large(name: object, size: float) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} holds more than {MOST_BYTES / 1e9:g} GB once unpacked, which is the limit. "
            "Remove the columns that are not needed."
        )


def _unpacked(path: Path) -> bytes:
    try:
        _too_large(path, path.stat().st_size)
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            # The trailer states the size, but only modulo 4 GB.
            _too_large(path, int.from_bytes(content[-4:], "little"))
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
            _too_large(path, len(content))
        elif content.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = archive.infolist()
                _too_large(path, sum(member.file_size for member in members))
                if len(members) == 1:
                    return archive.read(members[0])
                for member in members:
                    if member.filename.startswith("xl/worksheets/"):
                        _check_extent(archive.open(member).read(4096), path)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name its files, such as {path}/*.csv.") from None
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    return content


def _check_extent(sheet: bytes, path: Path) -> None:
    """A sheet is loaded as a full grid, so one stray cell far out could exhaust the memory."""
    if extent := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet):
        width = sum((letter - 64) * 26**power for power, letter in enumerate(extent[1][::-1]))
        if width * int(extent[2]) > 8 * MOST_ROWS:
            raise InputError(
                f"A sheet of {path} reaches to cell {(extent[1] + extent[2]).decode()}, which is "
                "too large. Delete the empty rows and columns, or save the sheet as CSV."
            )


def _cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):
        return str(datetime.timedelta(seconds=cell.seconds))
    return (
        ", ".join(map(_cell_text, cell))
        if isinstance(cell, list | tuple | np.ndarray)
        else str(cell)
    )


def _workbook_table(content: bytes, name: str, sheet: str | None, given: Given) -> Table:
    import python_calamine

    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names
        if sheet is not None and sheet not in titles:
            if not (sheet.isdigit() and 1 <= int(sheet) <= len(titles)):
                raise unknown(f"sheet of {name}", sheet, titles)
            sheet = titles[int(sheet) - 1]
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in (titles if sheet is None else [sheet])
        }
    except python_calamine.CalamineError as error:
        raise InputError(f"Cannot open {name} as a workbook ({error}). Save it as CSV.") from None
    tables = {
        title: table_of_rows(
            enumerate(([_cell_text(c) for c in row] for row in rows), 1), name, given
        )
        for title, rows in sheets.items()
        if any(cell != "" for row in rows for cell in row)
    }
    named = [
        t for t in tables if known_names([c.name for c in tables[t].columns], given or ()) >= 2
    ]
    wide = [title for title, table in tables.items() if len(table.columns) > 1]
    candidates = named or wide or [t for t in tables if len(tables[t]) > 2] or list(tables)
    if not candidates:
        raise InputError(f"{name} is empty.")
    if len(candidates) > 1:
        raise InputError(
            f"{name} has data on the sheets {listing(candidates)}. Choose with data.sheet."
        )
    table = tables[candidates[0]]
    table.notes += [f"sheet '{candidates[0]}'"] * (len(titles) > 1)
    return table


def _parquet_table(content: bytes, name: str) -> Table:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        too_many_rows(name, file.metadata.num_rows)
        batches, size = [], 0
        # The footer's sizes leave out what dictionaries expand to, so count while reading.
        for batch in file.iter_batches(batch_size=8192):
            batches.append(batch)
            _too_large(name, size := size + batch.nbytes)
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
                [None if cell is pd.NA else _cell_text(cell) for cell in series.tolist()]
            )
        text = pc.fill_null(pc.cast(cells, pa.string()), "")
        columns.append(Column(_cell_text(label).strip() if headed else "", text))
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
