"""Keep a run's single fits and sketches in its folder, so that opening it computes nothing."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resight.core.charts import Chart, Heatmap, Panel, Series
from resight.core.errors import InputError
from resight.inference.fit import Details, Estimate, Fit, Significance

FILE = "analyses.json"
_RECORDS = {
    cls.__name__: cls for cls in (Chart, Heatmap, Panel, Series, Details, Estimate, Significance)
}


class Kept(NamedTuple):
    """Single fits by name, and sketches by scenario id and part, made under some ``settings``."""

    settings: str
    analyses: Mapping[str, Fit]
    sketches: Mapping[str, Chart | None]

    def as_json(self) -> bytes:
        """Return the file's content. It is JSON because opening a pickle could run code."""
        return json.dumps([_plain(part) for part in self]).encode()

    @classmethod
    def read(cls, path: Path) -> "Kept":
        """Open what `as_json` wrote."""
        try:
            return cls(*json.loads(path.read_bytes(), object_hook=_restored))
        except (OSError, ValueError, TypeError, KeyError):
            raise InputError(f"{path} is damaged. Run the experiment again to repair it.") from None


def _plain(value: Any) -> Any:
    """Return JSON values, in which every object has one key that says what it was."""
    if isinstance(value, Fit):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(Fit)}
        return {"Fit": _plain(fields | {"describe": value.details._replace(tables=value.tables)})}
    if isinstance(value, pd.DataFrame):
        columns = [value.iloc[:, k].tolist() for k in range(value.shape[1])]
        parts = [list(value.columns), columns, value.index.tolist(), list(value.index.names)]
        return {"DataFrame": _plain(parts)}
    if isinstance(value, tuple):
        kind = type(value).__name__
        return {kind if kind in _RECORDS else "tuple": [_plain(item) for item in value]}
    if isinstance(value, Mapping):
        return {"dict": [[_plain(key), _plain(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        return {"array": _plain(value.tolist())}
    if isinstance(value, list | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, str | int | float | None) else str(value)


def _restored(tagged: dict[str, Any]) -> object:
    ((kind, content),) = tagged.items()
    if kind == "Fit":
        return Fit(**content | {"describe": partial(Details, *content["describe"])})
    if kind == "DataFrame":
        names, columns, index, levels = content
        table = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
        return table.set_axis(pd.Index(index).set_names(levels)) if index else table
    if kind in _RECORDS:
        return _RECORDS[kind](*content)
    makers: dict[str, Callable[[Any], object]] = {"dict": dict, "tuple": tuple, "array": np.array}
    return makers[kind](content)


def read_table(path: Path, text: Sequence[str]) -> pd.DataFrame:
    """Return a table that a run wrote as CSV, in which the columns ``text`` are not numbers."""
    try:
        table = pd.read_csv(
            path, dtype=dict.fromkeys(text, "str"), keep_default_na=False, na_values=""
        )
        for name in text:
            cells = table[name].fillna("").astype("str")
            table[name] = cells.str.replace(r"^'([-=+@])", r"\1", regex=True)
    except (OSError, ValueError, KeyError):
        raise InputError(f"Cannot read {path}. Run the experiment again to repair it.") from None
    return table


class TabulatedFit(Fit):
    """A single fit of which a folder has only the table of estimates, as the first release wrote.

    Asking for anything else fits the data again, and is refused if that gives other estimates.
    """

    def __init__(self, table: Path, refit: Callable[[], Fit]) -> None:
        rows = (
            read_table(table, ["estimand"])
            .set_index("estimand")[list(Estimate._fields)]
            .astype(float)
        )
        estimates = {str(name): Estimate(*row) for name, *row in rows.itertuples()}
        vars(self).update(estimates=estimates, _table=table, _refit=refit)

    @cached_property
    def _whole(self) -> Fit:
        fit: Fit = vars(self)["_refit"]()
        if list(fit.estimates) != list(self.estimates) or not np.allclose(
            fit.to_frame(), self.to_frame(), rtol=1e-6, atol=1e-12, equal_nan=True
        ):
            raise InputError(
                f"Only the estimates of this fit were kept, in {vars(self)['_table']}, and the "
                "present code gives others. See the folder's report, or run the experiment again."
            )
        return fit

    def __getattribute__(self, name: str) -> Any:
        if name in Fit.__dataclass_fields__ and name != "estimates":
            return getattr(self._whole, name)
        return super().__getattribute__(name)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={e.value:.4g}" for name, e in self.estimates.items())
        return f"<Fit as tabulated: {values}>"
