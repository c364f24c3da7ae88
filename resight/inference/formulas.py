"""Model formulas, such as ``sex + log(effort)``. A formula is data, and runs no code of its own."""

from __future__ import annotations

import ast
import functools
import math
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from resight.core.errors import InputError, ensure_room, listing

if TYPE_CHECKING:
    import pandas as pd

MOST_COEFFICIENTS = 500
_NAMES = {"constant": "1", "stratum_time": "stratum*time"}
_MATHEMATICS = ("abs", "cos", "exp", "log", "log10", "log1p", "log2", "sin", "sqrt")
# Formulaic's own: a literal expression, a factor, two rescalings, and four bases of curves.
_CURVES = ("poly", "bs", "cr", "cc")
_TRANSFORMS = ("I", "C", "center", "scale", "standardize", *_CURVES)
_LARGEST_DEGREE, _MOST_PRODUCTS, _LONGEST = 20, 8, 1000
_ARITHMETIC = (
    ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Load, ast.keyword, ast.operator,
    ast.unaryop, ast.cmpop,
)  # fmt: skip


class Formula(NamedTuple):
    """A formula that is safe to evaluate: its text, and each term as its factors' variables."""

    text: str
    terms: tuple[tuple[_Factor, ...], ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        """The names that it uses."""
        names = (name for term in self.terms for factor in term for name in factor.variables)
        return tuple(dict.fromkeys(names))


class _Factor(NamedTuple):
    variables: tuple[str, ...]
    function: str = ""


def spelled_out(text: str) -> str:
    """Return a formula without its leading ``~``, and with a name replaced by its meaning."""
    text = text.strip().removeprefix("~").strip()
    return _NAMES.get(text, text)


@functools.lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    """Check a formula's syntax, and that it calls nothing but the listed functions."""
    plain = spelled_out(text)
    if plain == "1":
        return Formula(plain)
    import formulaic

    # R's spellings, and a variable times itself, which would otherwise lose its square unseen.
    plain = re.sub(r"\b(?:as\.)?factor\(", "C(", plain.replace("^", "**"))
    plain = re.sub(r"(?<![\w.])([A-Za-z_]\w*):\1(?![\w(])", r"I(\1**2)", plain)
    outside = re.sub(r"\w\([^()]*\)", "", plain)
    if "~" in outside or "|" in outside or not plain:
        raise _refusal(text, "write only the terms, such as sex + time")
    powers = re.findall(r"\*\*\s*\(*\s*(\d*)", outside)
    if (
        len(plain) > _LONGEST
        or outside.count("*") + outside.count("/") + outside.count("):") > _MOST_PRODUCTS
        or len(powers) > 1
        or not set(powers) <= {"2", "3"}
    ):
        raise _refusal(text, "it has too many terms")
    try:
        terms = list(formulaic.Formula(plain))
    except Exception as error:
        raise _refusal(text, _first_line(error)) from None
    factors = (
        tuple(_factor(text, f.expr, f.eval_method.value) for f in term.factors) for term in terms
    )
    return Formula(plain, tuple(factors))


def _refusal(text: str, why: str) -> InputError:
    return InputError(f"Cannot use the formula '{text[:200]}': {why.rstrip('.')}.")


def _first_line(error: Exception) -> str:
    return re.sub(r"\x1b\[[\d;]*m", "", str(error).splitlines()[0] if str(error) else repr(error))


def _factor(text: str, expression: str, method: str) -> _Factor:
    if method != "python":
        return _Factor((expression,) if method == "lookup" else ())
    try:
        tree = ast.parse(expression.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError):
        raise _refusal(text, f"'{expression}' is not an expression") from None
    function = ast.unparse(tree.body.func) if isinstance(tree.body, ast.Call) else ""
    return _Factor(tuple(_variables(text, tree, ast.Expression)), function)


def _variables(text: str, node: ast.AST, parent: type[ast.AST]) -> list[str]:
    """Return the variables in an expression, and refuse anything but arithmetic."""
    children = list(ast.iter_child_nodes(node))
    match node:
        case ast.Name(id=name) if not name.startswith("_"):
            return [name]
        case ast.Constant(value=int() | float()):
            return []
        case ast.Constant(value=str()) if parent in (ast.Compare, ast.keyword):
            return []
        case ast.BinOp(op=ast.Pow() | ast.LShift(), left=base, right=power):
            if not (_is_small(power) and _variables(text, base, ast.BinOp)):
                raise _refusal(text, f"raise only a variable, to at most {_LARGEST_DEGREE}")
        case ast.Call(func=function, args=arguments, keywords=keywords):
            name = ast.unparse(function)
            if name.removeprefix("np.") not in _MATHEMATICS and name not in _TRANSFORMS:
                allowed = listing((*_MATHEMATICS, *_TRANSFORMS), 30)
                raise _refusal(text, f"it calls '{name}', and may call only {allowed}")
            settings = [*arguments[1:], *(keyword.value for keyword in keywords)]
            if name in _CURVES and not all(map(_is_small, settings)):
                raise _refusal(text, f"the degree of {name} must be at most {_LARGEST_DEGREE}")
            children.remove(function)
        case _ if not isinstance(node, _ARITHMETIC):
            raise _refusal(text, f"'{ast.unparse(node)}' is neither a variable nor arithmetic")
    return [name for child in children for name in _variables(text, child, type(node))]


def _is_small(node: ast.expr) -> bool:
    try:
        return bool(abs(ast.literal_eval(node)) <= _LARGEST_DEGREE)
    except (ValueError, TypeError):
        return False


def model_matrix(formula: Formula, frame: pd.DataFrame) -> pd.DataFrame:
    """Evaluate a formula on rows of its variables. The first level of a factor is its baseline."""
    import pandas as pd

    if not formula.terms:
        return pd.DataFrame({"Intercept": np.ones(len(frame))})
    import formulaic

    columns = sum(math.prod(_width(factor, frame) for factor in term) for term in formula.terms)
    # Some of these columns will prove redundant, so the exact limit is applied later.
    if columns > 4 * MOST_COEFFICIENTS:
        limit = f"it has about {columns:,} coefficients, and the limit is {MOST_COEFFICIENTS}"
        raise _refusal(formula.text, limit)
    ensure_room(40.0 * columns * len(frame), f"The formula '{formula.text}'", "Use fewer terms.")
    context = {name: getattr(np, name) for name in _MATHEMATICS}
    try:
        with np.errstate(all="ignore"):
            made = formulaic.model_matrix(formula.text, frame, context=context, na_action="ignore")
        matrix = pd.DataFrame(made).astype(float)
    except Exception as error:
        raise _refusal(formula.text, _first_line(error)) from None
    for name in matrix.columns[~np.isfinite(matrix.to_numpy()).all(axis=0)]:
        raise _refusal(formula.text, f"'{name}' is not a finite number for some of the data")
    return matrix


def _width(factor: _Factor, frame: pd.DataFrame) -> int:
    if factor.function in _CURVES:
        return _LARGEST_DEGREE
    levels = (
        frame[name].nunique()
        for name in factor.variables
        if factor.function == "C" or frame[name].dtype.kind not in "fib"
    )
    return max(math.prod(levels), 1)
