"""The words that stand for an experiment's keys, in figures and on its page."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from resight.core.errors import unknown
from resight.core.estimands import Estimand
from resight.core.phrases import capital, in_a_sentence
from resight.experiments.config.levels import as_text, is_level
from resight.experiments.scoring.performance import COLUMNS
from resight.experiments.scoring.results import Results
from resight.reports.measures import measure_of

_NAMES = {name.lower(): name for name in ("CJS", "POPAN", "AIC", "QAIC", "Wald", "Poisson")}
# Factors whose names would add nothing to their levels'.
_GENERAL = ("scenario", "case", "study")
# Options of the simulators whose names alone would mislead.
_FACTORS = {
    "capture": "capture probability",
    "identification": "chance of identification",
    "times": "occasions",
    "counts": "animals identified on an occasion",
    "every": "years between seasons",
    "total_days": "days at sea",
    "share_a": "share of class A",
}


def plain(key: str) -> str:
    """Return words for a key that has no label."""
    return " ".join(_NAMES.get(word, word) for word in key.split("_") if word) or key


def _distinct(words: Mapping[str, str]) -> dict[str, str]:
    """Add the key to words that two keys share, whose marks would otherwise merge."""
    uses = Counter(map(capital, words.values()))
    return {
        key: text if text and uses[capital(text)] == 1 else f"{text} ({key})".strip()
        for key, text in words.items()
    }


class Words:
    """An experiment's labels, with fallbacks. They are written as within a sentence."""

    def __init__(self, results: Results) -> None:
        experiment = results.experiment
        self._labels = labels = experiment.labels
        for key in labels.measures.keys() - set(COLUMNS):
            raise unknown("measure (in labels.measures)", key, COLUMNS)
        names = [*experiment.estimators, *experiment.selections]
        self._estimators = _distinct({k: labels.estimators.get(k, plain(k)) for k in names})
        self._levels = {
            factor: _distinct(
                {
                    as_text(level): self._level(factor, level)
                    for level in (scenario.levels[factor] for scenario in results.scenarios)
                }
            )
            for factor in results.factors
        }
        keys = results.summary["estimand"].unique()
        self._estimands = _distinct({key: self._estimand(key) for key in keys})

    def _level(self, factor: str, level: object) -> str:
        for key, words in self._labels.levels.get(factor, {}).items():
            if is_level(key, level):
                return words
        if isinstance(level, str):
            return plain(level)
        value = ("no", "yes")[level] if isinstance(level, bool) else as_text(level)
        name, _, unit = self.factor(factor).partition(" (")
        return f"{name}: {value} {unit.removesuffix(')')}".strip()

    def _estimand(self, key: str) -> str:
        if key in self._labels.estimands:
            return self._labels.estimands[key]
        estimand = Estimand.of(key)
        if estimand.name == "picked":
            return f"picks {self.value('estimator', ','.join(estimand.indices))}"
        name = self.quantity(estimand.name)
        return f"{name} ({self.indices(key)})" if estimand.indices else name

    def estimand(self, key: str) -> Estimand:
        """Return an estimand with the labels of its strata or areas for its indices."""
        estimand = Estimand.of(key)
        return estimand.at(*(self._labels.indices.get(k, k) for k in estimand.indices))

    def quantity(self, key: str) -> str:
        """Return an estimand's words without its indices."""
        estimand = Estimand.of(key)
        known = in_a_sentence(estimand.label)
        return self._labels.estimands.get(estimand.name) or known or plain(estimand.name)

    def indices(self, key: str) -> str:
        """Return the words for what stands within an estimand's brackets."""
        estimand = Estimand.of(key)
        joint = " to " if estimand.name in ("movement", "transition") else ", "
        return joint.join(self._labels.indices.get(k, plain(k)) for k in estimand.indices)

    def with_indices(self, text: str) -> str:
        """Return a fit's own words, with the labels of the strata or areas that they name."""
        return re.sub(r"\w+", lambda word: self._labels.indices.get(word[0], word[0]), text)

    def with_period(self, text: str) -> str:
        """Return a text with the experiment's word for the time between occasions."""
        return text.replace("period", self._labels.period)

    def unit(self, key: str) -> str:
        """Return an estimand's unit, which a chance does without."""
        estimand = Estimand.of(key)
        known = self.with_period(estimand.unit.removeprefix("chance "))
        return self._labels.units.get(estimand.name, known)

    def factor(self, name: str) -> str:
        """Return the words for a factor, or for ``estimator``, ``estimand`` or ``measure``."""
        fallback = "quantity" if name == "estimand" else _FACTORS.get(name) or plain(name)
        return self._labels.factors.get(name, fallback)

    def measure(self, key: str) -> str:
        """Return the words for a column of the summary."""
        return self._labels.measures.get(key) or measure_of(key).name

    def value(self, name: str, value: Any) -> str:
        """Return the words for a level, an estimator, an estimand or a measure."""
        if name in self._levels:
            return self._levels[name].get(as_text(value)) or self._level(name, value)
        if name == "estimator":
            return self._estimators.get(value) or plain(value)
        if name == "estimand":
            return self._estimands.get(value) or self._estimand(value)
        return self.measure(value) if name == "measure" and value in COLUMNS else plain(str(value))

    def alone(self, name: str, value: Any) -> str:
        """Return a value's words for a place where nothing else says which factor it is of."""
        bare = name in self._levels and isinstance(value, str) and name not in self._labels.levels
        text = self.value(name, value)
        return f"{self.factor(name)}: {text}" if bare and name not in _GENERAL else text

    def values(self, columns: Mapping[Any, Any], names: Iterable[str], joint: str = ", ") -> str:
        """Return the words for some of a row's columns."""
        return joint.join(self.alone(name, columns[name]) for name in names)

    def axis(self, key: str, estimands: Iterable[str], percent: bool, named: bool = True) -> str:
        """Label a measure of some estimands. ``named`` says which, if they are one quantity."""
        estimands, measure = list(estimands), measure_of(key)
        quantities = {self.quantity(each) for each in estimands}
        label = self.measure(key)
        if named and len(quantities) == 1:
            whole = self.value("estimand", estimands[0]) if len(estimands) == 1 else None
            label += f" {measure.joint} {whole or quantities.pop()}"
        units = {self.unit(each) for each in estimands}
        unit = "each in its own unit" if len(units) > 1 else "".join(units)
        unit = f"% {unit}".strip() if percent else unit
        if measure.unit == "squared":
            unit = f"{unit}, squared" if unit and not unit.startswith("per occ") else ""
        elif measure.unit != "own":
            unit = measure.unit
        return capital(f"{label} ({unit})" if unit else label)
