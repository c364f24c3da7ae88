"""Fit a user's data."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from resight.core.errors import InputError, unknown
from resight.core.options import option_names
from resight.experiments.config.components import validated
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.config.plugins import own_traceback
from resight.experiments.config.schema import FitOptions
from resight.experiments.running.folder import Folder
from resight.experiments.running.replicates import one_thread
from resight.families import Remarks
from resight.families.choice import GUIDED_ESTIMATOR, declared_family
from resight.inference.contract import checked_fit, period_of, usable_part
from resight.inference.fit import Details, Fit
from resight.io.reading.options import ReadOptions
from resight.reports.fits import fit_sections
from resight.reports.page import report_files
from resight.reports.reading import Reading, data_section, reading_of
from resight.workflows.choosing import Chosen, take_estimator
from resight.workflows.read import take_data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OnRead = Callable[[Reading], None]


@dataclass(frozen=True, repr=False, kw_only=True)
class CatalogueFit(Fit):
    """A `Fit` to a user's data, which also says what was read.

    Attributes
    ----------
    estimator
        The estimator's name.
    reading
        What was read. Its warnings are among the fit's own.
    report
        The page, if ``out`` asked for one.
    """

    estimator: str
    reading: Reading
    report: Path | None = None

    def to_json(self) -> str:
        """Return what ``resight fit --json`` prints: the data, any average, and each model."""
        entries: list[dict[str, Any]] = []
        models = dict(self.candidates or {"": self})
        if "models_averaged" in self.diagnostics:
            models = {"average": self} | models
        for model, each in models.items():
            # What is said of the whole analysis goes with its answer, which comes first.
            whole = self.reading.warnings if entries else self.warnings
            warnings = list(dict.fromkeys([*each.warnings, *whole]))
            notes = list(each.notes if entries else self.notes)
            entry = {"estimator": self.estimator, "model": model or None, **each.to_dict()}
            entries.append(entry | {"warnings": warnings, "notes": notes})
        document = {
            "data": self.reading.size._asdict(),
            "reading": self.reading.lines,
            "fits": entries,
        }
        return json.dumps(document, indent=2, allow_nan=False)


def fit(
    source: object, *overrides: str, on_read: OnRead | None = None, **keywords: Any
) -> CatalogueFit:
    """Fit an estimator to your own data.

    Parameters
    ----------
    source
        A file, several files, a DataFrame, or what `read` returns.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: ``estimator`` (a name, a class or
        an instance; by default ``auto``) and its options ``estimator.*``; the ``data.*`` keys;
        ``out``, a folder for a report; and ``seed``, for an estimator that asks for a generator.
    on_read
        Called with the `Reading` before the work begins.

    Returns
    -------
    CatalogueFit
        A `Fit`. Data that cannot support the model give one whose status is ``failed``.

    Examples
    --------
    >>> _ = resight.simulate("azores/open", out="simulated.csv")
    >>> result = resight.fit("simulated.csv", "estimator.capture=time", estimator="cjs")
    >>> result.estimands["survival"].unit
    'chance per period'
    """
    settings = gathered(overrides, keywords)
    if "timeout" in settings:
        raise InputError("timeout= limits the fits of simulated replicates. Leave it out here.")
    out, chosen = take_execution(settings).out, take_estimator(settings, GUIDED_ESTIMATOR)
    seed = validated(FitOptions, {"seed": settings.pop("seed", 0)}, "").seed
    for key in settings:
        if not key.startswith("data."):
            reading_keys = (f"data.{name}" for name in option_names(ReadOptions))
            raise unknown("key", key, ["estimator", "out", "seed", *reading_keys])
    data, result = fit_chosen(take_data(source, settings), chosen, seed, on_read)
    if not out or result.status == "failed":
        return result
    sections = fit_sections(result, unit=result.reading.unit)
    sections.append(data_section(data, period_of(chosen.estimator)))
    files = report_files(f"Fit of {chosen.label}", sections)
    folder = Folder(out, "fit")
    with folder.locked(*files):
        folder.publish(files | {"fit.json": result.to_json().encode()}, keep=())
    details = result.details
    return replace(result, report=folder.path / "report.html", describe=lambda: details)


def fit_chosen(
    whole: object, chosen: Chosen, seed: int, on_read: OnRead | None
) -> tuple[object, CatalogueFit]:
    """Return the rows that an estimator can use, and its fit to them."""
    data = usable_part(chosen.estimator, whole)
    reading = reading_of(data, period_of(chosen.estimator))
    if on_read:
        on_read(reading)
    try:
        plain = checked_fit(chosen.estimator, data, lambda: np.random.default_rng(seed))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"'{chosen.label}' raised an error.\n{own_traceback(error)}") from None
    parts = {field.name: getattr(plain, field.name) for field in fields(Fit)}
    remarks, family = Remarks(), declared_family(chosen.estimator)
    if family and plain.status != "failed":
        with one_thread():
            remarks = family.remarks(data, chosen.estimator, plain)
    parts["warnings"] = (*plain.warnings, *remarks.warnings, *reading.warnings)
    parts["describe"] = partial(_with_notes, plain, tuple(remarks.notes))
    return data, CatalogueFit(**parts, estimator=chosen.label, reading=reading)


def _with_notes(fit: Fit, notes: tuple[str, ...]) -> Details:
    return fit.details._replace(notes=(*fit.notes, *notes))


def plot(fit: Fit) -> dict[str, Figure]:
    """Draw a fit's charts.

    Parameters
    ----------
    fit
        What an estimator or `fit` returned.

    Returns
    -------
    dict
        Matplotlib figures by name.
    """
    from resight.reports.figures import draw

    return {name: draw(chart) for name, chart in fit.details.charts.items()}
