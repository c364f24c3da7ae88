"""Say how an analysis was made, as a paper would, and give the command that makes it again."""

import json
import os
import re
import shlex
from collections.abc import Iterator, Mapping

import numpy as np

from resight.core.errors import counted, listing
from resight.core.phrases import joined
from resight.data.calendar import time_label
from resight.data.sightings import Sightings
from resight.experiments.config.components import TARGET, Settings, settings_of
from resight.experiments.config.compose import component
from resight.experiments.config.shipped import names_in
from resight.families.methods import method_of
from resight.inference.contract import Estimator
from resight.inference.evidence import p_words
from resight.inference.fit import Fit
from resight.reports.fits import heading_of
from resight.reports.reading import Reading
from resight.reports.writeup import SOFTWARE, WriteUp

# These say where the work is done, and change no result.
_OF_THE_MACHINE = ("jobs", "scheduler")


def word(key: str, value: object) -> str:
    """Return a setting as it is typed."""
    if isinstance(value, str | os.PathLike):
        return f"{key}={value}"
    plain = isinstance(value, bool | int | float | list | tuple | None)
    return (
        f"{key}={as_typed(settings_of(value)) if plain or isinstance(value, Mapping) else 'FILE'}"
    )


def as_typed(value: object) -> str:
    """Write a value in the grammar of overrides, with quotes only where they are needed."""
    if isinstance(value, list):
        return f"[{','.join(map(as_typed, value))}]"
    if isinstance(value, dict):
        return (
            "{" + ",".join(f"{as_typed(key)}:{as_typed(each)}" for key, each in value.items()) + "}"
        )
    bare = isinstance(value, str) and re.fullmatch(r"(?!true$|false$|null$)[a-z_][\w.+*]*", value)
    return str(value) if bare else json.dumps(value, ensure_ascii=False)


def component_words(group: str, choice: object) -> list[str]:
    """Return the settings that name an estimator or simulator, however it was given."""
    if isinstance(choice, str | list | tuple):
        names = choice if isinstance(choice, str) else [_name(group, each) for each in choice]
        return [word(group, names)]
    options = {key: value for key, value in component(group, choice).items() if key != TARGET}
    changes = (word(f"{group}.{key}", value) for key, value in options.items())
    return [f"{group}={_name(group, choice)}", *changes]


def _name(group: str, choice: object) -> str:
    if isinstance(choice, str):
        return choice
    target = component(group, choice)[TARGET]
    shipped = (name for name in names_in(group) if component(group, name) == {TARGET: target})
    return str(next(shipped, target))


def command_of(name: str, source: object, typed: Settings) -> str:
    """Return the command for a function's data and settings."""
    sources = source if isinstance(source, list | tuple) else [] if source is None else [source]
    words = [os.fspath(each) if isinstance(each, str | os.PathLike) else "FILE" for each in sources]
    for key, value in typed.items():
        if key in ("estimator", "simulator"):
            words += component_words(key, value)
        elif key not in _OF_THE_MACHINE:
            words.append(word(key, value))
    return shlex.join(["resight", name, *words])


def fit_write_up(
    data: object, reading: Reading, estimator: Estimator, fit: Fit, command: str
) -> WriteUp:
    """Return what a paper must say of a fit."""
    sentences = [on_data(data, reading), *on_method(data, estimator, fit), *on_tests(data, fit)]
    method = method_of(estimator, data)
    return WriteUp(sentences, method.assumptions, command, method.references)


def on_data(data: object, reading: Reading) -> str:
    """Return a sentence on the size and dates of the data."""
    individuals, identifications, occasions = reading.size
    parts = [
        counted(identifications, "identification") if identifications else "counts",
        f"of {counted(individuals, 'individual')}" if individuals else "",
        f"on {counted(occasions, 'occasion')}" if occasions else "",
    ]
    if isinstance(data, Sightings) and len(data):
        if data.sessions and reading.unit != "day":
            parts.append(f"(the sessions {listing(data.sessions.names, 4)})")
        elif reading.unit:
            parts.append(f"of a {reading.unit} each")
            if reading.unit == "year" and data.year_start != "01-01":
                parts[-1] += f", with years beginning on {data.year_start} (month and day),"
        ends = (time_label(t, "day" if data.dated else None) for t in np.sort(data.time)[[0, -1]])
        parts.append("from {} to {}".format(*ends))
        left_out = data.origin.left_out if data.origin else {}
        if reasons := [f"{counted(len(rows), 'row')} with {why}" for why, rows in left_out.items()]:
            parts[-1] += f", after leaving out {joined(reasons)}"
    return f"The data were {' '.join(filter(None, parts))}."


def on_method(data: object, estimator: Estimator, fit: Fit) -> Iterator[str]:
    """Yield the sentences on the model, its options, and any choice among models."""
    method = method_of(estimator, data)
    yield f"With {SOFTWARE}, we used {method.name}."
    yield from method.details
    c_hat = fit.diagnostics.get("c_hat", 1)
    if method.inflated and c_hat > 1:
        yield f"Variances were multiplied by c-hat, {c_hat:.2f}."
    if options := [word(k, v) for k, v in settings_of(estimator).items() if k != TARGET]:
        yield f"Options were at their defaults, except {joined(options)}."
    if len(fit.candidates) > 1:
        first = next(iter(fit.candidates.values()))
        deltas = (key[len("delta_") :] for key in first.diagnostics if key.startswith("delta_"))
        criterion, count = heading_of(next(deltas, "their criterion")), len(fit.candidates)
        if "models_averaged" in fit.diagnostics:
            yield (
                f"We averaged {count} models by their {criterion} weights, with errors that "
                "include their disagreement (Burnham & Anderson 2002)."
            )
        else:
            yield (
                f"Of {count} models we report the best by {criterion}, "
                f"{next(iter(fit.candidates))}. Its intervals do not allow for that choice."
            )


def on_tests(data: object, fit: Fit) -> Iterator[str]:
    """Yield a sentence on the tests of goodness of fit, if there were any."""
    if (test := fit.tests.get("overall")) and "3.SR" in fit.tests and test.df > 0:
        yield (
            "TEST 2 and TEST 3 (Lebreton et al. 1992; Pradel et al. 2005) together gave a "
            f"chi-square of {test.statistic:.1f} on {counted(int(test.df), 'degree')} of freedom "
            f"({p_words(test.p)})."
        )
        if (passing := fit.tests.get("transients")) and passing.p >= 0:
            yield f"Their test for transients gave {p_words(passing.p)}."
        if isinstance(data, Sightings) and len(data.stratum_names) > 1:
            yield "Their tables pool the strata, so strata that differ can make them fail."
