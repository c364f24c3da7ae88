"""The report on a field plan."""

from collections.abc import Mapping, Sequence

import pandas as pd

from resight.core.charts import Chart
from resight.reports.page import Section

_SENSITIVITY = (
    "The recommended design with one parameter at one end of its 95% interval. The days needed "
    "are extrapolated, and left blank where days make too little difference to tell."
)


def plan_sections(
    verdict: Sequence[str],
    warnings: Sequence[str],
    assumptions: Sequence[str],
    sensitivity: pd.DataFrame,
    charts: Mapping[str, Chart],
    designs: pd.DataFrame,
) -> list[Section]:
    """Return the recommendation, and then what it rests on."""
    sections = [Section("Recommendation", verdict, warnings), Section("Assumptions", assumptions)]
    if len(sensitivity):
        tables = {"sensitivity": sensitivity}
        sections.append(Section("If the parameters are wrong", [_SENSITIVITY], tables=tables))
    bars, few = (
        "Bars are 95% Monte Carlo intervals.",
        "Designs far from the target needed few replicates.",
    )
    return [
        *sections,
        Section("Precision and power against effort", [bars], charts=dict(charts)),
        Section("Designs tried", [few], tables={"designs": designs}),
    ]
