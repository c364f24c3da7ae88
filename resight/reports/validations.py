"""Validate a fit, and report the verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from resight.data.errors import InputError
from resight.experiments import validation
from resight.experiments.components import Settings, build, digest
from resight.experiments.config import as_yaml, experiment_of
from resight.experiments.folder import Folder
from resight.experiments.lookalikes import lookalike
from resight.experiments.runner import Progress, Study
from resight.experiments.schema import Execution
from resight.experiments.worker import checked_fit
from resight.inference.fit import Fit
from resight.reports.fits import data_counts, fit_line, period_of, reading_lines, usable_part
from resight.reports.page import Section, records, shown_in_notebook
from resight.reports.runs import RUN_FILES, Run


@dataclass(frozen=True, repr=False)
class Validation:
    """The verdict on a fit.

    Attributes:
        rating: ``trust``, ``caution`` or ``distrust``.
        verdict: The rating in words, and its grounds.
        resemblance: Whether the simulated data look like the real ones.
        run: The experiment behind the verdict, with its summary, figures and report.
    """

    rating: str
    verdict: list[str]
    fit: Fit
    resemblance: pd.DataFrame
    run: Run
    _data: Mapping[str, Any]
    _reading: list[str]

    @property
    def summary(self) -> pd.DataFrame:
        """The performance in each ``scenario``, of which ``fitted`` has no violation."""
        return self.run.summary

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON values."""
        return {
            "data": dict(self._data),
            "fit": self.fit.to_dict(),
            "rating": self.rating,
            "verdict": " ".join(self.verdict),
            "resemblance": records(self.resemblance),
            "summary": records(self.summary),
            "experiment": str(self.run.folder / "experiment.yaml"),
            "report": str(self.run.report),
        }

    def __repr__(self) -> str:
        return "\n".join(self.verdict)

    def _repr_html_(self) -> str:
        return shown_in_notebook(self.verdict, self.run._headline)


def validate_fit(
    data: Any,
    label: str,
    estimator: Settings,
    settings: Settings,
    execution: Execution,
    progress: Progress | None,
) -> Validation:
    """Fit, simulate a look-alike with and without violations, and write the report."""
    built = build(estimator, "estimator", "fit")
    period = period_of(built)
    fit = checked_fit(built, data)
    if fit.status == "failed":
        raise InputError(f"There is no fit to validate. {fit.reason}")
    data = validation.with_period(usable_part(built, data), period)
    reading = reading_lines(data, period)
    found = lookalike(data, built, fit)
    experiment = experiment_of(
        validation.validation_experiment(label, estimator, found, fit), settings
    )
    study = Study(experiment)
    name = digest([experiment.seed, [s.id for s in study.scenarios], study.estimators])[:6]
    folder = Folder(execution.out or Path("runs", "validate", f"{label}-{name}"), "run")
    with folder.locked(*RUN_FILES, "experiment.yaml"):
        run = Run(study.run(folder, execution, progress))
        editable = as_yaml(replace(experiment, name=f"{label}_lookalike"))
        folder.publish({"experiment.yaml": editable.encode()})
        likeness = validation.resemblance(data, built, found, period)
        rating, lines = validation.verdict(label, run.summary, found, fit, likeness.table)
        opening = [
            Section("Verdict", lines),
            Section(
                "Your fit", [*reading, fit_line(fit)], fit.warnings, {"tables/fit": fit.to_frame()}
            ),
        ]
        if likeness.charts:
            text = [
                (
                    "A point is matched if it lies within the simulated 95% range, or within 10% "
                    "of the median."
                )
            ]
            tables = {"tables/resemblance": likeness.table}
            opening.append(
                Section(
                    "Do the simulated data resemble yours?", text, (), tables, dict(likeness.charts)
                )
            )
        run._write(execution, [*opening, Section("The experiment")], keep=("experiment.yaml",))
    return Validation(rating, lines, fit, likeness.table, run, data_counts(data, period), reading)
