"""The further columns of a catalogue, as numbers or classes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from resight.data.sightings import Sightings

if TYPE_CHECKING:
    import pandas as pd


def row_traits(data: Sightings) -> pd.DataFrame:
    """Return each trait by row, as numbers if every value is one, with the stratum among them."""
    import pandas as pd

    columns: dict[str, Any] = {}
    # A reader keeps the stratum among the traits, under its column's own name.
    if data.stratum is not None and data.origin is None:
        columns["stratum"] = pd.Series(np.array([*data.stratum_names, None])[data.stratum])
    for name, values in data.traits.items():
        column = pd.Series(np.asarray(values))
        numbers = pd.to_numeric(column, errors="coerce")
        columns[name] = numbers.astype(float) if numbers.count() == column.count() else column
    return pd.DataFrame(columns, index=range(len(data)))


def animal_traits(data: Sightings) -> pd.DataFrame:
    """Return each trait by animal: the mean of a number, or a class that never changes."""
    rows = row_traits(data)
    grouped = rows.groupby(data.individual)
    animals = rows.iloc[: data.individuals, :0].copy()
    for name in rows.columns:
        if rows[name].dtype.kind == "f":
            animals[name] = grouped[name].mean()
        elif grouped[name].nunique().max() == 1:
            animals[name] = grouped[name].first()
    return animals
