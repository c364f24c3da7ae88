"""What a plan assumes: the family's planning model, with the user's changes to it."""

import math
from pathlib import Path

import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.experiments.config.components import Settings, build, build_estimator, settings_of
from resight.families import Design, Fieldwork
from resight.families.choice import family_of
from resight.io.reading.names import normal
from resight.io.reading.sources import load_table
from resight.simulators import Population, Survey
from resight.workflows.choosing import Chosen
from resight.workflows.plan.options import PlanOptions


class Premises:
    """The estimator, population and sampling of a plan, with ``notes`` that state them."""

    def __init__(self, data: Sightings | None, chosen: Chosen, plan: PlanOptions) -> None:
        self.plan = plan
        self.family, assumed = family_of(chosen.estimator)
        self.estimand = self.family.estimand(plan.target.estimand)
        self.seasons_in_hand = 0 if data is None else len(data.occasions().times)
        fieldwork, on_days = _fieldwork(data, plan)
        defaults = self.family.planning_options(chosen.estimator, fieldwork)
        self.estimator: Settings = settings_of(defaults) | chosen.settings
        self.model = self.family.planning_model(build_estimator(self.estimator), fieldwork)
        self.population: Population = build(
            settings_of(self.model.population) | plan.population, "population"
        )
        self.limits = {
            name: ends for name, ends in self.model.limits.items() if name not in plan.population
        }
        self.notes = [*assumed, *self.model.notes, *on_days]

    def seasons(self, every: int) -> int:
        """Return the seasons that a spacing adds. Without data, the first falls in year 0."""
        return self.plan.years // every + (0 if self.seasons_in_hand else 1)

    def design(self, every: int, total_days: int) -> Design:
        """Return a design that covers the plan's years."""
        return Design(every, total_days, self.plan.years, self.seasons(every))

    def cost(self, design: Design) -> float:
        """Return a design's cost."""
        return self.plan.cost.day * design.total_days + self.plan.cost.season * design.seasons

    def null(self, population: Population) -> float:
        """Return the value of the estimand from which an effect is measured."""
        if self.estimand.scale == "linear":
            return 0.0
        truth = population.live(np.arange(2.0), np.random.default_rng(0)).truth
        return float(truth.get(self.estimand.key, math.nan))

    def affected(self, population: Population) -> Population:
        """Return a population with the effect that a power target is to detect."""
        target = self.plan.target
        if not (target.power and target.effect):
            return population
        if self.model.change is None:
            raise InputError(
                f"The family '{self.family.name}' cannot simulate a change, so it takes no "
                "target.power. Aim for target.se, target.cv or target.rmse."
            )
        return self.model.change(population, target.estimand, target.effect)

    def survey(self, design: Design, population: Population) -> Settings:
        """Return the settings of the simulator of a design."""
        return dict(
            settings_of(Survey(population=population, sampling=self.model.sampling(design)))
        )


def _fieldwork(data: Sightings | None, plan: PlanOptions) -> tuple[Fieldwork, list[str]]:
    """Return what is known of the fieldwork so far, and a note if its days had to be counted."""
    effort = plan.effort
    known = Fieldwork(plan.target.estimand, data, None, effort.rate, effort.dispersion)
    if data is None:
        return known, []
    occasions = data.occasions()
    if occasions.period not in ("year", None):
        raise InputError("A plan is made in years. Leave out data.period.")
    if effort.rate:
        return known, []
    if effort.file is not None:
        return known._replace(days=_listed_days(Path(effort.file), occasions.times)), []
    if not data.dated:
        raise InputError(
            "The data have no dates to count days from. Give effort.file=FILE with columns year "
            "and days, or effort.rate."
        )
    first_of_day = np.unique(data.time, return_index=True)[1]
    days = np.bincount(occasions.of_row[first_of_day], minlength=len(occasions.times))
    note = "Days are days with an identification; allow for blank days, or give effort.file."
    return known._replace(days=days.astype(np.float64)), [note]


def _listed_days(path: Path, times: Floats) -> Floats:
    table = load_table(path)
    years = [column for column in table.columns if normal(column.name) in ("year", "season")]
    days = [column for column in table.columns if "day" in normal(column.name)]
    if len(years) != 1 or len(days) != 1:
        raise InputError(f"{table.name} needs one column 'year' and one column 'days'.")
    year, effort = years[0].numbers(table.decimal_comma), days[0].numbers(table.decimal_comma)
    if (bad := np.isnan(year) | ~(effort >= 0)).any():
        raise InputError(f"{table.at(bad.argmax())}: the year and the days must be numbers.")
    if missing := sorted(set(times.tolist()) - set(year.tolist())):
        raise InputError(
            f"{table.name} lacks the year {missing[0]:g}, in which animals were identified."
        )
    return np.array([effort[year == time].sum() for time in times])
