"""Recognise a table's layout from evidence, or ask."""

import re
from collections import defaultdict

import numpy as np

from resight.core.errors import InputError
from resight.io.reading.cells import has_unseen, holds_marks, is_binary
from resight.io.reading.content import holds_clocks, holds_dates, share
from resight.io.reading.frequencies import by_stratum
from resight.io.reading.histories import read_histories
from resight.io.reading.matrices import date_in, month_in, read_groups, read_matrix, without_edges
from resight.io.reading.meaning import read_fates
from resight.io.reading.names import describes, id_standing, is_known, normal, standing
from resight.io.reading.options import ReadOptions
from resight.io.reading.records import Records
from resight.io.reading.roles import Roles
from resight.io.reading.rows import likely_ids, read_rows
from resight.io.reading.spans import season_start
from resight.io.reading.table import BLANKS, Column, Table

_TIME_WORDS = re.compile(
    r"(?:year|yr|occ|time|day|sess|season|surv|visit|week|wk|month|period|sampl|night|trip|capt?"
    r"|enc|event|hist|ch|seen|det|obs|prim|sec|spring|summer|autumn|fall|winter|ann[eo]|jahr).*"
)
# Programs number columns with these, and so do catalogues their animals.
_INITIALS = ("", "x", "v", "y", "t", "s", "d", "o", "c", "h", "p", "so", "col", "column", "var")


def read_records(table: Table, options: ReadOptions) -> Records:
    """Recognise the layout and read who was seen when."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows.")
    table = _with_strata(table, options)
    roles = Roles(table, options)
    records, layout = Records(roles, np.ones(len(table), np.bool_)), options.layout
    block = _given_block(roles)
    if layout in ("rows", "encounters"):
        read_rows(records)
    elif layout == "groups":
        read_groups(records, block or _animal_columns(roles))
    elif block:
        read_matrix(records, block)
    elif layout != "matrix" and (history := roles.take("history")):
        read_histories(records, history)
    elif table.headed:
        _read_headed(records)
    else:
        _read_bare(records)
    if records.by_animal:
        read_fates(records)
    return records


def _with_strata(table: Table, options: ReadOptions) -> Table:
    """Apply `data.strata` to a table with a column of frequencies for each stratum."""
    if not options.strata or "frequency" in table.declared:
        return table
    roles, size = Roles(table, options), len(options.strata)
    columns = [column for name in options.strata if (column := roles.named(name))]
    if len(columns) < size or not table.headed:
        history = roles.peek("history")
        if table.headed and not history:
            return table
        start = table.columns.index(history) + 1 if history else len(table.columns) - size
        columns = table.columns[start : start + size]
    if len(columns) < size or any(share(c, r"-?\d+;?") < 0.9 for c in columns if c.sample):
        raise InputError(
            f"data.strata names {size} columns of frequencies, but {table.name} has "
            f"{roles.labels(table.columns, 12)}."
        )
    table.notes.append(f"the frequencies of the strata from {roles.labels(columns, size)}")
    return by_stratum(table, columns, options.strata)


def _given_block(roles: Roles) -> list[Column]:
    """Return the columns of a range such as ``data.history=2:7``."""
    name, columns = roles.options.history or "", roles.table.columns
    if ":" not in name or roles.named(name):
        return []
    ends = []
    for end in name.split(":", 1):
        # Occasions are often called 1, 2, ..., so a number within the table's width is a place.
        if end.isdecimal() and 1 <= int(end) <= len(columns):
            ends.append(int(end) - 1)
        elif column := roles.named(end):
            ends.append(columns.index(column))
        else:
            raise roles.no_column(end)
    if ends[0] >= ends[1]:
        raise InputError(f"data.history={name} must run from one column to a later one.")
    return columns[ends[0] : ends[1] + 1]


def _read_bare(records: Records) -> None:
    roles, table = records.roles, records.roles.table
    numeric = [c for c in roles.free if holds_marks(c) or share(c, r"-?\d+(?:\.\d+)?") == 1]
    marked = [c for c in numeric if is_binary(c) or (holds_marks(c) and "0" in c.sample)]
    dated = roles.peek("date") and not roles.options.layout
    if dated and len(marked) > 2 and not roles.peek("individual"):
        raise _which_way(roles, marked)
    if len(marked) > 1 and not dated:
        read_matrix(records, without_edges(records, numeric))
        return
    if roles.options.layout:
        raise _no_block(roles)
    if _is_secr(roles):
        table.declared |= zip(("session", "individual", "date"), table.columns, strict=False)
        records.notes.append("a capture file of secr")
    read_rows(records)


def _is_secr(roles: Roles) -> bool:
    """Whether columns without names are a single session, an ID, an occasion and a detector."""
    columns = roles.table.columns
    if len(roles.free) < max(len(columns), 4) or roles.peek("date"):
        return False
    if len(columns[0].values) > 1 or share(columns[2], r"-?[1-9]\d{0,2}") < 1:
        return False
    occasions = {abs(int(cell)) for cell in columns[2].sample}
    counting = min(occasions) == 1 and max(occasions) <= 1.25 * len(occasions)
    return counting and len(columns[1].values) > len(occasions) and not columns[0].cell(0).isdigit()


def _stem(name: str) -> str:
    return re.sub(r"\d+(\.\d+)?", "#", name.casefold())


def _numbered_block(roles: Roles) -> list[Column]:
    """Return the series of columns, named by dates or by one word and a number, that hold marks."""
    series = defaultdict(list)
    for column in roles.free:
        if re.search(r"\d", column.name):
            dated = date_in(column.name) or not np.isnan(season_start(column.name))
            series["" if dated else _stem(column.name)].append(column)
    blocks = [
        columns
        for columns in series.values()
        if len(columns) > 1
        and any(column.sample for column in columns)
        and 2 * sum(map(holds_marks, columns)) >= len(columns)
    ]
    return max(
        blocks,
        key=lambda columns: (_timeliness(columns), all(map(is_binary, columns)), len(columns)),
        default=[],
    )


def _timeliness(columns: list[Column]) -> int:
    """Return 3 if names are dates or years, 2 if they say that they are times, 1 if they may be."""
    numbers = [float(number[0]) for c in columns if (number := re.search(r"\d+", c.name))]
    word = normal(_stem(columns[0].name))
    years = all(1900 <= number <= 2100 for number in numbers) and numbers == sorted(numbers)
    if date_in(columns[0].name) or years:
        return 3
    if _TIME_WORDS.fullmatch(word):
        return 2
    counting = numbers[0] <= 1 and (np.diff(numbers) <= 1).all()
    return int(word in _INITIALS and bool(counting))


def _animal_columns(roles: Roles) -> list[Column]:
    """Return the columns that could each be an animal."""
    columns = [
        c for c in roles.free if holds_marks(c) and (len(c.name) < 2 or not is_known(c.name))
    ]
    numbered = [column for column in columns if re.search(r"\d", column.name)]
    if len(numbered) >= 0.7 * len(columns):
        # Beside animals with numbers, a column called "calf" or "rain" describes the group.
        return numbered
    return [column for column in columns if is_binary(column) or not column.sample]


def _read_headed(records: Records) -> None:
    roles, table, options = records.roles, records.roles.table, records.roles.options
    if table.traits is not None and not options.layout:
        read_rows(records)
        return
    block = _numbered_block(roles)
    timely = _timeliness(block) if block else 0
    identity = roles.candidates("individual")
    first = table.columns[0]
    dated = bool(roles.candidates("date", 2) or roles.candidates("year", 2))
    times = [c for role in ("date", "occasion", "session", "time") for c in roles.candidates(role)]
    timed = dated or not all(map(holds_clocks, times))
    if options.layout or (block and not timed and (options.times or options.secondary)):
        if options.layout:
            marked = [c for c in roles.free if holds_marks(c) and c not in identity]
            named = [c for c in marked if c in block or _is_stray(roles, c, block)]
            months = [c for c in marked if month_in(c.name)]
            named = named or (months if 2 * len(months) > len(marked) else [])
            block = named or [c for c in marked if len(c.name) < 2 or not is_known(c.name)]
            block = [column for column in block if not describes(column.name)]
        if len(block) < 2:
            raise _no_block(roles)
        read_matrix(records, block if options.layout else _checked(records, block, timely))
    elif identity:
        _read_with_ids(records, block, timely, identity[0], timed)
    elif timely and (dated or holds_dates(first) or _numbers_groups(roles)):
        raise _which_way(roles, block)
    elif timely > 1 or (timely and not timed):
        read_matrix(records, _checked(records, block, timely))
    else:
        animals = _animal_columns(roles)
        grouped = timed or bool(roles.candidates("group", 2)) or holds_dates(first)
        rivals = [c for c in likely_ids(roles) if c not in animals and not is_known(c.name)]
        if len(animals) < 2 or 2 * len(animals) < len(table.columns) or (rivals and grouped):
            read_rows(records)
        elif grouped and not timely and len(animals) > 3 and any(map(has_unseen, animals)):
            read_groups(records, animals)
        elif not grouped and block and _names_animals(first, block, len(table)):
            read_matrix(records, _checked(records, block, timely))
        else:
            raise _which_way(roles, animals)


def _numbers_groups(roles: Roles) -> bool:
    """Whether a column of groups gives most rows one of their own, as no stratum would."""
    return any(2 * len(c.values) > max(len(roles.table), 6) for c in roles.candidates("group", 2))


def _names_animals(first: Column, block: list[Column], rows: int) -> bool:
    """Whether the first column holds IDs beside bare numbers that can be days of a study."""
    if first in block or len(first.values) < rows or normal(_stem(block[0].name)) not in ("", "x"):
        return False
    numbers = [float(re.sub(r"[^\d]", "", column.name)) for column in block]
    return numbers == sorted(numbers) and id_standing(first.name) > 0


def _read_with_ids(
    records: Records, block: list[Column], timely: int, identity: Column, timed: bool
) -> None:
    roles, table = records.roles, records.roles.table
    once = len(identity.filled) >= (~identity.blank).sum()
    animals = _animal_columns(roles) if timed and once and timely < 2 else []
    if len(animals) > max(3, len(table.columns) / 2):
        raise _which_way(roles, animals)
    dated = roles.candidates("date", 2) or roles.candidates("year", 2)
    if not block or (timed and (timely < 2 or not once)) or (dated and timely < 3):
        marked = [] if timed else [c for c in roles.free if c.sample and is_binary(c)]
        if len(marked) > 2 or (timed and timely > 1 and len(block) > 2 and _has_empty_rows(block)):
            raise InputError(
                f"The columns {roles.labels(marked or block)} of {table.name} hold marks, and may "
                "be occasions. If each row is an animal's history, set data.layout=matrix, or if "
                "only some are occasions, give the first and last, as in data.history=2:7. If each "
                "row is a sighting, set data.layout=rows."
            )
        read_rows(records)
        return
    word = normal(_stem(block[0].name))
    numbers = [int(re.sub(r"\D", "", column.name)) for column in block]
    counting = numbers == list(range(numbers[0], numbers[0] + len(block))) and numbers[0] <= 1
    # The IDs may be those of groups, whose animals are then the columns.
    vague = word not in ("", "x") and not counting
    if not timely and (vague or standing(word, "individual") == 2):
        raise _which_way(roles, block)
    read_matrix(records, _checked(records, block, timely))


def _has_empty_rows(block: list[Column]) -> bool:
    seen = np.column_stack([column.numbers(False) > 0 for column in block])
    return all(map(is_binary, block)) and not seen.any(axis=1).all()


def _is_stray(roles: Roles, column: Column, block: list[Column]) -> bool:
    """Whether a column of marks lies among the series, or beside it with a number or no name."""
    if not block or not column.sample or not holds_marks(column):
        return False
    columns = roles.table.columns
    place, first, last = (columns.index(each) for each in (column, block[0], block[-1]))
    if first < place < last:
        return is_binary(column) or not all(map(is_binary, block))
    between = columns[place + 1 : first] if place < first else columns[last + 1 : place]
    return all(
        (re.search(r"\d", c.name) or c.name.lower() in BLANKS) and is_binary(c)
        for c in [column, *between]
    )


def _checked(records: Records, block: list[Column], timely: int) -> list[Column]:
    """Return the occasions, once no other column could be one and none could be a count."""
    roles, columns = records.roles, records.roles.table.columns
    if strays := [c for c in roles.free if c not in block and _is_stray(roles, c, block)]:
        raise InputError(
            f"In {roles.table.name}, {roles.labels(strays)} may be occasions like "
            f"{roles.labels(block, 3)}. If so, set data.layout=matrix. If not, give the first and "
            f"last occasion, as in data.history={columns.index(block[0]) + 1}:"
            f"{columns.index(block[-1]) + 1}, or remove those columns."
        )
    numbered_by_program = normal(_stem(block[0].name)) in ("", "x", "v", "col", "column", "var")
    return without_edges(records, block) if timely == 1 and numbered_by_program else block


def _which_way(roles: Roles, columns: list[Column]) -> InputError:
    return InputError(
        f"Cannot tell which way round {roles.table.name} is. If {roles.labels(columns, 4)} are "
        "occasions and each row an animal, set data.layout=matrix. If they are animals and each "
        "row a group, set data.layout=groups."
    )


def _no_block(roles: Roles) -> InputError:
    return InputError(
        f"Cannot find the occasions of {roles.table.name} among "
        f"{roles.labels(roles.table.columns, 12)}. Name a column of histories with "
        "data.history=COLUMN, or the first and last occasion, as in data.history=2:7."
    )
