"""Catalogues with a known truth, simulated animal by animal without resight's simulators."""

import numpy as np
from scipy.special import expit, logit

from resight import Sightings


def catalogue(
    seed, animals=300, years=12, survival=0.92, capture=0.3, trend=0.0, spread=0.0, passing=0.0,
    persistence=0.0, unit=1, gap=0.0, recruits=None,
):  # fmt: skip
    """Return sightings and their truths. ``passing`` is the transients for each resident caught."""
    rng = np.random.default_rng(seed)
    sizes = np.rint(animals * np.exp(trend * np.arange(years))).astype(int)
    capture, passing = np.broadcast_to(capture, years), np.broadcast_to(passing, years)
    quality = rng.normal(0, spread, 20 * sizes.max())
    if gap:
        quality += gap * rng.integers(2, size=len(quality))
    survival = np.broadcast_to(survival, years)
    away = np.zeros(len(quality), bool)
    alive, born, rows = [], 0, []
    for year, size in enumerate(sizes):
        alive = [animal for animal in alive if rng.random() < survival[year]]
        new = recruits if recruits and year else max(size - len(alive), 0)
        alive, born = alive + list(range(born, born + new)), born + new
        sizes[year] = len(alive)
        if persistence:
            redrawn = rng.random(len(away)) < (1 - persistence if year else 1)
            away = np.where(redrawn, rng.random(len(away)) < 0.4, away)
        chance = expit(logit(capture[year]) + quality[alive]) * ~away[alive]
        caught = np.array(alive)[rng.random(born)[np.array(alive) // unit] < chance]
        strangers = len(quality) * (year + 1) + np.arange(rng.poisson(passing[year] * len(caught)))
        rows += [(animal, year + 1) for animal in (*caught, *strangers)]
    truth = {
        "survival": np.exp(np.log(survival[1:]).mean()),
        "mean_abundance": sizes.mean(),
        "trend": np.polyfit(np.arange(years), np.log(sizes), 1)[0],
    }
    return Sightings(*np.array(rows).T), truth
