"""How many animals each capture history stands for."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from resight.core.arrays import Booleans, Floats, Integers, combined_codes
from resight.core.errors import InputError
from resight.io.reading.names import is_class, is_known, normal, standing
from resight.io.reading.records import Records
from resight.io.reading.table import Column, Table


def read_frequencies(records: Records, codes: Integers) -> Floats:
    """Return each row's frequency, which is negative for animals lost on their last capture."""
    roles, table = records.roles, records.roles.table
    column = roles.chosen.get("frequency") or roles.take("frequency", 2)
    if not column and not roles.options.frequency and (column := _by_evidence(records, codes)):
        roles.chosen["frequency"] = column
    if not column:
        return np.ones(len(table))
    frequency = column.numbers(table.decimal_comma)
    records.refuse(
        ~(frequency % 1 == 0),
        column,
        "is not a whole number",
        "an unreadable frequency",
        "The column is probably no count of animals. Name another with data.frequency=COLUMN, or "
        "set data.frequency=none.",
    )
    if not roles.options.frequency:
        _refuse_further_groups(records, column, frequency)
        captures = (codes > 0).sum(axis=1)
        if len(table) >= 8 and np.ptp(captures) > 1 and np.array_equal(frequency, captures):
            records.warnings.append(
                f"{roles.label(column)} of {table.name} counts as the animals with each history, "
                "yet always equals its captures. If each row is one animal, set "
                "data.frequency=none."
            )
    return np.nan_to_num(frequency)


def _refuse_further_groups(records: Records, column: Column, frequency: Floats) -> None:
    """A history that no animal has is there for the sake of another group's column."""
    roles, table = records.roles, records.roles.table
    none = (frequency == 0) & records.kept
    for other in table.columns[table.columns.index(column) + 1 :][:1]:
        counts = other.numbers(table.decimal_comma)
        if other in roles.unused and (counts % 1 == 0).all() and counts[none].any():
            raise InputError(
                f"{table.at(none.argmax())} has a frequency of 0 in {roles.label(column)}, so "
                f"{roles.label(other)} may count a second group. If so, name the columns of "
                "frequencies, such as data.strata=[Male,Female]. If not, set "
                f"data.frequency={roles.key(column)}."
            )


def _by_evidence(records: Records, codes: Integers) -> Column | None:
    """Find a count under a name that does not settle it. A table of counts repeats no history."""
    roles, table, kept = records.roles, records.roles.table, records.kept
    seen = codes[kept] > 0
    identity = roles.chosen.get("individual") or roles.peek("individual")
    if identity and standing(identity.name, "frequency") and not roles.is_given("individual"):
        identity = None
    candidates = []
    for column in roles.free:
        values = column.numbers(table.decimal_comma)[kept]
        known = values[~np.isnan(values)]
        whole = len(known) > 0.8 * len(values) and not (known % 1).any()
        serial = len(known) >= 8 and (np.diff(known) > 0).all()
        if (
            whole
            and not serial
            and column is not identity
            and not np.array_equal(values, seen.sum(axis=1))
        ):
            candidates.append((column, known))
    if not candidates:
        return None
    history = np.unique(codes[kept], axis=0, return_inverse=True)[1].ravel()
    # A table of counts may list a history once for each sex or other class.
    counts = [column for column, _ in candidates]
    classes = [c for c in roles.free if c not in counts and len(c.values) <= min(8, len(table) / 2)]
    kind = combined_codes(np.zeros(len(history), np.int64), *(c.codes[kept] for c in classes))
    distinct = len(np.unique(combined_codes(history, kind))) == len(history)
    if not identity and not any(standing(column.name, "frequency") for column in counts):
        _refuse_group_counts(records, counts, distinct)
    candidates.sort(key=lambda pair: -standing(pair[0].name, "frequency"))
    for column, values in candidates:
        named = bool(standing(column.name, "frequency"))
        if np.isin(values, (1,) if named else (0, 1)).all():
            continue
        doubt = (
            f"{roles.label(column)} of {table.name} holds whole numbers up to {values.max():g}, "
            "and may count the animals with each history. If it does, set "
            f"data.frequency={roles.key(column)} (or data.strata=[...] for a column a group); if "
            "not, data.frequency=none."
        )
        # One row an animal would repeat some history by chance.
        tallied = distinct and _expected_repeats(seen, kind) >= 3
        if named and not identity and (tallied or (distinct and _is_plain_count(column))):
            return column
        if (named and (distinct or not identity)) or (tallied and np.abs(values).min() <= 2):
            raise InputError(doubt)
        rare = (np.abs(values) == 1).mean() > 0.25
        possible = (tallied or np.abs(values).min() <= 1) and not _is_measure(column)
        if named or (distinct and not identity and (rare or possible)):
            records.warnings.append(f"Each row counts as one animal, but {doubt}")
    return None


def _refuse_group_counts(records: Records, counts: list[Column], distinct: bool) -> None:
    """Ask about whole numbers side by side that give every history to some group or other."""
    roles, table = records.roles, records.roles.table
    columns = [column for column in counts if not _is_measure(column)]
    columns = classes if len(classes := [c for c in columns if is_class(c.name)]) > 1 else columns
    if len(columns) < 2:
        return
    numbers = np.column_stack([column.numbers(table.decimal_comma) for column in columns])
    numbers = np.abs(np.nan_to_num(numbers[records.kept]))
    groups = (numbers > 0).sum(axis=1)
    sparse = groups.all() and (numbers == 0).any() and (distinct or groups.max() == 1)
    if numbers.max() > 1 and (sparse or columns is classes):
        names = ",".join(column.name or "NAME" for column in columns)
        raise InputError(
            f"In {table.name}, {roles.labels(columns)} hold whole numbers, and may count the "
            f"animals of each group with each history. If so, set 'data.strata=[{names}]'. If "
            "each row is one animal, set data.frequency=none."
        )


def _is_measure(column: Column) -> bool:
    return is_known(column.name) or bool(
        re.match("age$|ageat|weight|mass|length|wing|tarsus|cohort", normal(column.name))
    )


def _is_plain_count(column: Column) -> bool:
    return column.name.lower() in ("n", "count", "counts")


def _expected_repeats(seen: Booleans, kind: Integers) -> float:
    """Return the pairs of equal histories in one class, if occasions were independent."""
    share = seen.mean(axis=0)
    pairs = sum(math.comb(size, 2) for size in np.bincount(kind).tolist())
    return pairs * float(np.prod(share**2 + (1 - share) ** 2))


def by_stratum(table: Table, columns: Sequence[Column], names: Sequence[str]) -> Table:
    """Turn a column of frequencies for each stratum into a row for each history and stratum."""
    counts = np.column_stack([column.numbers(table.decimal_comma) for column in columns])
    counts[np.column_stack([column.blank for column in columns])] = 0
    wanted = counts != 0
    # A history that no stratum has stays, so that the account can list it.
    wanted[~wanted.any(axis=1), 0] = True
    row, stratum = np.nonzero(wanted)
    cells = np.column_stack([column.text() for column in columns])[row, stratum]
    added = {"frequency": Column("freq", pa.array(cells, pa.string()))}
    if len(columns) > 1:
        added["stratum"] = Column("stratum", pa.array(names).take(stratum))
    others = {column: column.take(row) for column in table.columns if column not in columns}
    return replace(
        table,
        columns=[*others.values(), *added.values()],
        lines=table.lines[row],
        declared={role: others[c] for role, c in table.declared.items() if c in others} | added,
        overfull={k: table.overfull[r] for k, r in enumerate(row.tolist()) if r in table.overfull},
    )
