"""The `multistate` estimator (Arnason 1973; Schwarz, Schweigert & Arnason 1993)."""

from collections.abc import Mapping

from resight.core.errors import InputError, listing
from resight.core.estimands import indexed
from resight.core.options import options
from resight.data.sightings import Sightings
from resight.estimators.capture import chains
from resight.estimators.capture.chains import Model
from resight.estimators.capture.estimator import CaptureModel, Formulas
from resight.estimators.capture.layout import Study
from resight.estimators.open.estimator import releases, too_few_occasions

_MOST_STATES = 15


@options
class Multistate(CaptureModel):
    """Survival, capture, and movement among states such as sites or breeding classes.

    An animal first survives, at the rate of the state that it leaves, and then moves. Data without
    states use their areas.

    Parameters
    ----------
    survival, capture
        Their formulas.
    transition
        The formula of the log odds of each move, from ``state`` ``to`` another, against staying.
    unobservable
        Names for further states in which no animal can be seen.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``survival[A]``, ``capture[A]`` and
    ``transition[A,B]``. A transition is a chance for each interval, whatever its length.

    References
    ----------
    Arnason (1973); Schwarz, Schweigert & Arnason (1993).
    """

    family = "multistate"

    survival: Formulas = "state"
    capture: Formulas = "state"
    transition: Formulas = "state:to"
    unobservable: tuple[str, ...] = ()

    def _choices(self) -> dict[str, str | tuple[str, ...]]:
        return {"survival": self.survival, "capture": self.capture, "transition": self.transition}

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        field = "area" if data.state is None and data.area is not None else "state"
        return (field, *super()._needs(data))

    def _study(self, data: Sightings, hidden_states: tuple[str, ...] | None = None) -> Study:
        names = data.state_names or data.area_names
        if len(names) + len(self.unobservable) > _MOST_STATES:
            raise InputError(
                f"A multistate model takes up to {_MOST_STATES} states, and the data have "
                f"{len(names)}: {listing(names)}. Name the column with data.state, or merge states."
            )
        return super()._study(data, self.unobservable)

    def _hopeless(self, study: Study) -> str:
        if len(study.layout.states) < 2:
            return "Every sighting is in one state. Check data.state, or use estimator=cjs."
        return super()._hopeless(study) or too_few_occasions(study)

    def _model(self, choice: Mapping[str, str], study: Study) -> Model:
        hidden = {indexed("capture", f"state={name}"): 0.0 for name in self.unobservable}
        return Model(chains.released, tuple(choice.items()), tuple((self.fixed | hidden).items()))

    def _sample_size(self, study: Study) -> float:
        return releases(study)
