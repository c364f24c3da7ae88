"""Catalogues with a known truth, simulated animal by animal without resight's simulators."""

import numpy as np
from scipy.special import expit, logit

from resight import Sightings


def catalogue(
    seed, animals=300, years=12, survival=0.92, capture=0.3, trend=0.0, spread=0.0, passing=0.0,
    persistence=0.0, unit=1,
):  # fmt: skip
    """Return sightings and their truths. ``passing`` is the transients for each resident caught."""
    rng = np.random.default_rng(seed)
    sizes = np.rint(animals * np.exp(trend * np.arange(years))).astype(int)
    capture, passing = np.broadcast_to(capture, years), np.broadcast_to(passing, years)
    quality = rng.normal(0, spread, 20 * sizes.max())
    away = np.zeros(len(quality), bool)
    alive, born, rows = [], 0, []
    for year, size in enumerate(sizes):
        alive = [animal for animal in alive if rng.random() < survival]
        recruits = max(size - len(alive), 0)
        alive, born = alive + list(range(born, born + recruits)), born + recruits
        if persistence:
            redrawn = rng.random(len(away)) < (1 - persistence if year else 1)
            away = np.where(redrawn, rng.random(len(away)) < 0.4, away)
        chance = expit(logit(capture[year]) + quality[alive]) * ~away[alive]
        caught = np.array(alive)[rng.random(born)[np.array(alive) // unit] < chance]
        strangers = len(quality) * (year + 1) + np.arange(rng.poisson(passing[year] * len(caught)))
        rows += [(animal, year + 1) for animal in (*caught, *strangers)]
    truth = {"survival": survival, "mean_abundance": sizes.mean(), "trend": trend}
    return Sightings(*np.array(rows).T), truth
