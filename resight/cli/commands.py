"""Each command's output. All take names, settings and the JSON flag, and return a status."""

import json
from pathlib import Path
from typing import Any

from resight import api
from resight.cli.terminal import progress_bar, say, show, warn
from resight.data.errors import InputError, counted
from resight.data.sightings import Sightings
from resight.experiments import config
from resight.experiments.components import build
from resight.experiments.plugins import own_traceback
from resight.experiments.worker import checked_fit
from resight.reports import fits

Words = list[str]


def _print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def _read(names: Words, settings: dict[str, Any]) -> Any:
    data = api._data(names, settings)
    if isinstance(data, Sightings) and data.origin:
        warn(data.origin.warnings)
    return data


def run(names: Words, settings: Words, as_json: bool) -> int:
    """Run an experiment and print its first table."""
    with progress_bar() as progress:
        result = api.run(names[0], *settings, progress=progress)
    warn(result.warnings[:8])
    experiment = result._results.experiment
    first = next(iter(result.tables), "")
    show(
        result._headline,
        experiment.tables[first].title if first in experiment.tables else experiment.title,
    )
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
    """Reproduce papers; fail if a difference has no recorded reason."""
    with progress_bar() as progress:
        result = api.reproduce(*names, *settings, progress=progress)
    show(result.index.drop(columns="note"), most=200)
    if len(unexplained := result.unexplained):
        show(
            unexplained.drop(columns=["verdict", "note"]),
            "These differences have no recorded reason:",
        )
    say([f"Index: {result.report}"])
    return 1 if len(unexplained) else 0


def fit(names: Words, words: Words, as_json: bool) -> int:
    """Fit a user's data."""
    settings = config.parse_settings(words)
    out, (label, described) = config.take_execution(settings).out, api._estimator(settings)
    api._refuse_strays(settings)
    estimator = build(described, "estimator", "fit")
    whole, period = _read(names, settings), fits.period_of(estimator)
    data = fits.usable_part(estimator, whole)
    say(fits.reading_lines(data, period), errors=as_json)
    try:
        result = checked_fit(estimator, data)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"'{label}' raised an error.\n{own_traceback(error)}") from None
    document = fits.fit_document(label, result, data, period) if as_json or out else {}
    if as_json:
        _print_json(document)
    if result.status == "failed":
        raise InputError(result.reason)
    if not as_json:
        for heading, table in fits.terminal_tables(result):
            show(table, heading, most=120)
        say(
            [
                fits.fit_line(
                    result, data.occasions(period).period if isinstance(data, Sightings) else None
                )
            ]
        )
    warn(result.warnings)
    if out:
        say(
            [f"Report: {fits.write_fit(Path(out), label, result, data, period, document)}"],
            errors=as_json,
        )
    return 0


def validate(names: Words, words: Words, as_json: bool) -> int:
    """Validate a fit, and end with the verdict."""
    settings = config.parse_settings(words)
    data = _read(names, settings)
    with progress_bar() as progress:
        result = api.validate(data, progress=progress, **settings)
    say(result._reading, errors=as_json)
    warn([*result.fit.warnings, *result.run.warnings[:8]])
    if as_json:
        _print_json(result.to_dict())
        return 0
    show(result.run._headline)
    say(
        [
            f"Report: {result.run.report}",
            f"Experiment, to edit and run: {result.run.folder / 'experiment.yaml'}",
        ]
    )
    say(["", *result.verdict[1:], "", result.verdict[0]])
    return 0


def plan(names: Words, words: Words, as_json: bool) -> int:
    """Plan fieldwork."""
    settings = config.parse_settings(words)
    data = _read(names, settings) if names else None
    say(fits.reading_lines(data, "year") if names else [], errors=as_json)
    with progress_bar() as progress:
        result = api.plan(data, progress=progress, **settings)
    if as_json:
        _print_json(result.to_dict())
    else:
        columns = [
            "every",
            "total_days",
            "cost",
            "replicates",
            "achieved",
            "achieved_mcse",
            "bias",
            "failure_rate",
            "status",
        ]
        show(result.designs.filter(columns), "Designs tried")
        if len(result.sensitivity):
            show(
                result.sensitivity,
                "The recommended design, if a parameter is at an end of its interval",
            )
        say([*result.verdict, f"Report: {result.report}"])
    warn(result.warnings)
    return 0


def simulate(names: Words, settings: Words, as_json: bool) -> int:
    """Write one replicate's data."""
    if not (out := config.parse_settings(settings).get("out")):
        raise InputError("Say where to write the data, such as out=simulated.csv.")
    data, truth = api.simulate(names[0], *settings)
    size = (
        f": {counted(len(data), 'row')} of {counted(data.individuals, 'animal')}"
        if isinstance(data, Sightings)
        else ""
    )
    shown = ", ".join(f"{name} {value:.4g}" for name, value in truth.items() if "[" not in name)
    say([f"Wrote simulated data to {out}{size}.", f"Truth: {shown}."])
    return 0


def replay(names: Words, settings: Words, as_json: bool) -> int:
    """Fit one replicate again. An estimator's error comes through with its traceback."""
    for label, result in api.replay(names[0], *settings).items():
        show(result.to_frame(), f"{label}. {fits.fit_line(result)} {result.reason}")
    return 0


def check(names: Words, settings: Words, as_json: bool) -> int:
    """Check an estimator; fail if any check does."""
    with progress_bar() as progress:
        result = api.check(names[0], *settings, progress=progress)
    say([f"Checked on {result.simulator}."])
    say(
        f"{outcome:<9}{name}" + f": {detail}" * bool(detail)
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
