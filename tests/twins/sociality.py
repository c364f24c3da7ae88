"""Whitehead & Gero (2014): the simulator, the intervals, and eqs 1-11 term by term."""

from collections import defaultdict

import numpy as np
from scipy.optimize import minimize


def simulate(rng, groups=20, size=10, years=10, death=0.03, f=0.45):
    """Return (animal, year, day, group) records under the group-year scheme."""
    unit = np.repeat(np.arange(groups), rng.poisson(size, groups))
    animal, records = np.arange(len(unit)), []
    for year in range(years):
        if year:
            dead = rng.random(len(unit)) < death
            unit[dead] = rng.choice(unit[~dead], dead.sum())
            animal[dead] = animal.max() + 1 + np.arange(dead.sum())
        for group in range(groups):
            members = animal[unit == group]
            days = rng.choice(365, rng.poisson(rng.uniform(0, 20)), replace=False)
            day, member = np.nonzero(rng.random((len(days), len(members))) < f)
            pairs = zip(members[member].tolist(), days[day].tolist(), strict=True)
            records += [(one, year, when, group) for one, when in pairs]
    return records


def records_of(data):
    occasions = data.occasions()
    year = (occasions.times - occasions.times[0]).astype(int)[occasions.of_row]
    columns = (data.individual, year, data.time, data.group)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def intervals(records, rule):
    """Return effort (years by intervals) for each first year, last year and ending; and n(y)."""
    encounters, met = defaultdict(set), defaultdict(set)
    for animal, year, day, group in records:
        encounters[year, day, group].add(animal)
        met[animal, year].add((year, day, group))
    years = max(year for _, year in met) + 1
    needed, found = 2 if rule == "quorum" else 1, defaultdict(list)
    for animal in {animal for animal, _ in met}:
        start, known, effort = None, set(), np.zeros(years)
        for year in range(years):
            theirs = {e for other in known for e in met.get((other, year), ())}
            theirs = {e for e in theirs if len(encounters[e] & known) >= needed}
            effort[year] = len({day for _, day, _ in theirs})
            if not (own := met.get((animal, year))):
                continue
            associates = set().union(*(encounters[e] for e in own)) - {animal}
            if start is not None:
                switched = {
                    "evidence": sum((other, year) in met for other in known) >= 2,
                    "literal": bool(associates),
                    "anchored": False,
                    "quorum": bool(theirs) and len(associates) >= 2 and not associates & known,
                }[rule]
                if not (own & theirs or switched):
                    continue
                found[start, year, "same" if own & theirs else "switch"].append(effort)
            elif len(associates) < needed:
                continue
            start, known = year, associates
        if start is not None and start < years - 1:
            found[start, years - 1, "tail"].append(effort)
    efforts = {kind: np.column_stack(each) for kind, each in found.items()}
    return efforts, np.bincount([year for _, year in met])


def interval_probability(s, e, ending, alpha, beta, big_p, q):
    def missed(chances, first, last):
        return np.prod(1 - chances[first : last + 1], axis=0)

    def switched_by(latest, unseen_until):
        return (1 - np.exp(-beta)) * sum(
            np.exp(-beta * (c - s - 1)) * missed(big_p, s + 1, c - 1) * missed(q, c, unseen_until)
            for c in range(s + 1, latest + 1)
        )

    if ending == "same":
        return np.exp(-(alpha + beta) * (e - s)) * big_p[e] * missed(big_p, s + 1, e - 1)
    if ending == "switch":
        return np.exp(-alpha * (e - s)) * q[e] * switched_by(e, e - 1)
    alive = np.exp(-(alpha + beta) * (e - s)) * missed(big_p, s + 1, e)
    alive += np.exp(-alpha * (e - s)) * switched_by(e, e)
    dead = sum(
        np.exp(-(alpha + beta) * (d - s - 1)) * missed(big_p, s + 1, d - 1)
        + np.exp(-alpha * (d - s - 1)) * switched_by(d - 1, d - 1)
        for d in range(s + 1, e + 1)
    )
    return alive + (1 - np.exp(-alpha)) * dead


def loglik(point, found, counts):
    alpha, beta, f, g, r = point
    z = counts * np.exp(-r * np.arange(len(counts)))
    q = g * z / z.max()
    return sum(
        np.log(interval_probability(*kind, alpha, beta, 1 - (1 - f) ** effort, q)).sum()
        for kind, effort in found.items()
    )


def fit(records, rule="evidence"):
    found, counts = intervals(records, rule)
    bounds = [(1e-6, 5), (1e-9, 10), (1e-6, 1 - 1e-9), (0.1, 1)]
    return minimize(
        lambda x: -loglik([*x, 0], found, counts),
        [0.05, 0.02, 0.3, 0.8],
        method="Nelder-Mead",
        bounds=bounds,
    )
