"""Turn a parameter's formula into linear predictors, one for each distinct row of variables."""

import re
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers, combined_codes, first_rows
from resight.core.errors import InputError
from resight.estimators.capture.cells import Cells, Variable
from resight.inference.formulas import Formula, model_matrix


class Predictors(NamedTuple):
    """A parameter's design matrix, on a basis that suits the optimiser.

    Parameters
    ----------
    matrix
        Distinct rows by coefficients. Numeric columns are orthogonal to the rest, and of size 1.
    row
        Each cell's row, or -1 if the cell is fixed or cannot be reached.
    names, to_terms
        The formula's own terms, and the matrix that gives their coefficients.
    """

    matrix: Floats
    row: Integers
    names: list[str]
    to_terms: Floats

    def nearest(self, links: Floats | float) -> Floats:
        """Return the coefficients that come nearest to these values on the link scale, by row."""
        wanted = np.broadcast_to(links, len(self.matrix))
        return np.asarray(np.linalg.lstsq(self.matrix, wanted)[0])


def predictors_of(name: str, formula: Formula, cells: Cells, free: Booleans) -> Predictors:
    """Evaluate a formula in the free cells, and drop the columns that add nothing."""
    row = np.full(cells.shape, -1)
    if not free.any():
        return Predictors(np.zeros((0, 0)), row, [], np.zeros((0, 0)))
    variables = {each: _known(name, each, cells, free) for each in formula.variables}
    row[free] = combined_codes(
        np.zeros(free.sum(), np.int64), *(v.values for v in variables.values())
    )
    if not formula.terms:
        return Predictors(np.ones((1, 1)), row, ["(Intercept)"], np.ones((1, 1)))
    import pandas as pd

    examples = first_rows(row[free])
    frame = pd.DataFrame(index=range(len(examples)))
    for each, (values, levels) in variables.items():
        if levels is None:
            frame[each] = values[examples]
        else:
            coded = pd.Categorical.from_codes(values[examples].tolist(), pd.Index(levels))
            frame[each] = coded.remove_unused_categories()
    terms = model_matrix(formula, frame)
    kept, matrix, to_terms = _conditioned(terms.to_numpy(float))
    if not kept:
        raise InputError(f"The formula '{formula.text}' leaves {name} with no coefficient.")
    return Predictors(matrix, row, [_term_name(terms.columns[k]) for k in kept], to_terms)


def _known(parameter: str, name: str, cells: Cells, free: Booleans) -> Variable:
    """Return a variable in the free cells, and refuse a gap in it."""
    found = cells.variable(name)
    assert found is not None
    values = np.broadcast_to(found.values, cells.shape)
    missing = free & (np.isnan(values) if found.levels is None else values < 0)
    if missing.any():
        calendar, time = cells.layout.calendar, int(np.argwhere(missing)[0, 2])
        when = (
            calendar.occasion_labels[time] if cells.per == "occasion" else [calendar.labels[time]]
        )
        raise InputError(
            f"The covariate '{name}' of {parameter} has no single value at {', '.join(when)}. Give "
            "it one, or leave it out of the formula."
        )
    return Variable(values[free], found.levels)


def _conditioned(terms: Floats) -> tuple[list[int], Floats, Floats]:
    """Return the independent columns' places, a basis for them, and the way back from that."""
    rows = len(terms)
    kept: list[int] = []
    orthogonal, basis = np.zeros((rows, min(terms.shape))), []
    for place, column in enumerate(terms.T):
        rest, earlier = column, orthogonal[:, : len(kept)]
        # A second pass removes what rounding left of the first.
        for _ in range(2):
            rest = rest - earlier @ (rest @ earlier)
        if (size := np.linalg.norm(rest)) <= 1e-10 * np.linalg.norm(column):
            continue
        orthogonal[:, len(kept)] = rest / size
        kept.append(place)
        # A factor's columns stay as they are, since their zeros save work.
        is_factor = ((column == 0) | (column == 1)).all()
        basis.append(column if is_factor else rest / size * np.sqrt(rows))
    matrix = np.array(basis).reshape(-1, rows).T
    sizes = np.linalg.norm(terms[:, kept], axis=0)
    return kept, matrix, np.linalg.lstsq(terms[:, kept] / sizes, matrix)[0] / sizes[:, None]


def _term_name(column: str) -> str:
    """Name a column as R does: ``(Intercept)``, ``sexM``, ``sexM:time2``."""
    if column == "Intercept":
        return "(Intercept)"
    column = re.sub(r"I\((\w+) ?\*\* ?2\)", r"\1:\1", column)
    return re.sub(r"\[(?:T\.)?(.*?)\](?=:|$)", r"\1", column)
