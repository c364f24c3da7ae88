"""The `pradel` estimator of a population's growth."""

from collections.abc import Mapping

from resight.core.errors import listing
from resight.core.estimands import Estimand
from resight.core.options import options
from resight.data.secondary import Nesting
from resight.estimators.capture import chains
from resight.estimators.capture.chains import Model
from resight.estimators.capture.estimator import Formulas
from resight.estimators.capture.layout import Study
from resight.estimators.open.estimator import TestedModel, too_few_occasions
from resight.inference.fit import Estimate

_FORMS = ("growth", "recruitment", "seniority")


@options
class Pradel(TestedModel):
    """Survival and the rate of growth, without estimating abundance.

    Parameters
    ----------
    survival, capture
        Their formulas.
    growth, recruitment, seniority
        A formula for one of these: the factor by which the population grows in a period, the
        recruits for each animal, or the share that was there a period before. The default is
        constant growth.
    pool
        Pool each session into one occasion. Otherwise its own occasions inform capture.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of all five, and of ``trend``, the mean logarithm of
    growth. With losses on capture, growth is as it would have been without them.

    References
    ----------
    Pradel (1996); Link & Barker (2005).
    """

    family = "growth"

    survival: Formulas = "constant"
    capture: Formulas = "time"
    growth: Formulas | None = None
    recruitment: Formulas | None = None
    seniority: Formulas | None = None
    pool: bool = True

    def __post_init__(self) -> None:
        if sum(getattr(self, name) is not None for name in _FORMS) > 1:
            raise ValueError("give a formula for only one of growth, recruitment and seniority")

    @property
    def _occasions(self) -> Nesting:
        return "pooled" if self.pool else "nested"

    def _choices(self) -> dict[str, str | tuple[str, ...]]:
        own = {name: getattr(self, name) for name in _FORMS if getattr(self, name)}
        return {"survival": self.survival, "capture": self.capture, **(own or {"growth": "1"})}

    def _model(self, choice: Mapping[str, str], study: Study) -> Model:
        return Model(chains.pradel, tuple(choice.items()), tuple(self.fixed.items()))

    def _hopeless(self, study: Study) -> str:
        if len(study.layout.calendar.times) < 2:
            return "Growth needs two sessions or more. Shorten them with data.period."
        return super()._hopeless(study) or too_few_occasions(study)

    def _sample_size(self, study: Study) -> float:
        return float((study.animals.marks > 0).sum())

    def _warnings(self, model: Model, study: Study, estimates: Mapping[str, Estimate]) -> list[str]:
        negative = [
            key
            for key, e in estimates.items()
            if Estimand.of(key).name == "recruitment" and e.value < 0
        ]
        if not negative:
            return []
        return [
            "The fitted population shrinks faster than its animals die, which no population can: "
            f"{listing(negative)} is negative. Compare estimator.recruitment=constant."
        ]
