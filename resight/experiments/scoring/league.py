"""Rank estimators on the same data sets, by paired differences in RMSE."""

import math

import numpy as np
import pandas as pd

from resight.experiments.config.views import View
from resight.experiments.scoring.performance import Draws, measure, rmse_difference
from resight.experiments.scoring.results import Results

# The few fits that survive where most fail are a chosen sample, and their error flatters.
LEAST_USABLE = 0.5
# What the columns are called where errors are in the estimand's own unit.
_ABSOLUTE = {
    "relative_bias": "bias",
    "relative_rmse": "rmse",
    "behind_best": "rmse_behind_best",
    "behind_best_mcse": "rmse_behind_best_mcse",
    "behind_leader": "rmse_behind_leader",
    "behind_leader_mcse": "rmse_behind_leader_mcse",
}


def league_tables(results: Results) -> dict[str, pd.DataFrame]:
    """Return the league over all scenarios, and the comparison within each."""
    overall, within = [], []
    for estimand in results.experiment.league:
        cells: dict[str, dict[str, Draws]] = {}
        scenarios, failures = {}, {}
        for scenario, columns, draws in results.select(View(where={"estimand": estimand})):
            if not math.isnan(draws.truth.sum()):
                share = len(draws.value) / draws.attempted
                failures[scenario.label, columns["estimator"]] = 1 - share
                scored = draws.take(np.full(len(draws.value), share >= LEAST_USABLE))
                cells.setdefault(scenario.label, {})[columns["estimator"]] = scored
                scenarios[scenario.label] = scenario
        cells = {
            name: own for name, own in cells.items() if any(len(d.value) for d in own.values())
        }
        # No error is relative to a truth of zero, such as the trend of a constant population.
        relative = all(draws.truth.all() for own in cells.values() for draws in own.values())
        names = {} if relative else _ABSOLUTE
        rows = []
        for name, entrants in cells.items():
            scores = {label: measure(draws) for label, draws in entrants.items()}
            for score in scores.values() if names else ():
                score |= {"relative_bias": score["bias"], "relative_rmse": score["rmse"]}
            best = min(scores, key=lambda label: _rank(scores[label]["relative_rmse"]))
            for label, score in scores.items():
                behind, mcse = rmse_difference(entrants[label], entrants[best], relative)
                timed = label in scenarios[name].estimators
                seconds = results.fits(scenarios[name], label).seconds if timed else math.nan
                rows.append(
                    {
                        "estimand": estimand,
                        "scenario": ", ".join(map(str, scenarios[name].levels.values())),
                    }
                    | {"estimator": label}
                    | {key: score[key] for key in ("relative_bias", "relative_rmse", "coverage")}
                    | {"behind_best": behind, "behind_best_mcse": mcse}
                    | {"failure_rate": failures[name, label]}
                    | {"ms_a_fit": 1000 * seconds / score["attempted"]}
                )
        if rows:
            table = pd.DataFrame(rows)
            within.append(table.rename(columns=names))
            overall.append(_standings(table, cells, relative).rename(columns=names))
    if not overall:
        return {}
    return {
        "league": pd.concat(overall, ignore_index=True),
        "league_by_scenario": pd.concat(within, ignore_index=True),
    }


def _rank(rmse: float) -> float:
    return math.inf if math.isnan(rmse) else rmse


def _standings(
    rows: pd.DataFrame, cells: dict[str, dict[str, Draws]], relative: bool
) -> pd.DataFrame:
    """Average over scenarios, which are independent, so that their errors add in quadrature."""
    rows = rows.assign(scenarios=rows["relative_rmse"].notna(), wins=rows["behind_best"] == 0)
    table = rows.groupby(["estimand", "estimator"], sort=False).agg(
        scenarios=("scenarios", "sum"),
        wins=("wins", "sum"),
        relative_rmse=("relative_rmse", "mean"),
        coverage=("coverage", "mean"),
        failure_rate=("failure_rate", "mean"),
        ms_a_fit=("ms_a_fit", "mean"),
    )
    table = table.sort_values(["scenarios", "relative_rmse"], ascending=[False, True]).reset_index()
    leader, gaps = table["estimator"][0], []
    for label in table["estimator"]:
        pairs = [
            rmse_difference(c[label], c[leader], relative)
            for c in cells.values()
            if {label, leader} <= c.keys()
        ]
        pairs = [pair for pair in pairs if not math.isnan(pair[0])] or [(math.nan, math.nan)]
        gaps.append(
            (sum(p[0] for p in pairs) / len(pairs), math.hypot(*(p[1] for p in pairs)) / len(pairs))
        )
    table.insert(5, "behind_leader", [gap[0] for gap in gaps])
    table.insert(6, "behind_leader_mcse", [gap[1] for gap in gaps])
    return table
