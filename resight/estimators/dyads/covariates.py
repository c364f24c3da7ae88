"""Logit-linear covariates of occasions, individuals and dyads, given as formulas."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from resight.core.arrays import Booleans, Floats
from resight.core.errors import InputError, listing
from resight.core.estimands import indexed
from resight.data.covariates import plain_name
from resight.data.dyads import APART, ONE, TOGETHER, dyad_outcomes
from resight.data.sightings import Sightings
from resight.data.traits import animal_traits, row_traits
from resight.inference.fitting import Values
from resight.inference.formulas import model_matrix, parse
from resight.inference.likelihood import Maximum, Parameter, PlainLikelihood
from resight.io.reading.sources import load_table


class CovariateModel:
    """Eq. 2 with a probability of association for each dyad and of detection for each animal."""

    def __init__(
        self,
        data: Sightings,
        association: str,
        detection: str,
        by_state: bool,
        dyad_table: str | None,
    ) -> None:
        outcomes = dyad_outcomes(data, bytes_each=400)
        times, dyads = outcomes.shape
        first, second = np.triu_indices(data.individuals, 1)
        occasions, animals = _occasion_frame(data), _plain_names(animal_traits(data))
        pairs = _pair_frame(animals, first, second)
        if dyad_table:
            pairs = pairs.join(_dyad_frame(data, Path(dyad_table), first, second))
        x = _design(association, occasions, pairs)
        animals = animals.drop(columns=occasions.columns, errors="ignore")
        z = _design(detection, occasions, animals)
        self.occasion = np.repeat(np.arange(times), dyads)
        self.members = np.array([np.tile(first, times), np.tile(second, times)])
        seen = data.histories("day").seen[self.members, self.occasion]
        self.names = [indexed("association_logit", term) for term in x.columns]
        self.names += [indexed("detection_logit", term) for term in z.columns]
        if by_state:
            self.names.append(indexed("detection_logit", "together"))
        self.by_state, self.split = by_state, x.shape[1]

        # Rows with the same covariates and outcome are computed once, with a weight.
        z_code, self.z = _distinct_rows(z.to_numpy(float))
        x_code, self.x = _distinct_rows(x.to_numpy(float))
        rows = [
            x_code,
            *z_code[self.occasion * data.individuals + self.members],
            *seen,
            outcomes.ravel(),
        ]
        self.cell, cells = _distinct_rows(np.column_stack(rows))
        self.cells = cells.T.astype(np.int64)
        self.sizes = np.abs(
            np.concatenate([self.x.std(axis=0), self.z.std(axis=0), [0] if by_state else []])
        )

    def maximise(self, kept: Booleans | None = None, start: Floats | None = None) -> Maximum:
        """Maximise on the dyad-occasions that are ``kept``."""
        weight = np.bincount(
            self.cell if kept is None else self.cell[kept], minlength=self.cells.shape[1]
        )
        last: dict[str, Any] = {}

        def evaluate(point: Floats) -> dict[str, Any]:
            if "at" not in last or (last["at"] != point).any():
                last["at"], (last["loglik"], last["slope"]) = (
                    point.copy(),
                    self._loglik(point, weight),
                )
            return last

        # A coefficient's natural size is the one that moves the logit by about 1.
        units = 1 / np.where(self.sizes > 0, self.sizes, 1.0)
        parameters = [
            Parameter(name, -1e4 * unit, 1e4 * unit, unit, "linear", True)
            for name, unit in zip(self.names, units.tolist(), strict=True)
        ]
        likelihood = PlainLikelihood(
            lambda point: evaluate(point)["loglik"],
            parameters,
            lambda point: evaluate(point)["slope"],
        )
        if start is not None:
            return likelihood.maximise(start)
        starts = np.zeros((3 if self.by_state else 1, len(parameters)))
        starts[1:, -1] = [1.5, -1.5][: len(starts) - 1]
        return likelihood.maximise(starts)

    def full_rank(self, kept: Booleans) -> bool:
        """Whether every coefficient can still be estimated from the rows that are kept."""
        x, first, second = self.cells[:3, np.unique(self.cell[kept])]
        return _independent(self.x[np.unique(x)]) and _independent(
            self.z[np.union1d(first, second)]
        )

    def report(self, values: Values) -> Values:
        """Return the mean probability of association over dyads and occasions, and coefficients."""
        psi = expit(self.x @ np.array(list(values.values()))[: self.split])
        return {
            "association": float(np.bincount(self.cell) @ psi[self.cells[0]]) / len(self.cell),
            **values,
        }

    def _loglik(self, point: Floats, weight: Any) -> tuple[float, Floats]:
        x, members, seen, outcome = self.cells[0], self.cells[1:3], self.cells[3:5], self.cells[5]
        psi = expit(self.x @ point[: self.split])[x]
        logit = self.z @ point[self.split : self.split + self.z.shape[1]]
        p_b, p_a = expit(logit)[members], expit(logit + point[-1] * self.by_state)[members]
        together = (outcome != APART) * psi * np.where(seen, p_a, 1 - p_a).prod(axis=0)
        apart = (outcome != TOGETHER) * (1 - psi) * np.where(seen, p_b, 1 - p_b).prod(axis=0)
        chance = np.maximum(together + apart, 1e-300)
        posterior = together / chance
        by_together = weight * posterior * (seen - p_a)
        by_logit = by_together + weight * (1 - posterior) * (seen - p_b)
        slope = [
            np.bincount(x, weight * (posterior - psi), len(self.x)) @ self.x,
            np.bincount(members.ravel(), by_logit.ravel(), len(self.z)) @ self.z,
            [by_together.sum()] if self.by_state else [],
        ]
        # The factor 2 of "one seen" makes this comparable with the models without covariates.
        return float(weight @ np.log(chance * np.where(outcome == ONE, 2, 1))), np.concatenate(
            slope
        )


def _distinct_rows(table: Any) -> tuple[Any, Any]:
    distinct, codes = np.unique(table, axis=0, return_inverse=True)
    return codes.ravel(), distinct


def _independent(design: Floats) -> bool:
    size = np.abs(design).max(axis=0, initial=0)
    return bool(size.all()) and np.linalg.matrix_rank(design / size) == design.shape[1]


def _plain_names(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns=plain_name)


def _occasion_frame(data: Sightings) -> pd.DataFrame:
    occasions = data.occasions("day")
    grouped = _plain_names(row_traits(data)).groupby(occasions.of_row)
    steady = grouped.first().loc[:, grouped.nunique().max() == 1]
    frame = steady.reindex(range(len(occasions.times)))
    return frame.assign(occasion=occasions.labels, time=occasions.times - occasions.times[0])


def _pair_frame(animals: pd.DataFrame, first: Any, second: Any) -> pd.DataFrame:
    pairs = pd.DataFrame(index=range(len(first)))
    for name in animals:
        a, b = (animals[name].iloc[members].reset_index(drop=True) for members in (first, second))
        if a.dtype.kind == "f":
            pairs[f"mean_{name}"], pairs[f"difference_{name}"] = (a + b) / 2, (a - b).abs()
        else:
            a, b = a.astype("str"), b.astype("str")
            pairs[f"same_{name}"] = (a == b).astype(float).where(a.notna() & b.notna())
            pairs[f"pair_{name}"] = (a + "+" + b).where(a < b, b + "+" + a)
    return pairs


def _dyad_frame(data: Sightings, path: Path, first: Any, second: Any) -> pd.DataFrame:
    """Read a table of two IDs and then numbers. A dyad that it does not list has zeros."""
    table = load_table(path)
    if len(table.columns) < 3:
        raise InputError(f"{path} needs two columns of IDs and then the dyads' covariates.")
    names = pd.Index([str(name) for name in data.individual_names])
    a, b = (names.get_indexer(pd.Index(column.text())) for column in table.columns[:2])
    known = (a >= 0) & (b >= 0)
    if not known.any():
        raise InputError(f"No pair of IDs in {path} is in the catalogue.")
    frame = {}
    for column in table.columns[2:]:
        values = column.numbers(table.decimal_comma)
        if (bad := known & np.isnan(values)).any():
            raise InputError(f"{path} line {table.lines[bad][0]}: '{column.name}' needs a number.")
        matrix = np.zeros((len(names), len(names)))
        matrix[a[known], b[known]] = matrix[b[known], a[known]] = values[known]
        frame[column.name] = matrix[first, second]
    return _plain_names(pd.DataFrame(frame))


def _design(formula: str, occasions: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """Evaluate a formula for every occasion and unit, with units varying fastest."""
    available = sorted({*occasions.columns, *units.columns})
    parsed = parse(formula)
    used = list(parsed.variables)
    for name in set(used) - set(available):
        raise InputError(
            f"Cannot use the formula '{formula}': there is no covariate '{name}'. The covariates "
            f"on offer are: {listing(available, 30)}."
        )
    frame = occasions.filter(used).merge(units.filter(used), how="cross")
    for name in frame.columns[frame.isna().any()]:
        raise InputError(f"The covariate '{name}' is missing for some animals or occasions.")
    design = model_matrix(parsed, frame)
    if not _independent(design.drop_duplicates().to_numpy(float)):
        raise InputError(f"The terms of the formula '{formula}' are redundant in these data.")
    return design
