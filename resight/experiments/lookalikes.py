"""Simulators that resemble a user's study, with the violations that matter to each family."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from resight import estimators, simulators
from resight.data.arrays import Floats
from resight.data.displacements import EARTH_RADIUS, fixes
from resight.data.encounters import membership
from resight.data.errors import InputError
from resight.data.reidentifications import Reidentifications, reidentifications
from resight.data.seasons import SeasonCounts, season_counts
from resight.data.sightings import Sightings
from resight.experiments.components import Settings, settings_of
from resight.inference.fit import Fit, indexed


class Violation(NamedTuple):
    """A broken assumption: its strength in words, and the options of the simulator that make it."""

    strength: str
    changes: Settings


class Lookalike(NamedTuple):
    """A simulator like the study.

    Attributes:
        estimands: Those on which the verdict rests.
        remedies: Variations on the user's estimator to score beside it, as changes of its options.
        adjustments: Changes to the estimator's options that the simulated data need.
    """

    survey: simulators.Survey
    estimands: tuple[str, ...]
    violations: dict[str, Violation]
    remedies: dict[str, Settings] = {}  # noqa: RUF012
    adjustments: Settings = {}  # noqa: RUF012


def _effect(name: str, strength: str, effect: Any, **changes: Any) -> dict[str, Violation]:
    return {name: Violation(strength, {f"behaviour.{name}": settings_of(effect), **changes})}


_HETEROGENEITY = _effect(
    "heterogeneity",
    "animals' log odds of identification vary with an SD of 1",
    simulators.Heterogeneity(),
)
_EMIGRATION = _effect(
    "temporary_emigration",
    "30% are away on each occasion, and half stay as they were on the last",
    simulators.TemporaryEmigration(persistence=0.5),
)
_UNITS = _effect(
    "social_units",
    "animals are met in units of 5, and 80% of a unit are then identified",
    simulators.SocialUnits(),
    identification=0.8,
)
_GROUPS = {
    "social_units": Violation(
        "animals move in permanent groups of 5, and 80% of a group are identified when it is met",
        {"group_size": 5, "identification": 0.8},
    )
}
_CAPTURE_VIOLATIONS = _HETEROGENEITY | _UNITS | _EMIGRATION


def value_of(fit: Fit, *names: str, default: float = 0.0) -> float:
    """Return the first of these estimates that exists, rounded so that settings are readable."""
    for name in names:
        if name in fit.estimates and math.isfinite(value := fit.estimates[name].value):
            return float(f"{value:.5g}")
    return default


def supporting_fit(estimator: Any, data: Any) -> Fit:
    """Fit a model whose estimates a look-alike needs."""
    fit: Fit = estimator.fit(data)
    if fit.status == "failed":
        raise InputError(f"Cannot build a simulator like these data. {fit.reason}")
    return fit


def _rounded(values: Any) -> Any:
    return tuple(float(f"{value:.5g}") for value in values)


def _counted_sampling(data: Sightings) -> simulators.OccasionSampling:
    histories = data.histories()
    return simulators.OccasionSampling(
        times=tuple(histories.times), counts=tuple(histories.counts.tolist())
    )


def lookalike(data: Any, estimator: Any, fit: Fit) -> Lookalike:
    """Return the look-alike of data whose ``period`` is set, for the estimator's family."""
    kinds: list[tuple[Any, Any]] = [
        (estimators.Sociality, _social),
        (estimators.CJS | estimators.Popan | estimators.PopanModels, _open),
        (estimators.Petersen, _seasons),
        (estimators.Residence | estimators.ResidenceModels, _residence),
        (estimators.Migration, _migration),
        (estimators.Diffusion, _diffusion),
        (estimators.Dyads | estimators.DyadsModels | estimators.AssociationIndex, _dyads),
        (estimators.Mixture | estimators.MixtureModels, _mixture),
    ]
    # A plug-in belongs to the family whose estimands it shares.
    by_estimand = {
        "diffusion": _diffusion,
        "association": _dyads,
        "switching": _social,
        "emigration": _residence,
    }
    guesses = (make for name, make in by_estimand.items() if name in fit.estimates)
    make = next(
        (make for kind, make in kinds if isinstance(estimator, kind)), next(guesses, _any_histories)
    )
    found: Lookalike = make(data, estimator, fit)
    if getattr(estimator, "interval", None) == "wald" and make in (
        _residence,
        _migration,
        _diffusion,
        _dyads,
    ):
        return found._replace(remedies={"jackknife": {"interval": "jackknife"}})
    return found


def mixture_population(fit: Fit) -> simulators.MixturePopulation:
    """Return the population that a mixture fit describes."""
    mortality = value_of(
        fit, "mortality", "mortality_a", default=5.0 * ("mortality_a" in fit.estimates)
    )
    population = simulators.MixturePopulation(
        abundance=value_of(fit, "abundance"),
        mortality=mortality,
        mortality_b=value_of(fit, "mortality_b") if "mortality_b" in fit.estimates else None,
        share_a=value_of(fit, "share_a", default=1.0),
        identifiability_ratio=value_of(fit, "identifiability_ratio", default=1.0),
    )
    return with_trend(population, value_of(fit, "trend"))


def with_trend(
    population: simulators.MixturePopulation, trend: float
) -> simulators.MixturePopulation:
    """Set the trend. A decline that deaths cannot explain raises mortality to match."""
    a, b = population.mortality, population.mortality_b
    extra = max(
        -trend - population.share_a * a - (1 - population.share_a) * (a if b is None else b), 0
    )
    return replace(
        population, trend=trend, mortality=a + extra, mortality_b=None if b is None else b + extra
    )


def _mixture(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    survey = simulators.Survey(population=mixture_population(fit), sampling=_counted_sampling(data))
    biased = "share_a" in fit.estimates and estimator.weight == "share"
    remedies = {"unmarked": {"weight": "unmarked"}} if biased else {}
    return Lookalike(
        survey, ("abundance", "trend", "mortality", "mortality_a"), _CAPTURE_VIOLATIONS, remedies
    )


def _any_histories(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    closed = len(data.histories().times) < 3
    found = _mixture(
        data, estimator, supporting_fit(estimators.Mixture(closed=closed, interval="none"), data)
    )
    return found._replace(estimands=("abundance", "trend", "mortality", "survival"))


def social_survey(data: Sightings, fit: Fit) -> simulators.Survey:
    """Return groups and a sampling scheme that give the study's counts and sizes of encounters."""
    from scipy.optimize import brentq

    histories, occasions = data.histories(), data.occasions()
    abundance = value_of(supporting_fit(estimators.Mixture(interval="none"), data), "abundance")
    f = min(max(fit.diagnostics.get("identification", 0.45), 0.01), 0.99)
    members = data.summary(membership)
    # Poisson groups of mean size s leave Poisson(s f) records, of which the zeros go unseen.
    observed = max(members.nnz / members.shape[1], 1.001)
    size = min(
        brentq(lambda m: m / -math.expm1(-m) - observed, 1e-6, observed + 1) / f, abundance / 2
    )
    groups = max(round(abundance / size), 2)
    population = simulators.SocialPopulation(
        groups=groups,
        group_size=round(abundance / groups, 2),
        death_probability=round(-math.expm1(-value_of(fit, "mortality")), 5),
        switch_probability=round(-math.expm1(-value_of(fit, "switching")), 5),
    )
    _, rows = np.unique(np.column_stack([data.individual, data.time]), axis=0, return_index=True)
    records = np.bincount(
        occasions.of_row[rows if data.dated else slice(None)], minlength=len(occasions.times)
    )
    # The scheme's days lie within calendar years, so other periods are numbered as years.
    times = (
        occasions.times
        if occasions.period == "year"
        else 2001 + occasions.times - occasions.times[0]
    )
    sampling = simulators.GroupSampling(
        times=tuple(times), days=_rounded(records / (abundance * f)), identification=round(f, 5)
    )

    def mismatch(survey: simulators.Survey) -> float:
        rng = np.random.default_rng(0)
        made = [survey.simulate(rng).data.histories().seen.sum(axis=1) for _ in range(20)]
        real = histories.seen.sum(axis=1)
        return float(
            sum(abs(np.mean([size(m) for m in made]) / size(real) - 1) for size in (len, np.sum))
        )

    schemes: tuple[Any, ...] = ("even", "group_year", "group")
    return min(
        (
            simulators.Survey(population=population, sampling=replace(sampling, scheme=s))
            for s in schemes
        ),
        key=mismatch,
    )


def _social(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    survey = social_survey(data, fit)
    more = min(round(-math.expm1(-value_of(fit, "switching")) + 0.04, 5), 0.99)
    violations = {
        "switching": Violation(
            "a further 4% of the animals switch group each year", {"switch_probability": more}
        ),
        "shifting_effort": Violation(
            "each group's chance of being met has its own strong trend", {"scheme": "group_trend3"}
        ),
    }
    # Simulated groups are known, but need not be separate enough for a jackknife over them.
    adjustments = (
        {"resample": "individuals"} if getattr(estimator, "interval", "") == "jackknife" else {}
    )
    return Lookalike(
        survey, ("mortality",), violations | _HETEROGENEITY | _EMIGRATION, {}, adjustments
    )


def _open(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    histories, labels = data.histories(), data.occasions().labels
    stratified = estimator._stratified(data)
    strata = {
        name: histories.stratum == code
        for code, name in enumerate(data.stratum_names)
        if stratified
    }
    strata = {name: own for name, own in strata.items() if own.any()} or {"": histories.first >= 0}

    def series(name: str, where: list[str], size: int, default: float) -> Floats:
        """Look up each occasion's estimate, and fill in those not estimable with the others' mean."""
        keys = (
            [indexed(name, *w, *t) for w in (where, []) for t in ([label], [])]
            for label in labels[:size]
        )
        values = np.array([value_of(fit, *names, default=math.nan) for names in keys])
        known = values[~np.isnan(values)]
        return np.where(np.isnan(values), known.mean() if len(known) else default, values)

    entrants, survival, capture = {}, {}, {}
    for name, own in strata.items():
        where = [name] * bool(name)
        phi, p = (
            series("survival", where, len(labels) - 1, 1.0),
            series("capture", where, len(labels), 0.5),
        )
        first = np.bincount(histories.first[own], minlength=len(labels))
        unmarked = first / np.maximum(p, 1e-9)
        new = np.maximum(
            unmarked - np.r_[0, (unmarked - first)[:-1] * phi ** np.diff(histories.times)], 0
        )
        if closed := value_of(fit, indexed("abundance", *where)):
            new = np.r_[closed, np.zeros(len(phi))]
        fitted = [
            indexed("abundance", *where, labels[0]),
            *(indexed("entrants", *where, k) for k in labels[:-1]),
        ]
        entrants[name] = _rounded(
            value_of(fit, key, default=guess) for key, guess in zip(fitted, new, strict=True)
        )
        survival[name], capture[name] = _rounded(phi), _rounded(p)
    if "" in strata:
        population = simulators.OpenPopulation(entrants=entrants[""], survival=survival[""])
    else:
        population = simulators.OpenPopulation(entrants=dict(entrants), survival=dict(survival))
    chances = dict(capture) if len(set(capture.values())) > 1 else next(iter(capture.values()))
    sampling = simulators.OccasionSampling(times=tuple(histories.times), capture=chances)
    survey = simulators.Survey(population=population, sampling=sampling)
    return Lookalike(survey, ("survival", "abundance", "superpopulation"), _CAPTURE_VIOLATIONS)


def _seasons(data: Sightings | SeasonCounts, estimator: Any, fit: Fit) -> Lookalike:
    if isinstance(data, Sightings) and not (data.dated and estimator.split):
        return _any_histories(data, estimator, fit)
    counts = data if isinstance(data, SeasonCounts) else season_counts(data, estimator.split)
    kept = np.flatnonzero(counts.both)
    sizes = np.array([value_of(fit, indexed("abundance", counts.seasons[k])) for k in kept])
    years = (
        [float(counts.seasons[k]) for k in kept] if isinstance(data, Sightings) else 2001.0 + kept
    )
    effort = -np.log1p(
        -np.minimum(np.array([counts.first, counts.second]).T[kept] / sizes[:, None], 0.999)
    )
    sampling = simulators.OccasionSampling(
        times=tuple(years),
        capture=_rounded(-np.expm1(-effort.sum(axis=1))),
        visits=("06-01", "09-01"),
        visit_shares=tuple(map(_rounded, effort / effort.sum(axis=1, keepdims=True))),
    )
    # Each season is estimated by itself, so each may as well have a population of its own.
    population = simulators.OpenPopulation(entrants=tuple(sizes), survival=0, exact=True)
    survey = simulators.Survey(population=population, sampling=sampling)
    return Lookalike(survey, ("abundance",), _CAPTURE_VIOLATIONS, {}, {"split": "08-01"})


def _residence(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    returns = value_of(fit, "population") > 0
    population = simulators.ResidencePopulation(
        animals=max(round(value_of(fit, "population", "abundance")), 1),
        emigration=value_of(fit, "emigration", "loss"),
        reimmigration=value_of(fit, "reimmigration") * returns,
        rates="instantaneous",
        mortality=value_of(fit, "mortality"),
        trend=value_of(fit, "trend"),
    )
    survey = simulators.Survey(population=population, sampling=_counted_sampling(data))
    return Lookalike(survey, ("abundance", "emigration", "reimmigration"), _HETEROGENEITY | _GROUPS)


def _migration(data: Sightings | Reidentifications, estimator: Any, fit: Fit) -> Lookalike:
    samples = data.summary(reidentifications) if isinstance(data, Sightings) else data
    names, (times, occasion) = samples.area_names, np.unique(samples.times, return_inverse=True)
    counts = np.zeros((len(names), len(times)))
    counts[samples.areas, occasion] = samples.matrix.diagonal()
    sizes = {name: value_of(fit, indexed("abundance", name)) for name in names}
    if not all(sizes.values()):
        raise InputError(
            "Cannot build a simulator like these data, since an area's abundance is not estimable."
        )
    population = simulators.MigrationPopulation(
        abundance=sizes,
        movement={
            a: {b: value_of(fit, indexed("movement", a, b)) * (1 - 1e-5) for b in names if b != a}
            for a in names
        },
        mortality=value_of(fit, "mortality"),
    )
    sampling = simulators.OccasionSampling(
        times=tuple(times), counts=dict(zip(names, map(tuple, counts), strict=True))
    )
    survey = simulators.Survey(population=population, sampling=sampling)
    return Lookalike(survey, ("abundance", "movement"), _HETEROGENEITY | _GROUPS)


def _diffusion(data: Sightings, estimator: Any, fit: Fit) -> Lookalike:
    careful = estimators.Diffusion(drop_suspect=True, interval="none")
    data = careful._usable(data)
    fit, found = supporting_fit(careful, data), data.summary(fixes)
    assert data.x is not None and data.y is not None
    x, y = data.x[found.row], data.y[found.row]
    if data.geographic:
        east = np.radians((x - x[0] + 180) % 360 - 180)
        x, y = EARTH_RADIUS * east * np.cos(np.radians(y)), EARTH_RADIUS * np.radians(y)
    rate = value_of(fit, "diffusion")
    # Walls this far out are seldom met by an animal that is identified twice.
    margin = 1.5 * math.sqrt(2 * rate * np.ptp(found.time))
    x, y = x - x.min() + margin, y - y.min() + margin
    width, height = _rounded([x.max() + margin, y.max() + margin])
    animals = round(value_of(fit, "density") * width * height) + 1
    population = simulators.RandomWalk(
        animals=animals,
        width=width,
        height=height,
        diffusion=rate,
        steps="normal",
        lags=getattr(estimator, "lags", None) or None,
    )
    sites = sorted(zip(found.time.tolist(), _rounded(x), _rounded(y), strict=True))
    survey = simulators.Survey(
        population=population, sampling=simulators.SiteSampling(sites=tuple(sites))
    )
    return Lookalike(survey, ("diffusion", "density"), _HETEROGENEITY | _GROUPS)


def _dyads(data: Any, estimator: Any, fit: Fit) -> Lookalike:
    if not isinstance(data, Sightings):
        raise InputError(
            "Validation simulates individuals, so it needs their sightings, not counts of dyads."
        )
    psi = max(
        value_of(supporting_fit(estimators.Dyads(interval="none"), data), "association"), 1e-3
    )
    # The animals never seen are part of the society too.
    size = value_of(
        estimators.Mixture(closed=True, interval="none").fit(data),
        "abundance",
        default=2 * data.individuals,
    )
    animals = round(min(max(size, data.individuals), 10 * data.individuals))
    population = simulators.GroupingPopulation(animals=animals, association=psi)
    sampling = _counted_sampling(data)
    inside = min(2 * float(data.histories().counts.mean()) / animals, 1.0)
    violations = _HETEROGENEITY | {
        "missed_groups": Violation(
            "about half of the groups are missed altogether", {"identification": round(inside, 4)}
        )
    }
    if psi * (animals - 1) >= 3:
        violations["social_units"] = Violation(
            "groups are made of permanent units of 4", {"grouping": "units"}
        )
    return Lookalike(
        simulators.Survey(population=population, sampling=sampling), ("association",), violations
    )
