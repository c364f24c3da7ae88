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
from resight.inference.contract import Points
from resight.inference.fit import Estimate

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


class _Numbers:
    """Numbers in order, which come a few at a time or as whole arrays. None counts as NaN."""

    def __init__(self) -> None:
        self.latest: list[float | None] = []
        self._earlier: list[Floats] = []

    def add_all(self, values: Floats) -> None:
        """Add an array's numbers after the ``latest``."""
        self._earlier += (np.fromiter(self.latest, np.float64, len(self.latest)), values.ravel())
        self.latest = []

    def joined(self) -> Floats:
        """Return them all."""
        self.add_all(np.zeros(0))
        return np.concatenate(self._earlier)


class Rows:
    """The results of one estimator on a block, gathered as cheaply as possible."""

    def __init__(self, task: Task, label: str) -> None:
        self.task, self.label = task, label
        # Each shape's number, and the names of the truths that score its estimates.
        self._shapes: dict[tuple[Any, ...], tuple[int, Sequence[str]]] = {}
        # For each fit its shape's number, whether it has errors, and `_OF_A_FIT`.
        self._fits = _Numbers()
        self._estimates, self._points, self._diagnostics = _Numbers(), _Numbers(), _Numbers()
        self._truths = _Numbers()

    def add(self, outcome: Outcome, truth: Mapping[str, float], warning: str) -> None:
        """Record a fit: a row for each estimate, then one for each diagnostic and test."""
        estimates, diagnostics, status, reason, loglik, parameters, aic, seconds, _ = outcome
        shape = tuple(estimates), tuple(diagnostics), status, reason, warning
        number, scored_by = self._shapes.get(shape) or self._new_shape(shape)
        self._truths.latest += map(truth.get, scored_by)
        self._estimates.latest += chain.from_iterable(estimates.values())
        self._diagnostics.latest += diagnostics.values()
        self._fits.latest += (number, True, loglik, parameters, aic, seconds)

    def add_points(
        self, points: Points, seconds: float, truths: Sequence[Mapping[str, float]]
    ) -> None:
        """Record closed forms, in the rows that their fits would have."""
        names, values, loglik, parameters = points
        given, numbers = ~np.isnan(values), np.empty(len(values))
        kinds = given @ (1 << np.arange(len(names)))
        for kind in dict.fromkeys(kinds.tolist()):
            shape = tuple(name for k, name in enumerate(names) if kind >> k & 1), (), "ok", "", ""
            numbers[kinds == kind] = (self._shapes.get(shape) or self._new_shape(shape))[0]
        scored_by = [truth_name(name, self.task.truth) for name in names]
        table = np.fromiter((truth.get(name) for truth in truths for name in scored_by), np.float64)
        self._truths.add_all(table[given.ravel()])
        self._points.add_all(values[given])
        fits = np.full((len(values), 6), (0, False, 0, parameters, 0, seconds), np.float64)
        fits[:, 0], fits[:, 2], fits[:, 4] = numbers, loglik, 2 * parameters - 2 * loglik
        self._fits.add_all(fits)

    def _new_shape(self, shape: tuple[Any, ...]) -> tuple[int, Sequence[str]]:
        names = [truth_name(name, self.task.truth) for name in shape[0]]
        return self._shapes.setdefault(shape, (len(self._shapes), names))

    def parquet(self) -> bytes:
        """Return the rows as a Parquet file."""
        shapes = list(map(_Shape._make, self._shapes))
        number, has_errors, *of_fits = self._fits.joined().reshape(-1, 2 + len(_OF_A_FIT)).T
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
            estimates, self._estimates.joined().reshape(-1, 4).T, strict=True
        ):
            column[whole] = values
        estimates[0][diagnostic] = self._diagnostics.joined()
        estimates[0][~(whole | diagnostic)] = self._points.joined()
        try:
            truths[~diagnostic] = self._truths.joined()
        except (TypeError, ValueError, OverflowError):
            raise InputError("Each of a simulator's truths must be a single number.") from None
        everywhere, shape = np.zeros(len(fit), np.int64), shape[fit]
        names = [name for each in shapes for name in each.estimands + each.diagnostics]
        columns = {
            "scenario": _text([self.task.scenario], everywhere),
            "replicate": np.array(self.task.replicates, np.int64)[fit],
            "estimator": _text([self.label], everywhere),
            "estimand": _text(names, place),
            **dict(zip(Estimate._fields, estimates, strict=True)),
            "truth": truths,
            "diagnostic": diagnostic,
            "status": _text([each.status for each in shapes], shape),
            "reason": _text([each.reason for each in shapes], shape),
            "warning": _text([each.warning for each in shapes], shape),
            **{name: values[fit] for name, values in zip(_OF_A_FIT, of_fits, strict=True)},
        }
        return _parquet(pa.table(columns))


def _text(texts: Iterable[str], rows: Integers | slice = slice(None)) -> Any:
    """Return the chosen rows of a list of texts, coded in the list's order."""
    codes: dict[str, int] = {}
    coded_texts = np.array([codes.setdefault(text, len(codes)) for text in texts], np.int32)
    # A message may quote bytes that are no text, as in a file's name.
    distinct = [text.encode(errors="backslashreplace").decode() for text in codes]
    return pa.DictionaryArray.from_arrays(coded_texts[rows], distinct, safe=False)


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
