"""The size and power of the statistical tests whose P values a run stores."""

import pandas as pd

from resight.core.estimands import indexed
from resight.experiments.scoring.performance import Draws, proportion
from resight.experiments.scoring.results import Results

_COLUMNS = ("estimator", "test", "measure", "attempted", "usable", "rejected", "rejected_mcse")


def rejection_rates(results: Results) -> pd.DataFrame:
    """Return how often each test rejects, of the fits that gave it a P value."""
    rows = []
    for name, hypothesis in results.experiment.tests.items():
        results.check_names(hypothesis.holds or {}, f"tests.{name}.holds")
        key = indexed("test", name)
        found = [
            (scenario, label, results.draws(scenario, label, [key]).get(key))
            for scenario in results.scenarios
            for label in results.labels(scenario)
        ]
        giving = {label for _, label, draws in found if draws}
        for scenario, label, draws in found:
            if label not in giving:
                continue
            measure = "rejection"
            if hypothesis.holds is not None:
                measure = "size" if scenario.matches(hypothesis.holds) else "power"
            p = (draws or Draws.joined([])).value
            counts = (scenario.replicates, len(p), *proportion(p <= hypothesis.level))
            rows.append([*scenario.levels.values(), label, name, measure, *counts])
    return pd.DataFrame(rows, columns=[*results.factors, *_COLUMNS])
