"""Each animal's history among its known associates (Whitehead & Gero 2014)."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from resight.core.arrays import Floats, Integers, Places, dense_codes
from resight.core.compilation import compiled
from resight.core.errors import InputError, ensure_room
from resight.data.encounters import encounters
from resight.data.following import SAME, SWITCH, Roll, follow, intervals_of
from resight.data.histories import COARSER
from resight.data.sightings import Sightings

# In the order of their codes in `following`.
Rule = Literal["evidence", "literal", "anchored", "quorum"]
_RULES = get_args(Rule)


class AssociateHistories(NamedTuple):
    """The intervals between each animal's retained identifications.

    Parameters
    ----------
    intervals
        Rows of animal, first year, last year and ending, with years counted from 0.
    effort
        Animals by years; the days on which its known associates were identified.
    counts
        The number of animals identified in each year.
    endings
        The number of intervals with each ending.
    omitted
        Identified animal-years that the rule treats as unseen.
    lone_switches
        Switches in a year when the animal had no associate.
    adrift
        Those omitted after a lone switch, when the animal has no known associate left.
    """

    intervals: Integers
    effort: Integers
    counts: Floats
    endings: list[int]
    omitted: int
    lone_switches: int
    adrift: int

    @property
    def with_associates(self) -> float:
        """The paper's measure: switches count as company, and lone switches are excluded."""
        accompanied = self.endings[SAME] + self.endings[SWITCH] - self.lone_switches
        return accompanied / (accompanied + self.omitted - self.adrift) if accompanied else 0.0

    @property
    def with_known_associates(self) -> float:
        """The share of later identifications, switches aside, that were with known associates."""
        same = self.endings[SAME]
        return same / (same + self.omitted) if same else 0.0


def associate_histories(data: Sightings, rule: Rule) -> AssociateHistories:
    """Follow every animal under ``rule``."""
    endings, effort, counts, tallies = follow(
        data.summary(_roll), data.individuals, _RULES.index(rule)
    )
    intervals, by_ending = intervals_of(endings)
    return AssociateHistories(intervals, effort, counts, by_ending.tolist(), *tallies.tolist())


def _roll(data: Sightings) -> Roll:
    occasions, (encounter, row, total) = data.occasions("year"), data.summary(encounters)
    times = occasions.times.tolist()
    if any((time - times[0]) % 1 for time in times):
        raise InputError("The sociality model needs whole-numbered times, such as years.")
    years = int(times[-1] - times[0]) + 1
    size = (104.0 * data.individuals + 24.0 * years) * years
    ensure_room(size, f"Histories over {years:,} periods", COARSER)
    columns = data.individual, occasions.of_row, occasions.times, data.individuals, total
    *runs, any_row = _in_runs(encounter, row, *columns)
    if not len(any_row):
        order = np.lexsort((encounter, occasions.of_row[row]))
        *runs, any_row = _in_runs(encounter[order], row[order], *columns)
    # Without dates, each encounter stands for a day's effort.
    day = dense_codes(data.time[any_row].astype(np.int64))[0] if data.dated else np.arange(total)
    return Roll._make([*runs, day.astype(np.uint32)])


@compiled
def _in_runs(
    encounter: Integers, row: Integers, individual: Integers, occasion: Integers, times: Floats,
    animals: int, total: int,
) -> tuple[Places, Places, Places, Places, Integers]:  # fmt: skip
    """Return a `Roll` with a row of the data in place of each day.

    There are no such rows unless each encounter's come together, and in order of year.
    """
    numbers, members = np.empty(len(row), np.uint32), np.empty(len(row), np.uint32)
    ends, any_row = np.zeros(len(row) + 1, np.uint32), np.empty(len(row) + 1, np.int64)
    latest, size, number, last = np.zeros(animals, np.uint32), np.uint32(0), np.uint32(0), -1
    for place in range(len(row)):
        number, last = np.uint32(number + (encounter[place] != last)), encounter[place]
        animal = np.uint32(individual[np.uint64(row[place])])
        numbers[size], members[size] = number - 1, animal
        # An animal that was photographed twice in an encounter is listed once.
        size, latest[animal] = np.uint32(size + (latest[animal] != number)), number
        ends[number], any_row[number] = size, row[place]
    year_starts, year, in_order = np.zeros(int(times[-1] - times[0]) + 2, np.uint32), 0, True
    for each in range(1, number + 1):
        before, year = year, int(times[occasion[any_row[each]]] - times[0])
        year_starts[year + 1], in_order = each, in_order and before <= year
    for year in range(1, len(year_starts)):
        year_starts[year] = max(year_starts[year], year_starts[year - 1])
    listed = total if in_order and number == total else 0
    return numbers[:size], members[:size], ends[: total + 1], year_starts, any_row[1 : listed + 1]
