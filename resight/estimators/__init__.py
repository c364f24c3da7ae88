"""The built-in estimators. Each is a frozen class of options with ``fit(data) -> Fit``."""

from resight.estimators.auto import Auto
from resight.estimators.closed import Chao, Closed
from resight.estimators.dyads.estimator import Dyads, DyadsModels
from resight.estimators.dyads.index import AssociationIndex
from resight.estimators.effort import fit_effort
from resight.estimators.mixture.average import MixtureAverage
from resight.estimators.mixture.estimator import Mixture, MixtureModels
from resight.estimators.movement.diffusion import Diffusion
from resight.estimators.movement.migration import Migration
from resight.estimators.movement.residence import Residence, ResidenceModels
from resight.estimators.multistate import Multistate
from resight.estimators.open.estimator import CJS, Popan
from resight.estimators.open.models import PopanModels
from resight.estimators.petersen import Petersen
from resight.estimators.pradel import Pradel
from resight.estimators.robust import Robust
from resight.estimators.sociality import Sociality
from resight.estimators.units.estimator import UnitSurvival

__all__ = [
    "CJS",
    "AssociationIndex",
    "Auto",
    "Chao",
    "Closed",
    "Diffusion",
    "Dyads",
    "DyadsModels",
    "Migration",
    "Mixture",
    "MixtureAverage",
    "MixtureModels",
    "Multistate",
    "Petersen",
    "Popan",
    "PopanModels",
    "Pradel",
    "Residence",
    "ResidenceModels",
    "Robust",
    "Sociality",
    "UnitSurvival",
    "fit_effort",
]
