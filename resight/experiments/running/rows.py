"""The rows of a block: made from fits, compared with others, and mended."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from resight.core.arrays import Booleans, Floats, Integers, expand_ranges
from resight.core.errors import InputError
from resight.experiments.running.replicates import PASSING, Outcome, Task, truth_name
from resight.inference.contract import Point
from resight.inference.fit import Estimate, aic_of

# An Arrow table, for which there are no type stubs.
Table = Any
_OF_A_FIT = ("loglik", "parameters", "aic", "seconds")
_COMPARED = (*Estimate._fields, "truth", "loglik", "parameters", "aic")
# Another processor rounds differently, and an optimiser magnifies that.
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12


class _Shape(NamedTuple):
    """All of a fit's rows but their numbers. Most fits of a block have one of a few shapes."""

    estimands: tuple[str, ...]
    diagnostics: tuple[str, ...]
    status: str
    reason: str
    warning: str


class Rows:
    """The results of one estimator on a block, gathered as cheaply as possible."""

    def __init__(self, task: Task, label: str) -> None:
        self.task, self.label = task, label
        # Each shape's number, and the names of the truths that score its estimates.
        self._shapes: dict[tuple[Any, ...], tuple[int, Sequence[str]]] = {}
        # For each fit its shape's number, whether it has errors, and `_OF_A_FIT`.
        self._fits: list[float | None] = []
        self._estimates: list[float] = []
        self._points: list[float] = []
        self._diagnostics: list[float] = []
        self._truths: list[float | None] = []

    def add(self, outcome: Outcome, truth: Mapping[str, float], warning: str) -> None:
        """Record a fit: a row for each estimate, then one for each diagnostic and test."""
        estimates, diagnostics, status, reason, *numbers, _ = outcome
        number = self._score((tuple(estimates), tuple(diagnostics), status, reason, warning), truth)
        self._estimates += chain.from_iterable(estimates.values())
        self._diagnostics += diagnostics.values()
        self._fits += (number, True, *numbers)

    def add_point(
        self, point: Point, seconds: float, truth: Mapping[str, float], warning: str
    ) -> None:
        """Record a closed form, in the rows that its fit would have."""
        values, loglik, parameters = point
        number = self._score((tuple(values), (), "ok", "", warning), truth)
        self._points += values.values()
        self._fits += (number, False, loglik, parameters, aic_of(loglik, parameters), seconds)

    def _score(self, shape: tuple[Any, ...], truth: Mapping[str, float]) -> int:
        """Record the truths of a fit's estimates, and return the number of its shape."""
        if (known := self._shapes.get(shape)) is None:
            renamed = self.task.truth
            names = [truth_name(name, renamed) for name in shape[0]] if renamed else shape[0]
            known = self._shapes[shape] = len(self._shapes), names
        self._truths += map(truth.get, known[1])
        return known[0]

    def parquet(self) -> bytes:
        """Return the rows as a Parquet file."""
        shapes = list(map(_Shape._make, self._shapes))
        number, has_errors, *of_fits = _floats(self._fits).reshape(-1, 2 + len(_OF_A_FIT)).T
        shape = number.astype(np.int64)
        parts = np.array([(len(each.estimands), len(each.diagnostics)) for each in shapes])
        sizes = parts.sum(axis=1)
        fit = np.arange(len(shape)).repeat(sizes[shape])
        # Each row's place among the rows of all the shapes.
        place = expand_ranges((sizes.cumsum() - sizes)[shape], sizes[shape])
        diagnostic = np.tile([False, True], len(shapes)).repeat(parts.ravel())[place]
        whole = (has_errors > 0)[fit] & ~diagnostic
        estimates, truths = np.full((4, len(fit)), np.nan), np.full(len(fit), np.nan)
        for column, values in zip(
            estimates, _floats(self._estimates).reshape(-1, 4).T, strict=True
        ):
            column[whole] = values
        estimates[0][diagnostic] = _floats(self._diagnostics)
        estimates[0][~(whole | diagnostic)] = _floats(self._points)
        try:
            truths[~diagnostic] = _floats(self._truths)
        except (TypeError, ValueError, OverflowError):
            raise InputError("Each of a simulator's truths must be a single number.") from None
        everywhere, shape = np.zeros(len(fit), np.int64), shape[fit]
        names = [name for each in shapes for name in each.estimands + each.diagnostics]
        columns = {
            "scenario": _text([self.task.scenario]).take(everywhere),
            "replicate": np.array(self.task.replicates, np.int64)[fit],
            "estimator": _text([self.label]).take(everywhere),
            "estimand": _text(names).take(place),
            **dict(zip(Estimate._fields, estimates, strict=True)),
            "truth": truths,
            "diagnostic": diagnostic,
            "status": _text([each.status for each in shapes]).take(shape),
            "reason": _text([each.reason for each in shapes]).take(shape),
            "warning": _text([each.warning for each in shapes]).take(shape),
            **{name: values[fit] for name, values in zip(_OF_A_FIT, of_fits, strict=True)},
        }
        return _parquet(pa.table(columns))


def _floats(values: Sequence[float | None]) -> Floats:
    return np.fromiter(values, np.float64, len(values))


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
