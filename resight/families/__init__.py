"""Families: the only code that knows both an estimator and the simulators of its world."""

from resight.families.closed import ClosedFamily
from resight.families.diffusion import DiffusionFamily
from resight.families.dyads import DyadsFamily
from resight.families.family import Doubt, Family, Lookalike, Reference, Remarks, Rival, Violation
from resight.families.growth import GrowthFamily
from resight.families.histories import HistoriesFamily
from resight.families.migration import MigrationFamily
from resight.families.mixture import MixtureFamily
from resight.families.multistate import MultistateFamily
from resight.families.open import OpenFamily
from resight.families.planning import Design, Fieldwork, PlanningModel
from resight.families.residence import ResidenceFamily
from resight.families.robust import RobustFamily
from resight.families.seasons import SeasonsFamily
from resight.families.social import SocialFamily

__all__ = [
    "ClosedFamily",
    "Design",
    "DiffusionFamily",
    "Doubt",
    "DyadsFamily",
    "Family",
    "Fieldwork",
    "GrowthFamily",
    "HistoriesFamily",
    "Lookalike",
    "MigrationFamily",
    "MixtureFamily",
    "MultistateFamily",
    "OpenFamily",
    "PlanningModel",
    "Reference",
    "Remarks",
    "ResidenceFamily",
    "Rival",
    "RobustFamily",
    "SeasonsFamily",
    "SocialFamily",
    "Violation",
]
