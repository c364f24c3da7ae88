"""What the estimators with formulas share: their options, lists of formulas, and warnings."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import field, replace
from functools import lru_cache, partial
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from resight.core.charts import Chart, Series
from resight.core.errors import InputError, listing
from resight.core.estimands import Estimand
from resight.core.options import Count, Seed, options
from resight.data.covariates import is_stratum
from resight.data.secondary import NOT_SAMPLED, Calendar, Nesting
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, BaseEstimator, warned
from resight.estimators.capture import search
from resight.estimators.capture.averaging import averaged
from resight.estimators.capture.chains import Model
from resight.estimators.capture.design import design_of
from resight.estimators.capture.estimation import Estimates, Estimation
from resight.estimators.capture.grid import Quantity
from resight.estimators.capture.layout import PARTICULAR, Study, lay_out
from resight.inference.fit import Details, Estimate, Fit, Significance
from resight.inference.fitting import NOT_CONVERGED
from resight.inference.formulas import parse, spelled_out
from resight.inference.resampling import jackknife_blocks, resampled_estimates
from resight.inference.selection import criteria, rank

MOST_MODELS = 64
# The formulas that need no parsing, with their variables.
PLAIN = {"1": (), "time": ("time",), "stratum": ("stratum",), "stratum*time": ("stratum", "time")}


def variables_of(formula: str) -> tuple[str, ...]:
    """Return the names that a formula uses."""
    plain = PLAIN.get(spelled_out(formula).replace(" ", ""))
    return parse(formula).variables if plain is None else plain


def listed(choices: str | tuple[str, ...]) -> tuple[str, ...]:
    """Return one choice or several as several."""
    return (choices,) if isinstance(choices, str) else choices


@lru_cache(maxsize=256)
def _variables(*choices: str | tuple[str, ...]) -> tuple[str, ...]:
    formulas = (formula for each in choices for formula in listed(each))
    return tuple(dict.fromkeys(name for formula in formulas for name in variables_of(formula)))


def _checked(formulas: str | tuple[str, ...]) -> str | tuple[str, ...]:
    if not formulas:
        raise ValueError("give a formula, such as constant or sex+time, or a list of them")
    for formula in listed(formulas):
        variables_of(formula)
    return formulas


Formulas = Annotated[str | tuple[str, ...], AfterValidator(_checked)]


class Assessment(NamedTuple):
    """What tests of the data say: c-hat, the inflation to apply, and any warnings."""

    c_hat: float = 1.0
    inflation: float = 1.0
    warnings: tuple[str, ...] = ()


@options
class CaptureModel(BaseEstimator):
    """A model of capture histories, each of whose parameters takes a formula or a list of them.

    Parameters
    ----------
    fixed
        Values at which to hold parameters, by key: ``{"capture[2003]": 0}``.
    combine
        With lists of formulas, whether to report the ``average`` of all their combinations by
        QAICc weight, or the ``best``.
    interval
        How the 95% intervals are found. Where Wald's fails, as on a bound, the profile's is used.
    resample, blocks
        What the jackknife leaves out, and in how many blocks. Groups are lasting social units.
    c_hat
        The overdispersion, by which variances are multiplied.
    starts, seed
        The number and seed of the starting points. By default only models that can have several
        maxima get more than one.
    """

    _nesting: ClassVar[Nesting] = "pooled"
    _allows_for_unsampled = True

    fixed: dict[str, float] = field(default_factory=dict, hash=False)
    combine: Literal["average", "best"] = "average"
    interval: Literal["wald", "profile", "jackknife", "none"] = "wald"
    resample: Literal["groups", "individuals"] = "groups"
    blocks: Annotated[int, Field(ge=3)] = 40
    c_hat: Annotated[float, Field(ge=1)] | None = None
    starts: Count | None = None
    seed: Seed = 0

    @abstractmethod
    def _choices(self) -> dict[str, str | tuple[str, ...]]:
        """Return the options that may be lists, by name."""

    @abstractmethod
    def _model(self, choice: Mapping[str, str], study: Study) -> Model:
        """Return the model of one combination."""

    @abstractmethod
    def _sample_size(self, study: Study) -> float:
        """Return the effective sample size, as MARK counts it."""

    def _tests(self, data: Sightings) -> Mapping[str, Significance]:
        return {}

    def _assess(self, data: Sightings) -> Assessment:
        return Assessment(self.c_hat or 1.0, self.c_hat or 1.0)

    def _study(self, data: Sightings, hidden_states: tuple[str, ...] | None = None) -> Study:
        arguments = self.variables, self.is_stratified(data), hidden_states
        return data.summary(lay_out, self._occasions, *arguments)

    @property
    def _occasions(self) -> Nesting:
        return self._nesting

    @property
    def variables(self) -> tuple[str, ...]:
        """The names that the formulas use."""
        return _variables(*self.formulas.values())

    @property
    def formulas(self) -> dict[str, str | tuple[str, ...]]:
        """The formula, or list of them, for each parameter."""
        return self._choices()

    def is_stratified(self, data: Sightings) -> bool:
        """Whether the model tells the strata of these data apart."""
        for name in self.variables:
            if name != "time" and name not in PARTICULAR and data.summary(is_stratum, name):
                return True
        if not self.fixed:
            return False
        indices = (i.rpartition("=")[2] for key in self.fixed for i in Estimand.of(key).indices)
        return not set(indices).isdisjoint(data.stratum_names)

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        by_day = self._occasions == "nested" or (
            "effort" in self.variables and not data.occasion_table
        )
        day = ("day",) if by_day else ()
        return (*day, "stratum") if self.is_stratified(data) else day

    def _fit(self, data: Sightings) -> Fit:
        if self.interval == "jackknife":
            return self._jackknifed(data)
        study, assessment = self._study(data), self._assess(data)
        if reason := self._hopeless(study):
            return Fit.failed(reason)
        choices = {name: listed(each) for name, each in self._choices().items()}
        if (count := math.prod(map(len, choices.values()))) > MOST_MODELS:
            raise InputError(f"These lists make {count} models, and the limit is {MOST_MODELS}.")
        models: dict[Model, str] = {}
        for combination in itertools.product(*choices.values()):
            choice = dict(zip(choices, combination, strict=True))
            label = " ".join(
                f"{name}({choice[name]})" for name in choices if len(choices[name]) > 1
            )
            models.setdefault(self._model(choice, study), label)
        if len(models) == 1:
            return self._fit_model(data, study, next(iter(models)), assessment)[0]
        # Variances and the ranking must allow for the same overdispersion.
        assessment = assessment._replace(c_hat=assessment.inflation)
        fitted = {
            label: self._fit_model(data, study, model, assessment)
            for model, label in models.items()
        }
        ranked = rank({label: fit for label, (fit, _) in fitted.items()}, "qaicc")
        if ranked.status == "failed" or self.combine == "best":
            return ranked
        quantities = {label: each for label, (_, each) in fitted.items()}
        average = averaged(ranked, quantities)
        charts = charts_of(average.estimates, study.layout.calendar)
        return replace(average, describe=partial(_with_charts, ranked, charts))

    def _hopeless(self, study: Study) -> str:
        """Say why no model can be fitted to a study, if none can."""
        caught = study.animals.marks > 0
        return NO_REIDENTIFICATION if caught.sum() == len(caught) else ""

    def _fit_model(
        self, data: Sightings, study: Study, model: Model, assessment: Assessment
    ) -> tuple[Fit, dict[str, Quantity]]:
        design, animals = design_of(model, study.layout), study.animals
        if not design.names:
            raise InputError("estimator.fixed leaves nothing to estimate.")
        tables, guess = design.tables(animals), search.first_guess(design, animals)
        starts = self.starts or _usual_starts(model, design.grid.classes)
        maximum = search.maximise(design, design.likelihood(tables), guess, starts, self.seed)
        if not maximum.loglik > -1e200:
            if (animal := search.impossible_animal(design, animals, guess)) is not None:
                raise _impossible(data, study, animal)
            return Fit.failed("The likelihood is zero at every start. Check estimator.fixed."), {}
        if not maximum.converged:
            return Fit.failed(NOT_CONVERGED), {}
        parameters, estimable = design.structure(animals)
        estimation = Estimation(design, maximum, tables, len(animals.marks), assessment.inflation)
        found = estimation.estimates(estimable, self.interval)
        estimates = self._adjusted(found, study)
        if all(math.isnan(e.value) or found.quantities[k].fixed for k, e in estimates.items()):
            return Fit.failed("These data determine none of this model's parameters."), {}
        reasons = _reasons(found)
        scores = criteria(maximum.loglik, parameters, self._sample_size(study), assessment.c_hat)
        notes = [*study.notes, *reasons, *_notes(found), *assessment.warnings]
        fit = Fit(
            estimates,
            status="boundary" if reasons else "ok",
            reason=" ".join(reasons),
            loglik=maximum.loglik,
            parameters=parameters,
            diagnostics={"c_hat": assessment.c_hat, **scores},
            warnings=(*notes, *self._warnings(model, study, estimates)),
            describe=partial(self._details, data, estimates, study.layout.calendar),
            coefficients=found.coefficients,
        )
        return fit, found.quantities

    def _adjusted(self, found: Estimates, study: Study) -> dict[str, Estimate]:
        return found.values

    def _warnings(self, model: Model, study: Study, estimates: Mapping[str, Estimate]) -> list[str]:
        return []

    def _details(
        self, data: Sightings, estimates: Mapping[str, Estimate], calendar: Calendar
    ) -> Details:
        return Details(self._tests(data), charts=charts_of(estimates, calendar))

    def _jackknifed(self, data: Sightings) -> Fit:
        """Refit without each block of units or animals in turn, keeping every occasion."""
        if self.resample == "groups" and data.group is None and data.window is None:
            raise InputError(
                "A jackknife over social units needs to know who was seen together. Name the "
                "column with data.group=COLUMN, or use estimator.resample=individuals."
            )
        plain, whole = replace(self, interval="none"), data.scheduled()
        fit = plain._fit(data)
        if fit.status == "failed":
            return fit
        block = jackknife_blocks(whole, self.resample, self.period, 0, None) % self.blocks
        refits = []
        for number in range(block.max() + 1):
            refit = plain._fit(whole.take(block != number))
            values = {key: estimate.value for key, estimate in refit.estimates.items()}
            refits.append(None if refit.status == "failed" else values)
        values = {key: estimate.value for key, estimate in fit.estimates.items()}
        scales = {key: estimand.scale for key, estimand in fit.estimands.items()}
        linear = {key: scale for key, scale in scales.items() if scale == "linear"}
        estimates, failures = resampled_estimates(values, refits, "jackknife", linear)
        for key in (key for key in estimates if scales[key] == "logit"):
            estimates[key] = estimates[key]._replace(
                upper=float(np.minimum(estimates[key].upper, 1))
            )
        # The jackknife allows for the overdispersion that c-hat warns of.
        kept = tuple(warning for warning in fit.warnings if "inflate=true" not in warning)
        return warned(replace(fit, estimates=estimates, warnings=kept), *failures)


def _usual_starts(model: Model, classes: int) -> int:
    formulas = dict(model.formulas)
    if classes > 1:
        return 8
    if "transition" in formulas:
        return 4
    # Rates that vary by time can reach a bound in several ways, each with its own peak.
    others = (formula for name, formula in formulas.items() if name not in ("capture", "entry"))
    return 3 if any("time" in variables_of(formula) for formula in others) else 1


def _impossible(data: Sightings, study: Study, animal: int) -> InputError:
    symbols = {NOT_SAMPLED: ".", 0: "0"} | dict(enumerate(study.layout.states, 1))
    history = "".join(symbols[mark] or "1" for mark in study.animals.marks[animal].tolist())
    return InputError(
        f"The fixed values make the history {history[:200]}, of '{data.individual_names[animal]}', "
        "impossible. Change estimator.fixed, or correct the history."
    )


def _reasons(found: Estimates) -> list[str]:
    kinds = (
        ("No finite estimate fits best for", found.diverged),
        ("On a bound of its range", found.on_bound),
    )
    return [f"{words}: {listing(keys)}." for words, keys in kinds if keys]


def _notes(found: Estimates) -> list[str]:
    notes = []
    blank = [k for k, e in found.values.items() if math.isnan(e.value) and k not in found.diverged]
    if blank:
        notes.append(f"Not estimable under this model, so left blank: {listing(blank)}.")
    if found.profiled_all:
        notes.append(CERTAIN_CAPTURE)
    if endless := [key for key, e in found.values.items() if math.inf in (e.upper, -e.lower)]:
        notes.append(f"The data leave the interval open-ended for: {listing(endless)}.")
    return notes


CERTAIN_CAPTURE = (
    "With capture estimated as 1, standard errors are too small. Go by the intervals: those that "
    "rest on it come from the profile likelihood."
)


def _with_charts(ranked: Fit, charts: Mapping[str, Chart]) -> Details:
    return ranked.details._replace(charts=charts)


def charts_of(estimates: Mapping[str, Estimate], calendar: Calendar) -> dict[str, Chart]:
    """Draw each quantity that has a value for each session."""
    times = dict(zip(calendar.labels, calendar.times.tolist(), strict=True))
    # Months and weeks are counted from 1970, which only their labels make readable.
    numbered = all(label.startswith(f"{time:g}") for label, time in times.items())
    yearly = numbered and all(1800 < time < 2200 for time in times.values())
    points: dict[Estimand, list[tuple[float, ...]]] = {}
    for key, estimate in estimates.items():
        estimand = Estimand.of(key)
        if estimand.indices and estimand.indices[-1] in times and not math.isnan(estimate.value):
            points.setdefault(estimand.at(*estimand.indices[:-1]), []).append(
                (times[estimand.indices[-1]], *estimate)
            )
    charts: dict[str, Chart] = {}
    names = {time: label for label, time in times.items()}
    for estimand, rows in points.items():
        if len(rows) > 2:
            time, value, _, lower, upper = np.array(rows).T
            chart = charts.get(estimand.name) or _blank_chart(estimand.at(), yearly)
            # A total needs a label beside its strata, or it would pass for the first of them.
            label = ", ".join(estimand.indices) or "All"
            x = time if numbered else [names[each] for each in time]
            series = Series("points", x, value, label, lower, upper)
            charts[estimand.name] = chart._replace(series=[*chart.series, series])
    return {
        name: chart._replace(caption=_caption(chart))
        for name, chart in charts.items()
        if len(chart.series) <= 8
    }


def _blank_chart(estimand: Estimand, yearly: bool) -> Chart:
    unit = estimand.unit.removeprefix("chance ")
    label = f"{estimand.words} ({unit})" if unit else estimand.words
    label, x_label = (label.replace("period", "year"), "Year") if yearly else (label, "Occasion")
    title = f"{estimand.words} by {x_label.lower()}"
    return Chart(title, x_label, label, [], y_range=estimand.bounds)


def _caption(chart: Chart) -> str:
    ends = np.concatenate([np.ravel(np.asarray(s.upper, float)) for s in chart.series])
    named = isinstance(chart.series[0].x, list)
    sentences = {
        "Points are estimates, and bars are their 95% intervals.": True,
        "Colour and symbol tell the groups apart.": len(chart.series) > 1,
        "Occasions are drawn evenly spaced, whatever the time between them.": named,
        "An arrow marks an interval with no end.": np.isinf(ends).any(),
        "A point with no bar has no interval, and is not thereby certain.": np.isnan(ends).any(),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)
