"""The `unit_survival` estimator."""

from dataclasses import replace
from functools import partial
from typing import Literal

from scipy.special import expit

from resight.core.options import options
from resight.data.encounters import association_field
from resight.data.sightings import Sightings
from resight.data.trials import unit_trials
from resight.data.units import inferred_units
from resight.estimators.base import NO_REIDENTIFICATION, BaseEstimator, warned
from resight.estimators.survival import with_survival
from resight.estimators.units.adequacy import absence_warning, cohesion, details
from resight.estimators.units.kernel import identified_again
from resight.estimators.units.search import maximise, unit_likelihood
from resight.inference.fit import Fit
from resight.inference.fitting import Values, fit_at_maximum

# Intervals rest on the animals' scores by five parameters.
_FEWEST_ANIMALS = 10
_FAST_SWITCHING, _SWITCHING = 0.08, 0.01
_POOR_IDENTIFICATION, _SCANT_IDENTIFICATION = 0.25, 0.12


@options
class UnitSurvival(BaseEstimator):
    """Mortality of animals that live in lasting social units, which they may switch.

    Parameters
    ----------
    drop_first
        With ``identification``, a history starts no earlier than the animal's second
        identification, so that a missed match does not pass for a death.
    interval
        How the 95% intervals are found.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``mortality``, ``survival`` and ``switching``. It fails
    if the animals show no lasting units. This is resight's own method, tested by simulation and not
    peer reviewed.
    """

    family = "social"

    drop_first: Literal["none", "identification"] = "none"
    interval: Literal["wald", "none"] = "wald"

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return (association_field(data),)

    def _fit(self, data: Sightings) -> Fit:
        if data.histories().counts.sum() == data.individuals:
            return Fit.failed(NO_REIDENTIFICATION)
        units, trials = data.summary(inferred_units), data.summary(unit_trials)
        likelihood = unit_likelihood(trials, self.drop_first != "none")
        if identified_again(likelihood.tables) < _FEWEST_ANIMALS:
            return Fit.failed(
                f"Fewer than {_FEWEST_ANIMALS} animals were identified in company on two "
                "occasions, too few to follow through social units."
            )
        found = cohesion(units)
        if found.objection:
            return Fit.failed(found.objection)
        maximum = maximise(likelihood)
        fit = fit_at_maximum(maximum, _report, self.interval)
        if fit.status == "failed":
            return fit
        values = maximum.values
        diagnostics = {
            "units": len(trials.trials),
            "mingled": units.mingled,
            "pair_dispersion": found.dispersion,
            "identification": float(expit(values["logit"])),
            "identification_spread": values["variance"] ** 0.5,
            "stray_identification": values["epsilon"],
        }
        # The likelihood depends on the inferred units, so its AIC compares with no other.
        fit = replace(fit, summed=True, diagnostics=diagnostics, describe=partial(details, data))
        warnings = [
            found.doubt,
            absence_warning(trials),
            _caution(values["switching"], diagnostics),
        ]
        if units.mingled:
            warnings.append(
                f"{units.mingled:.0%} of the encounters seem to hold two units, and were split. "
                "Units that are seldom apart pass for one, which can make mortality 20% high."
            )
        if data.group is not None and data.window is None and data.group.min() < 0:
            warnings.append(f"{(data.group < 0).sum()} rows have no group and count as alone.")
        return warned(with_survival(fit), *filter(None, warnings))


def _report(values: Values) -> Values:
    return {name: values[name] for name in ("mortality", "switching")}


def _caution(switching: float, diagnostics: Values) -> str:
    if diagnostics["identification"] < _SCANT_IDENTIFICATION:
        return (
            f"Only {diagnostics['identification']:.0%} of a unit are identified when it is met. "
            "With so few, the units may be chance clusters, and the method is untested."
        )
    if switching > _SWITCHING and diagnostics["identification"] < _POOR_IDENTIFICATION:
        size = "40%, since units also mingle" if diagnostics["mingled"] else "10%"
        return (
            "Animals switch units and few of a unit are identified at a time, so a switch can pass "
            f"for a death. The interval is too narrow, and mortality can be high by {size}."
        )
    if switching > _FAST_SWITCHING:
        return "Animals switch units often, so mortality can be 10% high and its interval narrow."
    return ""
