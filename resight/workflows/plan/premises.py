"""Plans of seasons and days: from a paper's numbers, from a catalogue, or from the user's own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from resight.core.arrays import Floats
from resight.core.errors import InputError, counted
from resight.data.sightings import Sightings
from resight.experiments.config.components import (
    TARGET,
    Settings,
    build,
    build_estimator,
    settings_of,
    targets_in,
    validated,
)
from resight.experiments.config.plugins import gather
from resight.families import Design, PlanningModel, plans
from resight.families.choice import family_of
from resight.inference.contract import Estimator
from resight.inference.fit import Z95
from resight.simulators import Population
from resight.workflows.choosing import take_estimator
from resight.workflows.plan.fieldwork import fieldwork_of
from resight.workflows.plan.grid import Grid
from resight.workflows.plan.options import PlanOptions
from resight.workflows.plan.problem import Candidate, Problem, Variation

_DRAWS = 40
# A season this many times as long as any in hand earns a warning.
_STRETCH = 2


class Premises(Problem):
    """A planning model with the user's changes. ``choice`` holds the keys of the estimator."""

    population: Population

    def __init__(
        self, data: Sightings | None, choice: Settings, plan: PlanOptions, given: set[str]
    ) -> None:
        self.plan, self._choice = plan, choice
        self._fieldwork = fieldwork_of(data, plan)
        self._own_numbers = plan.survey is not None and data is None
        self.model, self._notes = self._model(given)
        self.population = self.model.population
        if not self._own_numbers and plan.population:
            own = {k: v for k, v in settings_of(self.population).items() if k != TARGET}
            # The class itself is called, since a family's own population need not be public.
            values = {k: build(v, f"population.{k}") for k, v in (own | plan.population).items()}
            self.population = validated(type(self.population), values, "population")
        self.limits = {k: v for k, v in self.model.limits.items() if k not in plan.population}
        self.data = None if self.model.single_season else data
        seasons = 0 if self.data is None else len(self.data.occasions().times)
        self._in_hand = seasons
        if self.data is not None and self.model.year != 1:
            self._in_hand = len(self.data.occasions("day").times)
        self._grid = Grid(plan, given, seasons)
        self.candidates, self.impossible = self._grid.designs(self.model)
        self.replicates = plan.replicates or self.model.replicates
        self.convert, self.bias_remedy = self.model.convert, self.model.bias_remedy
        self.warnings = self.model.warnings
        if (plan.cost.day, plan.cost.season) == (1, 0):
            self.cost_label = "Days of fieldwork"

    def _model(self, given: set[str]) -> tuple[PlanningModel, list[str]]:
        """Settle the estimator and its family, and return the model with its notes."""
        plan, fieldwork = self.plan, self._fieldwork
        if self._own_numbers:
            calendars = list(Grid(plan, given, 0).calendars())
            self.population = _own_population(plan, max(each.seasons for each in calendars) > 1)
            assert plan.survey is not None
            largest = max(calendars, key=lambda each: each.seasons)
            days = largest.seasons * max(plan.survey.visits)
            chosen = self._chosen(largest._replace(total_days=days))[0]
        else:
            default = plans.default_estimator(plan.target.estimand, plan.survey is not None)
            chosen = take_estimator(dict(self._choice), default).settings
        estimator = build_estimator(chosen)
        self.plugins = gather(set(targets_in(chosen)), [Path()])
        family, assumed = family_of(estimator)
        self.family, self.estimand = family.name, family.estimand(plan.target.estimand)
        if self._own_numbers:
            assert isinstance(self.population, plans.Community)
            model = plans.survey_model(self.population, fieldwork)
            return model, list(model.notes)
        defaults = settings_of(family.planning_options(estimator, fieldwork))
        self._estimator = build_estimator(defaults | chosen)
        model = family.planning_model(self._estimator, fieldwork)
        if plan.survey and not model.by_visits:
            raise InputError(
                f"With a catalogue, survey.* needs estimator=robust or closed. The family "
                f"'{family.name}' is planned with total_days and every."
            )
        notes = [*assumed, *model.notes]
        own_days = model.by_visits or model.year != 1
        if own_days and "effort" in given:
            notes.append("The data's own occasions are their effort, so effort.* is not used.")
        counted_days = own_days or not (plan.effort.file or plan.effort.rate)
        if fieldwork.data is not None and fieldwork.data.dated and counted_days:
            notes.append("Your days are those with an identification, so allow for blank days.")
        return model, notes

    def _chosen(self, design: Design) -> tuple[Settings, dict[str, object]]:
        """Return the estimator of a survey, and the options that would make it assume less."""
        assert isinstance(self.population, plans.Community)
        name, options = plans.survey_estimator(self.population, design, self.plan.target.estimand)
        chosen = take_estimator(dict(self._choice), name)
        if chosen.label != name:
            return chosen.settings, {}
        settings = options | chosen.settings
        return settings, plans.freer_options(name, settings)

    def _estimator_of(self, design: Design) -> Estimator:
        return build_estimator(self._chosen(design)[0]) if self._own_numbers else self._estimator

    def _baseline(self, times: Floats) -> int:
        """Return the number of occasions before the effect."""
        start, done = self.plan.target.start, self._in_hand
        if start == "first":
            return 0
        if start == "next":
            return done or (0 if self.estimand.scale == "linear" else len(times) // 2)
        if done:
            baseline = (times <= times[done - 1] + start * self.model.year + 1e-6).sum()
        else:
            baseline = (times < times[0] + start * self.model.year - 1e-6).sum()
        if baseline >= len(times):
            raise InputError(
                f"With target.start={start}, a design has no season after the effect begins. Give "
                "more years, or an earlier start."
            )
        return int(baseline)

    def _trial(
        self,
        design: Design,
        effect: float | None,
        population: Population,
        estimator: Estimator | None = None,
    ) -> plans.Trial:
        model = self.model
        sampling = model.refitted(population, design) if model.refitted else model.sampling(design)
        times, change = sampling.schedule(), None
        if effect is not None:
            # A fitted size is that of the middle of the data, and the user's is that at the start.
            last = 0 if self._own_numbers else self._in_hand - 1
            anchor = float(times[0] + times[last]) / 2
            change = plans.Change(effect, self._baseline(times), anchor, bool(self._choice))
        return plans.trial_of(
            model,
            plans.simulator_of(model, population, sampling),
            estimator or self._estimator_of(design),
            self.plan.target.estimand,
            self._in_hand,
            change,
        )

    def trial(self, candidate: Candidate, effect: float | None) -> plans.Trial:
        return self._trial(candidate.design, effect, self.population)

    def _altered(
        self, candidate: Candidate, effect: float | None, values: dict[str, float]
    ) -> plans.Trial | None:
        """Return the trial with other values, or None if they make no possible population."""
        try:
            population = replace(self.population, **values)  # type: ignore[type-var]
            return self._trial(candidate.design, effect, population)
        except ValueError:
            return None

    def variations(self, candidate: Candidate, effect: float | None) -> list[Variation]:
        ends = [(name, float(f"{v:.4g}")) for name, both in self.limits.items() for v in both]
        ends = [(name, value) for name, value in ends if value != getattr(self.population, name)]
        trials = (self._altered(candidate, effect, {name: value}) for name, value in ends)
        found = [Variation(*end, trial) for end, trial in zip(ends, trials, strict=True) if trial]
        if self._own_numbers:
            settings, freer = self._chosen(candidate.design)
            for name, value in freer.items():
                estimator = build_estimator(settings | freer)
                trial = self._trial(candidate.design, effect, self.population, estimator)
                if trial.estimator != self.trial(candidate, effect).estimator:
                    found.append(Variation(f"estimator.{name}", value, trial))
        return found

    def doubted(self, candidate: Candidate, effect: float | None) -> list[plans.Trial]:
        """Draw each value by itself from a normal law that is split to match its limits."""
        if not self.limits:
            return []
        rng, quantiles = np.random.default_rng(self.plan.seed), (np.arange(_DRAWS) + 0.5) / _DRAWS
        draws = {}
        for name, (lower, upper) in self.limits.items():
            centre, z = getattr(self.population, name), rng.permutation(ndtri(quantiles)) / Z95
            drawn = centre + z * np.where(z < 0, centre - lower, upper - centre)
            # Beyond its limits a value may be impossible, as a negative rate is.
            draws[name] = np.clip(drawn, min(lower, centre), max(upper, centre)).tolist()
        values = ({name: each[k] for name, each in draws.items()} for k in range(_DRAWS))
        return [t for each in values if (t := self._altered(candidate, effect, each))]

    def lengths(self, candidate: Candidate) -> list[Candidate]:
        design: Design = candidate.design
        found: dict[int, Candidate] = {}
        if self.model.single_season:
            return []
        start = self.plan.target.start
        shortest = start + design.every if isinstance(start, int) else 1
        for years in range(shortest, min(max(2 * design.years, design.years + 10), 100) + 1):
            seasons = self._grid.seasons(design.every, years, design.seasons_a_year)
            if seasons and seasons + self._grid.seasons_in_hand >= self.model.fewest_seasons:
                days = round(design.total_days / design.seasons * seasons)
                longer = design._replace(years=years, seasons=seasons, total_days=days)
                found.setdefault(seasons, replace(self._grid.candidate(longer), effort=years))
        return list(found.values())

    def so_far(self, effect: float | None) -> plans.Trial | None:
        target = self.plan.target
        if self.data is None or not self.candidates or target.estimand == plans.NEXT_ABUNDANCE:
            return None
        if effect is not None and target.start != "first":
            return None
        trial = self.trial(self.candidates[0], effect)
        return trial._replace(reading="baseline", baseline=self._in_hand)

    def in_words(self, candidate: Candidate) -> str:
        design: Design = candidate.design
        fewest, most = min(design.days), max(design.days)
        unit = "survey" if self.plan.survey else "day"
        days = ("" if fewest == most else f"{fewest} or ") + counted(most, unit)
        if design.capture and self.plan.survey and len(set(self.plan.survey.capture or ())) > 1:
            days += f" at a chance of capture of {design.capture:g}"
        more = " more" if self.data is not None else ""
        if design.seasons == 1:
            later = f" after {design.every} years" if more and design.every > 1 else ""
            return f"one{more} season of {days}{later}"
        seasons = "one season" if design.seasons_a_year == 1 else f"{design.seasons_a_year} seasons"
        often = "a year" if design.every == 1 else f"every {design.every} years"
        if design.seasons_a_year > 1 and design.every > 1:
            often = f"in one year of every {design.every}"
        length = counted(design.years, f"{more} year".strip())
        span = f"for {length}"
        if not (self._grid.seasons_in_hand or self.plan.survey):
            span = f"at the start and for {length} after it"
        total = f"{design.seasons} seasons and {counted(design.total_days, 'day')} in all"
        return f"{seasons} {often}, each of {days}, {span} ({total})"

    def onset(self, candidate: Candidate) -> str:
        start = self.plan.target.start
        if isinstance(start, int):
            return f"that begins after the last season of the plan's first {counted(start, 'year')}"
        if start == "next" and self.data is not None:
            return "that begins after the data in hand"
        if start == "next" and self.estimand.scale != "linear":
            return "that comes halfway through the seasons"
        return "from the first season on"

    def cautions(self, candidate: Candidate) -> list[str]:
        days, design = self._fieldwork.days, candidate.design
        if self.data is None or days is None or not self.data.dated or self.model.year != 1:
            return []
        planned, most = design.total_days / design.seasons, max(days, default=0)
        if not planned > _STRETCH * most > 0:
            return []
        return [
            f"A season of {planned:.0f} days is far beyond your longest so far, of {most:g}. What "
            "so many days would yield is extrapolated. More years may serve better than more days."
        ]

    def assumptions(self, candidate: Candidate) -> list[str]:
        if self.model.describe:
            animals = self.model.describe(self.population)
        else:
            values = settings_of({k: v for k, v in vars(self.population).items() if v is not None})
            values |= {f"effort.{name}": value for name, value in self.model.effort.items()}
            animals = f"The population has {', '.join(f'{k}={v}' for k, v in values.items())}."
        if capture := candidate.design.capture:
            animals += f" One survey identifies {100 * capture:.3g}% of the animals present."
        lines = [animals, " ".join(self._notes)]
        if self.data is not None:
            seasons = counted(self._grid.seasons_in_hand, "season")
            if self.model.year != 1:
                seasons = counted(self._in_hand, "day")
            lines.append(
                f"Each study begins with the {seasons} in hand, simulated afresh each time."
            )
        target = self.plan.target
        if target.estimand == "trend" and (target.effect or 0) < 0 and self.model.steady:
            lines.append("A decline comes from fewer recruits, and from more deaths if it must.")
        if target.estimand == "abundance" and candidate.design.seasons + self._in_hand > 1:
            lines.append(
                "Abundance is one figure for all the seasons together. For one season's own, aim "
                f"at target.estimand={plans.NEXT_ABUNDANCE}."
            )
        return [line for line in lines if line]


def _own_population(plan: PlanOptions, lasting: bool) -> plans.Community:
    assert plan.survey is not None
    values = plan.population if lasting else {"survival": 1.0} | plan.population
    missing = [f"population.{name}" for name in ("abundance", "survival") if name not in values]
    if missing := missing + ["survey.capture"] * (plan.survey.capture is None):
        raise InputError(
            f"A plan from your own numbers needs {' and '.join(missing)}, as in "
            "population.abundance=300 population.survival=0.95 survey.capture=0.15."
        )
    return validated(plans.Community, values, "population")
