"""Test that an estimator's bias shrinks as a study grows, and that its intervals cover."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from resight.core.errors import InputError
from resight.core.estimands import Estimand
from resight.experiments.config.components import Settings
from resight.experiments.config.schema import CheckOptions, Execution, Experiment
from resight.experiments.running.folder import Folder
from resight.experiments.running.runner import Progress, Study
from resight.inference.contract import known_biases
from resight.workflows.check.contract import Outcome
from resight.workflows.choosing import Chosen
from resight.workflows.run import completed

SCALE = 6
_CANNOT_GROW = (
    "the simulator cannot be made larger. Give it a method enlarged(scale), or an option called "
    "abundance or animals"
)


def statistics(
    chosen: Chosen,
    small: Settings,
    large: Settings,
    options: CheckOptions,
    execution: Execution,
    progress: Progress | None,
) -> Iterator[Outcome]:
    """Score an estimator under a simulator, and under the same at `SCALE` times the size."""

    def summary(simulator: Settings) -> pd.DataFrame:
        experiment = Experiment(
            name="check",
            replicates=options.replicates,
            seed=options.seed,
            simulator=simulator,
            estimators={chosen.label: chosen.settings},
        )
        with tempfile.TemporaryDirectory(prefix="resight-") as scratch:
            results = completed(Study(experiment), Folder(scratch, "run"), execution, progress)
            return results.summary.set_index("estimand")

    try:
        before = None if small == large else summary(small)
        after = summary(large)
    except InputError as error:
        yield Outcome("estimates what the simulator knows", "failed", str(error))
        return
    usable = after["usable"].max() / options.replicates
    yield Outcome(
        "fits succeed", "passed" if usable >= 0.9 else "failed", f"{usable:.0%} are usable"
    )
    after = after[after["truth"].notna() & (after["usable"] >= options.replicates / 2)]
    if not len(after):
        yield Outcome("estimates are usable", "failed", "no estimand is given in half of the fits")
    declared = known_biases(chosen.estimator)
    for name, rows in after.groupby(lambda key: Estimand.of(key).name, sort=False):
        for outcome in (*_bias(str(name), before, rows), _coverage(str(name), rows)):
            yield _excused(outcome, declared, str(name))


def _excused(outcome: Outcome, declared: Mapping[str, str], name: str) -> Outcome:
    if outcome.outcome != "failed" or name not in declared:
        return outcome
    return Outcome(outcome.check, "declared", f"{outcome.detail} ({declared[name]})")


def _bias(name: str, before: pd.DataFrame | None, after: pd.DataFrame) -> Iterator[Outcome]:
    if before is None:
        yield Outcome(f"bias of {name} shrinks", "skipped", _CANNOT_GROW)
        # A bias of this many SDs lowers the coverage of a 95% interval to 93%.
        check, tables, allowed = f"bias of {name} is small", [after], 0.4 * after["sd"]
    else:
        before = before.reindex(after.index)
        # A larger study has larger totals, so biases are compared as shares.
        growth = (after["truth"] / before["truth"]).fillna(1.0).abs()
        halved = 0.5 * before["bias"].abs() * growth
        check, tables = f"bias of {name} shrinks", [before, after]
        allowed = pd.Series(np.fmax(0.15 * after["sd"], halved))
    excess = after["bias"].abs() - allowed - 3.5 * after["bias_mcse"] - 1e-9
    worst = str(excess.idxmax())
    detail = ", then ".join(_bias_text(table.loc[worst]) for table in tables)
    yield Outcome(check, "failed" if excess.max() > 0 else "passed", detail)


def _coverage(name: str, rows: pd.DataFrame) -> Outcome:
    check = f"intervals of {name} cover"
    if rows["coverage"].isna().all():
        return Outcome(check, "skipped", "it gives no intervals")
    coverage = float(rows["coverage"].mean())
    # Two points are allowed for approximation, and three errors for chance.
    short = coverage < 0.93 - 3 * math.sqrt(0.95 * 0.05 / rows["intervals"].max())
    return Outcome(check, "failed" if short else "passed", f"{coverage:.1%}")


def _bias_text(row: Any) -> str:
    if math.isnan(row["relative_bias"]):
        return f"{row['bias']:+.2g} ± {row['bias_mcse']:.1g}"
    return f"{row['relative_bias']:+.1%} ± {row['relative_bias_mcse']:.1%}"
