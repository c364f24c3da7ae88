"""The rows of a block: made from fits, compared with others, and mended."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError
from resight.experiments.running.replicates import PASSING, Outcome, Task, truth_name
from resight.inference.contract import Point
from resight.inference.fit import Estimate

# An Arrow table, for which there are no type stubs.
Table = Any
_OF_A_FIT = ("loglik", "parameters", "aic", "seconds")
_COMPARED = (*Estimate._fields, "truth", "loglik", "parameters", "aic")
# Another processor rounds differently, and an optimiser magnifies that.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12


class Rows:
    """The results of one estimator on a block, gathered as cheaply as possible."""

    def __init__(self, task: Task, label: str) -> None:
        self.task, self.label = task, label
        self.fits: list[tuple[Any, ...]] = []
        self.names: list[str] = []
        self.values: list[float] = []
        # The rows that can have an error and limits, and those three numbers for each.
        self.with_errors: list[int] = []
        self.errors: list[float] = []
        self.truths: list[float | None] = []
        self._truth_names = functools.cache(lambda name: truth_name(name, task.truth))

    def add(self, outcome: Outcome, truth: Mapping[str, float], warning: str) -> None:
        """Record a fit: a row for each estimate, then one for each diagnostic and test."""
        estimates, diagnostics = outcome[:2]
        for estimate in estimates.values():
            self.with_errors.append(len(self.values))
            self.values.append(estimate[0])
            self.errors += estimate[1:]
        self._name(estimates, truth)
        if diagnostics:
            self.names += diagnostics
            self.values += diagnostics.values()
            self.truths += [None] * len(diagnostics)
        self.fits.append((len(estimates), len(diagnostics), warning, *outcome[2:-1]))

    def add_point(
        self, point: Point, seconds: float, truth: Mapping[str, float], warning: str
    ) -> None:
        """Record a closed form, in the rows that its fit would have."""
        values, loglik, parameters = point
        self.values += values.values()
        self._name(values, truth)
        aic = None if loglik is None or parameters is None else 2 * parameters - 2 * loglik
        self.fits.append((len(values), 0, warning, "ok", "", loglik, parameters, aic, seconds))

    def _name(self, estimands: Iterable[str], truth: Mapping[str, float]) -> None:
        self.names += estimands
        self.truths += map(
            truth.get, map(self._truth_names, estimands) if self.task.truth else estimands
        )

    def parquet(self) -> bytes:
        """Return the rows as a Parquet file."""
        estimated, diagnosed, warning, status, reason, *numbers = zip(*self.fits, strict=True)
        sizes = np.column_stack([estimated, diagnosed])
        fit = np.repeat(np.arange(len(sizes)), sizes.sum(axis=1))
        estimates = np.full((4, len(fit)), np.nan)
        estimates[0] = np.fromiter(self.values, np.float64, len(fit))
        errors = np.fromiter(self.errors, np.float64, len(self.errors))
        estimates[1:, self.with_errors] = errors.reshape(-1, 3).T
        everywhere = np.zeros(len(fit), np.int64)
        try:
            truths = np.fromiter(self.truths, np.float64, len(fit))
        except (TypeError, ValueError, OverflowError):
            raise InputError("Each of a simulator's truths must be a single number.") from None
        columns = {
            "scenario": _text([self.task.scenario]).take(everywhere),
            "replicate": np.array(self.task.replicates, np.int64)[fit],
            "estimator": _text([self.label]).take(everywhere),
            "estimand": _text(self.names),
            **dict(zip(Estimate._fields, estimates, strict=True)),
            "truth": truths,
            "diagnostic": np.repeat(np.tile([False, True], len(sizes)), sizes.ravel()),
            "status": _text(status).take(fit),
            "reason": _text(reason).take(fit),
            "warning": _text(warning).take(fit),
        }
        for name, values in zip(_OF_A_FIT, numbers, strict=True):
            columns[name] = np.array(values, np.float64)[fit]
        return _parquet(pa.table(columns))


def _text(values: Iterable[object]) -> Any:
    try:
        return pa.array(values, pa.string()).dictionary_encode()
    except (TypeError, ValueError):
        # A message may quote bytes that are no text, as in a file's name.
        return _text([str(value).encode(errors="backslashreplace").decode() for value in values])


def _parquet(table: Table) -> bytes:
    sink = pa.BufferOutputStream()
    text = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    pyarrow.parquet.write_table(table, sink, use_dictionary=text, write_statistics=False)
    return bytes(sink.getvalue())


def table_of(content: bytes, columns: Sequence[str] | None = None) -> Table:
    """Return the rows in a Parquet file."""
    return pyarrow.parquet.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)


def coded(column: Any) -> tuple[Integers, list[str]]:
    """Return a column of text as numbers, and the text that each number stands for."""
    array = column.combine_chunks()
    return array.indices.to_numpy(), array.dictionary.to_pylist()


def passing(table: Table) -> Booleans:
    """Mark the rows of fits that failed for want of memory or time, or by a crash."""
    codes, reasons = coded(table["reason"])
    marked: Booleans = np.array([(text or "").startswith(PASSING) for text in reasons])[codes]
    return marked


def only(table: Table, replicates: Iterable[int]) -> Table:
    """Return the rows of some replicates."""
    return table.filter(np.isin(table["replicate"].to_numpy(), list(replicates)))


def joined(tables: Iterable[Table]) -> Table:
    """Return several tables as one."""
    return pa.concat_tables(tables).unify_dictionaries().combine_chunks()


def spliced(old: Table, new: Table) -> bytes:
    """Return a block's Parquet file with some of its replicates replaced."""
    kept = ~np.isin(old["replicate"].to_numpy(), new["replicate"].to_numpy())
    table = joined([old.filter(kept), new]).sort_by("replicate")
    # Estimands are reported in the order of their codes, which must be that of a fresh block.
    columns = {
        name: _text(column.to_pylist()) if pa.types.is_dictionary(column.type) else column
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
    return _parquet(pa.table(columns))


def agree(one: Table, other: Table) -> bool:
    """Whether two tables hold the same fits with the same numbers, whatever their wording."""
    if len(one) != len(other):
        return False
    (keys, numbers), (other_keys, other_numbers) = _in_order(one), _in_order(other)
    close = np.allclose(numbers, other_numbers, _RELATIVE, _ABSOLUTE, equal_nan=True)
    return bool(close and keys.equals(other_keys))


def _in_order(table: Table) -> tuple[Table, list[Floats]]:
    keys = ["replicate", "diagnostic", "estimand", "status"]
    columns = {name: table[name] for name in (*keys, *_COMPARED)}
    columns |= {name: table[name].cast(pa.string()) for name in ("estimand", "status")}
    table = pa.table(columns).sort_by([(name, "ascending") for name in keys])
    return table.select(keys), [table[name].to_numpy() for name in _COMPARED]
