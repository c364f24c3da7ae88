"""What the search needs of any kind of plan: designs with their costs, and a trial of each."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from resight.core.estimands import Estimand
from resight.data.sightings import Sightings
from resight.experiments.config.plugins import Plugins
from resight.families.plans import Trial
from resight.workflows.plan.options import PlanOptions


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, under the ``keys`` of its row.

    Designs of one ``ladder`` differ only in their ``effort``, of which more is taken never to harm.
    """

    design: Any
    keys: Mapping[str, Any]
    cost: float
    ladder: Hashable
    effort: float = 1.0


class Variation(NamedTuple):
    """A design's trial with one assumption altered."""

    parameter: str
    value: object
    trial: Trial


class Problem(ABC):
    """The designs to choose among.

    Attributes
    ----------
    impossible
        The rows of designs that are not worth simulating, each with the reason as its status.
    replicates
        How many confirm a design.
    data
        The data in hand, if they count towards the target.
    """

    plan: PlanOptions
    family: str
    estimand: Estimand
    candidates: list[Candidate]
    impossible: list[dict[str, Any]]
    replicates: int
    plugins: Plugins
    convert: Mapping[str, str]
    data: Sightings | None = None
    warnings: Sequence[str] = ()
    bias_remedy = ""
    cost_label = "Cost"

    @abstractmethod
    def trial(self, candidate: Candidate, effect: float | None) -> Trial:
        """Return a design's trial. With an effect of 0, the test of a change that never comes."""

    @abstractmethod
    def in_words(self, candidate: Candidate) -> str:
        """Return a design as a phrase that can follow "With"."""

    @abstractmethod
    def assumptions(self, candidate: Candidate) -> list[str]:
        """Return what the simulations take for granted, in sentences."""

    def cautions(self, candidate: Candidate) -> list[str]:
        """Return the warnings that a design earns before it is simulated."""
        return []

    def onset(self, candidate: Candidate) -> str:
        """Return a phrase that says when the effect begins."""
        return "throughout"

    def variations(self, candidate: Candidate, effect: float | None) -> list[Variation]:
        """Return the trials that show what a design owes to its assumptions."""
        return []

    def doubted(self, candidate: Candidate, effect: float | None) -> list[Trial]:
        """Return a design's trials in populations that the data might as well have come from."""
        return []

    def lengths(self, candidate: Candidate) -> list[Candidate]:
        """Return a design for fewer and for more years, with the years as the effort."""
        return []

    def so_far(self, effect: float | None) -> Trial | None:
        """Return the trial of the data in hand alone, if they could meet the target."""
        return None
