"""Each command's output. All take names, settings and the JSON flag, and return a status."""

from __future__ import annotations

import json
from collections.abc import Callable

import resight
from resight.cli.demo import tour
from resight.cli.terminal import clock_while_compiling, present, progress_bar, say, show, warn
from resight.core.errors import InputError, counted, unknown
from resight.core.estimands import Estimand
from resight.core.files import user_path

Words = list[str]


def _print_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def _announcer(as_json: bool) -> Callable[[resight.Reading], None]:
    """Return a function that says what was read, so that it is seen before a long wait."""

    def announce(reading: resight.Reading) -> None:
        if as_json:
            warn(reading.warnings)
        say(reading.lines if as_json else reading.lines[:1], errors=True)

    return announce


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
    say([" ".join(result.conclusion[:2])], style="bold")
    say(filter(None, [" ".join(result.conclusion[2:])]))
    warn(result.warnings[:8])
    title, table = result.headline
    show(result.in_words(table), title)
    if len(result.published):
        counts = result.published["verdict"].value_counts()
        say(
            [
                "Against the paper: "
                + ", ".join(f"{verdict} {n}" for verdict, n in counts.items())
                + "."
            ]
        )
    say(["", f"Report: {result.report}"])
    return 0


def reproduce(names: Words, settings: Words, as_json: bool) -> int:
    """Reproduce papers; fail if a difference has no reason, or a pinned value has moved."""
    with progress_bar() as progress:
        result = resight.reproduce(*names, *settings, progress=progress)
    first, *rest = result.overview
    say([first], style="bold")
    say(rest)
    warn(result.warnings)
    show(result.index.drop(columns="note"), "The tables and figures", most=200)
    if len(unexplained := result.unexplained):
        show(
            unexplained[["experiment", "item", "quantity", "published", "pinned", "measured"]],
            "These differ with no pinned reason, or have moved from the value pinned:",
        )
    say([f"Index: {result.report}"])
    return 1 if len(unexplained) else 0


def fit(names: Words, settings: Words, as_json: bool) -> int:
    """Fit a user's data."""
    readings: list[resight.Reading] = []
    try:
        with clock_while_compiling():
            result = resight.fit(names, *settings, on_read=readings.append)
        if as_json:
            print(result.to_json())
        if result.status == "failed":
            raise InputError(result.reason)
    except InputError:
        # The cause may lie in how the file was read.
        for reading in readings:
            warn(reading.warnings)
            say(reading.lines, errors=as_json)
        raise
    if as_json:
        say(result.reading.lines, errors=True)
        fits = result.compared.values() or [result]
        warn(dict.fromkeys(warning for each in fits for warning in each.warnings))
    else:
        present(result._brief())
    hint = "Add out=FOLDER for a page with figures, explained terms and a methods paragraph."
    if result.report or not as_json:
        say(["", f"Report: {result.report}" if result.report else hint], errors=as_json)
    return 0


def validate(names: Words, settings: Words, as_json: bool) -> int:
    """Validate a fit."""
    with progress_bar() as progress:
        result = resight.validate(names, *settings, progress=progress, on_read=_announcer(as_json))
    if as_json:
        warn(
            [
                *(w for w in result.fit.warnings if w not in result.fit.reading.warnings),
                *result.run.warnings[:8],
            ]
        )
        _print_json(result.to_dict())
        return 0
    present([*result._brief, result.fit._brief()[-1]])
    warn(result.run.warnings[:8])
    editable = result.run.folder / "experiment.yaml"
    say(["", f"Report: {result.run.report}", f"Experiment, to edit and run: {editable}"])
    return 0


def plan(names: Words, settings: Words, as_json: bool) -> int:
    """Plan fieldwork."""
    with progress_bar() as progress:
        result = resight.plan(
            names or None, *settings, progress=progress, on_read=_announcer(as_json)
        )
    if as_json:
        _print_json(result.to_dict())
        warn(result.warnings)
    else:
        present(result._brief)
        say(["", f"Report: {result.report}"])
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
    failed = result.table.loc[result.table["outcome"] == "failed", "check"].tolist()
    advice = (
        "If the study does not meet the estimator's assumptions, choose one with simulator=NAME."
    )
    answer = (
        f"Some checks failed: {'; '.join(failed)}. {advice}" if failed else "All checks passed."
    )
    say([answer], style="bold")
    say([f"Checked on {result.simulator}.", *result.notes, ""])
    say(
        (
            f"{outcome:<9}{name}: {detail}" if detail else f"{outcome:<9}{name}"
            for name, outcome, detail in result.table.to_numpy()
        ),
        indent=" " * 9,
    )
    return 0 if result else 1


def describe(names: Words, settings: Words, as_json: bool) -> int:
    """Print what a name stands for."""
    say([repr(resight.describe(names[0]))])
    return 0


def demo(names: Words, settings: Words, as_json: bool) -> int:
    """Show resight at work."""
    given = dict(setting.partition("=")[::2] for setting in settings)
    for key in given.keys() - {"out", "jobs"}:
        raise unknown("key", key, ["out", "jobs"])
    tour(user_path(given.pop("out", "runs/demo")), [f"{key}={n}" for key, n in given.items()])
    return 0


def configuration(command: str, names: Words, settings: Words) -> int:
    """Print the settings that a command would use."""
    if command in ("run", "simulate", "replay"):
        print(resight.compose(names[0], *settings), end="")
    else:
        named = [f"estimator={names[0]}"] if command == "check" else []
        if command in ("fit", "validate"):
            options = resight.describe(command).options.set_index("key")
            named = [f"estimator={options.loc['estimator', 'default']!s}"]
        print(resight.compose(None, *named, *settings), end="")
    return 0
