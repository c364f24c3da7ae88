"""What `validate`, `plan` and `check` need to know about a kind of estimator."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

from resight.core.errors import InputError
from resight.core.estimands import Estimand
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import Simulator

Rating = Literal["trust", "caution", "distrust"]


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


class Lookalike(NamedTuple):
    """A simulator that resembles a user's study.

    Parameters
    ----------
    simulator
        It has the study's calendar, effort and fitted values.
    estimands
        The names of the quantities on which the verdict rests.
    violations
        Each is added to the simulator in turn.
    remedies
        Variations on the user's estimator to score beside it, as changes of its options.
    adjustments
        Changes to the estimator's options that the simulated data need.
    comparable
        Whether its data can be set beside the real ones, occasion by occasion.
    """

    simulator: Simulator
    estimands: tuple[str, ...]
    violations: Mapping[str, Violation] = {}
    remedies: Mapping[str, Mapping[str, object]] = {}
    adjustments: Mapping[str, object] = {}
    comparable: bool = True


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
        """Return the evidence in the user's own data for rival explanations."""
        return []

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
