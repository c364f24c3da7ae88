"""List what comes with resight. Imports nothing that is slow to load."""

import pandas as pd

from resight.experiments.config import shipped


def available() -> pd.DataFrame:
    """Return the shipped experiments, simulators and estimators, with a line on each.

    Returns
    -------
    pandas.DataFrame
        The ``kind``, ``name`` and ``description`` of each.
    """
    groups = ("experiment", "simulator", "estimator")
    rows = [(group, *line) for group in groups for line in shipped.descriptions(group).items()]
    return pd.DataFrame(rows, columns=["kind", "name", "description"])
