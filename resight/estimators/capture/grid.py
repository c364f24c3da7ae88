"""A model's parameters on a tape, cell by cell, and the quantities that it reports."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats
from resight.core.errors import InputError, ensure_room, listing, unknown
from resight.core.estimands import Estimand, Scale, indexed
from resight.data.histories import COARSER
from resight.estimators.capture.cells import At, Cell, Cells, Per, cell_of, variables_fixed
from resight.estimators.capture.layout import GENERAL, PARTICULAR, Layout
from resight.estimators.capture.predictors import Predictors, predictors_of
from resight.inference.formulas import MOST_COEFFICIENTS, parse
from resight.inference.tape import ZERO, Tape, Values

Rule = Literal["mean", "slope", "log_mean"]


class Quantity(NamedTuple):
    """Something that a fit reports, as places on the tape.

    Parameters
    ----------
    name, cell
        What it is, and of what.
    scale, link, value
        The scale of its interval, its place on that scale, and its own.
    fixed
        Whether it is held at a value.
    seen
        For a number of animals, the part of it that was counted. ``link`` is of the rest.
    scatter
        A variance that it would have even if the coefficients were known.
    """

    name: str
    cell: Cell
    scale: Scale
    link: int
    value: int
    fixed: bool = False
    seen: int | None = None
    scatter: int = ZERO

    @property
    def key(self) -> str:
        """The name of its estimate."""
        return key_of(self.name, self.cell)


def key_of(name: str, cell: Cell) -> str:
    """Return the name of an estimate in a cell."""
    return indexed(name, *(label for _, label in cell if label))


class Summary(NamedTuple):
    """A mean or trend over those members that a fit can estimate, so with weights set by it."""

    quantity: Quantity
    members: Sequence[Quantity]
    rule: Rule
    weights: Values


class Rate(NamedTuple):
    """A parameter's values over the axes of `At`, which have length 1 where it does not vary.

    Cells that no animal can reach hold 0. ``variables`` are those that name its estimates.
    """

    values: Values
    link: Values
    per: Per
    variables: frozenset[str]
    reachable: Booleans
    free: Booleans


def along(values: Values, *axes: str) -> Values:
    """Keep these of the grid's axes, in the grid's order, and take the first of the others."""
    return values[tuple(slice(None) if axis in axes else 0 for axis in At._fields)]


class Grid:
    """Builds the parameters of one model on one layout."""

    def __init__(self, layout: Layout, formulas: dict[str, str], fixed: dict[str, float]) -> None:
        self.layout, self.formulas, self.fixed = layout, formulas, fixed
        self.tape = Tape()
        self.predictors: dict[str, Predictors] = {}
        self.quantities: list[Quantity] = []
        self.summaries: list[Summary] = []
        self.sessions, self.gaps = len(layout.calendar.times), np.diff(layout.calendar.times)
        mixed = any("mixture" in parse(text).variables for text in formulas.values())
        self.classes = 2 if mixed else 1
        # By real profile and session: the animals first caught, all those caught, and those lost.
        self.counts = self.tape.slots((3, layout.real, self.sessions))

    @property
    def coefficients(self) -> int:
        """The number of coefficients so far."""
        return sum(len(each.names) for each in self.predictors.values())

    def rate(
        self,
        name: str,
        per: Per,
        scale: Scale,
        allowed: Sequence[str] = (),
        reachable: Callable[[Cells], Booleans] | None = None,
        formula: str | None = None,
        always: Sequence[str] = (),
    ) -> Rate:
        """Add a parameter, whose formula may use the general variables and those ``allowed``.

        Its estimates are ``always`` told apart by some variables, whatever the formula.
        """
        parsed = parse(formula or self.formulas[name])
        self._check(name, parsed.variables, allowed)
        fixed = {key: v for key, v in self.fixed.items() if Estimand.of(key).name == name}
        own = frozenset((*parsed.variables, *always))
        extra = variables_fixed(self.layout, fixed, allowed)
        cells = Cells(self.layout, per, own | extra)
        ensure_room(
            200.0 * np.prod(cells.shape), f"The cells of {name}", f"Use fewer terms. Or: {COARSER}"
        )
        reached = np.broadcast_to(reachable(cells) if reachable else True, cells.shape)
        held = np.full(cells.shape, np.nan)
        if fixed:
            held = cells.fixed(fixed, {*always, *extra, "session", "time"}, own)
        if (held < 0).any() or (scale == "logit" and (held > 1).any()):
            raise InputError(f"In estimator.fixed, {name} is given a value outside its range.")
        free = reached & np.isnan(held)
        found, first = predictors_of(name, parsed, cells, free), self.coefficients
        self.predictors[name] = found
        if self.coefficients > MOST_COEFFICIENTS:
            raise InputError(
                f"With {name}, this model has {self.coefficients:,} coefficients, and the limit is "
                f"{MOST_COEFFICIENTS}. Make some of them constant. Or: {COARSER}"
            )
        by_row = self.tape.linear(found.matrix, first)
        link = Values(self.tape, np.append(by_row.places, ZERO)[found.row])
        values = link.expit() if scale == "logit" else link.exp()
        values = values.where(free, np.where(reached, np.nan_to_num(held), 0.0))
        return Rate(values, link, per, own, reached, free)

    def _check(self, name: str, variables: Sequence[str], allowed: Sequence[str]) -> None:
        layout = self.layout
        usable = [*GENERAL, *allowed, *layout.as_stratum, *layout.of_profiles, *layout.of_occasions]
        for variable in variables:
            if variable in PARTICULAR and variable not in allowed:
                raise InputError(
                    f"In this model the formula of {name} cannot use '{variable}'. Besides your "
                    f"own covariates it can use: {listing((*GENERAL, *allowed), 20)}."
                )
            if variable not in usable:
                known = [*usable, *layout.offered, "constant", "effort"]
                raise unknown(f"variable (in the formula of {name})", variable, known)

    def report(
        self, name: str, scale: Scale, values: Values, *rates: Rate, link: Values | None = None
    ) -> list[Quantity]:
        """Report values that derive from these rates, once for each cell that differs by name."""
        variables = frozenset().union(*(rate.variables for rate in rates))
        cells = Cells(self.layout, rates[0].per, variables)
        reachable, free = np.ones(cells.shape, np.bool_), np.zeros(cells.shape, np.bool_)
        for rate in rates:
            reachable, free = reachable & rate.reachable, free | rate.free
        shape = np.broadcast_shapes(reachable.shape, values.shape)
        reachable = np.broadcast_to(reachable, shape).copy()
        if shape[0] > 1:
            reachable[: self.layout.real] = False
        where = tuple(np.argwhere(reachable).T)
        labels = {
            axis: np.broadcast_to(each, shape)[where].tolist()
            for axis, each in cells.labels(variables).items()
        }
        is_free = np.broadcast_to(free, shape)[where].tolist()
        chosen: dict[Cell, int] = {}
        for row in np.lexsort((where[2], -where[1], *where[:2:-1], where[0])).tolist():
            cell = cell_of({axis: each[row] for axis, each in labels.items()})
            if cell not in chosen or not is_free[chosen[cell]]:
                chosen[cell] = row
        picked = tuple(axis[list(chosen.values())] for axis in where)
        value = values.broadcast(*shape)[picked]
        linked = link.broadcast(*shape)[picked] if link else _linked(value, scale)
        places = zip(linked.places.tolist(), value.places.tolist(), strict=True)
        found = [
            Quantity(name, cell, scale, *both, fixed=not is_free[row])
            for (cell, row), both in zip(chosen.items(), places, strict=True)
        ]
        self.quantities += found
        return found

    def report_rate(self, name: str, scale: Scale, rate: Rate) -> list[Quantity]:
        """Report a parameter itself."""
        return self.report(name, scale, rate.values, rate, link=rate.link)

    def report_animals(
        self,
        name: str,
        unseen: Values,
        seen: Values | None = None,
        scatter: Values | None = None,
        timed: bool = True,
    ) -> list[Quantity]:
        """Report numbers of animals, given by real profile and session: in all, and by stratum.

        Returns the totals.
        """
        layout, parts = self.layout, []
        for code, stratum in enumerate(("", *layout.strata), -1):
            own = slice(None) if code < 0 else layout.stratum[: layout.real] == code
            rest = unseen[own].sum(0)
            counted = seen[own].sum(0) if seen else self.tape.constant(np.zeros(rest.shape))
            spread = scatter[own].sum(0) if scatter else counted * 0
            places = (
                each.places.tolist() for each in (rest.log(), rest + counted, counted, spread)
            )
            found = []
            for label, (link, value, *more) in zip(
                layout.calendar.labels, zip(*places, strict=True), strict=False
            ):
                cell = cell_of({"stratum": stratum, "session": label if timed else ""})
                found.append(Quantity(name, cell, "log", link, value, False, *more))
            parts.append(found)
        self.quantities += [quantity for part in parts for quantity in part]
        return parts[0]

    def summarise(
        self, name: str, rule: Rule, members: Sequence[Quantity], cell: Cell = ()
    ) -> None:
        """Report the mean of some quantities, or the slope or mean of their logarithms."""
        values, scatter = (
            Values(self.tape, [getattr(each, field) for each in members])
            for field in ("value", "scatter")
        )
        weights = self.tape.slots(values.shape)
        if rule != "mean":
            values, scatter = values.log(), scatter / (values * values)
        total, spread = (weights * values).sum(), (weights * weights * scatter).sum()
        scale: Scale = "log" if rule == "mean" else "linear"
        link, value = int(_linked(total, scale).places), int(total.places)
        seen = ZERO if rule == "mean" else None
        quantity = Quantity(name, cell, scale, link, value, False, seen, int(spread.places))
        self.summaries.append(Summary(quantity, members, rule, weights))

    def weights(self, summary: Summary, usable: Booleans) -> Floats | None:
        """Return a summary's weights, or None if too few of its members are usable."""
        calendar = self.layout.calendar
        sessions = [
            dict(member.cell).get("session", calendar.labels[0]) for member in summary.members
        ]
        place = np.array([calendar.labels.index(label) for label in sessions])
        if usable.sum() < (3 if summary.rule == "slope" else 1):
            return None
        if summary.rule == "slope":
            offsets = usable * (calendar.times[place] - calendar.times[place][usable].mean())
            return np.asarray(offsets / (offsets @ offsets))
        weights = usable * (self.gaps[place] if summary.rule == "log_mean" else 1.0)
        return np.asarray(weights / weights.sum())


def _linked(values: Values, scale: Scale) -> Values:
    return values.logit() if scale == "logit" else values.log() if scale == "log" else values
