"""The report on a field plan."""

from collections.abc import Mapping, Sequence
from itertools import islice, takewhile

import pandas as pd

from resight.core.charts import Chart, Heatmap
from resight.core.estimands import Estimand
from resight.core.phrases import capital
from resight.inference.fit import Estimate
from resight.reports.fits import heading_of
from resight.reports.page import Section
from resight.reports.rounding import rounded, with_error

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
    "reported_se": "Reported SE",
    "parameter": "Assumption",
    "failure_rate": "Failed fits",
}
_ANY_SIGN = Estimand("", scale="linear")


def in_words(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return designs or their variations for reading. ``measure`` names what they achieve."""
    keys = list(takewhile(lambda name: name not in ("cost", "achieved"), table.columns))
    # What is the same in every design is in the sentences.
    varying = [key for key in keys if table[key].astype(str).nunique() > 1]
    priced = (
        []
        if "cost" not in table
        or ("total_days" in table and table["cost"].equals(table["total_days"]))
        else ["cost"]
    )
    shown = table.filter(keys if "parameter" in keys else [*varying, *priced, "replicates"])
    if "parameter" in table:
        shown["parameter"] = [key if "." in key else heading_of(key) for key in table["parameter"]]
        shown["value"] = [f"{v:.3g}" if isinstance(v, float) else v for v in table["value"]]
    if "achieved" in table:
        scale, unit = (100, " (%)") if measure == "power" else (1, "")
        pairs = scale * table[["achieved", "achieved_mcse"]].astype(float).to_numpy()
        shown[capital(measure) + unit] = [with_error(*pair) for pair in pairs]
    shown = shown.join(table.filter(["days_needed", "status"]))
    if "se" in table:
        for name in ("reported_se", "bias") if measure == "SE" else ("se", "reported_se", "bias"):
            estimates = map(Estimate, table[name].astype(float), table["se"].astype(float))
            shown[name] = [rounded(each, _ANY_SIGN, 1)[0] for each in estimates]
        if table["failure_rate"].any():
            shown["failure_rate"] = table["failure_rate"].map("{:.0%}".format, na_action="ignore")
    return shown.rename(columns=lambda key: _HEADINGS.get(key) or heading_of(key))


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
