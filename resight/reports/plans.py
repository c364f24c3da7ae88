"""The report on a field plan."""

from collections.abc import Mapping, Sequence
from itertools import islice

import pandas as pd

from resight.core.charts import Chart, Heatmap
from resight.reports.page import Section

_SENSITIVITY = (
    "The design with one fitted value at an end of its 95% interval, or with a more cautious "
    "analysis. The days needed are extrapolated, and left blank where that cannot be done."
)
_FIGURE = "Points are simulated designs, with 95% Monte Carlo intervals. Lines are smoothed."
_DESIGNS = (
    "'Achieved' is the target's measure. 'SE' and 'CV' are the spread of the estimates, and "
    "'reported' is the median of what the fits say. Designs far from a target get few replicates."
)


def plan_sections(
    verdict: Sequence[str],
    warnings: Sequence[str],
    assumptions: Sequence[str],
    sensitivity: pd.DataFrame,
    charts: Mapping[str, Chart],
    designs: pd.DataFrame,
) -> list[Section]:
    """Return the answer as one paragraph, the first of the charts, and what the answer rests on."""
    sections = [Section("", [" ".join(verdict)], warnings, charts=dict(islice(charts.items(), 1)))]
    if charts:
        sections.append(Section("", [_FIGURE]))
    if assumptions:
        sections.append(Section("Assumptions", assumptions))
    if len(sensitivity):
        tables = {"sensitivity": sensitivity}
        sections.append(Section("If the assumptions are wrong", [_SENSITIVITY], tables=tables))
    rest: dict[str, Chart | Heatmap] = dict(islice(charts.items(), 1, None))
    return [
        *sections,
        Section("Designs tried", [_DESIGNS], tables={"designs": designs}, charts=rest),
    ]
