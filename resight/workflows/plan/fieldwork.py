"""What is known of the fieldwork in hand."""

from pathlib import Path

import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.families import Fieldwork
from resight.io.reading.names import normal
from resight.io.reading.sources import load_table
from resight.workflows.plan.options import PlanOptions


def fieldwork_of(data: Sightings | None, plan: PlanOptions) -> Fieldwork:
    """Return the data, with the days behind each of their seasons if those can be known."""
    effort = plan.effort
    known = Fieldwork(
        plan.target.estimand, data, None, effort.rate, effort.dispersion, plan.population
    )
    if data is None and effort.file is not None:
        raise InputError("effort.file gives the days behind a catalogue, so name the catalogue.")
    if data is None or effort.rate:
        return known
    occasions = data.occasions()
    if effort.file is not None:
        return known._replace(days=_listed_days(Path(effort.file), occasions.times))
    if not data.dated:
        return known
    first_of_day = np.unique(data.time, return_index=True)[1]
    days = np.bincount(occasions.of_row[first_of_day], minlength=len(occasions.times))
    return known._replace(days=days.astype(np.float64))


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
