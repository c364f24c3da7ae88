"""The `validate` command."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.experiments.config.components import Settings, digest, settings_of
from resight.experiments.config.compose import experiment_of
from resight.experiments.config.files import as_yaml
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.running.folder import Folder
from resight.experiments.running.runner import Progress, Study
from resight.families import Lookalike
from resight.families.choice import family_of
from resight.inference.contract import period_of
from resight.inference.fit import Fit
from resight.reports.page import records, shown_in_notebook
from resight.reports.validations import validation_sections
from resight.workflows.choosing import Chosen, take_estimator
from resight.workflows.fit import CatalogueFit, OnRead, fit_chosen
from resight.workflows.read import take_data
from resight.workflows.run import RUN_FILES, Run, completed, write_run
from resight.workflows.validate.resemblance import resemblance
from resight.workflows.validate.verdict import FITTED, verdict


@dataclass(frozen=True, repr=False)
class Validation:
    """The verdict on a fit.

    Attributes
    ----------
    rating
        ``trust``, ``caution`` or ``distrust``.
    verdict
        The rating in words, and its grounds.
    resemblance
        Whether the simulated data look like the real ones.
    run
        The experiment behind the verdict, with its summary, figures and report.
    fit
        The fit to the user's data.
    family
        The name of the family that supplied the simulator.
    """

    rating: str
    verdict: list[str]
    fit: CatalogueFit
    resemblance: pd.DataFrame
    run: Run
    family: str

    @property
    def summary(self) -> pd.DataFrame:
        """The performance in each ``scenario``, of which ``fitted`` has no violation."""
        return self.run.summary

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON values."""
        return {
            "data": self.fit.reading.size._asdict(),
            "fit": self.fit.to_dict(),
            "family": self.family,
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
        return shown_in_notebook(self.verdict, self.run.headline[1])


def validate(
    data: Any,
    *overrides: str,
    progress: Progress | None = None,
    on_read: OnRead | None = None,
    **keywords: Any,
) -> Validation:
    """Measure an estimator's bias and coverage on data simulated to resemble yours.

    Parameters
    ----------
    data
        A file, several files, a DataFrame, or what `read` returns.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: those of `fit`, and
        ``replicates``, ``seed``, ``jobs`` and ``scheduler``.
    progress
        Called with the experiment's name, the replicates done and those to do.
    on_read
        Called with the `Reading` before the work begins.

    Returns
    -------
    Validation
        The verdict, and the run behind it.
    """
    settings = gathered(overrides, keywords)
    execution, chosen = take_execution(settings), take_estimator(settings)
    data, fit = fit_chosen(take_data(data, settings), chosen, 0, on_read)
    if fit.status == "failed":
        raise InputError(f"There is no fit to validate. {fit.reason}")
    period = period_of(chosen.estimator)
    if isinstance(data, Sightings):
        # Every model that is fitted to the data must use the same occasions.
        sessions = data.sessions if period == "year" else None
        data = replace(data, period=data.period or period, sessions=sessions)
    family, notes = family_of(chosen.estimator, fit)
    found = family.lookalike(data, chosen.estimator, fit)
    study = Study(experiment_of(_experiment(chosen, found, fit), settings))
    name = digest([study.experiment.seed, [s.id for s in study.scenarios], study.estimators])[:6]
    folder = Folder(execution.out or Path("runs", "validate", f"{chosen.label}-{name}"), "run")
    with folder.locked(*RUN_FILES, "experiment.yaml"):
        run = Run(completed(study, folder, execution, progress))
        editable = as_yaml(replace(study.experiment, name=f"{chosen.label}_lookalike"))
        folder.publish({"experiment.yaml": editable.encode()})
        likeness = resemblance(data, found, period)
        doubts = family.doubts(data, chosen.estimator, fit)
        rating, lines = verdict(chosen.label, run.summary, family, found, doubts, likeness.table)
        lines += notes
        opening = validation_sections(lines, fit, fit.reading, *likeness)
        write_run(run, execution, opening, keep=("experiment.yaml",))
    return Validation(rating, lines, fit, likeness.table, run, family.name)


def _experiment(chosen: Chosen, found: Lookalike, fit: Fit) -> Settings:
    """Return the ordinary experiment that scores an estimator on a look-alike."""
    label, estimator = chosen.label, chosen.settings | settings_of(found.adjustments)
    shown = {key: each for key, each in fit.estimands.items() if each.name in found.estimands}
    where = {"estimand": sorted(shown, key=lambda key: bool(shown[key].indices))[:4]}
    lines = [f"{name}: {violation.strength}." for name, violation in found.violations.items()]
    opening = (
        "The scenario 'fitted' is simulated to resemble the study. The others add one violation "
        "each."
    )
    return {
        "name": "validation",
        "title": f"Validation of {label}",
        "description": "\n".join([opening, *lines]),
        "replicates": 300,
        "simulator": settings_of(found.simulator),
        "factors": {
            "scenario": {FITTED: {}}
            | {name: settings_of(v.changes) for name, v in found.violations.items()}
        },
        "estimators": {label: estimator}
        | {f"{label}_{name}": estimator | settings_of(c) for name, c in found.remedies.items()},
        "tables": {
            "performance": {
                "where": {"estimand": list(shown)},
                "measures": ["truth", "bias", "relative_bias", "rmse", "coverage"],
            }
        },
        "figures": {
            measure: {
                "where": where,
                "x": "scenario",
                "panels": ["estimand"],
                "measures": [measure],
            }
            for measure in ("bias", "coverage")
        },
    }
