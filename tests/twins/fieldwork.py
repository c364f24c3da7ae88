"""Fieldwork simulated animal by animal, with nothing of resight's simulators or planner."""

import numpy as np

from resight import Sightings
from resight.data.calendar import OccasionTable


def fieldwork(rng, times, sizes, survival, capture, visits=1, away=0.0, after=None):
    """Return sightings, and the number of animals present in each season.

    ``sizes`` are the numbers alive, which recruits keep up. ``survival`` is yearly, for each
    interval, and ``capture`` is for one visit of each season. ``after`` is the season from which a
    covariate of that name is 1.
    """
    seasons = len(times)
    sizes, capture, visits = (np.broadcast_to(each, seasons) for each in (sizes, capture, visits))
    lives = np.r_[1, np.broadcast_to(survival, seasons - 1) ** np.diff(times)]
    alive, born, rows, present = np.zeros(0, int), 0, [], []
    for k in range(seasons):
        alive = rng.permutation(alive[rng.random(len(alive)) < lives[k]])[: round(sizes[k])]
        recruits = round(sizes[k]) - len(alive)
        alive, born = np.r_[alive, born + np.arange(recruits)], born + recruits
        here = alive[rng.random(len(alive)) >= away]
        present.append(len(here))
        animal, visit = np.nonzero(rng.random((len(here), visits[k])) < capture[k])
        rows.append([here[animal], np.full(len(visit), k), visit])
    animal, season, visit = np.hstack(rows)
    more = {"visit": visit, "secondary": tuple(visits.tolist())} if visits.max() > 1 else {}
    if after is not None:
        more["occasion_table"] = OccasionTable("", {"after": 1.0 * (np.arange(seasons) >= after)})
    times = np.asarray(times, float)
    return Sightings(individual=animal, time=times[season], schedule=times, **more), present


def replicated(read, size, seed=0):
    """Return the columns value, SE, lower and upper limit of ``size`` estimates."""
    rng = np.random.default_rng(seed)
    return np.array([read(rng) for _ in range(size)]).T
