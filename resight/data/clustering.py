"""Label each encounter with its social unit, by votes among encounters and then by merging."""

import math
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Floats, Integers, Places, dense_codes, run_starts
from resight.core.compilation import compiled, subroutine
from resight.core.errors import ensure_room
from resight.data.histories import COARSER

_ROUNDS, _MOST_SWEEPS = 2, 30
# The log of the evidence that one shared animal gives for two clusters being one unit.
SHARED_ANIMAL = 7.0


class Meetings(NamedTuple):
    """Who was in which encounter: a row for each, ordered by encounter and then by animal.

    Attributes:
        year: Each encounter's occasion, as a place in ``times``.
    """

    encounter: Integers
    animal: Integers
    year: Integers
    times: Floats

    @property
    def slot(self) -> Integers:
        """Each row's place in a table of animals by occasions."""
        return self.animal * len(self.times) + self.year[self.encounter]


class Index(NamedTuple):
    """The members of each encounter and the encounters of each animal, as runs in flat arrays."""

    starts: Places
    members: Places
    own_starts: Places
    own: Places
    year: Places


def index_of(met: Meetings) -> Index:
    """Index the meetings. An animal's encounters are in the order of their years."""
    slot = met.slot
    # NumPy sorts short integers by radix, which is several times as quick.
    own = met.encounter[slot.astype(np.min_scalar_type(slot.max())).argsort(kind="stable")]
    starts = run_starts(met.encounter, len(met.year))
    parts = starts, met.animal, run_starts(met.animal, int(met.animal.max()) + 1), own, met.year
    return Index._make(each.astype(np.uint32) for each in parts)


def label_encounters(met: Meetings, index: Index) -> Integers:
    """Return each encounter's unit. Encounters are visited in their order, largest first."""
    animals, years = int(met.animal.max()) + 1, len(met.times)
    ensure_room(8.0 * years * (2 * animals + 3 * years), f"Votes over {years:,} occasions", COARSER)
    slot = met.slot
    closeness = (1 + np.abs(met.times - met.times[:, None])) ** -2.0
    # Each member has one vote, spread over its encounters but the one in question.
    totals = np.bincount(slot, minlength=animals * years).reshape(animals, years) @ closeness
    shares = 1 / np.maximum(totals.ravel()[slot] - 1, 1e-300)
    label = np.arange(len(met.year))
    for _ in range(_ROUNDS):
        _vote(label, index, closeness, shares)
        label, clusters = dense_codes(label)
        label = dense_codes(_merged(met, label, len(clusters))[label])[0]
    return label


@subroutine
def _cast(votes: Floats, named: Integers, size: int, label: int, vote: float) -> int:
    """Add a vote, and return how many labels have any."""
    if not vote:
        return size
    named[size], new = label, not votes[label]
    votes[label] += vote
    return size + new


@compiled
def _vote(label: Integers, index: Index, closeness: Floats, shares: Floats) -> None:
    """Give each encounter the label that its members' other encounters favour, until all rest."""
    starts, members, own_starts, own, year = index
    votes, named = np.zeros(len(label)), np.zeros(len(label) + 1, np.int64)
    # An encounter need not vote again until another encounter of one of its members has changed.
    voted_at, changed_at = np.zeros(len(label), np.int64), np.zeros(len(own_starts), np.int64)
    clock = 0
    for _ in range(_MOST_SWEEPS):
        changes = 0
        for e in range(len(label)):
            latest = 0
            for row in range(starts[e], starts[e + 1]):
                latest = max(latest, changed_at[members[row]])
            if 0 < voted_at[e] >= latest:
                continue
            clock += 1
            voted_at[e], size, near = clock, 0, closeness[year[e]]
            for row in range(starts[e], starts[e + 1]):
                animal = members[row]
                share = shares[row]
                # Neighbours in time mostly have one label, so their votes are cast together.
                rival, run = -1, 0.0
                for place in range(own_starts[animal], own_starts[animal + 1]):
                    other = own[place]
                    if label[other] != rival:
                        size, run = _cast(votes, named, size, rival, share * run), 0.0
                    rival = label[other]
                    run += near[year[other]] * (other != e)
                size = _cast(votes, named, size, rival, share * run)
            # In a tie the encounter keeps its label, or else takes the one from the largest.
            winner, most = label[e], votes[label[e]]
            for rival in named[:size]:
                lead = votes[rival] - most
                if lead > 1e-9 or (lead > -1e-9 and winner != label[e] and rival < winner):
                    winner, most = rival, votes[rival]
                votes[rival] = 0.0
            if winner != label[e]:
                label[e], changes = winner, changes + 1
                for row in range(starts[e], starts[e + 1]):
                    changed_at[members[row]] = clock
        if not changes:
            break


def _merged(met: Meetings, label: Integers, clusters: int) -> Integers:
    """Return the cluster that each one ends up in."""
    years = len(met.times)
    ensure_room(24.0 * clusters * years, f"{clusters:,} clusters of encounters", COARSER)
    held = np.bincount(label * years + met.year, minlength=clusters * years)
    place = (label * years + met.year)[met.encounter]
    keys, identified = np.unique(met.animal * len(held) + place, return_counts=True)
    further = int((held[keys % len(held)] - 1).sum())
    # Without a cluster that was met twice in a year, an absence says nothing.
    rate = min(int((identified - 1).sum()) / max(further, 1), 1 - 1e-9)
    pair, year = np.divmod(keys, years)
    begins = np.flatnonzero(np.diff(pair, prepend=-1))
    animal, cluster = np.divmod(pair[begins], clusters)
    spans = np.array([animal, cluster, year[begins], np.maximum.reduceat(year, begins)])
    starts = run_starts(animal, int(animal[-1]) + 1)
    return _merge(spans, starts, held.reshape(clusters, years), math.log1p(-rate))


# The rows of a table of spans, in each of which an animal belongs to a cluster.
_ANIMAL, _CLUSTER, _FIRST, _LAST = range(4)
# The spans, where each animal's begin, and each cluster's own as a chain: its head, and the next.
Spans = tuple[Integers, Integers, Integers, Integers]


@compiled
def _merge(spans: Integers, starts: Integers, held: Integers, log_miss: float) -> Integers:
    """Merge the best pair of clusters while 7 S + M log(1 - f) > 0."""
    clusters = len(held)
    head, following = np.full(clusters, -1), np.full(spans.shape[1], -1)
    belonging = np.zeros_like(held)
    for s in range(spans.shape[1]):
        own = spans[_CLUSTER, s]
        following[s], head[own] = head[own], s
        for y in range(spans[_FIRST, s], spans[_LAST, s] + 1):
            belonging[own, y] += 1
    chains, into = (spans, starts, head, following), np.arange(clusters)
    best, partner = np.zeros(clusters), np.zeros(clusters, np.int64)
    work = np.zeros((3, clusters), np.int64)
    stale = into.copy()
    while True:
        for k in stale:
            best[k], partner[k], _ = _best_partner(int(k), chains, held, belonging, log_miss, work)
        a = int(np.argmax(best))
        if not best[a] > 0.0:
            break
        a, b = min(a, int(partner[a])), max(a, int(partner[a]))
        _absorb(a, b, chains, held, belonging)
        into[b], best[b] = a, 0.0
        best[a], partner[a], size = _best_partner(a, chains, held, belonging, log_miss, work)
        stale = work[2, :size].copy()
    for a in range(clusters):
        into[a] = into[into[a]]
    return into


@compiled
def _best_partner(
    a: int, chains: Spans, held: Integers, belonging: Integers, log_miss: float, work: Integers
) -> tuple[float, int, int]:
    """Return a's best score and partner, and how many neighbours it lists in the last row."""
    spans, starts, head, following = chains
    shared, in_both, neighbours = work[0], work[1], work[2]
    size, s = 0, head[a]
    while s >= 0:
        for t in range(starts[spans[_ANIMAL, s]], starts[spans[_ANIMAL, s] + 1]):
            b = spans[_CLUSTER, t]
            if b < 0 or b == a:
                continue
            if not shared[b]:
                neighbours[size] = b
                size += 1
            shared[b] += 1
            first = max(spans[_FIRST, s], spans[_FIRST, t])
            for y in range(first, min(spans[_LAST, s], spans[_LAST, t]) + 1):
                in_both[b] += held[a, y] + held[b, y]
        s = following[s]
    best, partner = 0.0, -1
    for b in neighbours[:size]:
        missed = -in_both[b]
        for y in range(held.shape[1]):
            missed += held[a, y] * belonging[b, y] + held[b, y] * belonging[a, y]
        score = SHARED_ANIMAL * shared[b] + missed * log_miss
        if score > best or (score == best and b < partner):
            best, partner = score, b
        shared[b] = in_both[b] = 0
    return best, partner, size


@compiled
def _absorb(a: int, b: int, chains: Spans, held: Integers, belonging: Integers) -> None:
    """Move b's encounters and animals to a. An animal in both gets one span that covers its two."""
    spans, starts, head, following = chains
    s = head[b]
    while s >= 0:
        after, kept = following[s], s
        for t in range(starts[spans[_ANIMAL, s]], starts[spans[_ANIMAL, s] + 1]):
            if spans[_CLUSTER, t] == a:
                kept = t
        if kept == s:
            spans[_CLUSTER, s], following[s], head[a] = a, head[a], s
        else:
            for y in range(spans[_FIRST, kept], spans[_LAST, kept] + 1):
                belonging[a, y] -= 1
            spans[_CLUSTER, s] = -1
            spans[_FIRST, kept] = min(spans[_FIRST, kept], spans[_FIRST, s])
            spans[_LAST, kept] = max(spans[_LAST, kept], spans[_LAST, s])
        for y in range(spans[_FIRST, kept], spans[_LAST, kept] + 1):
            belonging[a, y] += 1
        s = after
    for y in range(held.shape[1]):
        held[a, y] += held[b, y]
