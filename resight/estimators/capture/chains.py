"""Each model's states, transitions and further terms, and what it reports."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans
from resight.estimators.capture import parts
from resight.estimators.capture.cells import Cells
from resight.estimators.capture.grid import Grid, Quantity, Rate, along
from resight.estimators.capture.parts import Chain
from resight.inference.tape import Values

_AGE = ("new", "since_marking")
_LIFE = ("profile", "cohort", "time")


class Model(NamedTuple):
    """A chain's builder, with its formulas, its fixed values and the words for its variant."""

    build: Callable[[Grid, frozenset[str]], Chain]
    formulas: tuple[tuple[str, str], ...]
    fixed: tuple[tuple[str, float], ...] = ()
    variant: frozenset[str] = frozenset()


def released(grid: Grid, variant: frozenset[str]) -> Chain:
    """Cormack-Jolly-Seber and Arnason-Schwarz: living states, each in its classes, and death."""
    states, classes = len(grid.layout.states), grid.classes
    by_state = ("state",) if "transition" in grid.formulas else ()
    survival = parts.survival_rate(grid, (*by_state, "mixture", *_AGE))
    capture = parts.capture_rate(grid, (*by_state, "mixture", *_AGE, "trap"), conditional=True)
    lives = along(parts.over_intervals(grid, survival.values), *_LIFE, "state", "mixture")
    moving = grid.tape.constant(np.ones((1, 1, 1, 1, 1)))
    if by_state:
        moving = along(_transitions(grid), *_LIFE, "state", "to")
    living = states * classes
    moves = parts.empty_moves(grid, living + 1, lives, moving)
    lives = lives.broadcast(*moves.shape[:3], states, classes)
    for c in range(classes):
        own = slice(c, living, classes)
        moves[..., own, own] = lives[..., c, None] * moving
        moves[..., own, living] = 1 - lives[..., c]
    moves[..., living, living] = 1
    start = grid.tape.constant(np.zeros(living + 1))
    start[:living] = parts.class_shares(grid)[np.arange(living) % classes]
    seen_as = [*(1 + np.arange(living) // classes).tolist(), 0]
    return Chain(seen_as, "capture", start, moves, capture, grid.tape.constant(0))


def _transitions(grid: Grid) -> Values:
    def leaves(cells: Cells) -> Booleans:
        return parts.after_marking(cells) & np.not_equal(cells.at.state, cells.at.to)

    both = ("state", "to")
    rate = grid.rate("transition", "interval", "log", (*both, *_AGE), leaves, always=both)
    moved, stayed = parts.multinomial(rate, axis=6)
    grid.report("transition", "logit", moved, rate)
    return moved.where(~np.eye(len(grid.layout.states), dtype=np.bool_)[:, :, None], stayed)


def closed(grid: Grid, variant: frozenset[str]) -> Chain:
    """A closed population: one session, and a state for each class."""
    capture = parts.capture_rate(grid, ("mixture", "recapture", "trap"))
    shares = parts.class_shares(grid)
    addend, caught, expected, _ = _closed_sessions(grid, capture, shares, "full" in variant)
    moves = parts.empty_moves(grid, grid.classes)
    return Chain([1] * grid.classes, "session", shares, moves, capture, addend, caught, expected)


def _closed_sessions(
    grid: Grid, capture: Rate, shares: Values, full: bool
) -> tuple[Values, Values, Values | None, list[Quantity]]:
    """Report each session's abundance. Return the chain's further terms, and those abundances."""
    first, seen = grid.counts[0], grid.counts[1]
    missed = (parts.missed_in_sessions(grid, capture) * shares).sum(2)
    caught = 1 - missed
    if not full:
        # Huggins (1989): each animal caught stands for 1 / p* animals.
        never = seen * missed / caught
        sizes = grid.report_animals("abundance", never, seen, never / caught)
        return (0 - first * caught.log()).sum(), caught, None, sizes
    never = parts.uncaught(grid, by_session=grid.sessions > 1)
    addend = ((seen - first) * caught.log()).sum() + parts.binomial_term(never, seen, missed)
    return addend, caught, (never + seen) * caught, grid.report_animals("abundance", never, seen)


def robust(grid: Grid, variant: frozenset[str]) -> Chain:
    """Kendall's robust design: present in a class that each session draws anew, away, or dead."""
    survival = parts.survival_rate(grid, _AGE)
    leaving = staying = grid.tape.constant(np.zeros((1, 1, 1)))
    if "leaving" in grid.formulas:
        leaving = staying = _emigration(grid, "leaving", parts.after_marking)
    if "staying_away" in grid.formulas:
        staying = _emigration(grid, "staying_away", lambda cells: cells.at.time > cells.at.cohort)
    capture = parts.capture_rate(grid, ("mixture", "recapture", "trap"))
    shares = parts.class_shares(grid)
    lives = along(parts.over_intervals(grid, survival.values), *_LIFE)
    away, dead = grid.classes, grid.classes + 1
    moves = parts.empty_moves(grid, dead + 1, lives, leaving, staying)
    for state in range(dead):
        gamma = staying if state == away else leaving
        moves[..., state, :away] = (lives * (1 - gamma))[..., None] * shares
        moves[..., state, away], moves[..., state, dead] = lives * gamma, 1 - lives
    moves[..., dead, dead] = 1
    start = grid.tape.constant(np.zeros(dead + 1))
    start[:away] = shares
    addend, caught, expected, sizes = _closed_sessions(grid, capture, shares, "full" in variant)
    grid.summarise("mean_abundance", "mean", sizes)
    grid.summarise("trend", "slope", sizes)
    return Chain([*[1] * away, 0, 0], "session", start, moves, capture, addend, caught, expected)


def _emigration(grid: Grid, name: str, reachable: Callable[[Cells], Booleans]) -> Values:
    rate = grid.rate(name, "interval", "logit", _AGE, reachable)
    grid.report_rate(name, "logit", rate)
    return along(rate.values, *_LIFE)


def _entering(
    grid: Grid, lives: Values, entry: Values, capture: Rate, shares: Values
) -> tuple[Chain, Values]:
    """Return a chain of animals waiting to enter, and its chance of a capture, by real profile.

    ``lives`` is by profile, interval and class, and ``entry`` by profile and session.
    """
    waiting, dead = grid.classes, grid.classes + 1
    moves = parts.empty_moves(grid, dead + 1, lives[:, None], entry[:, None])
    lives = lives.broadcast(*lives.shape[:2], grid.classes)
    for c in range(grid.classes):
        moves[:, 0, :, c, c], moves[:, 0, :, c, dead] = lives[..., c], 1 - lives[..., c]
    moves[:, 0, :, waiting, :waiting] = entry[:, 1:, None] * shares
    moves[:, 0, :-1, waiting, waiting] = moves[..., dead, dead] = 1
    start = grid.tape.constant(np.zeros((entry.shape[0], dead + 1)))
    start[:, :waiting], start[:, waiting] = entry[:, :1] * shares, 1

    real, missed = grid.layout.real, parts.missed_in_sessions(grid, capture)
    unmarked = entry[:real, :1] * shares
    caught = unmarked * (1 - missed[:, 0])
    for t in range(1, grid.sessions):
        unmarked = (
            unmarked * missed[:, t - 1] * lives[:real, t - 1] + entry[:real, t, None] * shares
        )
        caught = caught + unmarked * (1 - missed[:, t])
    seen_as = [*[1] * waiting, 0, 0]
    caught = caught.sum(1)[:, None]
    return Chain(seen_as, "study", start, moves, capture, grid.tape.constant(0), caught), caught


def popan(grid: Grid, variant: frozenset[str]) -> Chain:
    """POPAN (Schwarz & Arnason 1996): shares of a superpopulation enter before each session."""
    lives = grid.tape.constant(np.ones((1, grid.sessions - 1, 1)))
    entry = grid.tape.constant(np.eye(1, grid.sessions))
    if "closed" not in variant:
        survival = parts.survival_rate(grid, ("mixture",))
        lives = along(parts.over_intervals(grid, survival.values), "profile", "time", "mixture")
    capture = parts.capture_rate(grid, ("mixture", "trap"))
    if "closed" not in variant:
        rate = grid.rate("entry", "interval", "log")
        lengths = grid.gaps.reshape(1, 1, -1, 1, 1, 1, 1, 1) if "steady_entry" in variant else 1.0
        later, initial = parts.multinomial(rate, 2, grid.tape.constant(lengths))
        entry = grid.tape.constant(np.zeros((later.shape[0], grid.sessions)))
        entry[:, :1], entry[:, 1:] = (along(each, "profile", "time") for each in (initial, later))
    shares = parts.class_shares(grid)
    chain, caught = _entering(grid, lives, entry, capture, shares)
    first, seen = grid.counts[0], grid.counts[0].sum(1)[:, None]
    size = parts.uncaught(grid, by_session=False)
    if "poisson" in variant:
        addend = (seen * size.log() - size * caught - seen.log_factorial()).sum()
        counted = None
    else:
        addend = parts.binomial_term(size, seen, 1 - caught) - first.log_factorial().sum()
        counted = seen
    grid.report_animals("superpopulation", size, counted, timed=False)
    whole = size + counted if counted else size
    if "closed" in variant:
        grid.report_animals("abundance", size, counted, timed=False)
    else:
        _report_sizes(grid, whole * entry[: grid.layout.real], lives[: grid.layout.real], shares)
    return chain._replace(addend=addend, expected=whole * caught)


def _report_sizes(grid: Grid, entrants: Values, lives: Values, shares: Values) -> None:
    sizes = grid.tape.constant(np.zeros((*entrants.shape, grid.classes)))
    sizes[:, 0] = entrants[:, :1] * shares
    for t in range(1, grid.sessions):
        kept = sizes[:, t - 1] - grid.counts[2, :, t - 1, None] * shares
        sizes[:, t] = kept * lives[:, t - 1] + entrants[:, t, None] * shares
    abundances = grid.report_animals("abundance", sizes.sum(2))
    grid.report_animals("entrants", entrants[:, 1:])
    grid.summarise("mean_abundance", "mean", abundances)
    grid.summarise("trend", "slope", abundances)


def pradel(grid: Grid, variant: frozenset[str]) -> Chain:
    """Pradel (1996), in the form of Link & Barker (2005): entry follows from growth."""
    survival = parts.survival_rate(grid, ())
    phi = survival.values
    if "growth" in grid.formulas:
        own = grid.rate("growth", "interval", "log")
        growth, sources = own.values, [own]
    elif "recruitment" in grid.formulas:
        own = grid.rate("recruitment", "interval", "log")
        growth, sources = phi + own.values, [survival, own]
    else:
        own = grid.rate("seniority", "interval", "logit")
        growth, sources = phi / own.values, [survival, own]
    _report_growth(grid, growth, survival, own, sources)
    capture = parts.capture_rate(grid, ("mixture", "recapture", "trap"))
    lives, grows = (along(parts.over_intervals(grid, v), "profile", "time") for v in (phi, growth))
    recruits = grows - lives
    entry = grid.tape.constant(np.ones((recruits.shape[0], grid.sessions)))
    size = entry[:, 0]
    for t in range(grid.sessions - 1):
        entry[:, t + 1], size = size * recruits[:, t], size * grows[:, t]
    chain, caught = _entering(grid, lives[..., None], entry, capture, parts.class_shares(grid))
    return chain._replace(addend=(0 - grid.counts[0] * caught.log()).sum())


def _report_growth(
    grid: Grid, growth: Values, survival: Rate, own: Rate, sources: list[Rate]
) -> None:
    rates = grid.report("growth", "log", growth, *sources)
    # Derived from growth, recruitment can be negative and seniority above 1.
    if "recruitment" in grid.formulas:
        grid.report_rate("recruitment", "log", own)
    else:
        grid.report("recruitment", "linear", growth - survival.values, survival, own)
    if "seniority" in grid.formulas:
        grid.report_rate("seniority", "logit", own)
    else:
        grid.report("seniority", "log", survival.values / growth, survival, own)
    kinds: dict[tuple[tuple[str, str], ...], list[Quantity]] = {}
    for rate in rates:
        kinds.setdefault(tuple(pair for pair in rate.cell if pair[0] != "session"), []).append(rate)
    for cell, members in kinds.items():
        grid.summarise("trend", "log_mean", members, cell)
