"""The verdict itself as an estimator, so that an experiment can measure how often it is right."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from resight.core.estimands import indexed
from resight.core.options import Count, options
from resight.data.sightings import Sightings
from resight.experiments.running.replicates import simulate
from resight.experiments.scoring.performance import Draws, measure
from resight.families.choice import family_of
from resight.inference.contract import Estimator, checked_fit
from resight.inference.fit import Fit
from resight.simulators.contract import Simulator
from resight.workflows.choosing import take_estimator
from resight.workflows.validate.command import doubts_of, draws_for
from resight.workflows.validate.findings import (
    FITTED,
    SUPPORTED,
    WITH_SUSPECTS,
    Finding,
    Studies,
    scenarios_of,
    weigh,
)
from resight.workflows.validate.ratings import grades_of, scores_of, worst
from resight.workflows.validate.resemblance import resemblance


@options
class Verdicts:
    """What `resight.validate` says of yearly histories, as diagnostics that are 0 or 1.

    They are ``trust[cjs,survival]``, ``distrust[cjs,survival]``, ``found[transients]`` and
    ``ruled_out[transients]``. The estimates are those of the first estimator. Scenarios that can
    change no rating are left out, and nothing is stored.

    Parameters
    ----------
    estimators
        The names of those to validate. They must share their rivals.
    replicates
        As for `resight.validate`.
    """

    estimators: tuple[str, ...]
    replicates: Count = 100

    def fit(self, data: Sightings, rng: np.random.Generator) -> Fit:
        """Validate each estimator on one study."""
        seed, said = int(rng.integers(2**31)), dict[str, float]()
        findings: dict[str, Finding] = {}
        first = Fit.failed("No estimator could be fitted.")
        for name in self.estimators:
            estimator = take_estimator({"estimator": name}).estimator
            if (fit := checked_fit(estimator, data)).status == "failed":
                continue
            family = family_of(estimator).family
            found = family.lookalike(data, estimator, fit)
            studies = Studies(found, seed)
            if not findings:
                first = fit
                findings = weigh(data, found, draws_for(self.replicates), seed, thorough=False)
                levels = scenarios_of(found, findings)
                likeliest = studies.simulator(levels.get(WITH_SUSPECTS, levels[SUPPORTED]))
                doubts = doubts_of(resemblance(data, likeliest, "year").table, self.replicates)
            ceilings = [each.rating for each in (*doubts, *family.doubts(data, estimator, fit))]
            unsettled = (key for key, finding in findings.items() if finding.is_unsettled)
            rows: list[dict[str, object]] = []
            done, measured = list[Simulator](), []
            for scenario in filter(
                levels.__contains__, (SUPPORTED, WITH_SUSPECTS, FITTED, *unsettled)
            ):
                replicates = self.replicates // (2 if scenario in findings else 1)
                simulator = studies.simulator(levels[scenario])
                if simulator not in done:
                    done.append(simulator)
                    measured.append(_performance(estimator, simulator, replicates, rng))
                place = {"estimator": name, "scenario": scenario}
                rows += [place | row for row in measured[done.index(simulator)]]
                grades = grades_of(scores_of(pd.DataFrame(rows), fit, name), fit, name, findings)
                # Further scenarios can only turn trust into caution.
                if all(grade.rating != "trust" for grade in grades.values()):
                    break
            for quantity, grade in grades.items():
                rating = worst([grade.rating, *ceilings])
                said |= {indexed(r, name, quantity): rating == r for r in ("trust", "distrust")}
        for rival, finding in findings.items():
            said |= {indexed(s, rival): finding.status == s for s in ("found", "ruled_out")}
        return Fit(
            first.estimates, first.status, diagnostics={k: float(v) for k, v in said.items()}
        )


def _performance(
    estimator: Estimator, simulator: Simulator, replicates: int, rng: np.random.Generator
) -> list[dict[str, object]]:
    """Return the rows that an experiment's summary would have."""
    draws = defaultdict(list)
    for replicate in range(replicates):
        data, truth, _ = simulate(simulator, rng)
        for key, estimate in checked_fit(estimator, data).estimates.items():
            if not math.isnan(estimate.value):
                draws[key].append((replicate, *estimate, truth.get(key, math.nan), False))
    return [
        {
            "estimand": key,
            **measure(Draws._make([*map(np.array, zip(*rows, strict=True)), replicates])),
        }
        for key, rows in draws.items()
    ]
