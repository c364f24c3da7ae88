"""The cells in which a parameter has a value: their variables, their names, and those fixed."""

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError, listing, unknown
from resight.core.estimands import Estimand
from resight.data.calendar import time_label
from resight.data.covariates import Column
from resight.estimators.capture.layout import GENERAL, PARTICULAR, Layout

# A parameter has a value for each occasion, each session, each interval, or the whole study.
Per = Literal["occasion", "session", "interval", "study"]
CLASSES = ("class1", "class2")
# What an estimate is of, as pairs of an axis and a label. A blank label is left out of its key.
Cell = tuple[tuple[str, str], ...]
_ORDER = ("stratum", "", *PARTICULAR, "session", "time", "visit")


class At(NamedTuple):
    """Coordinates on the grid's axes. A cohort is the session of first capture."""

    profile: Integers
    cohort: Integers
    time: Integers
    recapture: Integers
    trap: Integers
    state: Integers
    to: Integers
    mixture: Integers


class Variable(NamedTuple):
    """A variable's value in each cell: a number, or a code into ``levels``."""

    values: Column
    levels: Sequence[str] | None = None


class Cells:
    """The cells of a parameter that varies by these variables."""

    def __init__(self, layout: Layout, per: Per, variables: Collection[str]) -> None:
        self.layout, self.per, self.variables = layout, per, set(variables)
        calendar, states = layout.calendar, len(layout.states)
        sessions = len(calendar.times)
        times = {"occasion": len(calendar.session), "session": sessions, "interval": sessions - 1}

        def size(full: int, *names: str) -> int:
            return full if self.variables.intersection(names) else 1

        self.shape = (
            size(len(layout.stratum), *layout.as_stratum, *layout.of_profiles),
            size(sessions, "new", "since_marking"),
            times.get(per, 1),
            size(2, "recapture"),
            size(2, "trap"),
            size(states, "state", "to"),
            size(states, "to"),
            size(len(CLASSES), "mixture"),
        )
        self.at = At(*np.indices(self.shape, sparse=True))
        self.session = calendar.session[self.at.time] if per == "occasion" else self.at.time

    def variable(self, name: str) -> Variable | None:
        """Return a variable, or None if there is none of that name."""
        layout, calendar, at = self.layout, self.layout.calendar, self.at
        by_occasion, closed = self.per == "occasion", len(calendar.times) == 1
        if name in layout.as_stratum:
            return Variable(layout.stratum[at.profile], layout.strata)
        if (of_profiles := layout.of_profiles.get(name)) is not None:
            when = () if of_profiles.ndim == 1 else (at.time if closed else self.session,)
            return _coded(of_profiles[(at.profile, *when)])
        if (covariate := layout.of_occasions.get(name)) is not None:
            return _coded((covariate.by_occasion if by_occasion else covariate.by_session)[at.time])
        elapsed = calendar.times[self.session]
        match name:
            case "time" if by_occasion:
                return Variable(at.time, [".".join(label) for label in calendar.occasion_labels])
            case "time" | "session":
                return Variable(self.session, calendar.labels)
            case "Time":
                return Variable(at.time * 1.0 if closed else elapsed - calendar.times[0])
            case "since_marking":
                return Variable(np.round(elapsed - calendar.times[at.cohort], 9))
            case "new":
                return Variable((self.session == at.cohort + (1 if by_occasion else 0)) * 1.0)
            case "recapture" | "trap":
                return Variable(getattr(at, name) * 1.0)
            case "state" | "to":
                return Variable(getattr(at, name), layout.states)
            case "mixture":
                return Variable(at.mixture, ("1", "2"))
        return None

    def labels(self, variables: Collection[str]) -> dict[str, Column]:
        """Return each cell's label on the axes by which these variables make estimates differ."""
        layout, calendar, labels = self.layout, self.layout.calendar, {}
        for name in variables:
            found = self.variable(name)
            assert found is not None
            values, levels = found
            of_animal = name in layout.of_profiles and layout.of_profiles[name].ndim == 1
            if name in ("new", "recapture", "trap"):
                labels[name] = np.where(values > 0, name, "")
            elif name == "since_marking":
                ages = [f"{time_label(age)} since marking" for age in values.ravel().tolist()]
                labels[name] = np.reshape(ages, values.shape)
            elif name == "mixture":
                labels[name] = np.array(CLASSES)[values]
            elif name in (*layout.as_stratum, "state", "to") or (of_animal and levels):
                labels["stratum" if name in layout.as_stratum else name] = np.array(levels)[values]
            elif not of_animal:
                labels |= self._times(name)
        if "time" in labels and len(calendar.times) > 1:
            labels.pop("session", None)
        return labels

    def _times(self, name: str) -> dict[str, Column]:
        calendar = self.layout.calendar
        covariate = self.layout.of_occasions.get(name)
        within = name == "time" or len(calendar.times) == 1
        if covariate is not None:
            within |= not np.array_equal(
                covariate.by_occasion, covariate.by_session[calendar.session]
            )
        if self.per != "occasion" or len(calendar.times) == len(calendar.session) or not within:
            return {"session": np.array(calendar.labels)[self.session]}
        parts = np.array(calendar.occasion_labels).T
        axes = ("time",) if len(parts) == 1 else ("session", "visit")
        return {axis: part[self.at.time] for axis, part in zip(axes, parts, strict=True)}

    def fixed(
        self, fixed: Mapping[str, float], usable: Collection[str], own: Collection[str]
    ) -> Floats:
        """Return the value at which each cell is held, or NaN.

        An index is a label of one of the ``usable`` variables. Where that leaves doubt, those
        that name the parameter's ``own`` estimates come first.
        """
        values = np.full(self.shape, np.nan)
        axes = {axis: labels for name in usable for axis, labels in self.labels([name]).items()}
        axes = {axis: axes[axis] for axis in sorted(axes, key=_rank)}
        preferred = self.labels(own)
        for key, value in fixed.items():
            chosen: Booleans = np.ones(self.shape, np.bool_)
            left = dict(axes)
            for index in Estimand.of(key).indices:
                axis, label = _axis_of(key, index.strip(), left, preferred)
                chosen = chosen & (left.pop(axis) == label)
            values[chosen] = value
        return values


def variables_fixed(layout: Layout, keys: Collection[str], allowed: Collection[str]) -> set[str]:
    """Return the variables that the indices of these fixed keys may be labels of."""
    words = {index.strip().rpartition("=")[2] for key in keys for index in Estimand.of(key).indices}
    labels = {"stratum": layout.strata, "state": layout.states, "mixture": CLASSES}
    labels |= {name: (name,) for name in ("new", "recapture", "trap")}
    found = {name for name, levels in labels.items() if words.intersection(levels)}
    return found & {*GENERAL, *allowed}


def _axis_of(
    key: str, index: str, axes: Mapping[str, Column], preferred: Collection[str]
) -> tuple[str, str]:
    named, _, label = index.rpartition("=")
    if named == "time" and "time" not in axes:
        named = "session"
    found = [axis for axis, labels in axes.items() if label in labels and named in ("", axis)]
    if not found:
        every = (str(each) for labels in axes.values() for each in np.unique(labels) if each)
        raise unknown(f"index (in estimator.fixed, {key})", index, every)
    found = [axis for axis in found if axis in preferred][:1] or found
    if len(found) > 1 and found != ["session", "visit"]:
        choices = (f"{'time' if axis == 'session' else axis}={label}" for axis in found)
        raise InputError(
            f"In estimator.fixed, '{index}' in {key} could be: {listing(choices)}. Write one."
        )
    return found[0], label


def _coded(column: Column) -> Variable:
    if column.dtype.kind == "f":
        return Variable(column)
    levels = sorted(set(column.ravel().tolist()) - {""})
    return Variable(np.where(column == "", -1, np.searchsorted(levels, column)), levels)


def _rank(axis: str) -> tuple[int, str]:
    return _ORDER.index(axis if axis in _ORDER else ""), axis


def cell_of(labels: Mapping[str, str]) -> Cell:
    """Return labels by axis in the order that keys have: classes first, and time last."""
    return tuple((axis, labels[axis]) for axis in sorted(labels, key=_rank))
