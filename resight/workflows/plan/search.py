"""Search for the cheapest design that meets a target, spending replicates near the threshold."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from resight.core.errors import InputError, listing
from resight.core.estimands import Estimand
from resight.experiments.config.schema import Experiment
from resight.experiments.running.scenarios import SHARE
from resight.experiments.scoring.performance import Draws, measure, root_mean_square
from resight.experiments.scoring.results import Results
from resight.families import Design
from resight.simulators import Population
from resight.workflows.plan.premises import Premises

# A design is settled once it is this many Monte Carlo errors from the target.
_CLEAR = 2.5
# A fresh run confirms a design unless it falls short by more than this many.
_CONFIRMED = 1.645
MOST_FAILED = 0.1
_LABEL, _NO_EFFECT = "estimator", ", no effect"


class Score(NamedTuple):
    """A design's performance. ``margin`` is how far it beats the target, in Monte Carlo errors."""

    replicates: int
    failed: float
    se: float
    reported_se: float
    bias: float
    bias_mcse: float
    rmse: float
    coverage: float
    truth: float
    achieved: float
    mcse: float
    margin: float


class Planner:
    """Runs the search, the confirmation and the sensitivity analysis as three experiments.

    ``run`` takes the name of a part and its experiment, and returns the results.
    """

    def __init__(self, premises: Premises, run: Callable[[str, Experiment], Results]) -> None:
        self.premises, self.plan, self._run = premises, premises.plan, run
        self.target = self.plan.target
        self.final = self.plan.replicates or premises.model.replicates
        self.first = min(max(self.final // 10, 40), self.final)
        self.scores: dict[Design, Score] = {}
        self.spent = 0
        self.grid: dict[int, list[Design]] = {}
        self.impossible: dict[int, str] = {}
        for every in sorted(set(self.plan.every)):
            seasons = premises.seasons(every) if every <= self.plan.years else 0
            designs = [
                premises.design(every, days)
                for days in sorted(set(self.plan.total_days))
                if seasons <= days <= 365 * seasons
            ]
            if not seasons or seasons + premises.seasons_in_hand < premises.model.fewest_seasons:
                self.impossible[every] = f"cannot identify {self.target.estimand}: too few seasons"
            elif designs:
                self.grid[every] = designs
            else:
                self.impossible[every] = "no total gives each season between 1 and 365 days"

    def _simulate(
        self, part: str, cases: Mapping[str, tuple[Design, Population, int]]
    ) -> dict[str, Score]:
        """Score named cases of a design, a population before any effect, and replicates."""
        surveys = {
            name: self.premises.survey(
                design, base if name.endswith(_NO_EFFECT) else self.premises.affected(base)
            )
            for name, (design, base, _) in cases.items()
        }
        levels = {
            name: {
                "population": survey["population"],
                "sampling": survey["sampling"],
                SHARE: cases[name][2] / self.final,
            }
            for name, survey in surveys.items()
        }
        estimator = self.premises.estimator
        if part != "confirmation" and not self.target.power:
            # Only power and false alarms rest on intervals, which can cost more than the fit.
            estimator = estimator | dict(self.premises.model.shortcuts)
        experiment = Experiment(
            name=f"plan/{part}",
            replicates=self.final,
            # Confirming on the replicates that chose a design would flatter it.
            seed=2 * self.plan.seed + (part != "search"),
            simulator=next(iter(surveys.values())),
            factors={"design": levels},
            estimators={_LABEL: estimator},
            convert=dict(self.premises.model.convert),
        )
        results, scores = self._run(part, experiment), {}
        for name, scenario in zip(cases, results.scenarios, strict=True):
            found = results.draws(scenario, _LABEL)
            if (
                found
                and self.target.estimand not in found
                and not any(s.failed < 1 for s in self.scores.values())
            ):
                known = sorted(
                    {
                        key
                        for key, draws in found.items()
                        if not Estimand.of(key).indices and not np.isnan(draws.truth).all()
                    }
                )
                raise InputError(
                    f"This estimator does not estimate '{self.target.estimand}'. It gives: "
                    f"{listing(known, 12)}."
                )
            draws = found.get(self.target.estimand) or Draws.joined([], scenario.replicates)
            scores[name] = self._score(draws, self.premises.null(cases[name][1]))
        return scores

    def _score(self, draws: Draws, null: float) -> Score:
        row, target, size = measure(draws), self.target, draws.attempted
        # Wild fits give heavy tails, so the SD's error comes from the data, not normal theory.
        sd, sd_error = root_mean_square(draws.value - row["mean"])
        if target.power:
            detected = draws.upper < null if (target.effect or 0) < 0 else draws.lower > null
            achieved, mcse = (
                detected.sum() / size,
                math.sqrt(target.power * (1 - target.power) / size),
            )
        elif target.rmse:
            achieved, mcse = row["rmse"], row["rmse_mcse"]
        else:
            scale = abs(row["truth"]) if target.cv else 1.0
            achieved, mcse = (sd / scale, sd_error / scale) if scale else (math.nan, math.nan)
        failed = 1 - row["usable"] / size
        margin = (achieved - target.value) / max(mcse, 1e-300) * (1 if target.power else -1)
        reliability = (MOST_FAILED - failed) / math.sqrt(MOST_FAILED * (1 - MOST_FAILED) / size)
        # Having no failed fit is as clear as a small run can be.
        margin = (
            min(margin, reliability if failed else math.inf)
            if row["usable"] > 2 and not math.isnan(margin)
            else -math.inf
        )
        return Score(
            size,
            failed,
            sd,
            row["mean_se"],
            row["bias"],
            row["bias_mcse"],
            row["rmse"],
            row["coverage"],
            row["truth"],
            float(achieved),
            mcse,
            margin,
        )

    def meets(self, design: Design) -> bool | None:
        """Whether a design meets the target, or None if it needs more replicates."""
        score = self.scores.get(design)
        if score is None or (abs(score.margin) < _CLEAR and score.replicates < self.final):
            return None
        return bool(score.margin >= 0)

    def _cheapest(self) -> Design | None:
        passed = [design for design in self.scores if self.meets(design)]
        sign = -1 if self.target.power else 1
        return min(
            passed,
            key=lambda d: (self.premises.cost(d), sign * self.scores[d].achieved),
            default=None,
        )

    def search(self) -> Design | None:
        """Return the cheapest design that meets the target. More days are taken never to harm."""
        population = self.premises.population
        wanted = {
            designs[place]: self.first
            for designs in self.grid.values()
            for place in np.linspace(0, len(designs) - 1, 5).round().astype(int)
        }
        while wanted:
            wanted = {design: score.replicates for design, score in self.scores.items()} | wanted
            scores = self._simulate(
                "search", {d.label: (d, population, n) for d, n in sorted(wanted.items())}
            )
            self.scores = {design: scores[design.label] for design in sorted(wanted)}
            best, wanted = self._cheapest(), {}
            for every, designs in self.grid.items():
                if design := self._next(
                    designs, best, leading=best is not None and best.every == every
                ):
                    wanted[design] = (
                        min(2 * self.scores[design].replicates, self.final)
                        if design in self.scores
                        else self.first
                    )
        self.spent += sum(score.replicates for score in self.scores.values())
        return self._cheapest()

    def _next(self, designs: list[Design], best: Design | None, leading: bool) -> Design | None:
        """Bisect the leading spacing; of any other, try the dearest design that could still win."""
        limit = self.premises.cost(best) if best else math.inf
        left = [
            d for d in designs if self.premises.cost(d) <= limit and not (leading and d == best)
        ]
        failing = [
            d for d in designs if self.meets(d) is False and not (leading and best and d > best)
        ]
        left = [d for d in left if not (failing and d <= failing[-1]) and self.meets(d) is None]
        if not left:
            # Should more days harm after all, a promising design below a failing one is tried.
            hopeful = (
                d
                for d in designs
                if d in self.scores and self.meets(d) is None and self.scores[d].margin > 0
            )
            return next((d for d in hopeful if self.premises.cost(d) < limit), None)
        if leading:
            return left[len(left) // 2]
        # A rival waits while the leader's own bracket is wide, since the limit will fall.
        rivals = (
            [d for d in self.grid[best.every] if d < best and self.meets(d) is False]
            if best
            else []
        )
        floor = self.premises.cost(rivals[-1]) if rivals else 0
        waiting = best and any(
            d < best and self.premises.cost(d) > floor for d in self.grid[best.every]
        )
        return None if waiting else left[-1]

    def confirm(self, design: Design) -> tuple[Design, Score, Score] | None:
        """Return the first design from this one upwards that holds on fresh replicates.

        With it come its score, and its score without the effect, which shows false alarms.
        """
        base, cases = self.premises.population, {}
        confirmed = None
        for candidate in (d for d in self.grid[design.every] if d >= design):
            cases[candidate.label] = (candidate, base, self.final)
            if (
                score := self._simulate("confirmation", cases)[candidate.label]
            ).margin > -_CONFIRMED:
                null = score
                if self.target.power:
                    name = candidate.label + _NO_EFFECT
                    cases[name] = (candidate, base, self.final)
                    null = self._simulate("confirmation", cases)[name]
                confirmed = candidate, score, null
                break
        self.spent += self.final * len(cases)
        return confirmed

    def bracket(self, design: Design) -> tuple[int | None, int | None]:
        """Return the most days that clearly fall short, and the fewest that clearly suffice."""
        own = [(d.total_days, s.margin) for d, s in self.scores.items() if d.every == design.every]
        short = [days for days, margin in own if margin < -2 and days < design.total_days]
        ample = [days for days, margin in own if margin > 2 and days >= design.total_days]
        return max(short, default=None), min(ample, default=None)

    def sensitivity(self, design: Design) -> list[dict[str, Any]]:
        """Score the design with each fitted parameter at each end of its interval."""
        ends = {
            f"{name} {value:.4g}, {design.label}": (name, float(f"{value:.4g}"))
            for name, limits in self.premises.limits.items()
            for value in limits
        }
        if not ends:
            return []
        size, base = max(self.final // 2, self.first), self.premises.population
        cases = {
            key: (design, replace(base, **{name: value}), size)  # type: ignore[type-var]
            for key, (name, value) in ends.items()
        }
        scores = self._simulate("sensitivity", cases)
        self.spent += size * len(cases)
        return [
            {
                "parameter": name,
                "value": value,
                "achieved": scores[key].achieved,
                "achieved_mcse": scores[key].mcse,
            }
            | {"days_needed": self._days_needed(design, scores[key])}
            for key, (name, value) in ends.items()
        ]

    def _days_needed(self, design: Design, score: Score) -> float:
        """Extrapolate along the search's curve of precision against days."""
        from scipy.special import ndtri

        near = [
            (d.total_days, s.se, s.replicates)
            for d, s in self.scores.items()
            if d.every == design.every and s.se > 0
        ]
        near = [point for point in near if 1 / 5 <= point[0] / design.total_days <= 5]
        if len(near) < 2 or not score.achieved > 0:
            return math.nan
        days, se, replicates = np.array(near).T
        slope = np.polyfit(np.log(days), np.log(se), 1, w=np.sqrt(replicates))[0]
        ratio = score.achieved / self.target.value
        if self.target.power:
            ratio = (1.96 + ndtri(self.target.power)) / max(
                1.96 + ndtri(min(score.achieved, 0.999)), 1e-3
            )
        needed = design.total_days * ratio ** (-1 / slope) if slope < -0.05 else math.nan
        return float(f"{needed:.2g}") if 1 / 5 <= needed / design.total_days <= 5 else math.nan
