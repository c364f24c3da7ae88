"""Follow animals from year to year among their known associates (Whitehead & Gero 2014).

There are two ways, with one result. Taking 64 animals at once, as the bits of a word, is several
times as quick for most catalogues, but its cost grows as the square of the animals.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Floats, Integers, Places
from resight.core.compilation import compiled, subroutine

EVIDENCE, LITERAL, ANCHORED, QUORUM = range(4)
# How an interval ends: with known associates, with others, or with the study.
SAME, SWITCH, TAIL = range(3)
# A year that ends no interval may begin an animal's first, or be passed over.
_FIRST, _PASSED = 3, 4
# What is tallied: the fields of `AssociateHistories` of these names.
_OMITTED, _LONE_SWITCHES, _ADRIFT = range(3)

Word = np.uint64
_NONE, _ONE = Word(0), Word(1)
_MOST_AT_ONCE = 1500


class Roll(NamedTuple):
    """Who was in each encounter: a row for each, in order of encounter, and so of year.

    Attributes:
        starts: Where each encounter's rows begin, and then their number.
        year_starts: The same for each year's encounters.
        day: Each encounter's day, in codes that rise from one year to the next.
    """

    encounter: Places
    animal: Places
    starts: Places
    year_starts: Places
    day: Places


class Courses(NamedTuple):
    """What `follow` finds. ``endings`` and ``effort`` are by animal and year."""

    endings: NDArray[np.int8]
    effort: Integers
    counts: Floats
    tallies: Integers


def follow(roll: Roll, animals: int, rule: int) -> Courses:
    """Return what each year is to each animal under a rule."""
    shape = animals, len(roll.year_starts) - 1
    courses = Courses(
        np.full(shape, _PASSED, np.int8),
        np.zeros(shape, np.int64),
        np.zeros(shape[1]),
        np.zeros(3, np.int64),
    )
    (_follow_at_once if animals <= _MOST_AT_ONCE else _follow_each)(*roll, *courses, rule)
    return courses


@compiled
def intervals_of(endings: NDArray[np.int8]) -> tuple[Integers, Integers]:
    """Return rows of animal, first year, last year and ending, and the number with each ending."""
    years, total = endings.shape[1], 0
    intervals, tally = np.empty((endings.size + 1, 4), np.int64), np.zeros(3, np.int64)
    for animal in range(len(endings)):
        start = years
        for year in range(years + 1):
            ending = endings[animal, year] if year < years else TAIL
            row = intervals[np.uint64(total)]
            row[0], row[1], row[2], row[3] = animal, start, min(year, years - 1), ending
            total += (ending <= TAIL) & (start < years - 1)
            start = start if ending == _PASSED else year
    for place in range(total):
        tally[np.uint64(intervals[place, 3])] += 1
    return intervals[:total], tally


@subroutine
def _bits_set(word: Word) -> int:
    count = 0
    while word:
        word, count = word & (word - _ONE), count + 1
    return count


@subroutine
def _judge(
    rule: int, seen: Word, state: tuple[Word, Word], company: tuple[Word, Word, Word, Word],
    known: tuple[Word, Word], tallies: Integers,
) -> tuple[Word, Word, Word, tuple[Word, Word]]:  # fmt: skip
    """Return who ends an interval as SAME, who as a SWITCH, who is retained, and the new state.

    Each bit of a word says whether something holds of one animal in one year.
    """
    begun, has_known = state
    # It had one associate; it had two; one was known; enough known ones were in one encounter.
    one, two, with_any, with_enough = company
    # Two of its known associates were seen; enough of them were seen together.
    two_seen, enough_seen = known
    if rule == QUORUM:
        switched = enough_seen & two & ~with_any
    else:
        switched = two_seen if rule == EVIDENCE else one if rule == LITERAL else _NONE
    same, switch = seen & with_enough, seen & begun & ~with_enough & switched
    kept = same | switch | (seen & ~begun & (two if rule == QUORUM else one))
    tallies[_OMITTED] += _bits_set(seen & begun & ~kept)
    tallies[_ADRIFT] += _bits_set(seen & begun & ~kept & ~has_known)
    tallies[_LONE_SWITCHES] += _bits_set(switch & ~one)
    return same, switch, kept, (begun | kept, (has_known & ~kept) | (one & kept))


@subroutine
def _ending(same: Word, switch: Word, kept: Word, bit: Word) -> int:
    return SAME if same & bit else SWITCH if switch & bit else _FIRST if kept & bit else _PASSED


@subroutine
def _count_days(days: NDArray[Word], effort: Integers) -> Word:
    """Add to each bit's effort the days that have it, and clear them. Return who has any.

    Four words hold the lowest binary digits of all 64 counts, so that few need a step of their own.
    """
    ones = twos = fours = eights = any_day = _NONE
    for day in range(len(days)):
        carry, any_day, days[day] = days[day], any_day | days[day], _NONE
        ones, carry = ones ^ carry, ones & carry
        twos, carry = twos ^ carry, twos & carry
        fours, carry = fours ^ carry, fours & carry
        eights, carry = eights ^ carry, eights & carry
        while carry:
            effort[_bits_set((carry - _ONE) & ~carry)] += 16
            carry &= carry - _ONE
    for place in range(len(effort)):
        for digit, word in enumerate((ones, twos, fours, eights)):
            effort[place] += np.int64(word >> Word(place) & _ONE) << digit
    return any_day


@compiled
def _follow_at_once(
    encounter: Places, animal: Places, starts: Places, year_starts: Places, day: Places,
    endings: NDArray[np.int8], effort: Integers, counts: Floats, tallies: Integers, rule: int,
) -> None:  # fmt: skip
    """Follow 64 animals at a time. A word is a set of those."""
    animals, years = endings.shape
    # By encounter, who was in it and who knew enough of its members; and by day, the latter.
    present, reached = np.zeros(len(day), Word), np.zeros(len(day), Word)
    by_day = np.zeros(len(day), Word)
    # By animal: itself, who has it as a known associate, and who was with it this year.
    own, known, company = np.zeros(animals, Word), np.zeros(animals, Word), np.zeros(animals, Word)
    identified = np.zeros((years, animals), np.bool_)
    for year in range(years):
        for row in range(starts[year_starts[year]], starts[year_starts[year + 1]]):
            identified[year, animal[row]] = True
    for first in range(0, animals, 64):
        for a in range(animals):
            own[a], known[a] = _ONE << Word(a - first) if 0 <= a - first < 64 else _NONE, _NONE
        state = _NONE, _NONE
        for year in range(years):
            rows = range(starts[year_starts[year]], starts[year_starts[year + 1]])
            here, once, twice, last = _NONE, _NONE, _NONE, np.uint32(len(day))
            for row in rows:
                # A mask begins each encounter anew, where a branch would be mispredicted.
                member, going_on = animal[row], _NONE - Word(encounter[row] == last)
                here, last = (here & going_on) | own[member], encounter[row]
                twice = (twice | (once & known[member])) & going_on
                once = (once & going_on) | known[member]
                present[last], reached[last] = here, twice if rule == QUORUM else once
            for row in rows:
                company[animal[row]] |= present[encounter[row]]
            with_enough, earliest, latest = _NONE, len(day), -1
            for met in range(year_starts[year], year_starts[year + 1]):
                with_enough |= present[met] & reached[met]
                by_day[day[met]] |= reached[met]
                earliest, latest = min(earliest, day[met]), max(latest, day[met])
            any_day = _count_days(by_day[earliest : latest + 1], effort[first : first + 64, year])
            seen = one = two = with_any = one_seen = two_seen = _NONE
            for a in range(animals):
                seen, others = seen | (company[a] & own[a]), company[a] & ~own[a]
                one, two = one | others, two | (one & others)
                with_any |= others & known[a]
                knowing = known[a] if identified[year, a] else _NONE
                one_seen, two_seen = one_seen | knowing, two_seen | (one_seen & knowing)
            counts[year] += _bits_set(seen)
            same, switch, kept, state = _judge(
                rule, seen, state, (one, two, with_any, with_enough), (two_seen, any_day), tallies
            )
            for a in range(animals):
                known[a], company[a] = (known[a] & ~kept) | (company[a] & ~own[a] & kept), _NONE
            for a in range(np.uint64(first), np.uint64(min(first + 64, animals))):
                endings[a, year] = _ending(same, switch, kept, own[a])


@compiled
def _by_slot(
    animal: Places, starts: Places, year_starts: Places, animals: int
) -> tuple[Places, Places]:
    """Return where each animal-year's encounters begin, and those encounters."""
    years = len(year_starts) - 1
    begins, encounters = np.zeros(animals * years + 2, np.uint32), np.zeros(len(animal), np.uint32)
    # A counting sort. Each run's start moves up one place as the run is filled.
    for year in range(years):
        for row in range(starts[year_starts[year]], starts[year_starts[year + 1]]):
            begins[animal[row] * years + year + 2] += 1
    for slot in range(1, len(begins)):
        begins[slot] += begins[slot - 1]
    for year in range(years):
        for met in range(year_starts[year], year_starts[year + 1]):
            for row in range(starts[met], starts[met + 1]):
                encounters[begins[animal[row] * years + year + 1]] = met
                begins[animal[row] * years + year + 1] += 1
    return begins, encounters


@compiled
def _follow_each(
    encounter: Places, animal: Places, starts: Places, year_starts: Places, day: Places,
    endings: NDArray[np.int8], effort: Integers, counts: Floats, tallies: Integers, rule: int,
) -> None:  # fmt: skip
    """Follow one animal at a time."""
    animals, years = endings.shape
    begins, encounters = _by_slot(animal, starts, year_starts, animals)
    known, company = np.zeros(animals, np.uint32), np.zeros(animals + 1, np.uint32)
    # Marks hold the animal-year that last set them, from 1, which saves clearing them each time.
    touched, reached = np.zeros(len(day), np.int64), np.zeros(len(day), np.int64)
    day_mark, animal_mark = np.zeros(len(day), np.int64), np.zeros(animals, np.int64)
    for focal in range(animals):
        state, knows = (_NONE, _NONE), 0
        for year in range(years):
            slot, mark, days, known_seen = focal * years + year, focal * years + year + 1, 0, 0
            for other in known[:knows]:
                theirs = np.uint32(other * years + year)
                known_seen += begins[theirs] < begins[theirs + 1]
                for row in range(begins[theirs], begins[theirs + 1]):
                    met = encounters[row]
                    if rule != QUORUM or touched[met] == mark:
                        days += day_mark[day[met]] != mark
                        reached[met] = day_mark[day[met]] = mark
                    touched[met] = mark
            effort[focal, year] = days
            if begins[slot] == begins[slot + 1]:
                continue
            counts[year] += 1
            size, with_any, with_enough, animal_mark[focal] = 0, False, False, mark
            for met in encounters[begins[slot] : begins[slot + 1]]:
                with_any |= touched[met] == mark
                with_enough |= reached[met] == mark
                for row in range(starts[met], starts[met + 1]):
                    company[np.uint32(size)] = other = animal[row]
                    size, animal_mark[other] = size + (animal_mark[other] != mark), mark
            met_with = Word(size > 0), Word(size > 1), Word(with_any), Word(with_enough)
            same, switch, kept, state = _judge(
                rule, _ONE, state, met_with, (Word(known_seen > 1), Word(days > 0)), tallies
            )
            endings[focal, year] = _ending(same, switch, kept, _ONE)
            if kept:
                knows = size
                for place in range(size):
                    known[place] = company[place]
