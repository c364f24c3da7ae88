"""Find positions that are probably mistyped. One can multiply a diffusion estimate many times."""

import numpy as np

from resight.core.arrays import Booleans
from resight.data.displacements import distances, places_of
from resight.data.sightings import Sightings

# In a random walk, squared distance over time is exponential, and passes this multiple of its
# 80th percentile with a probability of 1e-35. Real movement has heavier tails.
_TOO_FAST = 50
# A position is remote at this multiple of the distance within which 95% of them lie.
_TOO_FAR = 10


def suspect_rows(data: Sightings, max_speed: float | None) -> Booleans:
    """Mark rows that are remote from all others, or that imply an impossible speed."""
    places, radius = places_of(data)
    remoteness = distances(np.median(places, axis=0), places, radius)
    usual = np.sort(remoteness)[int(0.95 * (len(data) - 1))]
    suspect: Booleans = (remoteness > _TOO_FAR * usual) & (usual > 0)

    occasions = data.occasions("day")
    time = occasions.times[occasions.of_row]
    order = np.lexsort((*places.T, time, data.individual))
    order = order[~suspect[order]]
    start, end = order[:-1], order[1:]
    moves = (data.individual[start] == data.individual[end]) & (time[end] > time[start])
    start, end = start[moves], end[moves]
    if not len(start):
        return suspect
    distance, lag = distances(places[start], places[end], radius), time[end] - time[start]
    if max_speed:
        fast = distance > max_speed * lag
    else:
        spread = distance**2 / lag
        usual = np.sort(spread)[int(0.8 * (len(spread) - 1))]
        fast = (spread > _TOO_FAST * usual) & (usual > 0)
    blame = np.bincount(np.concatenate([start[fast], end[fast]]), minlength=len(data))
    for ends in zip(start[fast], end[fast], strict=True):
        # The wrong end is in more impossible moves, or further from the animal's other positions.
        own = np.median(places[data.individual == data.individual[ends[0]]], axis=0)
        apart = {row: round(float(distances(own, places[row], radius)), 9) for row in ends}
        worse = max(ends, key=lambda row: (blame[row], apart[row], remoteness[row]))
        suspect |= (data.individual == data.individual[worse]) & (places == places[worse]).all(
            axis=1
        )
    return suspect
