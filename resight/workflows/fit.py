"""Fit a user's data."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from resight.core.errors import InputError, unknown
from resight.core.estimands import Estimand
from resight.core.options import option_names
from resight.core.phrases import joined
from resight.core.small_jobs import as_one_off
from resight.core.threads import one_thread
from resight.data.calendar import Period
from resight.data.kinds import Size
from resight.experiments.config.components import validated
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.config.plugins import own_traceback
from resight.experiments.config.schema import FitOptions
from resight.experiments.running.folder import Folder
from resight.families import Remarks
from resight.families.choice import GUIDED_ESTIMATOR, declared_family, give_head_start
from resight.families.methods import as_applied, method_of
from resight.inference.contract import checked_fit, period_of, usable_part
from resight.inference.fit import Details, Fit
from resight.io.reading.options import ReadOptions
from resight.reports.answers import Wording
from resight.reports.comparisons import Contender, comparison_chart, comparison_sections
from resight.reports.fits import (
    answer_section,
    chart_section,
    detail_sections,
    fit_sections,
    main_sections,
)
from resight.reports.page import Section, report_files, sections_in_notebook
from resight.reports.reading import Reading, data_section, reading_of
from resight.reports.sources import marked_if_simulated, unit_of_times, without_folder
from resight.reports.writeup import WriteUp
from resight.workflows.choosing import Chosen, take_estimator, take_estimators
from resight.workflows.read import take_data
from resight.workflows.writing_up import command_of, fit_write_up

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
    compared
        With a list of estimators, every one's fit by name. This one is then the first that worked.
    methods, command
        A paragraph for a paper, and the command that makes the fit again.
    """

    estimator: str
    reading: Reading
    report: Path | None = None
    compared: Mapping[str, CatalogueFit] = field(default_factory=dict)
    methods: str = ""
    command: str = ""
    _wording: Wording = field(default_factory=Wording, compare=False)
    _account: Sequence[str] = ()
    _remarks: Sequence[str] = ()

    @property
    def conclusion(self) -> list[str]:
        """The answer, in a sentence or two."""
        return [self.reason] if self.status == "failed" else list(self._brief()[0].answer)

    @property
    def estimands(self) -> dict[str, Estimand]:
        """What each estimate is of, by its key."""
        return {key: self._wording.estimand(key) for key in self.estimates}

    def to_json(self) -> str:
        """Return what ``resight fit --json`` prints: the data, any average, and each model."""
        document = {
            "data": self.reading.size._asdict(),
            "reading": self.reading.lines,
            "conclusion": " ".join(self.conclusion),
            "fits": [
                entry for each in self.compared.values() or [self] for entry in each._entries()
            ],
            "methods": self.methods,
            "command": self.command,
        }
        return json.dumps(document, indent=2, allow_nan=False)

    def _entries(self) -> list[dict[str, Any]]:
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
        return entries

    @property
    def _contenders(self) -> dict[str, Contender]:
        return {name: Contender(each, each._wording) for name, each in self.compared.items()}

    def _brief(self) -> list[Section]:
        """Return what a terminal or a notebook shows, with which a page begins."""
        if self.compared:
            sections = comparison_sections(self._contenders, list(self._remarks))
        else:
            opening = answer_section(self, self._wording, self.reading.warnings)
            sections = [opening, *main_sections(self, self._wording)]
        return [*sections, Section("What was read", self._account)]

    def _repr_html_(self) -> str:
        if self.status == "failed":
            return super()._repr_html_()
        return sections_in_notebook(self._brief())


@as_one_off()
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
        an instance, or a list of them to compare; by default ``auto``) and its options
        ``estimator.*``; the ``data.*`` keys; ``out``, a folder for a report; and ``seed``, for an
        estimator that asks for a generator.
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
    typed = dict(settings)
    if "timeout" in settings:
        raise InputError("timeout= limits the fits of simulated replicates. Leave it out here.")
    out, several = take_execution(settings).out, isinstance(typed.get("estimator"), list | tuple)
    every, notes = (
        take_estimators(settings) if several else ([take_estimator(settings, GUIDED_ESTIMATOR)], [])
    )
    seed = validated(FitOptions, {"seed": settings.pop("seed", 0)}, "").seed
    for key in settings:
        if not key.startswith("data."):
            reading_keys = [f"data.{name}" for name in option_names(ReadOptions)]
            raise unknown("key", key, ["estimator", "out", "seed", *reading_keys])
    give_head_start(every[0].estimator)
    whole, command = take_data(source, settings), command_of("fit", source, typed)
    if len(every) > 1:
        data, result, write_up = _compare(whole, every, seed, on_read, command)
        result = replace(result, _remarks=notes)
    else:
        data, result = fit_chosen(whole, every[0], seed, on_read)
        write_up = fit_write_up(data, result.reading, every[0].estimator, result, command)
    if result.status == "failed":
        return result
    result = replace(result, methods=write_up.paragraph, command=command)
    if not out:
        return result
    reported = next(each.estimator for each in every if each.label == result.estimator)
    files = _page(result, data, period_of(as_applied(reported, data)), write_up)
    folder = Folder(out, "fit")
    with folder.locked(*files):
        folder.publish(files | {"fit.json": result.to_json().encode()}, keep=())
    return replace(result, report=folder.path / "report.html")


def _compare(
    whole: object, every: Sequence[Chosen], seed: int, on_read: OnRead | None, command: str
) -> tuple[object, CatalogueFit, WriteUp]:
    """Fit each estimator. One that cannot take these data costs only its own fit."""
    fits, write_ups, used = {}, [], dict[str, object]()
    for chosen in every:
        try:
            data, each = fit_chosen(whole, chosen, seed, None if used else on_read)
            used[chosen.label] = data
        except InputError as error:
            nothing = Reading([], (), Size(), None)
            each = _with_account(Fit.failed(str(error)), chosen, nothing)
        fits[chosen.label] = each
        if each.status != "failed":
            write_ups.append(fit_write_up(data, each.reading, chosen.estimator, each, command))
    if not write_ups:
        reasons = " ".join(f"{name}: {each.reason}" for name, each in fits.items())
        raise InputError(f"None of the estimators could be fitted. {reasons}")
    names = [name for name, each in fits.items() if each.status != "failed"]
    write_up = WriteUp.of_several(dict(zip(names, write_ups, strict=True)))
    return used[names[0]], replace(fits[names[0]], compared=fits), write_up


def _page(
    result: CatalogueFit, data: object, period: Period, write_up: WriteUp
) -> dict[str, bytes]:
    opening, estimates, *rest, _ = result._brief()
    read = data_section(data, period)
    first, *others = result._account
    tables, read = read.tables, replace(read, text=[first], warnings=(), tables={})
    columns = Section("The columns used, and the rows left out", others, tables=tables, folded=True)
    if result.compared:
        title = f"Comparison of {joined(list(result.compared))}"
        rest.append(Section("", charts=dict(comparison_chart(result._contenders))))
        details = [each for fit in result.compared.values() for each in _folded(fit)]
    else:
        title = f"Fit of {result.estimator}"
        rest.insert(0, chart_section(result))
        details = detail_sections(result)
    sections = [opening, estimates, *rest, read, columns, *details, *write_up.sections()]
    return report_files(title, marked_if_simulated(sections, data))


def _folded(fit: CatalogueFit) -> list[Section]:
    """Return the whole of one estimator's fit within a comparison."""
    if fit.status == "failed":
        return []
    sections = fit_sections(fit, f"{fit.estimator}_", fit._wording)
    return [replace(s, heading=f"{fit.estimator}: {s.heading}", folded=True) for s in sections]


def fit_chosen(
    whole: object, chosen: Chosen, seed: int, on_read: OnRead | None
) -> tuple[object, CatalogueFit]:
    """Return the rows that an estimator can use, and its fit to them."""
    data = usable_part(chosen.estimator, whole)
    period = period_of(as_applied(chosen.estimator, data))
    reading = reading_of(data, period)
    if on_read:
        on_read(reading)
    try:
        plain = checked_fit(chosen.estimator, data, lambda: np.random.default_rng(seed))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"'{chosen.label}' raised an error.\n{own_traceback(error)}") from None
    remarks, family = Remarks(), declared_family(chosen.estimator)
    if family and plain.status != "failed":
        with one_thread():
            remarks = family.remarks(data, chosen.estimator, plain)
    remarked = replace(
        plain,
        warnings=(*plain.warnings, *remarks.warnings, *reading.warnings),
        describe=partial(_with_notes, plain, tuple(remarks.notes)),
    )
    estimand = family.estimand if family else Estimand.of
    method = method_of(chosen.estimator, data)
    return data, replace(
        _with_account(remarked, chosen, reading),
        _wording=Wording(
            reading.unit or unit_of_times(data, period),
            estimand,
            method.qualifiers,
            method.counts,
            "km²" if getattr(data, "geographic", False) else "",
        ),
        _account=without_folder(reading.lines, data),
    )


def _with_account(fit: Fit, chosen: Chosen, reading: Reading) -> CatalogueFit:
    parts = {each.name: getattr(fit, each.name) for each in fields(Fit)}
    return CatalogueFit(**parts, estimator=chosen.label, reading=reading)


def _with_notes(fit: Fit, notes: tuple[str, ...]) -> Details:
    return fit.details._replace(notes=(*fit.notes, *notes))
