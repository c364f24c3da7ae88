"""The designs of seasons and days that a plan's keys span."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from resight.core.errors import InputError
from resight.families import Design, PlanningModel
from resight.workflows.plan.options import PlanOptions
from resight.workflows.plan.problem import Candidate

_MOST_DESIGNS = 5000


class Grid:
    """Lays out designs, after ``seasons_in_hand`` that count. ``given`` are the keys typed."""

    def __init__(self, plan: PlanOptions, given: set[str], seasons_in_hand: int) -> None:
        self.plan, self.given, self.seasons_in_hand = plan, given, seasons_in_hand

    def seasons(self, every: int, years: int, a_year: int) -> int:
        """Return the seasons that a spacing adds."""
        if self.seasons_in_hand:
            return years // every * a_year
        if self.plan.survey:
            return -(-years // every) * a_year
        # A study begun afresh has a season in year 0, as in the paper that supplies its numbers.
        return years // every + 1 if every <= years else 0

    def candidate(self, design: Design) -> Candidate:
        """Return a design with its row and its cost."""
        keys: dict[str, Any] = {"every": design.every, "total_days": design.total_days}
        keys |= {"seasons": design.seasons, "years": design.years}
        if self.plan.survey:
            keys |= {"seasons_a_year": design.seasons_a_year, "visits": design.days[0]}
            keys |= {"capture": design.capture}
        cost = self.plan.cost.day * design.total_days + self.plan.cost.season * design.seasons
        ladder = design.capture, design.years, design.every, design.seasons_a_year
        return Candidate(design, keys, cost, ladder, design.total_days)

    def calendars(self, single_season: bool = False, yearly: bool = False) -> Iterator[Design]:
        """Yield each arrangement of seasons, as yet without days."""
        plan, survey = self.plan, self.plan.survey
        years = (plan.years,) if isinstance(plan.years, int) else plan.years
        every = plan.every if "every" in self.given or not (survey or yearly) else (1,)
        if "years" not in self.given and plan.target.estimand.endswith("[next]"):
            years, every = (1,), (1,)
        captures = sorted(set(survey.capture)) if survey and survey.capture else [None]
        if single_season:
            if {"years", "every"} & self.given and {*years, *every} != {1}:
                raise InputError("This plan is for one season. Leave out years and every.")
            yield from (Design(1, 0, 1, 1, 1, capture) for capture in captures)
            return
        a_year = survey.seasons if survey else (1,)
        spans = product(*(sorted(set(levels)) for levels in (years, every, a_year)))
        for capture, (length, gap, within) in product(captures, spans):
            yield Design(gap, 0, length, self.seasons(gap, length, within), within, capture)

    def designs(self, model: PlanningModel) -> tuple[list[Candidate], list[dict[str, Any]]]:
        """Return the designs worth simulating, and the rows of the calendars that have none."""
        plan, candidates, impossible = self.plan, [], []
        for calendar in self.calendars(model.single_season, model.yearly):
            seasons, (fewest, most) = calendar.seasons, model.season_days
            totals = sorted(set(plan.total_days))
            if plan.survey:
                totals = [seasons * visits for visits in sorted(set(plan.survey.visits))]
                most = min(most, 365 // calendar.seasons_a_year)
            elif "total_days" not in self.given and fewest > 1:
                # Visits come whole, and a season of a few may be all that is needed.
                steps = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 30, 40, 50, 60)
                totals = [seasons * visits for visits in steps]
            totals = [days for days in totals if fewest * seasons <= days <= most * seasons]
            if "total_days" not in self.given and not (
                plan.survey or plan.target.value or plan.budget
            ):
                totals = totals[:: max(len(totals) // 5, 1)]
            why = ""
            if not seasons or seasons + self.seasons_in_hand < model.fewest_seasons:
                why = f"cannot identify {plan.target.estimand}: too few seasons"
            elif model.yearly and calendar.every > 1:
                why = "this model needs a season every year"
            elif not totals:
                why = f"no total gives each season between {fewest} and {most} days"
            if why:
                impossible.append(_without_days(calendar, bool(plan.survey)) | {"status": why})
            else:
                candidates += [self.candidate(calendar._replace(total_days=n)) for n in totals]
            if len(candidates) > _MOST_DESIGNS:
                raise InputError(f"These lists make over {_MOST_DESIGNS:,} designs. Shorten them.")
        return candidates, impossible


def _without_days(calendar: Design, by_visits: bool) -> dict[str, Any]:
    row = {"every": calendar.every, "total_days": None, "years": calendar.years}
    return row | ({"seasons_a_year": calendar.seasons_a_year} if by_visits else {})
