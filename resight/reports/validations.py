"""The sections that open the report on a validation."""

from collections.abc import Mapping, Sequence

import pandas as pd

from resight.core.charts import Chart
from resight.inference.fit import Fit
from resight.reports.fits import fit_line
from resight.reports.page import Section
from resight.reports.reading import Reading

_MATCHED = (
    "A point is matched if it lies within the simulated 95% range, or within 10% of the median."
)
_RIVALS = (
    "Power is the chance that a study like yours would find the rival, at the strength that the "
    "verdict gives. Bias and coverage are with that rival alone."
)


def findings_table(findings: pd.DataFrame, quantities: Sequence[str]) -> pd.DataFrame:
    """Return the rivals, with a column for each one's effects on each of these quantities."""
    rows = []
    for finding in findings.to_dict("records"):
        row = {key: finding[key] for key in ("name", "status", "p", "power")}
        for name in quantities:
            effect = finding["effects"].get(name, {})
            row |= {f"{name}_{measure}": effect.get(measure) for measure in ("bias", "coverage")}
        rows.append(row)
    return pd.DataFrame(rows)


def validation_sections(
    verdict: Sequence[str],
    findings: pd.DataFrame,
    main: Sequence[str],
    fit: Fit,
    reading: Reading,
    resemblance: pd.DataFrame,
    charts: Mapping[str, Chart],
) -> list[Section]:
    """Return the verdict, the rivals, the user's fit, and the simulated data's resemblance."""
    estimates = {"tables/fit": fit.to_frame()}
    sections = [
        Section("Verdict", verdict),
        Section(
            "Rival explanations", [_RIVALS], (), {"tables/findings": findings_table(findings, main)}
        ),
        Section("Your fit", [*reading.lines, fit_line(fit), *fit.notes], fit.warnings, estimates),
    ]
    if charts:
        heading, tables = (
            "Do the simulated data resemble yours?",
            {"tables/resemblance": resemblance},
        )
        sections.append(Section(heading, [_MATCHED], (), tables, dict(charts)))
    return [*sections, Section("The experiment")]
