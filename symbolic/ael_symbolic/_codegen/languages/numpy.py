"""Python on float64 arrays. SciPy is imported only for special functions."""

import re
from typing import ClassVar

import sympy as sp

from ael_symbolic._codegen.arrays import Operand, WholeArrays
from ael_symbolic._codegen.expressions import ELEMENTARY
from ael_symbolic._codegen.languages.python import Python
from ael_symbolic._codegen.routine import DATA, OUT, THETA, Routine, RowRoutine

_STANDARDISE = '''
def _standardise(data):
    """The data with mean 0 and variance 1 in each column."""
    y = np.asarray(data, dtype=float)
    y = y[:, None] if y.ndim == 1 else y
    if y.ndim != 2 or not y.size or not np.isfinite(y).all():
        raise ValueError("data must be a matrix of finite numbers")
    y = y - y[0]
    largest = np.abs(y).max(axis=0)
    if not largest.all():
        raise ValueError("a column of data is constant")
    y /= largest
    y -= y.mean(axis=0)
    return y / np.sqrt(np.mean(y * y, axis=0))
'''
_WHITEN = '''
def _whiten(data):
    """The data with mean zero and unit covariance. A second pass removes the first's rounding."""
    y = _standardise(data)
    for _ in range(2):
        try:
            root = np.linalg.cholesky(y.T @ y / len(y))
        except np.linalg.LinAlgError:
            root = np.zeros((1, 1))
        if len(y) <= y.shape[1] or root.diagonal().min() < 1e-7:
            raise ValueError("a column of data is a linear function of the others")
        y = y @ np.linalg.inv(root).T
        y -= y.mean(axis=0)
    return y
'''
_MOMENT = '''
def _moment(weights, first, *others):
    """The weighted sum over the rows of their outer product, a slice at a time."""
    if not others:
        return (first.T * weights).sum(axis=1)
    if len(others) == 1:
        return (first.T * weights) @ others[0]
    if len(others) == 2 and others[0] is others[1] is first:  # Symmetry saves two thirds.
        cube = np.empty((first.shape[1],) * 3, dtype=np.result_type(first, weights))
        columns = first.T.copy()
        for r, column in enumerate(columns):
            block = (columns[r:] * (weights * column)) @ columns[r:].T
            cube[r, r:, r:] = cube[r:, r, r:] = cube[r:, r:, r] = block
        return cube
    return np.stack([_moment(weights * column, *others) for column in first.T])
'''
_TENSOR = """
def _tensor(values, q, rank):
    array = np.asarray(values, dtype=float)
    if array.shape != (q,) * rank:
        raise ValueError(f"an argument has the shape {array.shape}, not {(q,) * rank}")
    return array
"""
_COLUMNS = '''
def _columns(data, names):
    """The columns of a frame or dict by name, or those of an array in order."""
    if hasattr(data, "columns") or isinstance(data, dict):
        return np.array([data[name] for name in names], dtype=float)
    columns = np.atleast_2d(np.asarray(data, dtype=float).T)
    if columns.shape[:-1] != (len(names),):
        raise ValueError(f"data must have the columns {names}")
    return columns
'''
_SPECIAL = {"loggamma": "gammaln", "zeta": "zeta", "polygamma": "polygamma({k}, {0})"}
_SPECIAL |= {name: name for name in ("erf", "erfc", "gamma", "digamma", "beta", "expit", "exprel")}


class NumPy(Python, WholeArrays):
    title = "NumPy"
    functions: ClassVar[dict[str, str]] = {
        **{name: "np." + re.sub("^a", "arc", name) for name in ELEMENTARY},
        **{name: f"special.{callee}" for name, callee in _SPECIAL.items()},
        **{name: f"np.{name.lower()}" for name in ("Abs", "sign", "Heaviside", "pi", "nan")},
        **{"minimum": "np.minimum", "maximum": "np.maximum", "ceiling": "np.ceil"},
        **{"atan2": "np.arctan2", "softplus": "np.logaddexp(0, {0})", "oo": "np.inf"},
        "erfcx": "special.erfcx",
    }
    helpers: ClassVar[dict[str, str]] = {
        "standardise": _STANDARDISE,
        "whiten": _WHITEN,
        "moment": _MOMENT,
        "tensor": _TENSOR,
        "columns": _COLUMNS,
    }
    choice, logic = "np.where({}, {}, {})", (" & ", " | ", "~")
    convert = "np.asarray({}, dtype=float)"
    everything, identity = ":", "np.eye({})"
    total, row_totals = "np.sum({})", "np.sum({}, axis=1)"

    def imports(self, code: str) -> list[str]:
        return ["import numpy as np", *["from scipy import special"] * ("special." in code)]

    def routine(self, name: str, routine: Routine) -> list[str]:
        values = [routine.result, *(getattr(step, "value", sp.S.One) for step in routine.steps)]
        branches = any(value.has(sp.Piecewise) for value in values)
        quiet = '@np.errstate(all="ignore")  # np.where computes the branch that it does not take.'
        return [quiet] * branches + super().routine(name, routine)

    def einsum(self, operands: list[Operand], axes: str) -> str:
        for pair in (operands, operands[::-1]) if len(operands) == 2 else ():
            (left, left_axes), (right, right_axes) = pair
            joined = left_axes[-1] == right_axes[0] and left_axes[:-1] + right_axes[1:] == axes
            if joined and len(right_axes) <= 2:
                return f"({left} @ {right})"
        subscripts = ",".join(letters for _, letters in operands)
        is_heavy = len(operands) > 1 and len(set(subscripts) - {","}) > max(len(axes), 3)
        arguments = ", ".join([code for code, _ in operands] + ["optimize=True"] * is_heavy)
        return f'np.einsum("{subscripts}->{axes}", {arguments})'

    def row_routine(self, name: str, routine: RowRoutine) -> list[str]:
        out, theta = self.names[OUT], self.convert.format(self.names[THETA])
        columns = f"{self.helper('columns')}({self.names[DATA]}, {self.columns(routine)})"
        shape = ", ".join(map(str, [f"len({self.names[routine.columns[0]]})", *routine.shape]))
        body = [
            self.unpacked(routine.columns, columns),
            self.unpacked(routine.params, f"{theta}.ravel()"),
            *self.steps(routine.before + routine.steps),
            f"{out} = np.zeros(({shape}))",
        ]
        for key, value in routine.entries.items():
            target = f"{out}[:, {', '.join(map(str, key))}]"
            body += self.statement(self.let, target, self._print(value))
        return self.row_function(name, routine, [*body, f"return {out}"])
