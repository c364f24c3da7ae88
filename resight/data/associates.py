"""Each animal's history among its known associates (Whitehead & Gero 2014)."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Floats, Integers, Places, dense_codes
from resight.core.compilation import compiled, subroutine
from resight.core.errors import InputError, ensure_room
from resight.data.encounters import encounters
from resight.data.histories import COARSER
from resight.data.sightings import Sightings

Rule = Literal["evidence", "literal", "anchored", "quorum"]
_EVIDENCE, _LITERAL, _ANCHORED, _QUORUM = range(4)
_RULES = get_args(Rule)
# A year's days mostly fit a few words of bits, whose union is far quicker than marking each day.
_BLOCK, _MOST_WORDS = 4, 8
# An encounter has had one known associate, which that was, it has had enough, and a day counts.
_TOUCHED, _TOUCHER, _REACHED, _DAY = range(4)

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


class _Index(NamedTuple):
    """Encounters by animal-year and members by encounter, as runs within flat arrays.

    ``days_seen`` has a bit for each day of each animal-year, and no columns if days are too many.
    """

    encounter_starts: Places
    encounters: Places
    member_starts: Places
    members: Places
    day: Places
    days_seen: NDArray[np.uint64]


def associate_histories(data: Sightings, rule: Rule) -> AssociateHistories:
    """Follow every animal under ``rule``."""
    index, years = data.summary(_index)
    intervals, effort, counts, tallies = _follow(*index, years, _RULES.index(rule))
    endings = np.bincount(intervals[:, 3], minlength=3).tolist()
    return AssociateHistories(intervals, effort, counts, endings, *tallies)


def _index(data: Sightings) -> tuple[_Index, int]:
    occasions, met = data.occasions("year"), data.summary(encounters)
    offsets = occasions.times - occasions.times[0]
    if (offsets % 1).any():
        raise InputError("The sociality model needs whole-numbered times, such as years.")
    years = int(offsets[-1]) + 1
    size = (104.0 * data.individuals + 24.0 * years) * years
    ensure_room(size, f"Histories over {years:,} periods", COARSER)
    any_row = np.zeros(met.total, np.int64)
    any_row[met.encounter] = met.row
    year = offsets.astype(np.int64)[occasions.of_row[any_row]]
    # Without dates, each encounter stands for a day's effort.
    day = np.arange(met.total)
    if data.dated:
        day = dense_codes(data.time[any_row].astype(np.int64))[0]
    parts = _link(met.encounter, data.individual[met.row], year, day, data.individuals, years)
    return _Index(*parts), years


@compiled
def _link(
    encounter: Integers, animal: Integers, year: Integers, day: Integers, animals: int, years: int
) -> tuple[Places, Places, Places, Places, Places, NDArray[np.uint64]]:
    """Make the index from each row's encounter and animal, and each encounter's year and day."""
    earliest, own_day, longest = np.zeros(years, np.int64), np.zeros(len(day), np.uint32), 0
    for each in range(len(day)):
        earliest[year[each]] = day[each]
    for each in range(len(day)):
        earliest[year[each]] = min(earliest[year[each]], day[each])
    for each in range(len(day)):
        own_day[each] = day[each] - earliest[year[each]]
        longest = max(longest, day[each] - earliest[year[each]])
    words = _BLOCK * (longest // (64 * _BLOCK) + 1)
    days_seen = np.zeros((animals * years, words if words <= _MOST_WORDS else 0), np.uint64)

    # Two counting sorts. Each run's start moves up one place as the run is filled.
    by_slot, by_encounter = (
        np.zeros(len(days_seen) + 2, np.uint32),
        np.zeros(len(day) + 2, np.uint32),
    )
    slots = np.empty(len(animal), np.uint32)
    for row in range(len(animal)):
        met = np.uint32(encounter[row])
        slots[row] = animal[row] * years + year[met]
        by_slot[slots[row] + 2] += 1
        by_encounter[met + 2] += 1
    for starts in (by_slot, by_encounter):
        for place in range(1, len(starts)):
            starts[place] += starts[place - 1]
    encounters, members = np.empty(len(animal), np.uint32), np.empty(len(animal), np.uint32)
    for row in range(len(animal)):
        slot, met = slots[row], np.uint32(encounter[row])
        encounters[by_slot[slot + 1]], members[by_encounter[met + 1]] = met, animal[row]
        by_slot[slot + 1] += 1
        by_encounter[met + 1] += 1
        if words <= _MOST_WORDS:
            days_seen[slot, own_day[met] >> 6] |= np.uint64(1) << np.uint64(own_day[met] & 63)
    return by_slot[:-1], encounters, by_encounter[:-1], members, own_day, days_seen


@subroutine
def _bits_set(word: np.uint64) -> int:
    count = 0
    while word:
        word, count = word & (word - np.uint64(1)), count + 1
    return count


@subroutine
def _days_by_bits(days_seen: NDArray[np.uint64], known: Places, year: int, years: int) -> int:
    """Return the days of a year on which any of these animals was identified."""
    days = 0
    for word in range(0, days_seen.shape[1], _BLOCK):
        a = b = c = d = np.uint64(0)
        for place in range(len(known)):
            bits = days_seen[np.uint64(known[place] * years + year), word:]
            a, b, c, d = a | bits[0], b | bits[1], c | bits[2], d | bits[3]
        days += _bits_set(a) + _bits_set(b) + _bits_set(c) + _bits_set(d)
    return days


@subroutine
def _days_by_marks(
    index: tuple[Places, Places, Places], known: Places, slot: int, years: int, needed: int,
    marks: Integers,
) -> int:  # fmt: skip
    """Return the days of a slot's year on which one encounter had so many of these animals.

    Marks hold the slot that last set them, from 1, which saves clearing them each time.
    """
    starts, encounters, day = index
    days, mark, year = 0, slot + 1, slot % years
    for place in range(len(known)):
        other = known[place]
        own = np.uint32(other * years + year)
        for row in range(starts[own], starts[own + 1]):
            met = encounters[row]
            if needed == 2 and (marks[met, _TOUCHED] != mark or marks[met, _TOUCHER] == other):
                marks[met, _TOUCHED], marks[met, _TOUCHER] = mark, other
                continue
            marks[met, _REACHED] = mark
            days += marks[day[met], _DAY] != mark
            marks[day[met], _DAY] = mark
    return days


@compiled
def _follow(
    encounter_starts: Places, encounters: Places, member_starts: Places, members: Places,
    day: Places, days_seen: NDArray[np.uint64], years: int, rule: int,
) -> tuple[Integers, Integers, Floats, tuple[int, int, int]]:  # fmt: skip
    animals = len(days_seen) // years
    intervals, counts = np.empty((animals * years, 4), np.int64), np.zeros(years)
    effort = np.zeros((animals, years), np.int64)
    # The known associates and this year's take turns in the two rows.
    company, turn = np.zeros((2, animals), np.uint32), 0
    needed = 2 if rule == _QUORUM else 1
    by_bits = needed == 1 and days_seen.shape[1] > 0
    animal_mark = np.zeros(animals, np.int64)
    marks = np.zeros((0 if by_bits else len(day), 4), np.int64)
    total = omitted = lone_switches = adrift = 0
    for animal in range(animals):
        start, known_size = -1, 0
        for year in range(years):
            slot, known = animal * years + year, company[turn, :known_size]
            if by_bits:
                days = _days_by_bits(days_seen, known, year, years)
            else:
                index = encounter_starts, encounters, day
                days = _days_by_marks(index, known, slot, years, needed, marks)
            effort[animal, year] = days
            if encounter_starts[slot] == encounter_starts[slot + 1]:
                continue
            counts[year] += 1

            size, with_known, mark = np.uint32(0), False, slot + 1
            animal_mark[animal] = mark
            for row in range(encounter_starts[slot], encounter_starts[slot + 1]):
                met = encounters[row]
                with_known |= needed == 2 and marks[met, _REACHED] == mark
                for place in range(member_starts[met], member_starts[met + 1]):
                    other = company[np.uint32(1 - turn), size] = members[place]
                    size = np.uint32(size + (animal_mark[other] != mark))
                    animal_mark[other] = mark
            if start >= 0:
                with_any, known_seen = False, 0
                for place in range(known_size):
                    own = np.uint32(known[place] * years + year)
                    known_seen += encounter_starts[own + 1] > encounter_starts[own]
                    with_any |= animal_mark[known[place]] == mark
                    if with_any:
                        break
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
            start, known_size, turn = year, int(size), 1 - turn
        if 0 <= start < years - 1:
            intervals[total, 0], intervals[total, 1] = animal, start
            intervals[total, 2], intervals[total, 3] = years - 1, TAIL
            total += 1
    return intervals[:total], effort, counts, (omitted, lone_switches, adrift)
