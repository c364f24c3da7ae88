"""Simulators: a `Survey` composes a population, a sampling scheme, behaviour and errors."""

from resight.simulators.behaviour import (
    Heterogeneity,
    MarkovEmigration,
    Passers,
    ShiftingEffort,
    SocialUnits,
    TemporaryEmigration,
    Transients,
    TrapResponse,
)
from resight.simulators.classes import MixturePopulation
from resight.simulators.dyads import GroupingPopulation, IndependentDyads
from resight.simulators.mingling import Mingling
from resight.simulators.misidentification import (
    FalseMatches,
    LabelOnSight,
    MarkChange,
    MissedMatches,
    Unmarked,
)
from resight.simulators.movement import MigrationPopulation, RandomWalk, ResidencePopulation
from resight.simulators.occasions import EffortSampling, OccasionSampling
from resight.simulators.open import OpenPopulation
from resight.simulators.opportunistic import RandomDraws, SectionSampling, SiteSampling
from resight.simulators.recruiting import RecruitingPopulation, StatePopulation
from resight.simulators.sessions import SessionSampling
from resight.simulators.social import GroupSampling, SocialPopulation
from resight.simulators.survey import (
    Census,
    Effect,
    Population,
    Sample,
    Sampling,
    Simulation,
    Survey,
)

__all__ = [
    "Census",
    "Effect",
    "EffortSampling",
    "FalseMatches",
    "GroupSampling",
    "GroupingPopulation",
    "Heterogeneity",
    "IndependentDyads",
    "LabelOnSight",
    "MarkChange",
    "MarkovEmigration",
    "MigrationPopulation",
    "Mingling",
    "MissedMatches",
    "MixturePopulation",
    "OccasionSampling",
    "OpenPopulation",
    "Passers",
    "Population",
    "RandomDraws",
    "RandomWalk",
    "RecruitingPopulation",
    "ResidencePopulation",
    "Sample",
    "Sampling",
    "SectionSampling",
    "SessionSampling",
    "ShiftingEffort",
    "Simulation",
    "SiteSampling",
    "SocialPopulation",
    "SocialUnits",
    "StatePopulation",
    "Survey",
    "TemporaryEmigration",
    "Transients",
    "TrapResponse",
    "Unmarked",
]
