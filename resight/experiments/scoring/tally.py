"""Count how the fits of one estimator in one scenario went."""

from collections import Counter, defaultdict

import numpy as np

from resight.core.errors import listing
from resight.experiments.running.rows import Table, coded

_MOST_LISTED = 1000


class Tally:
    """How some fits went. A fit without one finite estimate has failed, whatever its status.

    Attributes
    ----------
    failed
        The first failures, as replicate and reason.
    failures, seconds, warnings
        The number of failures, the time of all the fits, and the count of each simulator's warning.
    """

    def __init__(self) -> None:
        self.failed: list[tuple[int, str]] = []
        self.failures, self.seconds = 0, 0.0
        self.warnings: Counter[str] = Counter()
        # By estimand, the first replicates that lack it although their fits gave others.
        self._gaps: dict[str, list[int]] = defaultdict(list)
        self._estimated: set[str] = set()

    @property
    def listed(self) -> list[tuple[int, str]]:
        """The first failures, with the fits that lack an estimate which other fits gave."""
        lacking = defaultdict(list)
        for name, replicates in self._gaps.items():
            for replicate in replicates if name in self._estimated else ():
                lacking[replicate].append(name)
        partial = [
            (replicate, f"{_no_estimate(names)} The fit's other estimates are used.")
            for replicate, names in sorted(lacking.items())
        ]
        return sorted([*self.failed, *partial][:_MOST_LISTED])

    def add(self, table: Table) -> None:
        """Count the fits of a block."""
        replicate = table["replicate"].to_numpy()
        begins = np.diff(replicate, prepend=-1) != 0
        first, fit = np.flatnonzero(begins), np.cumsum(begins) - 1
        self.seconds += float(table["seconds"].to_numpy()[first].sum())
        codes, warnings = coded(table["warning"])
        counts = np.bincount(codes[first], minlength=len(warnings)).tolist()
        self.warnings.update(
            {text: n for text, n in zip(warnings, counts, strict=True) if text and n}
        )

        (estimand, names), (status, statuses) = coded(table["estimand"]), coded(table["status"])
        diagnostic, finite = table["diagnostic"].to_numpy(), np.isfinite(table["value"].to_numpy())
        estimate = ~diagnostic & (np.array(names) != "")[estimand]
        declared = (np.array(statuses) == "failed")[status[first]]
        # A fit that only tests has no estimate to lack.
        estimates = np.logical_or.reduceat(estimate, first)
        useful = np.where(
            estimates,
            np.logical_or.reduceat(estimate & finite, first),
            np.logical_or.reduceat(diagnostic, first),
        )
        failed = declared | ~useful
        self.failures += int(failed.sum())
        ends = np.append(first[1:], len(replicate))
        for k in np.flatnonzero(failed)[: _MOST_LISTED - len(self.failed)]:
            own = slice(first[k], ends[k])
            reason = table["reason"][int(first[k])].as_py() or ""
            if not declared[k]:
                lacking = [names[code] for code in estimand[own][estimate[own]]]
                reason = f"{_no_estimate(lacking)} {reason}".strip()
            self.failed.append((int(replicate[first[k]]), reason))

        gaps = estimate & ~finite & ~failed[fit]
        given = np.bincount(estimand[estimate & finite], minlength=len(names))
        self._estimated.update(names[code] for code in np.flatnonzero(given))
        for code in np.unique(estimand[gaps]):
            known = self._gaps[names[code]]
            known += replicate[gaps & (estimand == code)][: _MOST_LISTED - len(known)].tolist()


def _no_estimate(names: list[str]) -> str:
    if not names:
        return "The fit gave no estimate."
    return f"NaN or infinite: {listing(names, 4)}."
