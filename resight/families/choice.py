"""Find the family that an estimator names, or assume one and say so."""

from typing import NamedTuple

from resight.core.errors import InputError, listing, unknown
from resight.estimators.residents.kernel import kernel as residents_kernel
from resight.families.building import quantities, trial_fit
from resight.families.closed import ClosedFamily
from resight.families.diffusion import DiffusionFamily
from resight.families.dyads import DyadsFamily
from resight.families.family import Family
from resight.families.growth import GrowthFamily
from resight.families.histories import HistoriesFamily
from resight.families.migration import MigrationFamily
from resight.families.mixture import MixtureFamily
from resight.families.multistate import MultistateFamily
from resight.families.open import OpenFamily
from resight.families.residence import ResidenceFamily
from resight.families.robust import RobustFamily
from resight.families.seasons import SeasonsFamily
from resight.families.social import SocialFamily
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.inference.optimiser import compile_ahead

# The families that may be assumed. Of two that suit equally, the earlier assumes less.
_ASSUMABLE: tuple[type[Family], ...] = (
    HistoriesFamily, SocialFamily, ResidenceFamily, MigrationFamily, DiffusionFamily, DyadsFamily,
    RobustFamily, MultistateFamily,
)  # fmt: skip
_PARTICULAR: tuple[type[Family], ...] = (
    MixtureFamily,
    OpenFamily,
    SeasonsFamily,
    ClosedFamily,
    GrowthFamily,
)
FAMILIES = {family.name: family for family in _ASSUMABLE + _PARTICULAR}
# The estimator of a fit or a validation that names none.
GUIDED_ESTIMATOR = "auto"


class Choice(NamedTuple):
    """An estimator's family. If it was assumed, ``notes`` has a sentence that says so."""

    family: Family
    notes: tuple[str, ...] = ()


def declared_family(estimator: Estimator) -> Family | None:
    """Return the family that an estimator names, if it names one."""
    named = getattr(estimator, "family", None)
    if isinstance(named, str) and named in FAMILIES:
        named = FAMILIES[named]
    if isinstance(named, type) and issubclass(named, Family):
        try:
            return named()
        except TypeError as error:
            raise InputError(f"Cannot use the family {named.__name__}: {error}.") from None
    return named if isinstance(named, Family) else None


def give_head_start(estimator: Estimator) -> None:
    """Begin to compile what a fit to capture histories, or the remarks on it, will need."""
    if isinstance(declared_family(estimator), HistoriesFamily):
        compile_ahead(residents_kernel)


def family_of(estimator: Estimator, fit: Fit | None = None) -> Choice:
    """Return an estimator's family. Its ``fit`` to real data, if any, helps to assume one."""
    if declared := declared_family(estimator):
        return Choice(declared)
    named = getattr(estimator, "family", None)
    # An attribute of this name may mean something else, such as an error distribution.
    family = _assumed(estimator, fit)
    note = (
        f"{type(estimator).__name__} names no family, so '{family.name}' was assumed from what it "
        "estimates."
    )
    if isinstance(named, str):
        return Choice(family, (f"{note} {unknown('family', named, FAMILIES)}",))
    advice = f"To choose, give it an attribute family = NAME: {listing(FAMILIES, 20)}."
    return Choice(family, (f"{note} {advice}",))


def _assumed(estimator: Estimator, fit: Fit | None) -> Family:
    """Of the families whose studies the estimator can fit, pick the one that knows most of it."""
    families = [family() for family in _ASSUMABLE]

    def trial(family: Family) -> Fit | None:
        return trial_fit(estimator, family.reference(estimator, 1).simulator)

    fit = fit or next(filter(None, map(trial, families)), None)
    if fit is None:
        return families[0]
    given = quantities(fit)
    families.sort(key=lambda family: -len(given & {each.name for each in family.estimands}))
    return next(filter(trial, families), families[0])
