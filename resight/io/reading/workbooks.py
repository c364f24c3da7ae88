"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import struct
import zipfile
import zlib
from fnmatch import fnmatch
from typing import Any

import numpy as np

from resight.core.errors import InputError, listing, unknown
from resight.io.reading.archives import too_large
from resight.io.reading.header import Given, known_names
from resight.io.reading.options import MOST_ROWS
from resight.io.reading.table import Table
from resight.io.reading.text import table_of_rows

_FIRST_SERIAL_1904 = -24107


def cell_text(cell: Any) -> str:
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
        ", ".join(map(cell_text, cell))
        if isinstance(cell, list | tuple | np.ndarray)
        else str(cell)
    )


def workbook_tables(content: bytes, name: str, sheet: str | None, given: Given) -> list[Table]:
    """Return the sheet that holds the data, or all whose titles match a pattern."""
    import python_calamine

    try:
        from_1904 = _counts_from_1904(content, name)
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = book.sheet_names
        matches = [title for title in titles if sheet not in titles and fnmatch(title, sheet or "")]
        if sheet is not None and sheet not in titles and not matches:
            if not (sheet.isdigit() and 1 <= int(sheet) <= len(titles)):
                raise unknown(f"sheet of {name}", sheet, titles)
            sheet = titles[int(sheet) - 1]
        sheets = {
            title: _rows(book.get_sheet_by_name(title))
            for title in matches or (titles if sheet is None else [sheet])
        }
    except (python_calamine.CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"Cannot open {name} as a workbook ({error}). Save it as CSV.") from None
    tables = {
        title: table_of_rows(
            enumerate(([cell_text(c) for c in row] for row in rows), 1), name, given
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
    if len(candidates) > 1 and not matches:
        raise InputError(
            f"{name} has data on the sheets {listing(candidates)}. Choose with data.sheet, which "
            "may be a pattern such as '*' or '20*' to read several together."
        )
    # A sheet that the pattern names is never passed over, unless it is empty.
    chosen = list(tables) if matches else candidates
    for title in chosen:
        table = tables[title]
        if len(chosen) > 1:
            table.name = f"{name}/{title}"
        else:
            table.notes += [f"sheet '{title}'"] * (len(titles) > 1)
        if from_1904:
            table.first_serial = _FIRST_SERIAL_1904
    return [tables[title] for title in chosen]


def _rows(sheet: Any) -> list[list[Any]]:
    """Return a sheet's cells. One that is merged downwards has its value in each of its rows."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _counts_from_1904(content: bytes, name: str) -> bool:
    """Check a workbook's size, and say whether it counts days as Excel for the Mac once did."""
    if not content.startswith(b"PK"):
        # In the older format, the record Date1904 comes just before that of the precision.
        return struct.pack("<5H", 0x22, 2, 1, 0x0E, 2) in content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        too_large(name, sum(member.file_size for member in archive.infolist()))
        members = archive.namelist()
        for member in members:
            if member.startswith("xl/worksheets/"):
                _check_extent(archive.open(member).read(4096), name)
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in members else b""
    return bool(re.search(rb"""date1904=["'](?:1|true)""", book))


def _check_extent(sheet: bytes, path: str) -> None:
    """A sheet is loaded as a full grid, so one stray cell far out could exhaust the memory."""
    if extent := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet):
        width = sum((letter - 64) * 26**power for power, letter in enumerate(extent[1][::-1]))
        if width * int(extent[2]) > 8 * MOST_ROWS:
            raise InputError(
                f"A sheet of {path} reaches to cell {(extent[1] + extent[2]).decode()}, which is "
                "too large. Delete the empty rows and columns, or save the sheet as CSV."
            )
