"""Find the maximum of a design's likelihood on one data set."""

import numpy as np

from resight.core.arrays import Floats
from resight.estimators.capture.design import Design
from resight.estimators.capture.layout import Animals
from resight.inference import markov
from resight.inference.likelihood import CompiledLikelihood, Maximum

# The links whose ends are the bounds of a probability, or of a share.
_BOUNDED = ("survival", "capture", "leaving", "staying_away", "seniority", "share", "transition")
_NEAR_BOUND, _INSIDE = 6.0, 2.5


def first_guess(design: Design, animals: Animals) -> Floats:
    """Return a start: capture from the occasions between an animal's first and last."""
    caught = animals.marks > 0
    span = caught.shape[1] - caught[:, ::-1].argmax(axis=1) - caught.argmax(axis=1)
    again = caught.sum() - len(caught)
    p = 0.8 * (again + 0.5) / (span.sum() - len(caught) + 1)
    size = len(caught) / max(len(design.layout.strata), 1)
    # In an open population, many more animals pass through unseen than in one session.
    whole = design.chain.begins == "study"
    uncaught = np.log(size if whole else 0.3 * size / np.sqrt(design.grid.sessions))
    return design.point({"capture": np.log(p / (1 - p)), "uncaught": uncaught})


def maximise(
    design: Design, likelihood: CompiledLikelihood, guess: Floats, starts: int, seed: int
) -> Maximum:
    """Search from a guess and from random points near it, and put the classes in order."""
    points = [guess]
    if starts > 1:
        rng, alike = np.random.default_rng(seed), design.point({}, 0.0)
        for _ in range(starts - 1):
            links = {name: rng.normal() for name in _BOUNDED}
            shift = design.point(links, rng.uniform(0, 1.2)) - design.point(
                dict.fromkeys(links, 0), 0
            )
            steady = np.array(["growth:" not in name for name in design.names])
            points.append(guess + shift + steady * rng.normal(0, 0.3, len(alike)))
    found = likelihood.maximise(points)
    inside = pulled_in(design, found.point)
    if inside is not found.point:
        # A logit's gradient vanishes at its ends, so a search can stall there below the maximum.
        found = _higher(found, likelihood.maximise(inside))
    if design.grid.classes > 1 and _upside_down(design, found.point):
        swapped = likelihood.maximise(_swapped(design, found.point))
        if swapped.loglik > found.loglik - 1e-6:
            return swapped
    return found


def _higher(first: Maximum, second: Maximum) -> Maximum:
    return second if second.loglik > first.loglik + 1e-7 else first


def pulled_in(design: Design, point: Floats) -> Floats:
    """Return a point with every parameter moved off its bounds, or the same if none is on one."""
    parts, moved = design.split(point), False
    ordinary = design.split(design.point({}, 0.0))
    for name, found in design.grid.predictors.items():
        centre = found.matrix @ ordinary[name]
        links = found.matrix @ parts[name] - centre
        top = np.inf if name == "uncaught" else _INSIDE
        if (links < -_NEAR_BOUND).any() or (links > top + _NEAR_BOUND - _INSIDE).any():
            parts[name], moved = found.nearest(centre + np.clip(links, -_INSIDE, top)), True
    return np.concatenate(list(parts.values())) if moved else point


def _by_class(design: Design, point: Floats) -> dict[str, Floats]:
    """Return the links of the parameters that have classes, as cells by classes."""
    links: dict[str, Floats] = {}
    for name, coefficients in design.split(point).items():
        found = design.grid.predictors[name]
        if found.row.shape[-1] > 1:
            rows = found.row.reshape(-1, 2)
            links[name] = (found.matrix @ coefficients)[rows[(rows >= 0).all(axis=1)]]
    return links


def _upside_down(design: Design, point: Floats) -> bool:
    """Whether the second class is the more often caught or, failing that, the longer lived."""
    links = _by_class(design, point)
    leading = links.get("capture", links.get("survival"))
    return leading is not None and bool(np.diff(leading).sum() > 0)


def _swapped(design: Design, point: Floats) -> Floats:
    parts = design.split(point)
    for name in _by_class(design, point):
        found = design.grid.predictors[name]
        rows = found.row.reshape(-1, 2)
        rows = rows[(rows >= 0).all(axis=1)]
        links = found.matrix @ parts[name]
        links[rows] = links[rows[:, ::-1]]
        parts[name] = found.nearest(links)
    parts["share"] = -parts["share"]
    return np.concatenate(list(parts.values()))


def impossible_animal(design: Design, animals: Animals, point: Floats) -> int | None:
    """Return an animal whose history has no chance, if there is one."""
    tables = design.tables(animals, merge=False)
    logliks = markov.path_logliks(markov.tape_values(point, tables), tables)
    hopeless = np.flatnonzero(~(logliks > -1e200))
    return int(hopeless[0]) if len(hopeless) else None
