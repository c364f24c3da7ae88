"""What an estimator returns."""

from __future__ import annotations

import html
import math
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

from resight.core.charts import Chart, Heatmap
from resight.core.errors import worded
from resight.core.estimands import Estimand

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["ok", "boundary", "failed"]
STATUSES = get_args(Status)
Z95 = 1.959963984540054
_DEFERRABLE = ("estimates", "diagnostics", "warnings")


class Estimate(NamedTuple):
    """An estimate with its standard error and 95% limits. NaN marks what does not exist.

    Parameters
    ----------
    value, se
        The estimate and its standard error.
    lower, upper
        Its 95% limits, infinite where the data set none.
    """

    value: float
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


NOT_ESTIMABLE = Estimate(math.nan)


class Significance(NamedTuple):
    """The result of a statistical test.

    Parameters
    ----------
    statistic, df, p
        The statistic, its degrees of freedom or NaN, and the P value.
    """

    statistic: float
    df: float
    p: float


class Details(NamedTuple):
    """What a report on one fit shows beside the estimates.

    Parameters
    ----------
    tests
        Statistical tests by name. An experiment's ``tests`` scores their size and power.
    tables
        Mappings of columns, lists of rows or DataFrames, by name.
    charts
        Figures by name.
    notes
        Sentences that explain the fit, and are not warnings.
    """

    tests: Mapping[str, Significance] = {}
    tables: Mapping[str, Any] = {}
    charts: Mapping[str, Chart | Heatmap] = {}
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Fit:
    """The result of fitting one estimator to one data set.

    Parameters
    ----------
    estimates
        An `Estimate`, or a bare number, by estimand.
    status
        ``ok``, ``boundary`` (an estimate lies on a bound; still usable) or ``failed``.
    reason
        Why the status is not ``ok``.
    loglik, parameters
        The maximised log-likelihood and the number of parameters.
    summed
        True if ``loglik`` sums dependent terms, which makes AIC invalid.
    diagnostics
        Numbers that describe the fit and are not estimates.
    warnings
        What a user must know before trusting the numbers.
    candidates
        For a set of models, every model's fit by name, best first.
    describe
        Makes the `Details` on demand, so that simulations do not pay for them.
    coefficients
        The terms of a model's formulas, on the scale of each link.

    Examples
    --------
    >>> resight.Fit({"abundance": resight.Estimate(120, 15, 94, 153), "trend": 0.02})
    <Fit ok: abundance=120, trend=0.02>
    """

    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    status: Status = "ok"
    reason: str = ""
    loglik: float | None = None
    parameters: int | None = None
    summed: bool = False
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    candidates: Mapping[str, Fit] = field(default_factory=dict)
    describe: Callable[[], Details] | None = field(default=None, compare=False)
    coefficients: Mapping[str, Estimate] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.status not in STATUSES:
            raise ValueError(f"A fit's status is ok, boundary or failed, not {self.status!r}.")
        if type(self.reason) is not str:
            object.__setattr__(self, "reason", worded(self.reason))
        if self.warnings:
            alone = isinstance(self.warnings, str | BaseException)
            warnings = (self.warnings,) if alone else self.warnings
            object.__setattr__(self, "warnings", tuple(map(worded, warnings)))
        for estimate in self.estimates.values():
            if type(estimate) is not Estimate:
                converted = {name: _as_estimate(name, e) for name, e in self.estimates.items()}
                object.__setattr__(self, "estimates", converted)
                break

    @classmethod
    def failed(cls, reason: str) -> Fit:
        """Return the fit of data that cannot support the model."""
        return cls(status="failed", reason=reason, warnings=(reason,))

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion, where it is valid."""
        return None if self.summed else aic_of(self.loglik, self.parameters)

    @property
    def estimands(self) -> dict[str, Estimand]:
        """What each estimate is of, by its key."""
        return {key: Estimand.of(key) for key in self.estimates}

    @cached_property
    def details(self) -> Details:
        """The tests, tables and charts, made at first use."""
        return self.describe() if self.describe else Details()

    @property
    def tests(self) -> Mapping[str, Significance]:
        """Statistical tests by name."""
        return self.details.tests

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences that explain the fit."""
        return self.details.notes

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Further tables by name."""
        import pandas as pd

        return {name: pd.DataFrame(table) for name, table in self.details.tables.items()}

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates, one row an estimand."""
        import pandas as pd

        index = pd.Index(list(self.estimates), name="estimand", dtype="str")
        return pd.DataFrame(list(self.estimates.values()), index, list(Estimate._fields), float)

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as JSON values, with None for what does not exist."""
        return {
            "status": self.status,
            "reason": self.reason or None,
            "loglik": _finite(self.loglik),
            "parameters": self.parameters,
            "aic": _finite(self.aic),
            "estimates": {name: _fields(value) for name, value in self.estimates.items()},
            "coefficients": {name: _fields(value) for name, value in self.coefficients.items()},
            "tests": {name: _fields(value) for name, value in self.tests.items()},
            "diagnostics": {name: _finite(value) for name, value in self.diagnostics.items()},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def __getstate__(self) -> dict[str, Any]:
        state = self.__dict__ | {name: getattr(self, name) for name in _DEFERRABLE}
        state.pop("_makers", None)
        if "details" in state or not _can_pickle(self.describe):
            # Pickle cannot carry a closure, so its result travels instead.
            state |= {"details": self.details, "describe": None}
        return state

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={e.value:.4g}" for name, e in self.estimates.items())
        return f"<Fit {self.status}: {values or self.reason}>"

    def _repr_html_(self) -> str:
        lines = [f"Status: {self.status}", *self.notes, *self.warnings]
        return self.to_frame().to_html() + "".join(f"<p>{html.escape(t)}</p>" for t in lines)


def aic_of(loglik: float | None, parameters: int | None) -> float | None:
    """Return Akaike's information criterion, if both of its parts are known."""
    return None if loglik is None or parameters is None else 2 * parameters - 2 * loglik


def changed(fit: Fit, **fields: Any) -> Fit:
    """Return what `dataclasses.replace` would, for fields that need no checking or converting.

    It is quicker, and what is `deferred` stays so.
    """
    other = object.__new__(type(fit))
    state = vars(other)
    state.update(vars(fit), **fields)
    state.pop("details", None)
    return other


def deferred(fit: Fit, **makers: Callable[[], object]) -> Fit:
    """Return a fit with other estimates, diagnostics or warnings, each made only if it is read."""
    other = changed(fit)
    state = vars(other)
    state["_makers"] = state.get("_makers", {}) | makers
    for name in makers:
        state.pop(name, None)
    return other


class _MadeWhenRead:
    """Stands behind a field, and is reached only if `deferred` has taken the fit's own away."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, fit: Fit | None, owner: type | None = None) -> object:
        if fit is None:
            return self
        return vars(fit).setdefault(self._name, vars(fit)["_makers"][self._name]())


for _name in _DEFERRABLE:
    setattr(Fit, _name, _MadeWhenRead(_name))


def _as_estimate(name: str, value: Any) -> Estimate:
    try:
        return Estimate(*map(float, value if isinstance(value, tuple) else (value,)))
    except (TypeError, ValueError):
        raise TypeError(f"'{name}' must be a number or an Estimate, not {value!r}.") from None


def _can_pickle(value: object) -> bool:
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _fields(record: Estimate | Significance) -> dict[str, float | None]:
    return {name: _finite(value) for name, value in record._asdict().items()}
