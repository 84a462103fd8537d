"""The public face of a user's statistic."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cached_property
from math import floor, isfinite
from numbers import Real
from typing import Any

import sympy

from ael_symbolic._algebra import Quotient
from ael_symbolic._asymptotics.implicit import Definition
from ael_symbolic._asymptotics.limit import NoLimit
from ael_symbolic._asymptotics.smooth import shown
from ael_symbolic._laws.law import as_law
from ael_symbolic._laws.numeric import Accuracy, reported
from ael_symbolic._progress import working
from ael_symbolic._statistics.analysis import Analysis
from ael_symbolic._statistics.population import Population
from ael_symbolic._statistics.reading import read
from ael_symbolic._theory.theory import at_most, whole_number

# The studentised mean takes about a minute at these limits. The field has others, on size.
MAX_CUMULANT = 20
MAX_DEPTH = 32  # Terms beyond the first that is random, so through n^-16 for a pivot.
MAX_POLYNOMIAL = 20

_N = sympy.Symbol("n")


class Statistic:
    """The higher-order asymptotics of one statistic, as `statistic` returns it.

    Each result is a SymPy expression, derived when first asked for. Its n is ``Symbol("n")``.

    Attributes
    ----------
    at : dict
        The limit of each unknown, by name.

    Examples
    --------
    >>> from ael_symbolic import statistic
    >>> t = statistic("exp(mean(X))")
    >>> t.cumulant(1), t.centre, t.scale
    (1 + 1/(2*n) + (alpha_3/6 + 1/8)/n**2, 1, 1/sqrt(n))
    """

    def __init__(self, definition: Definition, law: Any = None) -> None:
        self._definition, self._law = definition, None if law is None else as_law(law)
        self._population = Population(definition.data, self._law)
        with _shallow(), working("expanding the statistic"):
            self._analysis = Analysis(definition, self._population)
        self._field = self._analysis.field
        self.at = {unknown.name: limit for unknown, limit in definition.limits.items()}

    @contextmanager
    def _deriving(self, task: str) -> Iterator[None]:
        self._field.work = 0
        with _shallow(), working(task):
            yield

    def _present(self, expression: Any) -> Any:
        floats, digits = list(expression.atoms(sympy.Float)), self._population.digits
        if not (floats and digits):
            return expression
        rounded = reported(sympy.Matrix(floats), Accuracy(digits))
        return expression.xreplace(dict(zip(floats, rounded, strict=True)))

    def _value(self, value: Quotient) -> Any:
        return self._present(self._field.expression(value))

    def term(self, k: Any) -> Any:
        """The term of order n^(-k/2) in the stochastic expansion, whose terms sum to the statistic.

        Parameters
        ----------
        k : int
            Negative for a term that grows. It is a fraction if n has a power such as 1/3.

        Returns
        -------
        sympy.Expr
            In n and the A's of `means`, each of which is O_p(n^(-1/2)).

        Examples
        --------
        >>> from ael_symbolic import statistic
        >>> statistic("sqrt(n) * mean(X) / sqrt(mean(X^2))").term(1)
        -A_1*A_2*sqrt(n)/2
        """
        analysis, order = self._analysis, _fraction("k", k)
        place = order - analysis.shift
        if place.denominator != 1:
            return sympy.S.Zero
        at_most("k", order, analysis.first + MAX_DEPTH + analysis.shift)
        with self._deriving(f"term {k}"):
            sampling = analysis.sampling
            term = self._field.collected(analysis.term(int(place)), sampling.root_n)
            names = {self._field.atoms[j]: self._name(f) for j, f in sampling.functions.items()}
            names[self._field.atoms[sampling.root_n]] = sympy.sqrt(_N)
            parts = sympy.Add.make_args(term.xreplace(names))
            return self._present(sympy.Add(*(part * _power(order) for part in parts)))

    def orders(self, depth: int = 0) -> list[Fraction]:
        """Each k at which there may be a `term`.

        Parameters
        ----------
        depth : int
            How many to give beyond that of the first random term.

        Returns
        -------
        list of Fraction
        """
        at_most("depth", whole_number("depth", depth, "0 or more", 0), MAX_DEPTH)
        analysis = self._analysis
        return [
            k + analysis.shift for k in range(analysis.series.start, analysis.first + depth + 1)
        ]

    def _name(self, function: Any) -> Any:
        return self._population.symbol("A", function)

    @property
    def means(self) -> dict[Any, Any]:
        """The function f behind each A so far, which stands for mean(f) − E f."""
        plain = {column: sympy.Symbol(column.name) for column in self._definition.data}
        functions = self._analysis.sampling.functions.values()
        return {self._name(function): function.xreplace(plain) for function in functions}

    def cumulant(self, k: int, order: Any = 2) -> Any:
        """The k-th cumulant of the statistic as it is written.

        Parameters
        ----------
        k : int
            1 for the mean, 2 for the variance, and so on.
        order : number
            Terms are kept through n^-order. It may be 1/2, or negative.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from sympy.stats import Normal
        >>> from ael_symbolic import statistic
        >>> skewness = "mean((X - mean(X))^3) / mean((X - mean(X))^2)^(3/2)"
        >>> statistic(skewness, law=Normal("X", 0, 1)).cumulant(2)
        6/n - 36/n**2
        """
        analysis, k = self._analysis, whole_number("k", k)
        at_most("k", k, MAX_CUMULANT)
        shift, first = k * analysis.shift, k * analysis.first
        at_most("order", order := _fraction("order", order), (first + MAX_DEPTH + shift) / 2)
        last, terms = floor(2 * order - shift), []
        with self._deriving(f"cumulant {k}"):
            for j in range(analysis.series.start if k == 1 else first, last + 1):
                with working(f"the term in {_power(j + shift)}"):
                    coefficient = self._field.expression(analysis.cumulant(k, j))
                    terms.append(coefficient * _power(j + shift))
        return self._present(sympy.Add(*terms))

    @property
    def has_limit(self) -> bool:
        """Whether the limit is normal or χ², as the polynomials need."""
        with self._deriving("the limit"), suppress(NoLimit):
            return self._analysis.limit is not None
        return False

    @property
    def df(self) -> int | None:
        """The degrees of freedom of a χ² limit, or None for a normal one."""
        with self._deriving("the limit"):
            return self._analysis.limit.df

    @property
    def centre(self) -> Any:
        """What to subtract so that (statistic − centre) / scale tends to N(0, 1) or to χ²."""
        with self._deriving("the limit"):
            parts = self._analysis.centre().items()
            return sympy.Add(*(self._value(c) * _power(j + self._analysis.shift) for j, c in parts))

    @property
    def scale(self) -> Any:
        """What to divide by so that (statistic − centre) / scale tends to N(0, 1) or to χ²."""
        with self._deriving("the limit"):
            analysis = self._analysis
            return self._value(analysis.limit.scale) * _power(analysis.leading + analysis.shift)

    @cached_property
    def variable(self) -> Any:
        """The symbol of the polynomials: z for a normal limit and x for χ², if that is free."""
        parts = self._definition.expression, *self._definition.equations, *self.at.values()
        symbols = {*sympy.Tuple(*parts).free_symbols, *(self._law.symbols if self._law else ())}
        taken = {s.name for s in symbols - {*self._definition.data, *self._definition.limits}}
        name = "x" if self.df else "z"
        while name in taken:
            name += "_0"
        return sympy.Symbol(name)

    def _polynomial(self, value: Quotient) -> Any:
        place = self._analysis.limit.x
        polynomial = self._field.collected(value, place)
        return self._present(polynomial.xreplace({self._field.atoms[place]: self.variable}))

    def edgeworth(self, j: int, *, cumulative: bool = False) -> Any:
        """The j-th Edgeworth polynomial of (statistic − `centre`) / `scale`, in `variable`.

        Parameters
        ----------
        j : int
            The polynomial multiplies n^(-j/2).
        cumulative : bool
            With f and F the density and distribution function of the limit, the default is π_j
            in the density f (1 + Σ n^(-j/2) π_j), as in `Theory.edgeworth`. True gives p_j in the
            distribution function F + f Σ n^(-j/2) p_j.

        Returns
        -------
        sympy.Expr

        References
        ----------
        Hall, P. (1992). The Bootstrap and Edgeworth Expansion, chapter 2. Springer.

        Examples
        --------
        >>> from ael_symbolic import statistic
        >>> t = statistic("sqrt(n) * mean(X) / sqrt(V)", where="V = mean(X^2) - mean(X)^2")
        >>> t.edgeworth(1, cumulative=True)
        alpha_3*z**2/3 + alpha_3/6
        """
        at_most("j", j := whole_number("j", j), MAX_POLYNOMIAL)
        with self._deriving(f"Edgeworth polynomial {j}"):
            limit = self._analysis.limit
            term = limit.cumulative[j]
            return self._polynomial(term if cumulative else limit.derivative(term))

    def quantile(self, j: int) -> Any:
        """The j-th Cornish–Fisher polynomial of (statistic − `centre`) / `scale`, in `variable`.

        Parameters
        ----------
        j : int
            Where the limit has the quantile z, the statistic has z + Σ n^(-j/2) quantile(j).

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from ael_symbolic import statistic
        >>> statistic("sqrt(n) * mean(X)").quantile(1)
        alpha_3*z**2/6 - alpha_3/6
        """
        at_most("j", j := whole_number("j", j), MAX_POLYNOMIAL)
        with self._deriving(f"Cornish-Fisher polynomial {j}"):
            return self._polynomial(self._analysis.limit.quantile[j])

    @property
    def bartlett_factor(self) -> Any:
        """b, where the statistic tends to χ²_d and has the mean d (1 + b/n) + o(1/n)."""
        with self._deriving("the Bartlett factor"):
            return self._value(self._analysis.bartlett_factor())

    @property
    def obstructions(self) -> list[Any]:
        """What must be zero for the statistic to be `correctable`."""
        with self._deriving("the coverage error"):
            return list(map(self._value, self._analysis.obstructions()))

    @property
    def correctable(self) -> bool:
        """Whether dividing by 1 + b/n removes the whole 1/n error, whatever the symbols are."""
        with self._deriving("the coverage error"):
            return not self._analysis.obstructions()

    @property
    def conditions(self) -> tuple[Any, ...]:
        """What the results so far assume, as SymPy relations such as ``nu > 4``."""
        return (*self._analysis.assumptions, *self._population.conditions(self._analysis.known))

    def __reduce__(self) -> tuple[Any, ...]:
        return Statistic, (self._definition, self._law)

    def __repr__(self) -> str:
        equations = "".join(f", {shown(e)} = 0" for e in self._definition.equations)
        return f"Statistic({shown(self._definition.expression)}{equations})"

    def _repr_latex_(self) -> str:
        definition, orders = self._definition, self.orders(2)
        rows = [("T", definition.expression), *(("0", e) for e in definition.equations)]
        remainder = rf" + O_p\left({sympy.latex(_power(orders[-1] + 1))}\right)"
        with suppress(ValueError):  # It shows as much as exists.
            terms = [rf"\left[{sympy.latex(x)}\right]" for x in map(self.term, orders) if x != 0]
            rows.append(("T", r" \\ &\quad + ".join(terms or ["0"]) + remainder))
            for k in (1, 2):
                order = (k * orders[-3] + 2) / 2
                rest = rf" + o\left({sympy.latex(_power(2 * order))}\right)"
                rows.append((rf"\kappa_{k}", sympy.latex(self.cumulant(k, order)) + rest))
            rows.append(("b", self.bartlett_factor))
        lines = [f"{a} &= {b if isinstance(b, str) else sympy.latex(b)}" for a, b in rows]
        if self.conditions:
            lines.append(r"&\text{if } " + r",\ ".join(map(sympy.latex, self.conditions)))
        return r"$$\begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}$$"


def _power(order: Any) -> Any:
    return _N ** -sympy.Rational(order, 2)


def _fraction(name: str, value: Any) -> Fraction:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return Fraction(str(value)).limit_denominator(10**6)


@contextmanager
def _shallow() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise ValueError("the statistic nests too deeply; write it more simply") from None


def statistic(
    text: str,
    *,
    data: Sequence[str] = ("X",),
    where: str | Sequence[str] = (),
    at: Mapping[str, Any] | None = None,
    law: Any = None,
) -> Statistic:
    """Expand any smooth function of sample means.

    Parameters
    ----------
    text : str
        A function of ``mean(<expression in the data>)``, ``n``, names from `where` and free
        symbols. A call of a name that is not known, such as ``rho(v)``, is an unspecified smooth
        function, with derivatives ``rho'(v)`` and so on. The text is never run as code.
    data : list of str
        The names of the columns of one observation. Observations are independent.
    where : str or list of str
        Definitions, as in ``"V = mean(X^2) - mean(X)^2"`` or ``"rho(v) = log(1 + v)"``, and
        equations that define unknowns, as in ``"mean((X - t)^3) = 0"``.
    at : dict, optional
        The exact limit of each unknown: a number, a SymPy expression or text. The default is 0.
    law : random variable, list of random variables, or dict, optional
        As for `bartlett_factor`. Its symbols match those of the text by name. By default each
        column has mean 0 and variance 1, and the other moments are symbols: ``alpha_3`` is
        E X³, and with two columns ``alpha_2_1`` is E X²Y.

    Returns
    -------
    Statistic

    Raises
    ------
    ValueError
        If the text cannot be read, the statistic is not smooth at its limit, or its equations
        are singular or do not hold there.

    References
    ----------
    Andrews, D. F. and Stafford, J. E. (2000). Symbolic Computation for Statistical Inference.
    Oxford University Press.

    Examples
    --------
    >>> from ael_symbolic import statistic
    >>> t = statistic("sqrt(n) * mean(X) / sqrt(V)", where="V = mean(X^2) - mean(X)^2")
    >>> t.cumulant(2, order=1)
    1 + (7*alpha_3**2/4 + 3)/n
    >>> el = statistic("2*n*mean(log(1 + l*X))", where="mean(X / (1 + l*X)) = 0", at={"l": 0})
    >>> el.bartlett_factor, el.correctable
    (-alpha_3**2/3 + alpha_4/2, True)
    """
    law = None if law is None else as_law(law)
    with _shallow():
        return Statistic(read(text, data, where, at, law), law)
