"""What a fit says, in a sentence or two and in a table of words."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from resight.core.estimands import Estimand
from resight.core.phrases import in_a_sentence, joined
from resight.inference.fit import Estimate, Fit
from resight.reports.rounding import as_percent, has_interval, percent_texts, rounded

# What a reader wants first. The names in a group are forms of one quantity.
LEADING = (
    ("total_abundance", "mean_abundance", "abundance"),
    ("survival", "mortality"),
    ("association",),
    ("diffusion",),
    ("residence_in",),
    ("movement", "transition"),
    ("trend",),
)
_MOST_CLAUSES, _MOST_LISTED = 3, 2


@dataclass(frozen=True)
class Wording:
    """How to speak of a fit's quantities.

    Parameters
    ----------
    period
        The unit of time, such as ``year``.
    estimand
        What a key stands for.
    qualifiers
        Sentences that belong with the answer.
    counts
        The animals that an abundance counts, if that is known.
    area
        The unit of area, if that is known.
    """

    period: str = "time unit"
    estimand: Callable[[str], Estimand] = Estimand.of
    qualifiers: Sequence[str] = ()
    counts: str = ""
    area: str = ""

    def unit(self, key: str) -> str:
        """Return a quantity's unit."""
        unit = self.estimand(key).unit.replace("period", self.period)
        if self.area:
            return re.sub("^area|unit area", self.area, unit)
        return re.sub("^area", "square units", unit)

    def limits(self, key: str, estimate: Estimate, further: int = 0) -> str:
        """Return an interval, or nothing if there is none."""
        *_, lower, upper = rounded(estimate, self.estimand(key), further)
        return f"{lower} to {upper}" if has_interval(estimate) else ""

    def briefly(self, key: str, estimate: Estimate) -> str:
        """Return a value, with any interval in brackets."""
        value, limits = rounded(estimate, self.estimand(key))[0], self.limits(key, estimate)
        return f"{value} ({limits})" if limits else value

    def table(self, estimates: Mapping[str, Estimate]) -> pd.DataFrame:
        """Return a row for each estimate."""
        rows = []
        for key, estimate in estimates.items():
            value, se, *_ = rounded(estimate, self.estimand(key), 1)
            words, limits = self.estimand(key).words, self.limits(key, estimate, 1)
            rows.append([words, value or "not estimable", se, limits, self.unit(key)])
        return pd.DataFrame(rows, columns=["Quantity", "Estimate", "SE", "95% interval", "Unit"])

    def answer(self, fit: Fit) -> list[str]:
        """Return a sentence on the main quantities, and one on any trend."""
        groups = self.leading(fit)
        trend = fit.estimates["trend"] if ["trend"] in groups else None
        groups = [keys for keys in groups if keys != ["trend"]][:_MOST_CLAUSES]
        clauses = [clause for keys in groups for clause in self._clauses(keys, fit.estimates)]
        sentences = []
        if clauses:
            whole = f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if clauses[1:] else clauses[0]
            sentences.append(f"By this model, {whole}.")
        return [*sentences, *([self._on_trend(trend)] if trend else []), *self.qualifiers]

    def leading(self, fit: Fit) -> list[list[str]]:
        """Return the keys of each main quantity: one for the whole study if there is one."""
        by_name: dict[str, list[str]] = {}
        for key in fit.estimates:
            by_name.setdefault(self.estimand(key).name, []).append(key)
        groups = []
        for forms in LEADING:
            if present := [name for name in by_name if name in forms]:
                if forms[0] in present and forms[0].startswith("total"):
                    present = [forms[0]]
                name = min(present, key=lambda each: each not in by_name[each])
                groups.append([name] if name in by_name[name] else by_name[name])
        return groups or list(by_name.values())[:_MOST_CLAUSES]

    def _clauses(self, keys: list[str], estimates: Mapping[str, Estimate]) -> list[str]:
        known = [key for key in keys if not math.isnan(estimates[key].value)]
        name = in_a_sentence(self.estimand(keys[0]).at().words)
        if not known:
            return [f"{name} cannot be estimated from these data"]
        if len(keys) == 1:
            name = in_a_sentence(self.estimand(keys[0]).words)
            return [f"{name} is {self._amount(keys[0], estimates)}"]

        def placed(key: str) -> str:
            return f"{self._amount(key, estimates)} for {self._place(key)}"

        if len(known) <= _MOST_LISTED:
            return [f"{name} is {joined([placed(key) for key in known])}"]
        low, *_, high = sorted(known, key=lambda key: estimates[key].value)
        return [f"the {len(known)} estimates of {name} range from {placed(low)} to {placed(high)}"]

    def _place(self, key: str) -> str:
        estimand = self.estimand(key)
        moves = estimand.name in ("movement", "transition") and len(estimand.indices) == 2
        return (" to " if moves else ", ").join(estimand.indices)

    def _amount(self, key: str, estimates: Mapping[str, Estimate]) -> str:
        value, limits = (
            rounded(estimates[key], self.estimand(key))[0],
            self.limits(key, estimates[key]),
        )
        unit = self.unit(key).removeprefix("chance ")
        return " ".join(filter(None, [value, unit, limits and f"(95% interval {limits})"]))

    def _on_trend(self, trend: Estimate) -> str:
        if math.isnan(trend.value):
            return "These data do not determine a trend."
        value, lower, upper = percent_texts(as_percent(trend))
        change = f"{value} per {self.period}"
        if not has_interval(trend):
            return f"Abundance changes by {change}, with no interval."
        if trend.lower <= 0 <= trend.upper:
            return (
                f"The data cannot tell a rise from a fall: the trend is {change} "
                f"({lower} to {upper})."
            )
        way = "rises" if trend.lower > 0 else "falls"
        return f"Abundance {way}: the trend is {change} ({lower} to {upper})."
