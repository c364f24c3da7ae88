"""The sections of the report on a validation."""

from collections.abc import Mapping, Sequence

import pandas as pd

from resight.core.charts import Chart
from resight.reports.fits import heading_of
from resight.reports.page import Section

_RATINGS = {
    "Trust": (
        "In simulated studies like yours, no fault in the interval stood out from Monte Carlo "
        "error (±). It may still be wide."
    ),
    "Caution": "Intervals cover too seldom, or the estimate is biased, or that cannot be excluded.",
    "Distrust": "Intervals miss the truth in over a fifth of such studies, or most fits fail.",
}
_FINDINGS = {
    "Found": "Your data show it beyond reasonable doubt.",
    "Ruled out": "At this strength it would have left more of a trace. A weaker form is possible.",
    "Cannot tell": "Your data neither show it nor exclude it. Only knowing the animals can.",
    "Strength": (
        "What was simulated. A rival that is 'as fitted' counts in the ratings even if its own "
        "test is unsure, since the data show that it or its like is at work."
    ),
    "Chance to find": "How often a study like yours would find it, at a strength that matters.",
    "Worst effect": "What it alone would do to the main quantity that it harms most.",
}
_MATCHED = (
    "A point is matched if it lies within the simulated 95% range, or within 10% of the median. A "
    "feature resembles yours if 70% of its points are matched."
)


def verdict_sections(
    headline: str,
    doubts: Sequence[str],
    ratings: pd.DataFrame,
    remedies: Sequence[str],
    findings: pd.DataFrame,
) -> list[Section]:
    """Return the answer, the table of ratings, any remedies, and the table of findings."""
    used = {term: words for term, words in _RATINGS.items() if term in set(ratings["Rating"])}
    sections = [
        Section("", warnings=doubts, answer=[headline]),
        Section("Ratings", shown={"": ratings}, terms=used),
    ]
    if remedies:
        sections.append(Section("What to do instead", items=remedies))
    if len(findings):
        sections.append(
            Section("What else could be going on", shown={"": findings}, terms=_FINDINGS)
        )
    return sections


def effects_section(
    lines: Sequence[str], findings: pd.DataFrame, quantities: Sequence[str]
) -> Section:
    """Return the verdict in full, and save each rival's effects on these quantities."""
    rows = []
    for finding in findings.to_dict("records"):
        row = {key: finding[key] for key in ("name", "status", "p", "power")}
        for name in quantities:
            effect = finding["effects"].get(name, {})
            row |= {f"{name}_{measure}": effect.get(measure) for measure in ("bias", "coverage")}
        rows.append(row)
    return Section(
        "The verdict in full, with every effect",
        items=lines,
        tables={"tables/findings": pd.DataFrame(rows)},
        shown={"tables/findings": pd.DataFrame()},
        folded=True,
    )


def resemblance_section(table: pd.DataFrame, charts: Mapping[str, Chart]) -> Section:
    """Return the comparison of the simulated data with the real ones."""
    words = table.assign(resembles=table["resembles"].map({True: "yes", False: "no"}))
    return Section(
        "Do the simulated data resemble yours?",
        [_MATCHED],
        tables={"tables/resemblance": table},
        shown={"tables/resemblance": words.rename(columns=heading_of)},
        charts=dict(charts),
        folded=bool(table["resembles"].all()),
    )
