"""Simulators that resemble a user's study, with the violations that matter to each family."""

from typing import Any

from resight import estimators
from resight.experiments.lookalikes.base import Lookalike
from resight.experiments.lookalikes.capture import (
    generic_lookalike,
    mixture_lookalike,
    open_lookalike,
    seasons_lookalike,
)
from resight.experiments.lookalikes.movement import (
    diffusion_lookalike,
    migration_lookalike,
    residence_lookalike,
)
from resight.experiments.lookalikes.social import dyads_lookalike, social_lookalike
from resight.inference.fit import Fit


def lookalike(data: Any, estimator: Any, fit: Fit) -> Lookalike:
    """Return the look-alike of data whose ``period`` is set, for the estimator's family."""
    kinds: list[tuple[Any, Any]] = [
        (estimators.Sociality, social_lookalike),
        (estimators.CJS | estimators.Popan | estimators.PopanModels, open_lookalike),
        (estimators.Petersen, seasons_lookalike),
        (estimators.Residence | estimators.ResidenceModels, residence_lookalike),
        (estimators.Migration, migration_lookalike),
        (estimators.Diffusion, diffusion_lookalike),
        (estimators.Dyads | estimators.DyadsModels | estimators.AssociationIndex, dyads_lookalike),
        (estimators.Mixture | estimators.MixtureModels, mixture_lookalike),
    ]
    # A plug-in belongs to the family whose estimands it shares.
    by_estimand = {
        "diffusion": diffusion_lookalike,
        "association": dyads_lookalike,
        "switching": social_lookalike,
        "emigration": residence_lookalike,
    }
    guesses = (make for name, make in by_estimand.items() if name in fit.estimates)
    make = next(
        (make for kind, make in kinds if isinstance(estimator, kind)),
        next(guesses, generic_lookalike),
    )
    found: Lookalike = make(data, estimator, fit)
    if getattr(estimator, "interval", None) == "wald" and make in (
        residence_lookalike,
        migration_lookalike,
        diffusion_lookalike,
        dyads_lookalike,
    ):
        return found._replace(remedies={"jackknife": {"interval": "jackknife"}})
    return found
