import numpy as np
import pandas as pd
import pytest
from pytest import approx

import resight
from resight.experiments.scoring.performance import MEASURES


def normal_study(rng, size=200):
    return pd.DataFrame({"value": rng.normal(2.1, 0.5, size), "se": rng.uniform(0.4, 0.6, size)})


def test_each_monte_carlo_error_is_the_spread_of_its_measure():
    rng = np.random.default_rng(0)
    studies = pd.concat([normal_study(rng).assign(study=k) for k in range(600)])
    scored = resight.performance(studies, truth=2, by="study", null=1)
    for name in MEASURES:
        # The SD of 600 values is known to 3%; errors read from percentiles are rougher.
        assert scored[f"{name}_mcse"].mean() == approx(scored[name].std(), rel=0.15), name
    assert scored["bias"].mean() == approx(0.1, abs=0.006)


def test_failures_boundaries_and_open_intervals_are_counted():
    table = pd.DataFrame(
        {
            "value": [1, 3, np.nan, 9],
            "lower": [0, 2.5, np.nan, 0],
            "upper": [np.inf, 4.5, np.nan, 1],
            "truth": [2, 2, 2, 2],
            "status": ["boundary", "ok", "ok", "failed"],
        }
    )
    row = resight.performance(table).iloc[0]
    assert row[["attempted", "usable", "boundary", "open_intervals"]].tolist() == [4, 2, 1, 1]
    assert row[["bias", "rmse", "coverage", "width"]].tolist() == [0, 1, 0.5, 2]


def test_a_missing_column_is_named():
    with pytest.raises(resight.InputError, match="Did you mean 'value'"):
        resight.performance(normal_study(np.random.default_rng(0)), truth=2, estimate="valeu")
