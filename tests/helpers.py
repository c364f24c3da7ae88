import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import strategies

from resight import simulators

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
COMMAND = [sys.executable, "-m", "resight"]
seeds = strategies.integers(0, 2**32)


def case(name):
    return json.loads((CASES / name / "case.json").read_text())


def values(fit):
    return {name: estimate.value for name, estimate in fit.estimates.items()}


def draw(population, sampling, seed=0, **effects):
    survey = simulators.Survey(population=population, sampling=sampling, **effects)
    return survey.simulate(np.random.default_rng(seed))


def assert_twin(likelihood, point, twin):
    """The compiled value and gradient equal the twin's value and its numerical gradient."""
    point = np.array(point, float)
    value, gradient = likelihood.evaluate(point)
    np.testing.assert_allclose(-value, twin(point), rtol=1e-9, atol=1e-8)
    for i, parameter in enumerate(likelihood.parameters):
        if parameter.lower < parameter.upper:
            shift = 1e-6 * max(abs(point[i]), 1e-2) * np.eye(len(point))[i]
            slope = (twin(point + shift) - twin(point - shift)) / (2 * shift[i])
            np.testing.assert_allclose(
                -gradient[i], slope, rtol=1e-4, atol=1e-3, err_msg=parameter.name
            )


def near(draws, expected, errors=4):
    """Whether a mean lies within so many Monte Carlo errors of its expectation."""
    return abs(np.mean(draws) - expected) <= errors * np.std(draws, ddof=1) / math.sqrt(len(draws))


def resight_process(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )


def tiny(**changes):
    """A quick experiment, as a mapping."""
    return {
        "replicates": 30,
        "simulator": {
            "_target_": "resight.simulators.Survey",
            "population": {"_target_": "resight.simulators.MixturePopulation"},
            "sampling": {"_target_": "resight.simulators.OccasionSampling", "times": 5},
        },
        "factors": {"capture": [0.3, 0.5]},
        "estimators": {"open": {"_target_": "resight.estimators.Mixture", "interval": "wald"}},
        "figures": {"nothing": {"where": {"estimand": "nothing"}}},
        **changes,
    }


SCHNABEL = (ROOT / "examples" / "schnabel.py").read_text()
FIRST_LINE = "        histories = data.histories()\n"


def mine(old="", new=""):
    """Write the example estimator, with one edit, as a plug-in of the current folder."""
    assert old in SCHNABEL
    Path("mine.py").write_text(SCHNABEL.replace(old, new, 1))
    return "mine.Schnabel"
