"""The report on a field plan."""

from collections.abc import Mapping, Sequence
from itertools import islice, takewhile

import pandas as pd

from resight.core.charts import Chart, Heatmap
from resight.reports.page import Section
from resight.reports.rounding import with_error

_SENSITIVITY = (
    "The design with one fitted value at an end of its 95% interval, or with a more cautious "
    "analysis. The days needed are extrapolated, and left blank where that cannot be done."
)
_DESIGNS = (
    "Designs far from the target get few replicates. A value after ± is its Monte Carlo error. The "
    "SE is the real spread of the estimates, and the reported SE is the median of what the fits "
    "say."
)
_HEADINGS = {
    "every": "Years between",
    "total_days": "Days in all",
    "seasons": "Seasons in all",
    "visits": "Surveys a season",
    "capture": "Capture a survey",
    "se": "SE",
    "reported_se": "Reported SE",
    "parameter": "Assumption",
}
_SHARES = {"failure_rate": "Failed fits", "coverage": "Coverage"}


def in_words(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return designs or their variations for reading. ``measure`` names what they achieve."""
    keys = list(takewhile(lambda name: name not in ("cost", "achieved"), table.columns))
    # What is the same in every design is in the sentences.
    varying = [key for key in keys if table[key].astype(str).nunique() > 1]
    priced = (
        [] if "cost" not in table or table["cost"].equals(table.get("total_days")) else ["cost"]
    )
    shown = table.filter(keys if "parameter" in keys else [*varying, *priced, "replicates"])
    if "achieved" in table:
        scale, unit = (100, " (%)") if measure == "power" else (1, "")
        pairs = scale * table[["achieved", "achieved_mcse"]].astype(float).to_numpy()
        shown[f"{measure[0].upper()}{measure[1:]}{unit}"] = [with_error(*pair) for pair in pairs]
    for name in table.columns.intersection(["se", "reported_se", "bias"]):
        if not (name == "se" and measure == "SE"):
            shown[name] = ["" if pd.isna(value) else f"{value:.2g}" for value in table[name]]
    for name in (name for name in _SHARES if name in table and table[name].any()):
        shown[_SHARES[name]] = ["" if pd.isna(share) else f"{share:.0%}" for share in table[name]]
    shown = shown.join(table.filter(["days_needed", "status"]))
    return shown.rename(
        columns=lambda key: _HEADINGS.get(key) or f"{key[0].upper()}{key[1:]}".replace("_", " ")
    )


def plan_sections(
    answer: Sequence[str],
    prospects: Sequence[str],
    warnings: Sequence[str],
    sensitivity: pd.DataFrame,
    charts: Mapping[str, Chart],
    designs: pd.DataFrame,
    measure: str,
) -> list[Section]:
    """Return the answer, the first of the charts, and the tables that the answer rests on."""
    first: dict[str, Chart | Heatmap] = dict(islice(charts.items(), 1))
    sections = [Section("", warnings=warnings, charts=first, answer=answer, items=prospects)]
    if len(sensitivity):
        sections.append(
            Section(
                "If the assumptions are wrong",
                [_SENSITIVITY],
                tables={"sensitivity": sensitivity},
                shown={"sensitivity": in_words(sensitivity, measure)},
            )
        )
    sections.append(
        Section(
            "Designs tried",
            [_DESIGNS],
            tables={"designs": designs},
            shown={"designs": in_words(designs, measure)},
            charts=dict(islice(charts.items(), 1, None)),
            folded=len(designs) < 2,
        )
    )
    return sections
