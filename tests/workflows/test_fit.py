import json

import pytest

import resight
from tests.helpers import CASES

YEARS = CASES / "heterogeneity" / "case.csv"


def test_the_function_gives_what_the_command_prints(cli):
    read = []
    fit = resight.fit(
        YEARS, estimator=resight.estimators.CJS(capture="time"), out="page", on_read=read.append
    )
    printed = cli("fit", YEARS, "estimator=cjs", "estimator.capture=time", "--json").json()
    assert isinstance(fit, resight.Fit) and read == [fit.reading] and fit.report.exists()
    assert json.loads(fit.to_json())["fits"][0]["estimates"] == printed["fits"][0]["estimates"]


def test_data_that_cannot_support_a_model_give_a_failed_fit():
    data = resight.Sightings(individual=[1, 2, 3], time=[1, 2, 3])
    assert resight.fit(data, estimator="cjs").status == "failed"
    with pytest.raises(resight.InputError, match=r"Did you mean 'data.period'"):
        resight.fit(data, estimator="cjs", **{"dat.period": "year"})
