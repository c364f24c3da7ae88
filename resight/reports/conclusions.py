"""What a run shows, in a few sentences whose numbers go no further than Monte Carlo error."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from resight.core.errors import counted
from resight.core.estimands import Estimand
from resight.core.phrases import capital, joined
from resight.experiments.config.views import View
from resight.experiments.running.scenarios import chosen
from resight.experiments.scoring.league import LEAST_USABLE
from resight.experiments.scoring.results import Results
from resight.reports.captions import span
from resight.reports.words import Words

# The worst of many results is picked out, so it must stand further from chance than one alone.
_ERRORS = 3
# With fewer fits, the Monte Carlo errors are themselves too uncertain to judge by.
_FEWEST = 20


def rounded(value: float, error: float, signed: bool = False) -> str:
    """Write a number to the last place that its error supports, and to three figures at most."""
    if not value:
        return "0"
    size = math.floor(math.log10(abs(value)))
    supported = -math.floor(math.log10(2 * error)) if 0 < error < math.inf else 2 - size
    places = min(max(supported, -size), 2 - size)
    return f"{round(value, places):{'+' * signed},.{max(places, 0)}f}"


def conclusion(
    results: Results, words: Words, tables: Mapping[str, pd.DataFrame]
) -> tuple[list[str], str]:
    """Return the sentences of the answer, and one that qualifies them."""
    rows = _main_rows(results)
    sound = rows[(rows["usable"] >= LEAST_USABLE * rows["attempted"]) & rows["bias"].notna()]
    basis = _basis(results, words, rows if len(rows) else results.summary)
    if not len(sound):
        if (results.summary["usable"] >= LEAST_USABLE * results.summary["attempted"]).any():
            return ["No estimate has a true value to be scored against."], f"{basis}."
        return ["Most fits gave no estimate, so no estimator can be judged."], f"{basis}."
    if sound["usable"].max() < _FEWEST:
        return [f"There are too few replicates to conclude anything: run {_FEWEST} or more."], ""
    judge = _Judge(results, words, sound[sound["usable"] >= _FEWEST])
    best = judge.leaders(tables["league"]) if "league" in tables else judge.winners()
    scored = results.summary.loc[results.summary["bias"].notna(), "estimand"]
    alone = f"{judge.quantity} in " * bool(set(scored) - set(rows["estimand"]))
    basis += f", and holds only for {alone}populations like these."
    if len(lost := rows[rows["usable"] < LEAST_USABLE * rows["attempted"]]):
        basis += (
            f" It leaves out {counted(len(lost), 'case')} in which most fits gave no estimate, "
            f"with {judge.estimators(lost['estimator'])}."
        )
    return list(filter(None, [best, judge.bias(), judge.coverage()])), basis


def _basis(results: Results, words: Words, rows: pd.DataFrame) -> str:
    replicates, every = span(rows["attempted"]), len(results.scenarios)
    used = len(rows.drop_duplicates(results.factors)) if results.factors else 1
    text = f"That rests on {replicates} simulated data set{'s' * (replicates != '1')}"
    if every == 1:
        return text
    if used == every:
        return f"{text} in each of {every} scenarios"
    fixed = [k for k in results.factors if rows[k].nunique() == 1 < results.summary[k].nunique()]
    text += f" in {'each of ' * (used > 1)}{used} of the {every} scenarios"
    return text + _aside(words.values(rows.iloc[0].to_dict(), fixed, "; "))


def _aside(text: str) -> str:
    return f" ({text.replace('(', '[').replace(')', ']')})" if text else ""


def _main_rows(results: Results) -> pd.DataFrame:
    """Return the summary of the league's estimands, or else of the first that a view scores."""
    experiment, summary = results.experiment, results.summary
    scored = summary.loc[summary["bias"].notna(), "estimand"]
    views: list[View] = [*experiment.tables.values(), *experiment.figures.values()]
    for view in [View(where={"estimand": list(experiment.league)}), *views]:
        asked = chosen(view.where, "estimand") if "estimand" in view.where else []
        if keys := [key for key in asked if (scored == key).any()]:
            name = Estimand.of(keys[0]).name
            keys = [
                key for key in keys if key in experiment.league or Estimand.of(key).name == name
            ]
            levels = {name: view.where[name] for name in results.factors if name in view.where}
            if len(rows := results.chosen_rows(View(where=levels | {"estimand": keys}))):
                return rows
    counts = scored.value_counts(sort=False)
    keys = sorted(counts.index, key=lambda key: (bool(Estimand.of(key).indices), -counts[key]))
    return summary[summary["estimand"].isin(keys[:1])]


class _Judge:
    """Words the best and the worst among rows of the summary."""

    def __init__(self, results: Results, words: Words, rows: pd.DataFrame) -> None:
        self.words, self.rows = words, rows
        self.varied = [name for name in [*results.factors, "estimand"] if rows[name].nunique() > 1]
        keys = rows["estimand"].unique()
        self.quantity = joined(dict.fromkeys(map(words.quantity, keys))).replace(" and ", " or ")
        if len(keys) == 1:
            self.quantity = words.value("estimand", keys[0])
        # A per cent of a truth that may be zero or negative means nothing.
        self.relative = bool(rows["relative_bias"].notna().all()) and all(
            Estimand.of(key).scale != "linear" for key in keys
        )

    def estimators(self, names: Iterable[str]) -> str:
        """Name a few estimators, and count the rest."""
        said = [f'"{capital(self.words.value("estimator", k))}"' for k in dict.fromkeys(names)]
        return joined([*said[:2], f"{len(said) - 2} others"] if len(said) > 3 else said)

    def _where(self, row: Any, key: str) -> str:
        """Name a row's case, with every estimator that did the same there, lest one be blamed."""
        met = self.rows[(self.rows[self.varied] == row[self.varied]).all(axis=1)]
        same = met[(met[key] - row[key]).abs() <= row[f"{key}_mcse"] / 2]
        who = f" with {self.estimators([row['estimator'], *same['estimator']])}"
        if self.rows["estimator"].nunique() == 1:
            who = ""
        elif len(same) == len(met) > 1:
            who = " with any estimator"
        return who + _aside(self.words.values(row, self.varied, "; "))

    def leaders(self, league: pd.DataFrame) -> str:
        """Say who heads each league, and who is too close behind to be told apart."""
        sentences = []
        for estimand, own in league.groupby("estimand", sort=False):
            first, rest = own.iloc[0], own.iloc[1:]
            rest = rest[rest["scenarios"] == first["scenarios"]]
            if not len(rest):
                continue
            relative = pd.notna(first.get("relative_rmse"))
            rmse, gap = (
                ("relative_rmse", "behind_leader") if relative else ("rmse", "rmse_behind_leader")
            )
            close = rest.loc[~(rest[gap] > 2 * rest[f"{gap}_mcse"])]
            # A few wild fits make an error so large that it would excuse any gap.
            close = close.loc[close[gap] <= 0.25 * first[rmse], "estimator"]
            scenarios = counted(int(first["scenarios"]), "scenario")
            sentences.append(
                f"For {self.words.value('estimand', estimand)}, "
                f"{self.estimators([first['estimator']])} had the smallest typical error (RMSE), "
                f"averaged over {scenarios}"
                + f", but no clear lead over {self.estimators(close)}" * bool(len(close))
                + "."
            )
        return " ".join(sentences) or self.winners()

    def winners(self) -> str:
        """Say which estimators most often had the least RMSE, where several met."""
        rows = self.rows.assign(case=self.rows.groupby(self.varied).ngroup() if self.varied else 0)
        cases = rows["case"].nunique()
        rows = rows[rows.groupby("case")["rmse"].transform("size") > 1]
        if 2 * rows["case"].nunique() <= cases:
            return ""
        best = rows.loc[rows.groupby("case")["rmse"].idxmin()].set_index("case")
        # The best's own error is used, since a wild estimator's would excuse any gap.
        reach = best["rmse"] + 2 * math.sqrt(2) * best["rmse_mcse"]
        rows = rows.assign(won=rows["rmse"] <= rows["case"].map(reach))
        if rows["won"].all():
            return f"For {self.quantity}, no estimator had a clearly smaller typical error (RMSE)."
        tally = rows.groupby("estimator", sort=False)["won"].agg(["sum", "size"])
        tally = tally[tally["sum"] > 0].sort_values("sum", ascending=False, kind="stable")
        opening = "the smallest typical error (RMSE)"
        if cases == 1:
            names = self.estimators(tally.index)
            return f"For {self.quantity}, {names} had {opening}."
        # Estimators with equal records are named together, lest the first seem the better.
        records = [
            (self.estimators(own.index), f"{won} of {met}")
            for (won, met), own in tally.groupby(["sum", "size"], sort=False)
        ][:2]
        (first, record), *others = records
        noun = "cases" if "estimand" in self.varied else "scenarios"
        return (
            f"For {self.quantity}, {first} had {opening}, or came within Monte Carlo error of it, "
            f"in {record} {noun}" + "".join(f"; {who} in {own}" for who, own in others) + "."
        )

    def _bias_text(self, row: Any, signed: bool = True) -> str:
        key, scale = ("relative_bias", 100) if self.relative else ("bias", 1)
        number = rounded(scale * row[key], scale * row[f"{key}_mcse"], signed)
        return (
            f"{number}%"
            if self.relative
            else f"{number} {self.words.unit(row['estimand'])}".strip()
        )

    def bias(self) -> str:
        """Say where the bias is worst, of those that chance does not explain."""
        key = "relative_bias" if self.relative else "bias"
        size, error = self.rows[key].abs(), self.rows[f"{key}_mcse"]
        clear = size[size > (_ERRORS * error).clip(lower=1e-9)]
        if not len(clear):
            # No evidence of bias is not evidence of none.
            hidden = (100 if self.relative else 1) * float((size + 2 * error).max())
            unit = "%" if self.relative else f" {self.words.unit(self.rows['estimand'].iloc[0])}"
            return (
                f"No bias in {self.quantity} stood out from Monte Carlo error, which could hide "
                f"one of about {rounded(hidden, hidden)}{unit.rstrip()}."
            )
        row = self.rows.loc[clear.index].iloc[int(clear.argmax())]
        text = self._bias_text(row) + self._where(row, key)
        if self.relative and abs(row["median_ratio"] - 1) < abs(row[key]) / 2:
            median = rounded(100 * (row["median_ratio"] - 1), 100 * row["median_ratio_mcse"], True)
            text += f", though the median error there was {median}%"
        worst = "largest clear " * (len(self.rows) > 1)
        return f"The {worst}bias in {self.quantity} was {text}."

    def coverage(self) -> str:
        """Say where intervals fail worst and whose do best, or that none clearly fails."""
        rows = self.rows[(self.rows["intervals"] >= _FEWEST) & self.rows["coverage"].notna()]
        if not len(rows):
            return ""
        short = rows[0.95 - rows["coverage"] > _ERRORS * (0.95 * 0.05 / rows["intervals"]) ** 0.5]
        if not len(short):
            return (
                f"The 95% intervals contained the truth {_shares(rows)} of the time, with no clear "
                "shortfall."
            )
        row = short.iloc[int(short["coverage"].argmin())]
        text = (
            f"The 95% intervals contained the truth {'as little as' if len(rows) > 1 else 'only'} "
            f"{row['coverage']:.0%} of the time{self._where(row, 'coverage')}"
        )
        # Only an estimator that met every case can be said to have held up best.
        record = rows.groupby("estimator", sort=False)["coverage"].agg(["min", "size"])
        cases = len(rows.drop_duplicates(self.varied)) if self.varied else 1
        least = record.loc[record["size"] == cases, "min"]
        if len(least) and least.max() > row["coverage"] + 0.05:
            best = str(least.idxmax())
            own = rows[rows["estimator"] == best]
            text += f", against {_shares(own)} with {self.estimators([best])}"
        return f"{text}."


def _shares(rows: pd.DataFrame) -> str:
    ends = (f"{100 * value:.0f}" for value in rows["coverage"].agg(["min", "max"]))
    return f"{' to '.join(dict.fromkeys(ends))}%"
