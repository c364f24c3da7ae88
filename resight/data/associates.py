"""Each animal's history among its known associates (Whitehead & Gero 2014)."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from resight.core.arrays import Floats, Integers, dense_codes
from resight.core.compilation import compiled
from resight.core.errors import InputError, ensure_room
from resight.data.encounters import encounters
from resight.data.histories import COARSER
from resight.data.sightings import Sightings

Rule = Literal["evidence", "literal", "anchored", "quorum"]
_EVIDENCE, _LITERAL, _ANCHORED, _QUORUM = range(4)

# How an interval ends: with known associates, with others, or with the study.
SAME, SWITCH, TAIL = range(3)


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
    omitted: int
    lone_switches: int
    adrift: int

    @property
    def with_associates(self) -> float:
        """The paper's measure: switches count as company, and lone switches are excluded."""
        accompanied = int((self.intervals[:, 3] != TAIL).sum()) - self.lone_switches
        return accompanied / (accompanied + self.omitted - self.adrift) if accompanied else 0.0

    @property
    def with_known_associates(self) -> float:
        """The share of later identifications, switches aside, that were with known associates."""
        same = int((self.intervals[:, 3] == SAME).sum())
        return same / (same + self.omitted) if same else 0.0


class _Index(NamedTuple):
    """Encounters by animal-year and members by encounter, as runs within flat arrays."""

    encounter_starts: Integers
    encounters: Integers
    member_starts: Integers
    members: Integers
    day: Integers
    years: int


def associate_histories(data: Sightings, rule: Rule) -> AssociateHistories:
    """Follow every animal under ``rule``."""
    index = data.summary(_index)
    intervals, effort, tallies = _follow(*index, get_args(Rule).index(rule))
    identified = np.diff(index.encounter_starts).reshape(-1, index.years) > 0
    return AssociateHistories(intervals, effort, identified.sum(axis=0, dtype=np.float64), *tallies)


def _index(data: Sightings) -> _Index:
    occasions, met = data.occasions("year"), data.summary(encounters)
    offsets = occasions.times - occasions.times[0]
    if (offsets % 1).any():
        raise InputError("The sociality model needs whole-numbered times, such as years.")
    years = int(offsets[-1]) + 1
    ensure_room(104.0 * data.individuals * years, f"Histories over {years:,} periods", COARSER)
    year = offsets.astype(np.int64)[occasions.of_row]
    slot = (data.individual * years + year)[met.row]
    # Without dates, each encounter stands for a day's effort. Days are numbered within their year.
    day, own_year = np.arange(met.total), np.zeros(met.total, np.int64)
    own_year[met.encounter] = year[met.row]
    if data.dated:
        day[met.encounter] = data.time[met.row]
    day, earliest = dense_codes(day)[0], np.full(years, met.total)
    np.minimum.at(earliest, own_year, day)
    day -= earliest[own_year]
    return _Index(
        *_runs(slot, met.encounter.copy(), data.individuals * years),
        *_runs(met.encounter.copy(), data.individual[met.row], met.total),
        day,
        years,
    )


@compiled
def _runs(keys: Integers, values: Integers, runs: int) -> tuple[Integers, Integers]:
    """Sort values by key in linear time; return where each key's run starts, and the values."""
    starts = np.zeros(runs + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(runs):
        starts[key + 2] += starts[key + 1]
    ordered = np.zeros(len(keys), np.int64)
    for row in range(len(keys)):
        ordered[starts[keys[row] + 1]] = values[row]
        starts[keys[row] + 1] += 1
    return starts[:-1], ordered


@compiled
def _follow(
    encounter_starts: Integers, encounters: Integers, member_starts: Integers, members: Integers,
    day: Integers, years: int, rule: int,
) -> tuple[Integers, Integers, tuple[int, int, int]]:  # fmt: skip
    animals = (len(encounter_starts) - 1) // years
    intervals = np.zeros((animals * years, 4), np.int64)
    effort = np.zeros((animals, years), np.int64)
    known, associates = np.zeros(animals, np.int64), np.zeros(animals, np.int64)
    # Marks hold the animal-year that last set them, which saves clearing them each time.
    animal_mark, day_mark = np.zeros(animals, np.int64), np.zeros(len(day), np.int64)
    touched, reached = np.zeros(len(day), np.int64), np.zeros(len(day), np.int64)
    toucher = np.zeros(len(day), np.int64)
    needed = 2 if rule == _QUORUM else 1
    total = omitted = lone_switches = adrift = 0
    # A year's days fit a few words of bits, whose union is far quicker than marking each day.
    words = 1
    for number in day:
        words = max(words, number // 64 + 1)
    days_seen = np.zeros((animals * years, words if words <= 8 else 0), np.uint64)
    for slot in range(animals * years if words <= 8 else 0):
        for row in range(encounter_starts[slot], encounter_starts[slot + 1]):
            number = day[encounters[row]]
            days_seen[slot, number // 64] |= np.uint64(1) << np.uint64(number % 64)
    for animal in range(animals):
        start, known_size = -1, 0
        for year in range(years):
            slot = animal * years + year
            mark = slot + 1
            known_seen = days = 0
            by_bits = needed == 1 and words <= 8
            for word in range(words if by_bits else 0):
                union = np.uint64(0)
                for place in range(known_size):
                    union |= days_seen[known[place] * years + year, word]
                while union:
                    union, days = union & (union - np.uint64(1)), days + 1
            for place in range(known_size):
                other = known[place]
                first = encounter_starts[other * years + year]
                last = encounter_starts[other * years + year + 1]
                known_seen += last > first
                for row in range(first, first if by_bits else last):
                    met = encounters[row]
                    if needed == 2 and (touched[met] != mark or toucher[met] == other):
                        touched[met], toucher[met] = mark, other
                        continue
                    reached[met] = mark
                    days += day_mark[day[met]] != mark
                    day_mark[day[met]] = mark
            effort[animal, year] = days
            if encounter_starts[slot] == encounter_starts[slot + 1]:
                continue

            size, with_known = 0, False
            animal_mark[animal] = mark
            for row in range(encounter_starts[slot], encounter_starts[slot + 1]):
                met = encounters[row]
                with_known |= reached[met] == mark
                for place in range(member_starts[met], member_starts[met + 1]):
                    other = members[place]
                    associates[size] = other
                    size += animal_mark[other] != mark
                    animal_mark[other] = mark
            if start >= 0:
                with_any = False
                for place in range(known_size):
                    with_any |= animal_mark[known[place]] == mark
                if rule == _QUORUM:
                    switched = days > 0 and size >= 2 and not with_any
                else:
                    with_known = with_any
                    switched = (
                        known_seen >= 2 if rule == _EVIDENCE else rule == _LITERAL and size > 0
                    )
                if not (with_known or switched):
                    omitted, adrift = omitted + 1, adrift + (known_size == 0)
                    continue
                lone_switches += size == 0
                intervals[total, 0], intervals[total, 1], intervals[total, 2] = animal, start, year
                intervals[total, 3] = SAME if with_known else SWITCH
                total += 1
            elif size < needed:
                continue
            start, known_size = year, size
            known, associates = associates, known
        if 0 <= start < years - 1:
            intervals[total, 0], intervals[total, 1] = animal, start
            intervals[total, 2], intervals[total, 3] = years - 1, TAIL
            total += 1
    return intervals[:total], effort, (omitted, lone_switches, adrift)
