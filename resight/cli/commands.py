"""Each command's output. All take names, settings and the JSON flag, and return a status."""

from __future__ import annotations

import itertools
import json
from collections.abc import Callable

import resight
from resight.cli.terminal import progress_bar, say, show, warn
from resight.core.errors import InputError, counted
from resight.core.estimands import Estimand

Words = list[str]


def _print_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def _announcer(as_json: bool) -> Callable[[resight.Reading], None]:
    """Return a function that says what was read, so that it is seen before a long wait."""

    def announce(reading: resight.Reading) -> None:
        warn(reading.warnings)
        say(reading.lines, errors=as_json)

    return announce


def _own_warnings(fit: resight.CatalogueFit) -> list[str]:
    return [warning for warning in fit.warnings if warning not in fit.reading.warnings]


def list_shipped() -> int:
    """Print a line on each experiment, simulator and estimator."""
    for kind, rows in resight.available().groupby("kind", sort=False):
        lines = (f"  {name:<26}{line}" for _, name, line in rows.to_numpy())
        say([f"{str(kind).capitalize()}s", *lines, ""])
    return 0


def run(names: Words, settings: Words, as_json: bool) -> int:
    """Run an experiment and print its first table."""
    with progress_bar() as progress:
        result = resight.run(names[0], *settings, progress=progress)
    warn(result.warnings[:8])
    title, table = result.headline
    show(table, title)
    if len(result.published):
        counts = result.published["verdict"].value_counts()
        say(
            [
                "Against the paper: "
                + ", ".join(f"{verdict} {n}" for verdict, n in counts.items())
                + "."
            ]
        )
    say([f"Report: {result.report}"])
    return 0


def reproduce(names: Words, settings: Words, as_json: bool) -> int:
    """Reproduce papers; fail if a difference has no reason, or a pinned value has moved."""
    with progress_bar() as progress:
        result = resight.reproduce(*names, *settings, progress=progress)
    show(result.index.drop(columns="note"), most=200)
    say(result.overview)
    warn(result.warnings)
    if len(unexplained := result.unexplained):
        show(
            unexplained[["experiment", "item", "quantity", "published", "pinned", "measured"]],
            "These differ with no pinned reason, or have moved from the value pinned:",
        )
    say([f"Index: {result.report}"])
    return 1 if len(unexplained) else 0


def fit(names: Words, settings: Words, as_json: bool) -> int:
    """Fit a user's data."""
    from resight.reports.fits import fit_line, terminal_tables

    result = resight.fit(names, *settings, on_read=_announcer(as_json))
    if as_json:
        print(result.to_json())
    if result.status == "failed":
        raise InputError(result.reason)
    if not as_json:
        for heading, table in terminal_tables(result):
            show(table, heading, most=120)
        say([fit_line(result, result.reading.unit), *result.notes])
    warn(_own_warnings(result))
    if result.report:
        say([f"Report: {result.report}"], errors=as_json)
    return 0


def validate(names: Words, settings: Words, as_json: bool) -> int:
    """Validate a fit, and end with the verdict."""
    with progress_bar() as progress:
        result = resight.validate(names, *settings, progress=progress, on_read=_announcer(as_json))
    warn([*_own_warnings(result.fit), *result.run.warnings[:8]])
    if as_json:
        _print_json(result.to_dict())
        return 0
    show(result.fit.to_frame(), "Your fit, with 95% intervals", most=30)
    say(
        [
            f"Report: {result.run.report}",
            f"Experiment, to edit and run: {result.run.folder / 'experiment.yaml'}",
        ]
    )
    say(["", *result.verdict[1:], "", result.verdict[0]])
    return 0


def plan(names: Words, settings: Words, as_json: bool) -> int:
    """Plan fieldwork."""
    with progress_bar() as progress:
        result = resight.plan(
            names or None, *settings, progress=progress, on_read=_announcer(as_json)
        )
    if as_json:
        _print_json(result.to_dict())
    else:
        designs = result.designs
        keys = list(itertools.takewhile(lambda name: name != "cost", designs.columns))
        # What is the same in every design is in the sentences.
        keys = [name for name in keys if designs[name].astype(str).nunique() > 1]
        measures = ["cost", "replicates", "achieved", "achieved_mcse", "se", "reported_se", "bias"]
        columns = dict.fromkeys([*keys, *measures, "failure_rate", "status"])
        if len(designs) > 1:
            show(designs.filter(list(columns)), "Designs tried")
        if len(result.sensitivity):
            show(result.sensitivity, "The design, with one assumption altered")
        say([*result.verdict, f"Report: {result.report}"])
    warn(result.warnings)
    return 0


def simulate(names: Words, settings: Words, as_json: bool) -> int:
    """Write one replicate's data."""
    given = {key.lstrip("+"): value for key, _, value in (s.partition("=") for s in settings)}
    if not (out := given.get("out", "").strip("'\"")):
        raise InputError("Say where to write the data, such as out=simulated.csv.")
    data, truth = resight.simulate(names[0], *settings)
    size = (
        f": {counted(len(data), 'row')} of {counted(data.individuals, 'animal')}"
        if isinstance(data, resight.Sightings)
        else ""
    )
    shown = ", ".join(
        f"{name} {value:.4g}" for name, value in truth.items() if not Estimand.of(name).indices
    )
    say([f"Wrote simulated data to {out}{size}.", f"Truth: {shown}."])
    return 0


def replay(names: Words, settings: Words, as_json: bool) -> int:
    """Fit one replicate again. An estimator's error comes through with its traceback."""
    from resight.reports.fits import fit_line

    for label, result in resight.replay(names[0], *settings).items():
        show(result.to_frame(), f"{label}. {fit_line(result)} {result.reason}")
    return 0


def check(names: Words, settings: Words, as_json: bool) -> int:
    """Check an estimator; fail if any check does."""
    with progress_bar() as progress:
        result = resight.check(names[0], *settings, progress=progress)
    say([f"Checked on {result.simulator}.", *result.notes])
    say(
        f"{outcome:<9}{name}: {detail}" if detail else f"{outcome:<9}{name}"
        for name, outcome, detail in result.table.to_numpy()
    )
    say(
        [
            "All checks passed."
            if result
            else (
                "Some checks failed. If the study does not meet the estimator's assumptions, "
                "choose one with simulator=NAME."
            )
        ]
    )
    return 0 if result else 1
