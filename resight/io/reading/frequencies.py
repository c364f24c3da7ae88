"""How many animals each capture history stands for."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from resight.core.arrays import Booleans, Floats, Integers, combined_codes
from resight.core.errors import InputError
from resight.io.reading.names import standing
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
        if named or (distinct and not identity and (np.abs(values) == 1).mean() > 0.25):
            records.warnings.append(f"Each row counts as one animal, but {doubt}")
    return None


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
