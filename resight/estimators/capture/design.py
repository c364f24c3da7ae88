"""A model on a layout, ready for the kernel, and what its structure lets any data estimate."""

import functools
from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from resight.core.arrays import Booleans, Floats, Integers, combined_codes, first_rows
from resight.core.errors import ensure_room, unknown
from resight.core.estimands import Estimand
from resight.data.secondary import NOT_SAMPLED
from resight.estimators.capture.chains import Model
from resight.estimators.capture.grid import Grid, along
from resight.estimators.capture.layout import Animals, Layout
from resight.estimators.capture.paths import Lookup, cohorts, counts_of, paths_of
from resight.inference import markov
from resight.inference.likelihood import CompiledLikelihood, Parameter
from resight.inference.optimiser import Tables
from resight.inference.tape import ZERO, Values

# No coefficient needs to pass this, which is far beyond where a probability rounds to 0 or 1.
_LARGEST = 100.0


class Design:
    """Everything about a fit that does not depend on who was seen."""

    def __init__(self, model: Model, layout: Layout) -> None:
        self.layout = layout
        self.grid = grid = Grid(layout, dict(model.formulas), dict(model.fixed))
        self.chain = chain = model.build(grid, model.variant)
        for key in grid.fixed:
            if (name := Estimand.of(key).name) not in grid.predictors:
                raise unknown("parameter (in estimator.fixed)", name, grid.predictors)
        matrices, opening, moving = self._matrices()
        outcomes, chances = self._outcomes()
        seen_as = np.array(chain.seen_as)
        known_state = None
        if grid.classes == 1:
            known_state = np.concatenate([[0], np.flatnonzero(seen_as)])
        self.lookup = Lookup(chain.begins, opening, moving, chances, known_state)
        self._log_caught = chain.caught.log() if chain.caught else grid.tape.constant([[0.0]])
        self._log_expected = (chain.expected or grid.tape.constant([])).log().places.ravel()
        operations, columns, factors, numbers = grid.tape.recording()
        used = np.concatenate([matrices.ravel(), outcomes.ravel(), chain.addend.places.ravel()])
        order, needed = _likelihood_first(operations, used)
        self.place = place = np.argsort(order)
        operations, self.numbers = operations[order], numbers[order]
        moved = operations[:, 0] > markov.LINEAR
        operations[moved, 1:] = place[operations[moved, 1:]]
        self.program = markov.Program(
            operations, columns, factors, place[matrices], place[outcomes], seen_as, needed,
            int(place[chain.addend.places]),
        )  # fmt: skip
        self.names = [f"{name}:{term}" for name, p in grid.predictors.items() for term in p.names]
        self.parameters = [Parameter(name, -_LARGEST, _LARGEST, 0.0) for name in self.names]

    def _matrices(self) -> tuple[Integers, Integers, Integers]:
        """Return the distinct matrices, and which one starts or moves each history."""
        states = len(self.chain.seen_as)
        start, moves = self.chain.start.places.reshape(-1, states), self.chain.moves.places
        ensure_room(
            40.0 * moves.size, "This model's transitions", "Use fewer covariates or states."
        )
        # A start is a move out of the first state.
        opening = np.full((len(start), states, states), ZERO)
        opening[:, 0] = start
        every = np.concatenate([opening, moves.reshape(-1, states, states)])
        which = combined_codes(*every.reshape(len(every), -1).T)
        return (
            every[first_rows(which)],
            which[: len(start)],
            which[len(start) :].reshape(moves.shape[:3]),
        )

    def _outcomes(self) -> tuple[Integers, Integers]:
        """Return the log chances of a miss and a capture by state, and each cell's set of them."""
        grid, capture = self.grid, self.chain.capture.values
        axes = ("profile", "cohort", "time", "recapture", "trap", "state", "mixture")
        p = along(capture, *axes).broadcast(
            *capture.shape[:5], len(self.layout.states), grid.classes
        )
        rows = p.places.reshape(-1, len(self.layout.states) * grid.classes)
        which = combined_codes(*rows.T)
        distinct = Values(grid.tape, rows[first_rows(which)])
        outcomes = np.full((distinct.shape[0], 2, len(self.chain.seen_as)), ZERO)
        outcomes[:, 0, : rows.shape[1]] = (1 - distinct).log().places
        outcomes[:, 1, : rows.shape[1]] = distinct.log().places
        return outcomes, which.reshape(capture.shape[:5])

    def tables(self, animals: Animals, merge: bool = True) -> Tables:
        """Return the kernel's tables for some histories."""
        calendar, numbers = self.layout.calendar, self.numbers.copy()
        numbers[self.place[self.grid.counts.places]] = counts_of(
            animals, calendar, self.layout.real
        )
        return markov.packed(self.program, paths_of(animals, calendar, self.lookup, merge), numbers)

    def likelihood(self, tables: Tables) -> CompiledLikelihood:
        """Return the likelihood of some tables."""
        return CompiledLikelihood(markov.kernel, tables, self.parameters)

    def split(self, point: Floats) -> dict[str, Floats]:
        """Return each parameter's coefficients."""
        ends = np.cumsum([len(each.names) for each in self.grid.predictors.values()])
        return dict(zip(self.grid.predictors, np.split(point, ends[:-1]), strict=True))

    @functools.cached_property
    def _units(self) -> dict[str, tuple[Floats, Floats]]:
        """The coefficients that raise each parameter's link by 1, and that part its classes."""
        units = {}
        for name, found in self.grid.predictors.items():
            side = np.zeros(len(found.matrix))
            if found.row.shape[-1] > 1:
                first, second = found.row[..., 0], found.row[..., 1]
                side[first[first >= 0]], side[second[second >= 0]] = 1, -1
            units[name] = found.nearest(1.0), found.nearest(side)
        return units

    def point(self, links: Mapping[str, float], parting: float = 0.6) -> Floats:
        """Return coefficients with each parameter near one value, by default an ordinary one."""
        period = 1 / self.grid.gaps.mean() if self.grid.sessions > 1 else 1.0
        lives = 0.8**period
        ordinary = {
            "survival": np.log(lives / (1 - lives)),
            "seniority": np.log(lives / (1 - lives)),
            "recruitment": np.log(1 - lives),
            "growth": 0.02 * period,
            "entry": -1.0,
            "leaving": -1.0,
            "transition": -np.log(2 * len(self.layout.states)),
        }
        return np.concatenate(
            [
                level * links.get(name, ordinary.get(name, 0.0)) + parting * side
                for name, (level, side) in self._units.items()
            ]
        )

    @functools.cached_property
    def _structure(self) -> tuple[int, Booleans]:
        return self._structure_with(None)

    def structure(self, animals: Animals) -> tuple[int, Booleans]:
        """Return the rank, and which of the quantities and then the terms are estimable.

        Both come from the gradients of made-up histories at a random point, so an estimate on a
        bound still counts. Fixed values can forbid most made-up histories; then the real ones help.
        """
        rank, estimable = self._structure
        if self.grid.fixed and rank < len(self.names):
            return self._structure_with(animals)
        return rank, estimable

    def _structure_with(self, real: Animals | None) -> tuple[int, Booleans]:
        rng, size, best = np.random.default_rng(0), len(self.names), (-1, np.zeros(0, np.bool_))
        visits = len(self.layout.calendar.session) / self.grid.sessions
        p = 1 - 0.5 ** (1 / visits)
        for histories in (6 * size + 50, 6 * size + 600):
            animals = self._made_up(max(histories, self.layout.real), rng)
            if real:
                animals = Animals(
                    *(np.r_[ours, theirs] for ours, theirs in zip(animals, real, strict=True))
                )
            point = self.point({"capture": np.log(p / (1 - p)), "uncaught": 3.0})
            # Growth is a rate a period, and must stay ordinary however many an interval has.
            spread = 0.02 / max(self.grid.gaps.max(initial=1), 1)
            point += rng.normal(0, [spread if "growth:" in name else 0.2 for name in self.names])
            best = max(best, self._rank_at(point, animals), key=lambda found: found[0])
            if best[0] == size:
                break
        return best

    def _made_up(self, count: int, rng: Generator) -> Animals:
        """Draw histories of every profile and span, with no regard to how likely they are."""
        layout = self.layout
        profile, size = np.arange(count) % layout.real, len(layout.calendar.session)
        p = along(self.chain.capture.values, "profile", "time", "state").places
        open_to = np.broadcast_to(p[: layout.real] != ZERO, (layout.real, size, len(layout.states)))
        if self.chain.begins == "capture":
            open_to = open_to | (np.arange(size) == 0)[:, None]
        ends = np.sort(rng.integers(size, size=(count, 2)), axis=1)
        ends[::3, 0], ends[1::3, 1] = 0, size - 1
        occasions = np.arange(size)
        inside = (occasions >= ends[:, :1]) & (occasions <= ends[:, 1:])
        at_end = (occasions == ends[:, :1]) | (occasions == ends[:, 1:])
        density = rng.uniform(0.3, 1, (count, 1)) * min(max(self.grid.sessions, 3) / size, 1)
        state = rng.integers(len(layout.states), size=(count, size))
        caught = inside & (at_end | (rng.random((count, size)) < density))
        caught &= open_to[profile[:, None], occasions, state] & ~layout.unsampled[profile]
        marks = np.where(layout.unsampled[profile], NOT_SAMPLED, caught * (state + 1)).astype(
            np.int8
        )
        kept = caught.any(axis=1)
        return Animals(marks[kept], profile[kept], np.zeros(kept.sum(), np.bool_))

    def _rank_at(self, point: Floats, animals: Animals) -> tuple[int, Booleans]:
        tables, size = self.tables(animals, merge=False), len(point)
        by_cohort = self._log_caught.broadcast(self.layout.real, self.grid.sessions).places
        condition = self.place[by_cohort[animals.profile, cohorts(animals, self.layout.calendar)]]

        def logliks(at: Floats) -> Floats:
            values = markov.tape_values(at, tables)
            return markov.path_logliks(values, tables) - values[condition]

        with np.errstate(invalid="ignore"):
            shifts = 1e-4 * np.eye(size)
            scores = np.array([logliks(point + h) - logliks(point - h) for h in shifts]).T / 2e-4
        values = markov.tape_values(point, tables)
        links = [quantity.link for quantity in self.grid.quantities]
        counts, slopes = (
            markov.jacobian(values, tables, self.place[places], size)
            for places in (self._log_expected, links)
        )
        rows = np.vstack([scores, counts, np.zeros((size, size))])
        _, singular, directions = np.linalg.svd(rows[np.isfinite(rows).all(axis=1)], False)
        flat = directions[singular <= 1e-7 * singular[0]].T
        slopes = np.nan_to_num(np.vstack([slopes, self.to_terms]))
        along_flat, whole = (np.linalg.norm(each, axis=1) for each in (slopes @ flat, slopes))
        return size - flat.shape[1], along_flat <= 1e-3 * whole

    @functools.cached_property
    def to_terms(self) -> Floats:
        """The matrix that turns the optimiser's coefficients into those of the formulas' terms."""
        matrix, first = np.zeros((len(self.names), len(self.names))), 0
        for found in self.grid.predictors.values():
            block = slice(first, first := first + len(found.names))
            matrix[block, block] = found.to_terms
        return matrix


def _likelihood_first(operations: Integers, used: Integers) -> tuple[Integers, int]:
    """Order a tape so that the likelihood's own operations come first, and count them."""
    needed, reached = np.zeros(len(operations), np.bool_), np.unique(used)
    while len(reached):
        needed[reached] = True
        operands = operations[reached][operations[reached, 0] > markov.LINEAR, 1:].ravel()
        reached = np.unique(operands[~needed[operands]])
    return np.argsort(~needed, kind="stable"), int(needed.sum())


@functools.lru_cache(maxsize=64)
def design_of(model: Model, layout: Layout) -> Design:
    """Return a model's design. Replicates share their layout, so it is made once."""
    return Design(model, layout)
