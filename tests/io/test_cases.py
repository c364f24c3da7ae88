"""Files modelled on real ones that were once misread give their right answer, or a question."""

import json
import re
import shlex

import pytest
from pytest import approx

import resight
from resight.data.dyads import pairs_together
from tests.helpers import ROOT

FOLDER = ROOT / "tests" / "cases" / "reading"
CASES = json.loads((FOLDER / "cases.json").read_text())
# These cases ask or warn, and must give their answer once the user replies.
REMEDIES = {
    "count_column_read_as_occasion.txt": "data.frequency=7",
    "id_column_hidden_in_question.csv": "data.individual=zebra_id",
    "window_ignores_place.csv": "data.distance=100m",
    "ids_reused_across_species.csv": "data.species=Species",
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case(cli, case):
    arguments = ["fit", FOLDER / case["file"], *shlex.split(case["arguments"]), "--json"]
    result = cli(*arguments)
    if "must" in case or case["file"] in REMEDIES:
        said = result.err
        if result.status == 0:
            said = " ".join(result.json()["fits"][0]["warnings"])
        said = " ".join(said.replace(case["file"], "").split())
        assert re.search(case["word"], said, re.IGNORECASE)
        if "must" in case:
            return
        assert REMEDIES[case["file"]] in said or "zebra_id" in said
        result = cli(*arguments, REMEDIES[case["file"]])
    assert result.status == 0, result.err
    (fit,) = result.json()["fits"]
    found = result.json()["data"] | {"loglik": fit["loglik"]}
    found |= {name: estimate["value"] for name, estimate in fit["estimates"].items()}
    for name, value in case["right"].items():
        assert found[name] == approx(value, abs=0.01 if name == "loglik" else 0.001), name


def test_a_window_spans_zones_and_midnight():
    def pairs(window):
        data = resight.read(FOLDER / "time_zones.csv", window=window)
        _, first, second = pairs_together(data)
        return sorted(data.individual_names[first] + data.individual_names[second])

    assert [pairs(window) for window in ("4min", "14min", "44min")] == [[], ["CD"], ["AB", "CD"]]
    fit = resight.fit(FOLDER / "time_zones.csv", "data.window=44min", estimator="association_index")
    assert fit.tables["matrix"].loc["A", "B"] == 1


def test_signs_and_labels_name_strata():
    assert resight.read(FOLDER / "sex_signs.csv").stratum_names == ("♀", "♂")
    assert resight.read(FOLDER / "group_labels_refused.inp").stratum_names == ("Bulls", "Cows")
