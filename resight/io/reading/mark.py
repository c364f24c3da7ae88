"""MARK's `.inp` files."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.io.reading.table import Column, Table

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)


def is_mark(content: bytes, name: str) -> bool:
    """Whether text is MARK input, by its name or by its first record."""
    head = _COMMENT.sub(" ", content[:20_000].decode(errors="replace"))
    return name.lower().endswith(".inp") or bool(
        re.match(r"\s*[\d.A-Z]{2,}(?:[ \t]+-?[\d.]+)+\s*;", head)
    )


def mark_table(text: str, name: str, strata: Sequence[str]) -> Table:
    """Return a table of history, frequency, stratum and covariates, a row for each frequency."""
    comments = " ".join(_COMMENT.findall(text))
    plain = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    lines: list[int] = []
    histories, numbers, start = [], [], 0
    for record in re.finditer(r"[^;\s][^;]*", plain):
        lines.append((lines[-1] if lines else 1) + plain.count("\n", start, record.start()))
        start = record.start()
        history, *rest = record[0].split()
        where = f"{name} line {lines[-1]}"
        if "/*" in record[0]:
            raise InputError(f"{where}: a comment is never closed with */.")
        if re.search(rf"\n\s*[01]{{{len(history)}}}\s", record[0]):
            raise InputError(f"{where}: the record does not end with a semicolon.")
        try:
            numbers.append([float(word) for word in rest] or [1.0])
        except ValueError:
            raise InputError(
                f"{where}: only numbers may follow the history, not {' '.join(rest)}."
            ) from None
        if len(numbers[-1]) != len(numbers[0]):
            raise InputError(
                f"{where}: {len(rest)} numbers follow the history, but {len(numbers[0])} at first."
            )
        histories.append(history)
    if not histories:
        raise InputError(f"{name} holds no capture history.")
    values = np.array(numbers)
    stated = re.search(r"(?i)groups\s*=\s*(\d+)|(?<![=\w])(\d+) groups?\b(?!\s*[=\d])", comments)
    groups = len(strata) or (int(stated[1] or stated[2]) if stated else _count_groups(values, name))
    if not 1 <= groups <= values.shape[1]:
        raise InputError(
            f"{name} has too few columns for {groups} groups. Name them with data.strata."
        )
    labels = dict(re.findall(r"group\s*(\d+)\s*[=:]\s*([\w-]+)", comments, re.IGNORECASE))
    names = list(strata) or [labels.get(str(g + 1), str(g + 1)) for g in range(groups)]
    record_of, group = np.nonzero(values[:, :groups])
    cells = {"ch": np.array(histories)[record_of], "freq": values[record_of, group]}
    if groups > 1:
        cells["stratum"] = np.array(names)[group]
    cells |= {
        f"covariate{k + 1}": column[record_of] for k, column in enumerate(values[:, groups:].T)
    }
    columns = [Column(label, pa.array(column).cast(pa.string())) for label, column in cells.items()]
    note = f"MARK input with {groups} frequency and {values.shape[1] - groups} covariate columns"
    return Table(name, columns, np.array(lines)[record_of], notes=[note])


def _count_groups(values: Floats, name: str) -> int:
    """Tell frequencies from covariates, which the format does not mark."""
    whole = np.cumprod((values % 1 == 0).all(axis=0)).sum()
    covered = np.cumsum(np.abs(values), axis=1)
    needed = next((k + 1 for k in range(whole) if covered[:, k].all()), max(whole, 1))
    # In a file with one animal a record, further columns can only be covariates.
    if needed >= whole or (covered[:, needed - 1] == 1).all():
        return int(needed)
    raise InputError(
        f"Cannot tell how many of the {values.shape[1]} columns of numbers in {name} are groups "
        "and how many are covariates. Name the groups, such as data.strata=[Male,Female] or "
        "[all]."
    )
