"""The families' planning models, and the trials that a plan makes of them."""

from resight.families.plans.classes import classes_model, supported_mixture
from resight.families.plans.community import Community
from resight.families.plans.continued import association_model, residence_model, states_model
from resight.families.plans.groups import groups_model
from resight.families.plans.sessions import (
    closed_model,
    default_estimator,
    freer_options,
    robust_options,
    sessions_model,
    survey_estimator,
    survey_model,
)
from resight.families.plans.trials import NEXT_ABUNDANCE, Change, Trial, simulator_of, trial_of

__all__ = [
    "NEXT_ABUNDANCE",
    "Change",
    "Community",
    "Trial",
    "association_model",
    "classes_model",
    "closed_model",
    "default_estimator",
    "freer_options",
    "groups_model",
    "residence_model",
    "robust_options",
    "sessions_model",
    "simulator_of",
    "states_model",
    "supported_mixture",
    "survey_estimator",
    "survey_model",
    "trial_of",
]
