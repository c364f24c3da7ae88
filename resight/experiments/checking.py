"""Test an estimator's contract, and its statistics where its assumptions hold."""

import copy
import math
import pickle
import random
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any, Literal, NamedTuple

import cloudpickle
import numpy as np

from resight import simulators as s
from resight.data.errors import InputError
from resight.data.sightings import Sightings
from resight.experiments.components import Settings, build, settings_of
from resight.experiments.folder import Folder
from resight.experiments.plugins import own_traceback
from resight.experiments.runner import Progress, Study
from resight.experiments.schema import Execution, Experiment
from resight.experiments.worker import checked_fit, simulate
from resight.inference.fit import Fit


class Finding(NamedTuple):
    """The outcome of one check. A ``declared`` fault is one that the estimator itself admits."""

    check: str
    outcome: Literal["passed", "failed", "declared", "skipped"]
    detail: str = ""


def _references() -> list[tuple[str, tuple[str, ...], s.Survey]]:
    """Ideal studies, each with the estimands that call for it. The most particular come first."""
    years = s.OccasionSampling(times=tuple(range(2001, 2009)), capture=0.4)
    areas = s.MigrationPopulation(
        abundance={"East": 200, "West": 300},
        movement={"East": {"West": 0.2}, "West": {"East": 0.1}},
        mortality=0.1,
    )
    classes = s.MixturePopulation(abundance=300, share_a=0.6, identifiability_ratio=0.15)
    social = s.SocialPopulation(groups=10, death_probability=0.05, switch_probability=0.02)
    designs: list[tuple[str, tuple[str, ...], Any, Any]] = [
        (
            "a random walk",
            ("diffusion",),
            s.RandomWalk(animals=60, width=20, height=20, steps="normal"),
            s.SectionSampling(times=30, area=((0, 20, 0, 20),), records=60),
        ),
        ("two areas", ("movement",), areas, s.OccasionSampling(times=20, capture=0.2)),
        (
            "fluid groups",
            ("association",),
            s.GroupingPopulation(animals=10),
            s.OccasionSampling(times=20, capture=0.5),
        ),
        (
            "emigration and return",
            ("emigration",),
            s.ResidencePopulation(animals=100),
            s.OccasionSampling(times=100, capture=0.2),
        ),
        ("lasting groups", ("switching",), social, s.GroupSampling(scheme="even", days=6)),
        ("two classes", ("share_a",), classes, years),
        (
            "an open population",
            ("mortality", "survival", "trend"),
            s.MixturePopulation(abundance=200),
            years,
        ),
        (
            "a closed population",
            ("abundance",),
            s.MixturePopulation(abundance=200, mortality=0),
            years,
        ),
        (
            "closed groups",
            ("mortality", "survival", "abundance"),
            s.SocialPopulation(groups=10),
            s.GroupSampling(scheme="even", days=6),
        ),
    ]
    return [
        (name, keys, s.Survey(population=p, sampling=scheme)) for name, keys, p, scheme in designs
    ]


def _draw(simulator: Any, number: int) -> Any:
    return simulate(simulator, np.random.default_rng(number))[0]


def choose_simulator(estimator: Any) -> tuple[str, Settings]:
    """Return the first ideal study on which the estimator gives the estimands that it is for."""
    references = _references()
    # Any estimator of histories can fit any of these, so it must give the study's own estimand.
    for name, keys, survey in references:
        try:
            fit = checked_fit(copy.deepcopy(estimator), _draw(survey, 0))
        except Exception:
            continue
        # A family's pick on one data set says nothing of what the family needs.
        given = next(
            iter(sorted(fit.candidates.values(), key=lambda f: "share_a" in f.estimates)), fit
        ).estimates
        if {estimand.partition("[")[0] for estimand in given} & set(keys):
            return name, settings_of(survey)
    # The closed population serves to show what is wrong with an estimator that fits none.
    name, _, survey = references[-2]
    return name, settings_of(survey)


def _numbers(fit: Fit) -> dict[str, Any]:
    return {name: np.array(estimate) for name, estimate in fit.estimates.items()}


def _same(first: Fit, second: Fit, tolerance: float) -> bool:
    a, b = _numbers(first), _numbers(second)
    close = (np.allclose(a[k], b[k], tolerance, tolerance * 1e-3, equal_nan=True) for k in a)
    return a.keys() == b.keys() and all(close)


def _snapshot(data: Any) -> bytes:
    if not isinstance(data, Sightings):
        return pickle.dumps(
            [getattr(data, f.name) for f in fields(data)]
            if hasattr(data, "__dataclass_fields__")
            else data
        )
    state = [getattr(data, f.name) for f in fields(data) if f.init] + [
        *data.histories(),
        *data.occasions(),
    ]
    return repr(
        [value.tobytes() if isinstance(value, np.ndarray) else value for value in state]
    ).encode()


def _global_states() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


def contract(estimator: Any, simulator: Any) -> Iterator[Finding]:
    """Check everything that a run relies on, short of the statistics."""

    def fit(data: Any, using: Any = estimator) -> Fit:
        return checked_fit(using, data)

    def untouched() -> str:
        data = _draw(simulator, 0)
        before = _snapshot(data)
        try:
            fit(data)
        except ValueError as error:
            if "read-only" not in str(error):
                raise
            return (
                "It writes to its input, which all estimators share. Work on a copy.\n"
                f"{own_traceback(error)}"
            )
        return (
            ""
            if _snapshot(data) == before
            else "It alters its input, which all estimators share. Work on a copy."
        )

    def repeatable() -> str:
        random.random(), np.random.random()  # noqa: NPY002 (an estimator that seeds them must show too)
        states, first = _global_states(), fit(_draw(simulator, 0))
        if states != _global_states():
            return (
                "It uses the global random state. Make a generator with "
                "np.random.default_rng(seed)."
            )
        fit(_draw(simulator, 1))
        return (
            "" if _same(first, fit(_draw(simulator, 0)), 0) else "Two fits of the same data differ."
        )

    def picklable() -> str:
        twin = pickle.loads(cloudpickle.dumps(estimator))
        return (
            ""
            if _same(fit(_draw(simulator, 0)), fit(_draw(simulator, 0), twin), 0)
            else "A pickled copy fits differently."
        )

    def indifferent(change: Callable[[Sightings], Sightings]) -> Callable[[], str]:
        def check() -> str:
            # On one data set a dependence can hide behind a tie.
            studies = (_draw(simulator, number) for number in range(3))
            same = all(_same(fit(data), fit(change(data)), 1e-3) for data in studies)
            return "" if same else "The estimates change."

        return check

    rng = np.random.default_rng(0)

    def shuffled(data: Sightings) -> Sightings:
        return data.take(rng.permutation(len(data)))

    def renamed(data: Sightings) -> Sightings:
        names = rng.permutation(data.individuals)
        return data.take(
            np.arange(len(data)), individual=names[data.individual], individual_names=None
        )

    def orderly() -> str:
        data = _draw(simulator, 0)
        for size in (0, 1, 2, 5):
            try:
                result = fit(data.take(np.linspace(0, len(data) - 1, size).astype(np.int64)))
            except InputError:
                continue
            except Exception as error:
                return (
                    f"On {size} rows it raises, where it should return Fit.failed(reason).\n"
                    f"{own_traceback(error)}"
                )
            if (
                not size
                and result.status != "failed"
                and any(math.isfinite(e.value) for e in result.estimates.values())
            ):
                return "It gives a number for no data at all. Return Fit.failed(reason)."
        return ""

    checks = {
        "fits, and leaves its input untouched": untouched,
        "repeatable": repeatable,
        "picklable": picklable,
    }
    if isinstance(_draw(simulator, 0), Sightings):
        checks |= {
            "indifferent to row order": indifferent(shuffled),
            "indifferent to names": indifferent(renamed),
        }
        checks["orderly on empty and tiny data"] = orderly
    for name, check in checks.items():
        try:
            problem = check()
        except (Exception, SystemExit) as error:
            problem = str(error) if isinstance(error, InputError) else own_traceback(error)
        yield Finding(name, "failed" if problem else "passed", problem)
        if problem and check is untouched:
            return


def _enlarged(simulator: Settings) -> Settings:
    """Return the changes that make a study six times as large, or none if that is not known."""
    survey, changes = build(simulator, "simulator", "simulate"), {}
    for part in ("population", "sampling"):
        for name in ("abundance", "animals", "groups", "entrants", "counts", "records", "draws"):
            if (value := getattr(getattr(survey, part, None), name, None)) is not None:
                changes[f"{part}.{name}"] = _sixfold(value)
    return changes


def _sixfold(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _sixfold(item) for key, item in value.items()}
    return [6 * item for item in value] if isinstance(value, tuple) else 6 * value


def statistics(
    estimator: Settings,
    simulator: Settings,
    replicates: int,
    seed: int,
    execution: Execution,
    progress: Progress | None,
) -> Iterator[Finding]:
    """Check that bias shrinks as a study grows, and that intervals cover in the larger one."""
    experiment = Experiment(
        name="check",
        replicates=replicates,
        seed=seed,
        simulator=simulator,
        factors={"size": {"small": {}, "large": _enlarged(simulator)}},
        estimators={"it": estimator},
    )
    with tempfile.TemporaryDirectory(prefix="resight-") as scratch:
        try:
            summary = Study(experiment).run(Folder(scratch, "run"), execution, progress).summary
        except InputError as error:
            yield Finding("estimates what the simulator knows", "failed", str(error))
            return
    declared = getattr(build(estimator, "estimator", "fit"), "known_biases", {})
    small, large = (
        summary[summary["size"] == size].set_index("estimand") for size in ("small", "large")
    )
    usable = large["usable"].max() / replicates
    yield Finding(
        "fits succeed", "passed" if usable >= 0.9 else "failed", f"{usable:.0%} are usable"
    )
    large = large[large["truth"].notna() & (large["usable"] >= replicates / 2)]
    if not len(large):
        yield Finding("estimates are usable", "failed", "no estimand is given in half of the fits")
    for estimand, rows in large.groupby(lambda name: name.partition("[")[0], sort=False):
        before = small.reindex(rows.index)
        # Six times the size makes totals six times as large, so biases are compared as shares.
        scale = (rows["truth"] / before["truth"]).fillna(1.0).abs()
        allowed = (
            np.fmax(0.15 * rows["sd"], 0.5 * (before["bias"].abs() * scale))
            + 3.5 * rows["bias_mcse"]
        )
        worst = (rows["bias"].abs() - allowed - 1e-9).idxmax()
        sizes = [_bias_text(table.loc[worst]) for table in (before, rows)]
        fault: Any = "declared" if estimand in declared else "failed"
        reason = f" ({declared[estimand]})" if estimand in declared else ""
        biased = abs(rows["bias"][worst]) > allowed[worst] + 1e-9
        yield Finding(
            f"bias of {estimand} shrinks",
            fault if biased else "passed",
            f"{sizes[0]}, then {sizes[1]}" + reason * bool(biased),
        )
        if rows["coverage"].isna().all():
            yield Finding(f"intervals of {estimand} cover", "skipped", "it gives no intervals")
            continue
        coverage = float(rows["coverage"].mean())
        # Two points are allowed for approximation, and three errors for chance.
        short = coverage < 0.93 - 3 * math.sqrt(0.95 * 0.05 / rows["intervals"].max())
        yield Finding(
            f"intervals of {estimand} cover",
            fault if short else "passed",
            f"{coverage:.1%}" + reason * short,
        )


def _bias_text(row: Any) -> str:
    if math.isnan(row["relative_bias"]):
        return f"{row['bias']:+.2g} ± {row['bias_mcse']:.1g}"
    return f"{row['relative_bias']:+.1%} ± {row['relative_bias_mcse']:.1%}"
