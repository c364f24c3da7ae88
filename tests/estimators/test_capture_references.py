"""Other programs' answers on real capture histories."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from resight import Sightings, estimators
from resight.data.calendar import OccasionTable

FOLDER = Path(os.environ.get("RESIGHT_FIELD_DATA", "absent"), "histories")
FILE = FOLDER / "reference.json"
MODELS = json.loads(FILE.read_text())["models"] if FILE.exists() else []
# marked imitates the robust design by conditioning on the first capture itself.
MODELS = [entry for entry in MODELS if "condition" not in entry["model"]]


def sightings(entry):
    """Build the data without the reader, so that this tests the models alone."""
    model, table = entry["model"], pd.read_csv(FOLDER / entry["data"], dtype={"ch": str})
    table = table.loc[table.index.repeat(table["freq"].abs())].reset_index(drop=True)
    marks = np.array([list(map(int, history)) for history in table["ch"]])
    extras = {}
    if blank := model.get("blank"):
        marks[:, blank - 1] = 0
        extras["unsampled_patterns"] = (np.arange(marks.shape[1]) == blank - 1)[None]
    animal, occasion = marks.nonzero()
    secondary = model.get("secondary", [1] * marks.shape[1])
    times = np.cumsum([1, *model.get("intervals", [1] * (len(secondary) - 1))])
    session = np.repeat(np.arange(len(secondary)), secondary)
    if "secondary" in model:
        visit = occasion - np.searchsorted(session, session[occasion])
        extras |= {"visit": visit, "secondary": tuple(secondary)}
    if columns := model.get("occasion"):
        padded = {k: np.resize(np.array(v, float), len(times)) for k, v in columns.items()}
        extras["occasion_table"] = OccasionTable("occasions", padded)
    return Sightings(
        individual=animal,
        time=times[session[occasion]],
        schedule=times,
        state=marks[animal, occasion],
        stratum=table[model["group"]].to_numpy()[animal] if "group" in model else None,
        lost=(table["freq"] < 0).to_numpy()[animal],
        unsampled=animal * 0 if blank else None,
        traits={name: table[name].to_numpy()[animal] for name in table.columns[2:]},
        **extras,
    )


def estimator(model):
    options = dict(model.get("formulas", {}))
    full = options.pop("uncaught", None)
    options.pop("share", None)
    match model["family"]:
        case "popan":
            options["form"] = model.get("total", "mark")
        case "closed" | "robust":
            options["form"] = "full" if full else "conditional"
        case "pradel":
            options["pool"] = False
    if model["family"] == "robust":
        kinds = {"staying_away": "markov", "leaving": "random"}
        options["emigration"] = next((kinds[name] for name in kinds if name in options), "none")
    name = "CJS" if model["family"] == "cjs" else model["family"].capitalize()
    return getattr(estimators, name)(**options)


def our_key(key, fit, labels):
    if ":" in key:
        # The other programs number their sessions, and resight names them by their times.
        key = re.sub(r"(?<=session)\d+", lambda number: labels[int(number[0]) - 1], key)
        return fit.coefficients[key]
    key = key.replace("(recapture=0)", "").replace("(recapture=1)", "[recapture]")
    key = key.replace("abundance(group=1)", "superpopulation[F]")
    key = key.replace("abundance(group=2)", "superpopulation[M]")
    return fit.estimates[re.sub(r"\(\w+=(\w+)\)", r"[\1]", key)]


@pytest.mark.parametrize("entry", MODELS, ids=lambda entry: entry["id"])
def test_the_reference_is_met(entry):
    data = sightings(entry)
    fit = estimator(entry["model"]).fit(data)
    theirs, plain = entry["reference"], entry["independent"]
    # Where a program's convention differs, an independent implementation of ours is the answer.
    differs = "Expected to differ" in entry.get("note", "")
    expected = plain | ({} if differs else theirs)
    tolerance = {"estimate_in_se": 0.01, "se_relative": 0.01, "rounding": 0}
    tolerance |= entry.get("tolerance", {})
    if "m2ll" in expected:
        assert -2 * fit.loglik == approx(expected["m2ll"], abs=0.002)
    assert fit.parameters == theirs.get("k", fit.parameters)
    if "aicc" in expected:
        assert fit.diagnostics["aicc"] == approx(expected["aicc"], abs=0.002)
    for key, (value, se) in expected.get("estimates", {}).items():
        ours = our_key(key, fit, data.occasions().labels)
        assert ours.value == approx(
            value, abs=tolerance["estimate_in_se"] * se + tolerance["rounding"]
        ), key
        assert ours.se == approx(se, abs=tolerance["se_relative"] * se + tolerance["rounding"]), key
