"""Capture histories, from a column of strings or from the cells of a matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError, counted, listing
from resight.io.reading.frequencies import read_frequencies
from resight.io.reading.identities import read_identities, refuse_rounded_ids
from resight.io.reading.options import ReadOptions
from resight.io.reading.records import Records
from resight.io.reading.sessions import occasion_times, visits_of
from resight.io.reading.table import Column
from resight.io.reading.text import too_many_rows

UNSAMPLED = -1
LIVE_DEAD = (
    "resight has no model for dead recoveries or known fates. To fit the live encounters alone, "
    "keep the first digit of each pair."
)


class Marks(NamedTuple):
    """A table's rows by occasions: 0 unseen, `UNSAMPLED`, or a place in ``symbols`` from 1."""

    codes: Integers
    symbols: Sequence[str]


def read_histories(records: Records, column: Column) -> None:
    """Read strings such as 0110, 0A.B or 0120."""
    records.layout, records.roles.by_animal = "histories", True
    records.select(None)
    text = column.values.str.rstrip(";'").str.replace(" ", "")
    records.leave_out(column.blank, "no history")
    _refuse_strange_symbols(records, column, text)
    width = _common_length(records, column, text)
    fits = text.str.fullmatch(f"[0-9A-Za-z.]{{{width}}}")
    letters = np.frombuffer("".join(text.where(fits, "0" * width)).encode(), np.uint8)
    symbols = sorted(set(np.unique(letters).tolist()) - set(b"0."))
    code_of = np.zeros(128, np.int64)
    code_of[symbols], code_of[ord(".")] = np.arange(1, len(symbols) + 1), UNSAMPLED
    codes = code_of[letters].reshape(len(text), width)[column.codes]
    records.notes.append(f"capture histories of {width} occasions")
    expand(records, Marks(codes, [chr(symbol) for symbol in symbols]), np.arange(1.0, width + 1))


def _refuse_strange_symbols(records: Records, column: Column, text: "pd.Series[str]") -> None:
    def rows(pattern: str) -> Booleans:
        return np.asarray(text.str.contains(pattern).to_numpy()[column.codes] & records.kept)

    reason = "an unreadable history"
    records.refuse(
        rows(r"^\d[.,]\d+[eE]\+\d+$"),
        column,
        "is a history that a spreadsheet has rounded like a number",
        reason,
        "Export the histories again as text.",
    )
    records.refuse(
        rows("[^0-9A-Za-z.]"),
        column,
        "holds characters other than digits, letters and dots",
        reason,
        "The column probably holds something else. Name the histories with data.history=COLUMN, "
        "or set data.history=none.",
    )
    # States are all letters or all digits. A letter O among digits is a slip for 0.
    lettered, numbered = rows("[A-Za-z]"), rows("[1-9]")
    if lettered.sum() <= 0.1 * numbered.sum() or (numbered.any() and rows("[Oo]").any()):
        stray = rows("[Oo]") if lettered.sum() > 0.1 * numbered.sum() else lettered
        records.refuse(stray, column, "has a letter, but other histories have digits", reason)


def _common_length(records: Records, column: Column, text: "pd.Series[str]") -> int:
    lengths = text.str.len().to_numpy()[column.codes]
    if not records.kept.any():
        return 0
    width = int(np.bincount(lengths[records.kept]).argmax())
    problem, cause = f"does not have {width} occasions like most", None
    if not (text.str.startswith("0").to_numpy()[column.codes] & records.kept).any():
        width = int(lengths[records.kept].max())
        problem = f"is shorter than the longest history, of {width} occasions"
        cause = (
            "No history begins with 0, so a spreadsheet has probably dropped leading zeros. "
            "Restore them, and save the column as text."
        )
    # Histories without their zeros are those of the later animals, so even a few are no sample.
    records.refuse(
        lengths != width, column, problem, "a history of another length", cause, bool(cause)
    )
    if width < 2:
        row = int(records.kept.argmax())
        raise InputError(
            f"{records.roles.table.at(row)}: the history '{column.cell(row)}' has one occasion. "
            "Write each history without spaces between its digits."
        )
    return width


def expand(records: Records, marks: Marks, times: Floats, empty: Booleans | None = None) -> None:
    """Make a sighting of each mark, with as many animals as each row's frequency says.

    ``times`` are the occasions' own, and ``empty`` marks those without any entry.
    """
    roles, table, codes = records.roles, records.roles.table, marks.codes
    _refuse_live_dead(records, marks)
    times = occasion_times(records, times)
    tied = len(np.unique(times)) < len(times)
    if empty is not None and tied:
        codes = np.where(empty, UNSAMPLED, codes)
    elif empty is not None:
        codes, times = codes[:, ~empty], times[~empty]
    if not tied:
        order = np.argsort(times)
        codes, times = codes[:, order], times[order]
    seen = codes > 0
    frequency = read_frequencies(records, codes)
    records.leave_out(seen.sum(axis=1) == 0, "no sighting")
    records.leave_out(frequency == 0, "a frequency of 0")
    copies = np.where(records.kept, np.abs(frequency), 0)
    too_many_rows(table.name, int(copies @ seen.sum(axis=1)))
    row_of = np.repeat(np.arange(len(table)), copies.astype(np.int64))
    animal, occasion = seen[row_of].nonzero()
    records.rows, records.time, records.schedule = row_of[animal], times[occasion], np.unique(times)
    if records.kept.sum() >= 12 and seen[records.kept, -1].all() and not roles.options.history:
        records.warnings.append(
            f"Every animal of {table.name} is seen on the last occasion, which makes survival 1. "
            "If that digit or column is a frequency, set it apart and name it with data.frequency."
        )
    if tied:
        visit, records.secondary = visits_of(times)
        records.visit = visit[occasion]
    if (frequency < 0).any():
        records.lost = (frequency[records.rows] < 0) & (np.diff(animal, append=-1) != 0)
    if (codes[records.kept] == UNSAMPLED).any():
        records.unsampled = codes == UNSAMPLED
    state = codes[records.rows, occasion] - 1
    if len(np.unique(state)) > 1 or table.states:
        symbols = [table.states.get(symbol, symbol) for symbol in marks.symbols]
        records.state = Column("state", pa.array(symbols).take(state))
        _doubt_states(records, symbols, state, animal, occasion < len(times) - 1)
    column = roles.chosen.get("individual") or roles.take("individual")
    if column and (copies <= 1).all():
        refuse_rounded_ids(records, column)
        identities = read_identities(
            column, table, ReadOptions(lists=False, missing=roles.options.missing)
        )
        records.leave_out(identities.codes < 0, "no ID")
        records.individual, records.names = identities.codes[records.rows], identities.names
        _doubt_repeated_ids(records, column, codes)
    else:
        roles.chosen.pop("individual", None)
        width = len(str(len(row_of)))
        records.names = pd.Series(np.arange(1, len(row_of) + 1)).astype("str").str.zfill(width)
        records.individual, records.numbered = animal, True


def _doubt_repeated_ids(records: Records, column: Column, codes: Integers) -> None:
    if len(column.values) == len(codes):
        return
    different = ~pd.DataFrame(np.column_stack([column.codes, codes])).duplicated().to_numpy()
    names = pd.Series(column.text()[records.kept & different])
    if len(repeated := names[names.duplicated()].unique()):
        records.warnings.append(
            f"In {records.roles.table.name}, these IDs have several histories, which are merged: "
            f"{listing(repeated)}. If each row is another animal, set data.individual=none."
        )


def _doubt_states(
    records: Records, symbols: Sequence[str], state: Integers, animal: Integers, early: Booleans
) -> None:
    """Warn of a symbol that may be a slip of the finger, or a code for death."""
    last = np.diff(animal, append=-1) != 0
    for code, symbol in enumerate(symbols):
        held = state == code
        if not held.any():
            continue
        place = records.roles.table.at(records.rows[held][0])
        if records.layout == "histories" and sorted(symbols) == ["1", symbol] and symbol in "9xX":
            records.warnings.append(
                f"{place}: '{symbol}' counts as a sighting, as 1 does. If it means not seen or not "
                "yet marked, write 0; if not sampled, a dot."
            )
        elif held.sum() == 1 and records.layout == "histories":
            records.warnings.append(
                f"{place}: '{symbol}' occurs only here. It counts as a sighting, so correct it if "
                "it is a slip."
            )
        elif (held & early).sum() >= 3 and last[held].all() and not last.all():
            records.warnings.append(
                f"No animal is seen again after a '{symbol}' ({counted(int(held.sum()), 'time')}, "
                f"first at {place}). It counts as a live sighting. If it means found dead, write "
                "0; if it means lost on capture, write 1 with a negative frequency."
            )


def _refuse_live_dead(records: Records, marks: Marks) -> None:
    """MARK's LDLD format has a digit for release or sighting, then one for death, each occasion."""
    codes = marks.codes[records.kept]
    codes = codes[(codes > 0).any(axis=1)]
    if records.roles.options.layout or codes.shape[1] % 2 or not len(codes):
        return
    live, second = codes[:, ::2] > 0, codes[:, 1::2]
    # In Barker's model a 2 in the second place is a live resighting between occasions.
    dead = (second > 0) & (np.array(["", *marks.symbols])[np.maximum(second, 0)] != "2")
    marked = np.logical_or.accumulate(live, axis=1)
    gone = np.cumsum(dead, axis=1) - dead > 0
    if ((second > 0) & ~marked).any() or (gone & (live | (second > 0))).any():
        return
    # Each late start, and each return, could as well have fallen on an even occasion.
    chances = (~live[:, 0]).sum() + (live.sum(axis=1) - 1).sum()
    if chances >= 8 and len(np.unique(codes, axis=0)) > 2:
        example = codes[dead.any(axis=1).argmax()]
        text = "".join(np.array(["0", *marks.symbols, "."])[example])
        raise InputError(
            f"The histories of {records.roles.table.name}, such as {text}, look like "
            f"{live.shape[1]} live-dead pairs: no animal begins on an even digit, or is seen after "
            f"a 1 there. {LIVE_DEAD} If every digit is an occasion, set "
            f"data.layout={records.layout}."
        )
