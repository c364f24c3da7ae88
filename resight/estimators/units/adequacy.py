"""Whether a catalogue's animals live in lasting units, and a description of those units."""

from typing import NamedTuple

import numpy as np
import scipy

from resight.core.arrays import combined_codes, first_rows
from resight.core.charts import Chart, Series
from resight.core.errors import ensure_room
from resight.data.sightings import Sightings
from resight.data.trials import UnitTrials
from resight.data.units import Units, inferred_units
from resight.inference.fit import Details

# Simulated units stay below the first dispersion, and the dolphins of Shark Bay are above 3.
_DOUBTFUL, _REFUTED = 1.5, 2.0
# A large catalogue can show a preference that is too slight to matter.
_SLIGHT = 0.2
_FEWEST_UNITS, _LEAST_CONTRAST = 1.5, 8.0

_NO_UNITS = "This method does not apply, because these animals show no lasting social units: "
_INSTEAD = " Use estimator=mixture_average or cjs."


class Cohesion(NamedTuple):
    """How well the inferred units describe who was seen with whom.

    Attributes:
        units: The number of units of equal effort that would be as diverse.
        contrast: The odds that a companion is of an animal's own unit, over those by chance.
        dispersion: The variance of the times that two members were together, over that by chance.
        differentiation: The CV of those pairs' rates, beyond chance.
    """

    units: float
    contrast: float
    dispersion: float
    differentiation: float

    @property
    def objection(self) -> str:
        """Why the method does not apply, if it does not."""
        if self.units < _FEWEST_UNITS:
            return f"{_NO_UNITS}nearly all encounters fall into one cluster.{_INSTEAD}"
        if self.dispersion > _REFUTED and self.differentiation > _SLIGHT:
            return f"{_NO_UNITS}{self._preference}.{_INSTEAD}"
        if self.contrast < _LEAST_CONTRAST:
            return f"{_NO_UNITS}companions come from all the clusters nearly alike.{_INSTEAD}"
        return ""

    @property
    def doubt(self) -> str:
        """A warning, if the units fit badly but are not refuted."""
        if self.dispersion > _DOUBTFUL:
            return f"The units may not be real ones, or may be several joined: {self._preference}."
        return ""

    @property
    def _preference(self) -> str:
        return (
            f"within the clusters that were found, pairs differ {self.dispersion:.1f} times as "
            "much in how often they are together as members of one unit would"
        )


def cohesion(units: Units) -> Cohesion:
    """Compare the units with what the model says of them."""
    met, label = units.met, units.label
    shares = np.bincount(label[met.encounter]) / len(met.encounter)
    number = float(1 / (shares @ shares))
    contrast = (number - 1) * units.loyalty / max(1 - units.loyalty, 1e-9)
    return Cohesion(number, contrast, *_preferences(units))


def _preferences(units: Units) -> tuple[float, float]:
    """Return the dispersion and differentiation of pairs within units.

    Given that two members were in x and x' of their unit's d encounters of a year, the number that
    they share is hypergeometric, however much they differ in identifiability.
    """
    met, label = units.met, units.label
    member = combined_codes(met.animal, label[met.encounter])
    season = combined_codes(label, met.year)
    sizes = np.bincount(label[met.encounter][first_rows(member)]).astype(np.float64)
    ensure_room(60 * float(sizes @ sizes), "The pairs within social units", "Select fewer rows.")
    ones, d = np.ones(len(member)), np.bincount(season).astype(np.float64)
    seen = scipy.sparse.csr_array((ones, (member, met.encounter)))
    x = scipy.sparse.csr_array((ones, (member, season[met.encounter])))
    together, expected = (scipy.sparse.triu(m, 1) for m in (seen @ seen.T, x.multiply(1 / d) @ x.T))
    w = x.data * (d[x.indices] - x.data)
    pairs = np.bincount(x.indices, w) ** 2 - np.bincount(x.indices, w**2)
    variance = float(pairs @ (1 / (2 * d**2 * np.maximum(d - 1, 1))))
    # A few pairs say nothing of a variance.
    if variance < 10 or not together.nnz:
        return 1.0, 0.0
    # Encounters in which no member was identified are missing from d, which this factor undoes.
    factor = together.sum() / expected.sum()
    squares = float((scipy.sparse.csr_array(together - factor * expected).data ** 2).sum())
    excess = max(squares - factor * variance, 0.0) / (
        factor**2 * (scipy.sparse.csr_array(expected).data ** 2).sum()
    )
    return float(squares / (factor * variance)), float(np.sqrt(excess))


def absence_warning(found: UnitTrials) -> str:
    """Return a warning if animals miss whole years with their unit more often than by chance."""
    seen, d = found.successes > 0, found.own_trials
    x, further = ((counts - 1).sum(axis=1, where=seen) for counts in (found.successes, d))
    # Each animal has its own f, with one trial's worth of the mean.
    f = (x + x.sum() / max(further.sum(), 1)) / (further + 1)
    before, after = seen.cumsum(axis=1) - seen, seen.sum(axis=1)[:, None] - seen.cumsum(axis=1)
    between = (before > 0) & (after > 0) & (d > 0)
    observed, expected = int((between & ~seen).sum()), ((1 - f[:, None]) ** d)[between].sum()
    if observed <= 1.25 * expected + 3 * np.sqrt(expected + 1):
        return ""
    return (
        "Animals were missing for a whole occasion while their unit was met, and were seen in it "
        f"again, {observed} times where {expected:.0f} are expected. Such absences pass for "
        "deaths, and can make mortality 60% high. Compare estimator=sociality."
    )


def details(data: Sightings) -> Details:
    """List each animal's spells in each unit, and show when each unit was met."""
    met, label, animal_of_row, *_ = data.summary(inferred_units)
    labels = np.array(data.occasions("year").labels)
    names = data.individual_names[data.individual[first_rows(animal_of_row)]]
    unit, year = label[met.encounter], met.year[met.encounter]
    spell = combined_codes(unit, met.animal)
    rows = first_rows(spell)
    first, last = year[rows], year[rows]
    np.minimum.at(first, spell, year)
    np.maximum.at(last, spell, year)
    table = {"unit": unit[rows] + 1, "individual": names[met.animal[rows]]}
    table |= {"first": labels[first], "last": labels[last], "identifications": np.bincount(spell)}
    season = combined_codes(label, met.year)
    rows = first_rows(season)
    discs = Series("discs", met.times[met.year[rows]], label[rows] + 1, size=np.bincount(season))
    chart = Chart(
        "Encounters with each inferred social unit",
        "Year" if data.dated else "Occasion",
        "Social unit",
        [discs],
        caption=(
            "A row is a unit, inferred from who was seen with whom. A disc's area shows how often "
            "it was met on that occasion, and the largest stands for "
            f"{np.bincount(season).max()} encounters."
        ),
    )
    return Details(tables={"units": table}, charts={"units": chart})
