"""The `robust` estimator: Pollock's robust design, with temporary emigration."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from resight.core.estimands import indexed
from resight.core.options import options
from resight.data.sightings import Sightings
from resight.estimators.capture import chains
from resight.estimators.capture.chains import Model
from resight.estimators.capture.closure import closure_test
from resight.estimators.capture.estimation import Estimates
from resight.estimators.capture.estimator import (
    Assessment,
    CaptureModel,
    Formulas,
    listed,
    variables_of,
)
from resight.estimators.capture.layout import Study
from resight.estimators.closed import openness
from resight.estimators.open.goodness import all_tests
from resight.inference.fit import Z95, Estimate, Significance

Emigration = Literal["random", "none", "markov"]
_PARAMETERS = {"none": (), "random": ("leaving",), "markov": ("leaving", "staying_away")}


@options
class Robust(CaptureModel):
    """Survival, temporary emigration and abundance, from sessions of several occasions each.

    A session is a year unless the data set another, and its days are its occasions.

    Parameters
    ----------
    survival, capture
        Their formulas.
    emigration
        Whether an animal's chance of being away is the same wherever it was (``random``), depends
        on that (``markov``), or is 0 (``none``). A list compares them.
    leaving, staying_away
        The formulas of the chance of being away next session, for an animal that is present
        (gamma double prime) and for one that is away (gamma prime).
    form
        The likelihood is ``conditional`` on capture within each session, or ``full``.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of those four, and of ``abundance[session]``,
    ``mean_abundance`` and ``trend``. Abundance counts the identifiable animals present, and not
    those away.

    References
    ----------
    Pollock (1982); Kendall, Nichols & Hines (1997).

    Examples
    --------
    >>> data, truth = resight.simulate({"simulator": "sessions", "estimators": {"it": "robust"}})
    >>> leaving = resight.estimators.Robust(emigration="markov").fit(data).estimates["leaving"]
    >>> leaving.lower < truth["leaving"] < leaving.upper
    True
    """

    family = "robust"
    _nesting = "nested"

    survival: Formulas = "constant"
    capture: Formulas = "session"
    emigration: Emigration | tuple[Emigration, ...] = "random"
    leaving: Formulas = "constant"
    staying_away: Formulas = "constant"
    form: Literal["conditional", "full"] = "conditional"

    def __post_init__(self) -> None:
        used = {name for kind in listed(self.emigration) for name in _PARAMETERS[kind]}
        for name in {"leaving", "staying_away"} - used:
            if getattr(self, name) != "constant":
                kind = "markov" if name == "staying_away" else "random or markov"
                raise ValueError(f"a formula for {name} needs emigration={kind}")
        if not listed(self.emigration):
            raise ValueError("emigration must be random, none or markov")

    @property
    def formulas(self) -> dict[str, str | tuple[str, ...]]:
        """The formula, or list of them, for each parameter."""
        return {n: getattr(self, n) for n in ("survival", "capture", "leaving", "staying_away")}

    def _choices(self) -> dict[str, str | tuple[str, ...]]:
        return {"emigration": self.emigration, **self.formulas}

    def _model(self, choice: Mapping[str, str], study: Study) -> Model:
        names = ("survival", "capture", *_PARAMETERS[choice["emigration"]])
        formulas = tuple((name, choice[name]) for name in names)
        # In a list of kinds of emigration, a fixed value applies to the models that have it.
        absent = () if isinstance(self.emigration, str) else _PARAMETERS["markov"][len(names) - 2 :]
        fixed = tuple(pair for pair in self.fixed.items() if not pair[0].startswith(absent))
        return Model(chains.robust, formulas, fixed, frozenset([self.form]))

    def _sample_size(self, study: Study) -> float:
        return float((study.animals.marks > 0).sum())

    def _hopeless(self, study: Study) -> str:
        calendar = study.layout.calendar
        if len(calendar.times) < 2:
            return (
                "The robust design needs two sessions or more, and these data have one. Shorten "
                "them with data.period or data.gap, or use estimator=closed."
            )
        if len(calendar.times) == len(calendar.session):
            return (
                "The robust design needs several occasions within a session, and these data have "
                "one in each. Give dates, or for histories data.secondary=[5,5,...]; or use "
                "estimator=cjs or popan."
            )
        return super()._hopeless(study)

    def _tests(self, data: Sightings) -> Mapping[str, Significance]:
        return {**all_tests(data, "ucare"), "closure": data.summary(closure_test, "nested")}

    def _assess(self, data: Sightings) -> Assessment:
        return super()._assess(data)._replace(warnings=openness(data, "nested"))

    def _adjusted(self, found: Estimates, study: Study) -> dict[str, Estimate]:
        """Widen the trend's interval, since chance alone varies how many animals are away."""
        calendar, estimates = study.layout.calendar, found.values
        leaving, staying = (_mean_of(found, name) for name in ("leaving", "staying_away"))
        if not leaving > 0 or not estimates.get("trend", Estimate(0)).se > 0:
            return estimates
        memory = 0.0 if math.isnan(staying) else min(staying - leaving, 0.95)
        away = leaving / (1 - memory)
        sizes = np.array([estimates[indexed("abundance", t)].value for t in calendar.labels])
        (used,) = np.nonzero(sizes > 0)
        offsets = calendar.times[used] - calendar.times[used].mean()
        weights = offsets / (offsets @ offsets) / np.sqrt(sizes[used])
        variance = away * weights @ memory ** np.abs(used - used[:, None]) @ weights
        value, se, lower, upper = estimates["trend"]
        below, above = (
            math.hypot(end - value, Z95 * math.sqrt(variance)) for end in (lower, upper)
        )
        trend = Estimate(value, math.sqrt(se**2 + variance), value - below, value + above)
        return estimates | {"trend": trend}

    def _warnings(self, model: Model, study: Study, estimates: Mapping[str, Estimate]) -> list[str]:
        gaps, leaving = np.diff(study.layout.calendar.times), dict(model.formulas).get("leaving")
        if leaving and "time" not in variables_of(leaving) and gaps.max() > 2 * gaps.min():
            return [
                f"The intervals between sessions range from {gaps.min():.3g} to {gaps.max():.3g}, "
                "and the chance of being away is taken to be the same over all of them. Compare "
                "estimator.leaving=time."
            ]
        return []


def _mean_of(found: Estimates, name: str) -> float:
    values = [e.value for key, e in found.values.items() if found.quantities[key].name == name]
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan
