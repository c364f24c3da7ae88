"""The parameters and terms that several models share."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Booleans
from resight.core.errors import InputError, listing
from resight.estimators.capture.cells import Cells
from resight.estimators.capture.grid import Grid, Rate, along
from resight.inference.tape import Values


class Chain(NamedTuple):
    """A model as a hidden Markov chain.

    Parameters
    ----------
    seen_as
        What each state is seen as, from 1, or 0. Those that can be seen come first, ordered by
        that and then by class.
    begins
        A history starts after its first capture, with that capture's session, or with the study.
    start, moves
        The weights of the states at that point; and the transitions by profile, cohort, interval,
        state left and state reached.
    capture
        The chance of capture.
    addend
        The term to add to the histories' log-likelihoods.
    caught
        If the model conditions on it, the chance of being caught, by real profile and cohort.
    expected
        In a full likelihood, the numbers of animals that it expects to be caught.
    """

    seen_as: Sequence[int]
    begins: Literal["capture", "session", "study"]
    start: Values
    moves: Values
    capture: Rate
    addend: Values
    caught: Values | None = None
    expected: Values | None = None


def capture_rate(grid: Grid, allowed: Sequence[str], conditional: bool = False) -> Rate:
    """Add and report capture. A ``conditional`` model has none up to an animal's first."""
    layout = grid.layout

    def reachable(cells: Cells) -> Booleans:
        at = cells.at
        sampled = ~layout.unsampled
        if cells.shape[0] == 1:
            sampled = sampled.sum(axis=0, keepdims=True) > 0
        opens_session = at.time == layout.calendar.starts[cells.session]
        reached: Booleans = (
            sampled[at.profile, at.time]
            & ~((at.recapture == 1) & opens_session)
            & ((at.trap == 0) | (sampled[at.profile, at.time - 1] & (at.time > 0)))
        )
        if "trap" in cells.variables and "recapture" in cells.variables:
            reached = reached & ((at.trap <= at.recapture) | opens_session)
        return reached & (at.time > at.cohort) if conditional else reached

    rate = grid.rate("capture", "occasion", "logit", allowed, reachable)
    grid.report_rate("capture", "logit", rate)
    return rate


def after_marking(cells: Cells) -> Booleans:
    """Mark the intervals that a cohort lives through."""
    return cells.at.time >= cells.at.cohort


def survival_rate(grid: Grid, allowed: Sequence[str]) -> Rate:
    """Add and report survival a period, and with ``new`` the share of transients."""
    rate = grid.rate("survival", "interval", "logit", allowed, after_marking)
    grid.report_rate("survival", "logit", rate)
    if "new" in rate.variables and "since_marking" not in rate.variables:
        # A new animal's survival, over that of a resident in the same interval.
        times = np.arange(grid.sessions - 1)
        over = over_intervals(grid, rate.values)
        share = 1 - over[:, times, times][:, None] / over[:, :1]
        later = times.reshape(1, 1, -1, 1, 1, 1, 1, 1) > 0
        residents = rate._replace(
            variables=rate.variables - {"new"},
            reachable=rate.reachable[:, :1] & later,
            free=rate.free[:, :1],
        )
        grid.report("transients", "linear", share, residents)
    return rate


def over_intervals(grid: Grid, per_period: Values) -> Values:
    """Raise a rate on the grid to the length of each interval."""
    return per_period ** grid.gaps.reshape(1, 1, -1, 1, 1, 1, 1, 1)


def class_shares(grid: Grid) -> Values:
    """Add and report the first class's share, if there are classes, and return all the shares."""
    shares = grid.tape.constant(np.ones(grid.classes))
    if grid.classes > 1:
        rate = grid.rate("share", "study", "logit", formula="1")
        grid.report_rate("share", "logit", rate)
        shares[0], shares[1] = along(rate.values), 1 - along(rate.values)
    return shares


def multinomial(rate: Rate, axis: int, factors: Values | float = 1.0) -> tuple[Values, Values]:
    """Return shares along an axis, and the reference's. Fixed shares are taken out first."""
    odds = (rate.values * factors).where(rate.free, 0)
    fixed = rate.values.where(~rate.free, 0)
    keep = (*[slice(None)] * axis, None)
    reference = ((1 - fixed.sum(axis)) / (odds.sum(axis) + 1))[keep]
    return odds * reference + fixed, reference


def missed_in_sessions(grid: Grid, capture: Rate) -> Values:
    """Return the chance that an uncaught animal stays so, by real profile, session and class."""
    layout, calendar = grid.layout, grid.layout.calendar
    missed = (1 - along(capture.values, "profile", "time", "mixture"))[: layout.real]
    missed = missed.where(~layout.unsampled[: layout.real, :, None], 1)
    sizes = np.diff(calendar.starts)
    visits = np.arange(sizes.max())
    occasions = np.minimum(calendar.starts[:-1, None] + visits, len(calendar.session) - 1)
    return missed[:, occasions].where((visits < sizes[:, None])[:, :, None], 1).product(2)


def uncaught(grid: Grid, by_session: bool) -> Values:
    """Add a full likelihood's numbers of animals, and return them by real profile and session."""
    layout = grid.layout
    if layout.of_profiles:
        raise InputError(
            f"A full likelihood cannot use the covariates of animals ({listing(layout.of_profiles)}"
            "), since those of uncaught animals are unknown. Name a column of classes as "
            "data.stratum, or use cjs, pradel, or form=conditional."
        )
    if layout.real > max(len(layout.strata), 1):
        raise InputError(
            "In a full likelihood all the animals of a stratum must miss the same occasions, and "
            "these histories have dots in different places. Use a conditional model."
        )
    factors = [name for name, used in (("stratum", layout.strata), ("session", by_session)) if used]
    formula = "0 + " + ":".join(factors) if factors else "1"
    rate = grid.rate("uncaught", "session" if by_session else "study", "log", formula=formula)
    return along(rate.values, "profile", "time")[: layout.real]


def binomial_term(never: Values, seen: Values, missed: Values) -> Values:
    """Return log N! - log f0! + f0 log P0, summed, where f0 animals were ``never`` caught."""
    return ((never + seen).log_factorial() - never.log_factorial() + never * missed.log()).sum()


def empty_moves(grid: Grid, states: int, *parts: Values) -> Values:
    """Return transitions that are all 0, wide enough for parts by profile and cohort."""
    profiles, cohorts = np.broadcast_shapes((1, 1), *(part.shape[:2] for part in parts))
    return grid.tape.constant(np.zeros((profiles, cohorts, grid.sessions - 1, states, states)))
