"""What is estimated: each quantity's name, the scale that suits it, and its label and unit."""

import functools
import math
from typing import Literal, NamedTuple

Scale = Literal["linear", "log", "logit"]


class Estimand(NamedTuple):
    """A quantity that is estimated, such as the survival of females in 1982.

    Files, JSON and the mappings of estimates and truths hold its `key`.

    Parameters
    ----------
    name
        The quantity, such as ``survival``.
    indices
        The stratum, occasion or area that it belongs to, if it varies.
    scale
        ``logit`` for a chance, ``log`` for anything else that is positive, and ``linear`` for
        what may have either sign.
    label, unit
        The quantity and its unit in words. A period is the length of an occasion.

    Examples
    --------
    >>> estimand = resight.Estimand.of("survival[Female,1982]")
    >>> estimand.name, estimand.indices, estimand.scale
    ('survival', ('Female', '1982'), 'logit')
    >>> estimand.words
    'Survival (Female, 1982)'
    """

    name: str
    indices: tuple[str, ...] = ()
    scale: Scale = "log"
    label: str = ""
    unit: str = ""

    @classmethod
    def of(cls, key: str) -> "Estimand":
        """Return the estimand that a key stands for, described if resight knows its name."""
        return _parsed(key)

    def at(self, *indices: str) -> "Estimand":
        """Return the same quantity with these indices."""
        return self._replace(indices=indices)

    @property
    def key(self) -> str:
        """The stored form, such as ``survival[Female,1982]``."""
        return indexed(self.name, *self.indices)

    @property
    def words(self) -> str:
        """The label, followed by any indices."""
        label = self.label or self.name.replace("_", " ").capitalize()
        return f"{label} ({', '.join(self.indices)})" if self.indices else label

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the most that the quantity can be, as far as resight knows."""
        if not self.label or self.scale == "linear":
            return -math.inf, math.inf
        return 0.0, 1.0 if self.scale == "logit" else math.inf


def indexed(name: str, *indices: str) -> str:
    """Return the key of an estimate that varies, such as ``survival[Female,1982]``."""
    return f"{name}[{','.join(indices)}]" if indices else name


@functools.lru_cache(maxsize=4096)
def _parsed(key: str) -> Estimand:
    name, bracket, rest = key.partition("[")
    if not (bracket and rest.endswith("]")):
        return _KNOWN.get(key) or Estimand(key)
    return (_KNOWN.get(name) or Estimand(name)).at(*rest[:-1].split(","))


_RATE, _CHANCE, _ANIMALS = "per period", "chance per period", "animals"
_DESCRIPTIONS: dict[str, tuple[Scale, str, str]] = {
    "abundance": ("log", "Abundance", _ANIMALS),
    "mean_abundance": ("log", "Mean abundance", _ANIMALS),
    "total_abundance": ("log", "Abundance, unmarked animals included", _ANIMALS),
    "superpopulation": ("log", "Animals ever present", _ANIMALS),
    "population": ("log", "Animals inside and outside the area", _ANIMALS),
    "entrants": ("log", "Entrants", _ANIMALS),
    "density": ("log", "Density", "animals per unit area"),
    "trend": ("linear", "Trend in abundance", _RATE),
    "survival": ("logit", "Survival", _CHANCE),
    "capture": ("logit", "Capture probability", "chance per occasion"),
    "growth": ("log", "Growth", "factor per period"),
    "recruitment": ("linear", "Recruitment", "recruits per animal and period"),
    "seniority": ("log", "Seniority", "share present a period before"),
    "transients": ("linear", "Transients", "share of new animals"),
    "share": ("logit", "Share of class 1", ""),
    "leaving": ("logit", "Leaving temporarily", "chance per interval"),
    "staying_away": ("logit", "Staying away", "chance per interval"),
    "transition": ("logit", "Transition", "chance per interval"),
    "mortality": ("log", "Mortality", _RATE),
    "mortality_a": ("log", "Mortality of class A", _RATE),
    "mortality_b": ("log", "Mortality of class B", _RATE),
    "share_a": ("logit", "Share of class A", ""),
    "identifiability_ratio": ("log", "Identifiability of class A over class B", ""),
    "switching": ("log", "Switching of associates", _RATE),
    "with_associates": ("logit", "Share of identifications with associates", ""),
    "known_associates": ("logit", "Share of identifications with known associates", ""),
    "emigration": ("log", "Emigration", _RATE),
    "reimmigration": ("log", "Reimmigration", _RATE),
    "emigration_probability": ("logit", "Chance of emigration", _RATE),
    "reimmigration_probability": ("logit", "Chance of reimmigration", _RATE),
    "loss": ("log", "Death and permanent emigration", _RATE),
    "residence_in": ("log", "Mean stay inside the area", "periods"),
    "residence_out": ("log", "Mean stay outside the area", "periods"),
    "movement": ("logit", "Movement", _CHANCE),
    "diffusion": ("log", "Diffusion", "area per period"),
    "squared_displacement": ("log", "Mean squared displacement", "area"),
    "association": ("logit", "Association", "chance per occasion"),
    "detection": ("logit", "Detection", "chance per occasion"),
    "detection_together": ("logit", "Detection when together", "chance per occasion"),
    "detection_apart": ("logit", "Detection when apart", "chance per occasion"),
    "association_logit": ("linear", "Effect on association", "log odds"),
    "detection_logit": ("linear", "Effect on detection", "log odds"),
}
_KNOWN = {name: Estimand(name, (), *described) for name, described in _DESCRIPTIONS.items()}
