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


def validation_sections(
    verdict: Sequence[str],
    fit: Fit,
    reading: Reading,
    resemblance: pd.DataFrame,
    charts: Mapping[str, Chart],
) -> list[Section]:
    """Return the verdict, the user's fit, and the simulated data's resemblance to the real."""
    estimates = {"tables/fit": fit.to_frame()}
    sections = [
        Section("Verdict", verdict),
        Section("Your fit", [*reading.lines, fit_line(fit)], fit.warnings, estimates),
    ]
    if charts:
        heading, tables = (
            "Do the simulated data resemble yours?",
            {"tables/resemblance": resemblance},
        )
        sections.append(Section(heading, [_MATCHED], (), tables, dict(charts)))
    return [*sections, Section("The experiment")]
