"""The value of one factor of a formula, such as log(a) or I(a > 0), in floats or in balls."""

import ast
import operator
import re
from collections.abc import Callable, Sequence
from datetime import date, time, timedelta
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from ael._errors import warn
from ael._models.formula import transforms
from ael._models.formula.factors import Categories, Factor, Numbers, categorise
from ael._models.formula.text import FUNCTIONS, without_aliases

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: np.true_divide,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: np.float_power,
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.And: np.logical_and, ast.Or: np.logical_or,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge,
}  # fmt: skip
_SMOOTH = ("log", "log1p", "exp", "sqrt", "abs", "sin", "cos")  # Arb has them by these names.
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in (*_SMOOTH, "log2", "log10", "exp2")},
    "exp10": partial(np.float_power, 10),
    "offset": lambda x: x,
    "cbind": lambda successes, failures: np.column_stack([successes, failures]),
}
_IN_BALLS: dict[str, Callable[..., Any]] = {
    **{name: _ELEMENTWISE[name] for name in (*_SMOOTH, "offset", "cbind")},
    "log2": np.frompyfunc(lambda x: x.log_base(2), 1, 1),
    "log10": np.frompyfunc(lambda x: x.log_base(10), 1, 1),
}
_WEIGHTED: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(transforms, name) for name in ("center", "scale", "standardize", "poly", "bs")
    },
    **{name: partial(transforms.cubic_spline, name) for name in ("cr", "cs", "cc")},
}
# These are called in order to replace values that are not finite, or to find them.
_FORGIVING = {
    *("nan_to_num", "fillna", "replace", "isnan", "isfinite", "isinf", "isna", "notna", "where"),
    *("mask", "select", "clip", "maximum", "minimum", "fmax", "fmin"),
}
_MOST_REPEATS = 10**7  # rows that a summary such as a.mean() is worth expanding the weights to


class UndefinedTermError(ValueError):
    """A value inside a term is NaN or infinite."""


class Evaluator:
    """`columns` go by alias: floats, or pandas' labels. `rows` are the user's numbers for them."""

    def __init__(
        self, columns: dict[str, Any], weights: Any, rows: Any, used: Sequence[str]
    ) -> None:
        self.columns, self.weights, self.rows, self.used = columns, weights, rows, used

    def factor(self, code: str) -> Factor:
        shown = without_aliases(code, self.used)
        try:
            if code in self.columns:
                return self._as_factor(self.columns[code])
            with np.errstate(all="ignore"):
                return self._as_factor(self.value(_tree(code), True))
        except UndefinedTermError as error:
            raise ValueError(
                f"the term {shown!r} is not defined: {error} (counting from 0); change the term, "
                "or leave out the rows where it is not defined"
            ) from None
        except (
            ValueError,
            TypeError,
            ArithmeticError,
            AttributeError,
            LookupError,
            SyntaxError,
        ) as error:
            reason = str(error).strip().split("\n")[0]
            raise ValueError(f"the term {shown!r} cannot be used: {reason}") from None

    def value(self, node: ast.expr, needed: Any) -> Any:
        """The node's value, which must be defined in the rows that `needed` marks."""
        value = self._compute(node, needed)
        numbers = _plain(value)
        if getattr(getattr(numbers, "dtype", None), "kind", "b") == "b":
            return value
        faults = ~np.isfinite(numbers) if numbers.dtype.kind == "f" else _gaps(numbers)
        if np.ndim(faults) and len(faults) == len(self.rows):
            faults = np.asarray(faults).T & needed
            if faults.any():
                *column, row = np.argwhere(faults)[0]
                entry = np.asarray(numbers)[row, *column]
                raise UndefinedTermError(f"{self._shown(node)} is {entry} at row {self.rows[row]}")
        elif np.any(faults) and np.any(needed):
            raise UndefinedTermError(f"{self._shown(node)} is {numbers} at row {self.rows[0]}")
        return value

    def _compute(self, node: ast.expr, needed: Any) -> Any:
        value = partial(self.value, needed=needed)
        match node:
            case ast.Constant(value=constant):
                return constant
            case ast.Name(id=name):
                return self.columns[name] if name in self.columns else _named(name)
            case ast.List(elts=items):
                return [value(item) for item in items]
            case ast.Tuple(elts=items):
                return tuple(value(item) for item in items)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return self._arithmetic(op, value(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._arithmetic(op, value(left), value(right))
            case ast.BoolOp(op=op, values=operands):
                return reduce(_OPERATORS[type(op)], [_truth(value(item)) for item in operands])
            case ast.Compare(left=left, ops=ops, comparators=others):
                sides = [value(side) for side in (left, *others)]
                return reduce(
                    np.logical_and, map(partial(self._compare, node), ops, sides, sides[1:])
                )
            case ast.Call(func=ast.Name(id="I"), args=[argument], keywords=[]):
                return value(argument)
            case ast.Call():
                return self._call(node, needed)
            case ast.Attribute(value=owner, attr=name) if not name.startswith("_"):
                return getattr(_as_series(value(owner)), name)
            case ast.Subscript(value=owner, slice=key):
                return _plain(value(owner))[value(key)]
            case ast.Slice(lower=lower, upper=upper, step=step):
                return slice(*(end and value(end) for end in (lower, upper, step)))
            case ast.Dict(keys=keys, values=items) if all(keys):
                return dict(zip(map(value, filter(None, keys)), map(value, items), strict=True))
        raise ValueError(f"{self._shown(node)} is not allowed in a formula")

    def _arithmetic(self, op: ast.AST, *operands: Any) -> Any:
        operands = tuple(map(_counted, operands))
        texts = [_is_text(operand) for operand in operands]
        if any(texts) and not (all(texts) and isinstance(op, ast.Add)):
            raise ValueError("it does arithmetic on text or categories; give them as numbers")
        if any(isinstance(operand, list | tuple) for operand in operands):
            raise ValueError("it does arithmetic on a list, or on C()")
        return _OPERATORS[type(op)](*operands)

    def _compare(self, node: ast.expr, op: ast.cmpop, left: Any, right: Any) -> Any:
        if isinstance(left, list | tuple) or isinstance(right, list | tuple):
            raise ValueError("it compares with a list; join single comparisons by | or &")
        holds = np.asarray(_OPERATORS[type(op)](left, right), dtype=bool)
        never_equal = isinstance(op, ast.Eq | ast.NotEq) and np.all(
            holds == isinstance(op, ast.NotEq)
        )
        if never_equal and (_is_text(left) or _is_text(right)):
            warn(f"the sides of {self._shown(node)} are equal in no row; check case and quotes")
        return holds

    def _call(self, node: ast.Call, needed: Any) -> Any:
        path = ast.unparse(node.func)
        name = path.rpartition(".")[2]
        if path == "np.where" and len(node.args) == 3:
            holds = np.asarray(self.value(node.args[0], needed), dtype=bool)
            cases = zip(node.args[1:], (holds, ~holds), strict=True)
            return np.where(holds, *(self.value(case, needed & rows) for case, rows in cases))
        value = partial(self.value, needed=name not in _FORGIVING and needed)
        arguments = [value(argument) for argument in node.args]
        options = {str(keyword.arg): value(keyword.value) for keyword in node.keywords}
        if path == "C":
            return categorise(*arguments, **options)
        arguments = [_counted(argument) for argument in arguments]
        if path in _WEIGHTED:
            x = np.asarray(_undated(arguments[0]), dtype=self.weights.dtype)
            return _WEIGHTED[path](self.weights, x, *arguments[1:], **options)
        result = value(node.func)(*arguments, **options)
        if isinstance(result, np.generic | float) and (self.weights != 1).any():
            return self._summary(node, result)
        return result

    def _summary(self, node: ast.Call, unweighted: Any) -> Any:
        """A number such as a.mean(), from the repeated rows."""
        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        if not names & self.columns.keys():
            return unweighted
        if (self.weights % 1).any() or self.weights.sum() > _MOST_REPEATS:
            if ast.unparse(node.func).rpartition(".")[2] not in ("min", "max"):
                warn(f"{self._shown(node)} ignores the weights; center() and scale() do not")
            return unweighted
        rows = np.repeat(np.arange(len(self.rows)), self.weights.astype(int))
        columns = {name: self.columns[name].take(rows) for name in names & self.columns.keys()}
        return Evaluator(columns, np.ones(len(rows)), self.rows[rows], self.used).value(node, False)

    def _as_factor(self, value: Any) -> Factor:
        if isinstance(value, Numbers | Categories):
            return value
        if hasattr(value, "__wrapped__"):  # formulaic's hashed()
            return categorise(np.asarray(value))
        if _is_text(value) and np.ndim(value) == 1 and len(value) == len(self.rows):
            return categorise(value)
        return self._as_numbers(np.asarray(_undated(value), dtype=float))

    def _as_numbers(self, values: Any) -> Numbers:
        values = values if values.ndim else np.full(len(self.rows), values)
        if len(values) != len(self.rows) or values.ndim > 2:
            raise ValueError(f"it has shape {values.shape}, and not a value for each row")
        return Numbers(values[:, None]) if values.ndim == 1 else Numbers.numbered(values, 0)

    def _shown(self, node: ast.expr) -> str:
        return without_aliases(ast.unparse(node), self.used)


class BallEvaluator(Evaluator):
    """The numeric factors, from exact `columns` and `weights`."""

    def __init__(self, rough: Evaluator, columns: dict[str, Any], weights: Any) -> None:
        super().__init__(columns, weights, rough.rows, rough.used)
        self.rough = rough

    def factor(self, code: str) -> Factor:
        try:
            value = self.value(_tree(code), True)
        except (NotImplementedError, AttributeError, TypeError, ValueError):
            raise ValueError(
                f"digits= cannot evaluate the term {without_aliases(code, self.used)!r} beyond "
                "float64; write it with arithmetic and functions such as log, or add it to the "
                "data as a column"
            ) from None
        return value if isinstance(value, Numbers) else self._as_numbers(np.asarray(_balls(value)))

    def value(self, node: ast.expr, needed: Any) -> Any:
        if isinstance(node, ast.Compare | ast.BoolOp):
            # The groups are those of the float64 fit, which is the one being refined.
            with np.errstate(all="ignore"):
                return self.rough.value(node, False)
        if isinstance(node, ast.Attribute | ast.Subscript):
            raise NotImplementedError
        return self._compute(node, needed)

    def _arithmetic(self, op: ast.AST, *operands: Any) -> Any:
        function = np.frompyfunc(_power, 2, 1) if type(op) is ast.Pow else _OPERATORS[type(op)]
        return function(*map(_balls, operands))

    def _call(self, node: ast.Call, needed: Any) -> Any:
        path = ast.unparse(node.func)
        if path == "np.where":
            return _balls(super()._call(node, needed))
        x, *others = (self.value(argument, needed) for argument in node.args)
        options = {str(keyword.arg): self.value(keyword.value, needed) for keyword in node.keywords}
        if path in ("center", "scale", "standardize", "poly"):
            others = [_balls(other) if type(other) is float else other for other in others]
            options = {k: _balls(v) if type(v) is float else v for k, v in options.items()}
            return _WEIGHTED[path](self.weights, _balls(x), *others, **options)
        if path.removeprefix("np.") not in _IN_BALLS:
            raise NotImplementedError
        return _IN_BALLS[path.removeprefix("np.")](*map(_balls, (x, *others)), **options)


@lru_cache(maxsize=1024)
def _tree(code: str) -> ast.expr:
    """As in R, & and | bind more loosely than comparisons do."""
    words = {"&": " and ", "|": " or "}
    code = re.sub(r"""'[^']*'|"[^"]*"|[&|]""", lambda match: words.get(match[0], match[0]), code)
    return ast.parse(code, mode="eval").body


def _named(name: str) -> Any:
    if name in _ELEMENTWISE:
        return _ELEMENTWISE[name]
    from formulaic.transforms import TRANSFORMS

    if name not in TRANSFORMS:
        raise ValueError(
            f"it uses {name!r}, which is not a known function; use {', '.join(FUNCTIONS)}, or add "
            "the result to the data as a column"
        )
    return TRANSFORMS[name]


def _as_series(value: Any) -> Any:
    """A column has pandas' methods."""
    if isinstance(value, np.ndarray) and value.ndim == 1:
        import pandas as pd

        return pd.Series(value)
    return value


def _plain(value: Any) -> Any:
    return value.values if isinstance(value, Numbers) else value


def _counted(value: Any) -> Any:
    """Truth as 0 and 1. NumPy would add it as "or", and take its logarithm in half precision."""
    return value.astype(np.int64) if getattr(value, "dtype", None) == "bool" else _plain(value)


def _truth(value: Any) -> Any:
    if not np.isin(value, (0, 1)).all():
        raise ValueError("& and | join comparisons, such as (a > 0) & (b > 0), and not numbers")
    return np.asarray(value, dtype=bool)


def _gaps(labels: Any) -> Any:
    return labels.isna() if hasattr(labels, "isna") else labels != labels


def _is_text(value: Any) -> bool:
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    return isinstance(value, str | bytes) or (kind in tuple("OUST") and not _is_dated(value))


def _is_dated(value: Any) -> bool:
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "O" and np.ndim(value) == 1 and value.dtype != "category":
        return isinstance(next(iter(value)), date | time | timedelta)
    return kind in ("m", "M")


def _undated(value: Any) -> Any:
    if _is_dated(value):
        raise ValueError(
            "dates and times are not numbers; use C() for categories, or add a column of days to "
            "the data"
        )
    return value


def _balls(value: Any) -> Any:
    """A constant is the decimal that was written."""
    return np.frompyfunc(_ball, 1, 1)(_plain(value))


def _ball(number: Any) -> Any:
    from ael._precise.numbers import to_ball

    return to_ball(Fraction(repr(number + 0)) if isinstance(number, int | float) else number)


def _power(base: Any, exponent: Any) -> Any:
    whole = exponent.unique_fmpz() if exponent.is_exact() else None
    if whole is not None and 0 < whole <= 64:
        # Arb's power is NaN for a ball that holds zero.
        return np.prod([base] * int(whole))
    return base**exponent
