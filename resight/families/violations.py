"""The broken assumptions that several families share."""

from resight import simulators
from resight.families.family import Violation

HETEROGENEITY = {
    "heterogeneity": Violation(
        "animals' log odds of identification vary with an SD of 1",
        {"behaviour.heterogeneity": simulators.Heterogeneity()},
    )
}
EMIGRATION = {
    "temporary_emigration": Violation(
        "30% are away on each occasion, and half stay as they were on the last",
        {"behaviour.temporary_emigration": simulators.TemporaryEmigration(persistence=0.5)},
    )
}
UNITS = {
    "social_units": Violation(
        "animals are met in units of 5, and 80% of a unit are then identified",
        {"behaviour.social_units": simulators.SocialUnits(), "identification": 0.8},
    )
}
GROUPS = {
    "social_units": Violation(
        "animals move in permanent groups of 5, and 80% of a group are identified when it is met",
        {"group_size": 5, "identification": 0.8},
    )
}
OF_CAPTURE = HETEROGENEITY | UNITS | EMIGRATION
OF_MOVEMENT = HETEROGENEITY | GROUPS
TRAP_RESPONSE = {
    "trap_response": Violation(
        "an animal's odds of identification halve for good once it has been identified",
        {"lasting": 0.5},
    )
}
TRANSIENTS = {
    "transients": Violation(
        "for every ten residents identified, one more animal passes through, seen just once",
        {"behaviour.transients": simulators.Passers(rate=0.1)},
    )
}
