"""What `validate`, `plan` and `check` need to know about a kind of estimator."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

from resight.core.errors import InputError
from resight.core.estimands import Estimand
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import Simulator

Rating = Literal["trust", "caution", "distrust"]
Standing = Literal["absent", "suspected", "supported"]


class Reference(NamedTuple):
    """A study in which an estimator's assumptions hold.

    Parameters
    ----------
    description
        What follows "Checked on", such as "a closed population".
    simulator
        Its simulator.
    """

    description: str
    simulator: Simulator


class Violation(NamedTuple):
    """A broken assumption.

    Parameters
    ----------
    strength
        What follows "If", such as "a fifth of the animals are transients".
    changes
        The options of the simulator that bring it about, as in a level of an experiment's factor.
    """

    strength: str
    changes: Mapping[str, object]


class Rival(NamedTuple):
    """A broken assumption for which the user's own data can be tested.

    Parameters
    ----------
    cause
        What it is, in a few words, such as "transients".
    usual
        A strength that would matter. It is simulated if the data show no other.
    statistic
        A function of the data that grows with the strength, or is NaN if they cannot tell.
    fitted
        The strength that the data show. Of several, that whose statistic is nearest is taken.
    standard
        Whether the statistic is standard normal without the cause. Otherwise that is simulated.
    two_sided
        Whether a low statistic is evidence too.
    elusive
        Whether some forms of it leave no trace in such data, so that it is never ruled out.
    assumed
        The least standing that it has, whatever its own test says.
    remedies
        What to try if it is at work, as in `Lookalike`.
    """

    cause: str
    usual: Violation
    statistic: Callable[[Any], float] | None = None
    fitted: Sequence[Violation] = ()
    standard: bool = False
    two_sided: bool = False
    elusive: bool = False
    assumed: Standing = "absent"
    remedies: Mapping[str, Mapping[str, object]] = {}


class Lookalike(NamedTuple):
    """A simulator that resembles a user's study.

    Parameters
    ----------
    simulator
        It has the study's calendar, effort and fitted values.
    estimands
        The names of the quantities on which the verdict rests.
    violations
        Each is added to the simulator in turn. A `Rival` is tested for as well, in this order.
    remedies
        Variations on the user's estimator to score beside it, as changes of its options. The key
        ``estimator`` names another in its place.
    adjustments
        Changes to the estimator's options that the simulated data need.
    comparable
        Whether its data can be set beside the real ones, occasion by occasion.
    plain
        The changes that take out of the simulator whatever its violations would explain.
    """

    simulator: Simulator
    estimands: tuple[str, ...]
    violations: Mapping[str, Violation | Rival] = {}
    remedies: Mapping[str, Mapping[str, object]] = {}
    adjustments: Mapping[str, object] = {}
    comparable: bool = True
    plain: Mapping[str, object] = {}


class Doubt(NamedTuple):
    """Evidence in a user's own data for something that their model leaves out.

    Parameters
    ----------
    rating
        The best verdict that it allows: ``caution`` or ``distrust``.
    sentence
        The evidence, in words.
    """

    rating: Rating
    sentence: str


class Remarks(NamedTuple):
    """What `resight.fit` says beside a fit, from tests that the estimator does not make itself.

    Parameters
    ----------
    warnings, notes
        They join the fit's own.
    """

    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


class Family(ABC):
    """Estimators that assume the same world, and the simulators of that world.

    An estimator says which it belongs to in a class attribute ``family``: a name from
    `resight.families`, or a subclass of this class.

    Attributes
    ----------
    name
        What the output calls it. By default, the name of the class.
    estimands
        The quantities that its simulators know, with their labels, units and scales.
    """

    name: ClassVar[str] = ""
    estimands: ClassVar[Sequence[Estimand]] = ()

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", cls.__name__)

    def estimand(self, key: str) -> Estimand:
        """Return the estimand that a key stands for, as this family describes it."""
        parsed = Estimand.of(key)
        own = next((each for each in self.estimands if each.name == parsed.name), parsed)
        return own.at(*parsed.indices)

    @abstractmethod
    def reference(self, estimator: Estimator, scale: int) -> Reference:
        """Return the ideal study for `resight.check`, with ``scale`` times its usual animals."""

    @abstractmethod
    def lookalike(self, data: Any, estimator: Estimator, fit: Fit) -> Lookalike:
        """Return a simulator like the study, and its violations, for `resight.validate`."""

    def doubts(self, data: Any, estimator: Estimator, fit: Fit) -> list[Doubt]:
        """Return what speaks against the model in the user's data, but cannot be simulated."""
        return []

    def remarks(self, data: Any, estimator: Estimator, fit: Fit) -> Remarks:
        """Return what a user should know of their data before relying on this fit."""
        return Remarks()

    def planning_options(self, estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
        """Return the options that the estimator takes in a plan, unless the user sets them."""
        return {}

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        """Return the population and sampling for `resight.plan`."""
        raise InputError(
            f"The family '{self.name}' has no planning model, so no fieldwork can be planned for "
            f"{type(estimator).__name__}. Choose another estimator, give it a family with a "
            "method planning_model, or name a simulator with simulator=NAME and design.KEY=[...]."
        )


def known(*names: str) -> tuple[Estimand, ...]:
    """Return estimands that resight describes already."""
    return tuple(map(Estimand.of, names))
