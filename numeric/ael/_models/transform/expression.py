"""Numbers that record the arithmetic done with them, so that it can be differentiated."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NoReturn

import numpy as np

from ael._generated import elementary

ELEMENTARY = [name.removesuffix("_jet") for name in dir(elementary) if name.endswith("_jet")]
_MOST_FACTORS = 64  # of a power that is multiplied out; exact numbers must not grow without end


@dataclass(frozen=True, eq=False)
class Operation:
    name: str  # "product", or one of `ELEMENTARY`
    arguments: "tuple[Expression, ...]"


class Expression:
    """An exact linear combination of 1, parameters (by position) and operations.

    What cannot be recorded, such as a comparison or `math.exp`, raises TypeError.
    """

    def __init__(self, terms: dict[int | Operation, Fraction], constant: Any = 0) -> None:
        self.terms = {term: weight for term, weight in terms.items() if weight}
        self.constant = constant

    @classmethod
    def parameter(cls, place: int) -> "Expression":
        return cls({place: Fraction(1)})

    @classmethod
    def of(cls, value: Any) -> "Expression":
        if isinstance(value, cls):
            return value
        value = value.item() if isinstance(value, np.generic) else value
        if not hasattr(value, "as_integer_ratio"):
            raise TypeError(f"{value!r} is not a real number")
        return cls({}, Fraction(*value.as_integer_ratio()))

    def apply(self, name: str, *others: "Expression") -> "Expression":
        return Expression({Operation(name, (self, *others)): Fraction(1)})

    def __add__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        other = Expression.of(other)
        added = {term: self.terms.get(term, 0) + weight for term, weight in other.terms.items()}
        return Expression(self.terms | added, self.constant + other.constant)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        other = Expression.of(other)
        if self.terms and other.terms:
            return self.apply("product", other)
        whole, scale = (self, other.constant) if self.terms else (other, self.constant)
        terms = {term: weight * scale for term, weight in whole.terms.items()}
        return Expression(terms, whole.constant * scale)

    def __pow__(self, other: Any) -> Any:
        other = Expression.of(other)
        is_long = not self.terms and max(map(abs, self.constant.as_integer_ratio())) > 2**1100
        if other.terms or other.constant % 1 or abs(other.constant) > _MOST_FACTORS or is_long:
            return (other * self.apply("log")).apply("exp")
        result, square = Expression.of(1), self if other.constant >= 0 else 1 / self
        for bit in reversed(bin(abs(int(other.constant)))[2:]):
            result, square = result * square if bit == "1" else result, square * square
        return result

    def __rtruediv__(self, other: Any) -> Any:
        if self.terms or not self.constant:
            return other * self.apply("reciprocal")
        return other * Expression.of(1 / Fraction(self.constant))

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return self * (1 / Expression.of(other))

    def __rpow__(self, other: Any) -> Any:
        return Expression.of(other) ** self

    def __sub__(self, other: Any) -> Any:
        return self + -1 * other

    def __rsub__(self, other: Any) -> Any:
        return -1 * self + other

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return (self * self).apply("sqrt")

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError("the result depends on a comparison of the parameters")

    __radd__, __rmul__ = __add__, __mul__
    __bool__ = __eq__ = __ne__ = _refuse
    __hash__ = None  # type: ignore[assignment]

    def __getattr__(self, name: str) -> Callable[[], Any]:
        """NumPy calls the method `exp` for the exp of an array of objects, and so on."""
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return partial(FUNCTIONS[name], self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        function = FUNCTIONS.get(ufunc.__name__) or _ARITHMETIC.get(ufunc.__name__)
        if function is None or method != "__call__" or options:
            return NotImplemented
        arrays = [np.frompyfunc(Expression.of, 1, 1)(np.array(x, dtype=object)) for x in inputs]
        return np.frompyfunc(function, len(inputs), 1)(*(np.array(x, dtype=object) for x in arrays))


def _normal_cdf(x: Expression) -> Expression:
    return (-x / Expression.of(2).apply("sqrt")).apply("erfc") / 2


# By the names of the text grammar, of NumPy and of scipy.special.
FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    **{name: operator.methodcaller("apply", name) for name in ELEMENTARY},
    **{
        f"arc{name[1:]}": operator.methodcaller("apply", name)
        for name in ELEMENTARY
        if name[0] == "a"
    },
    **dict.fromkeys(("abs", "absolute", "fabs"), abs),
    **dict.fromkeys(("normal_cdf", "ndtr"), _normal_cdf),
    "logit": lambda x: x.apply("log") - (-x).apply("log1p"),
    "log2": lambda x: x.apply("log") / Expression.of(2).apply("log"),
    "log10": lambda x: x.apply("log") / Expression.of(10).apply("log"),
    "square": lambda x: x * x,
}
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
}
