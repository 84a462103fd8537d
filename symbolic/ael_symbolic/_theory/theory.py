"""The public face of a derivation."""

import math
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any, NamedTuple

import sympy

from ael_symbolic._algebra import (
    Polynomial,
    constant,
    latex_equations,
    latex_terms,
    scalar,
    substitute,
    to_sympy,
)
from ael_symbolic._progress import working
from ael_symbolic._theory.derivation import METHODS, derivation

_RESERVED = frozenset({"A", "a", "alpha", "b", "delta", "n", "q", "u", "v", "x", "z"})


class Limits(NamedTuple):
    """The highest orders. Each takes minutes, and the next would take several times as long."""

    term: int
    edgeworth: int
    cumulant: int  # The power of 1/n.


_LIMITS = {True: Limits(20, 11, 7), False: Limits(9, 6, 3)}  # By whether q = 1.
_FEW_TERMS = 4  # A root that is cut so short costs little, and may go twice as far.


def at_most(name: str, value: Any, most: Any) -> None:
    if value > most:
        raise ValueError(f"{name} = {value} is past the limit of {most}; ask for a lower order")


def whole_number(name: str, value: Any, allowed: str = "a positive integer", least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be {allowed}, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return int(value)


def known_method(method: Any) -> str:
    if not isinstance(method, str) or method.lower() not in METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, METHODS))}, not {method!r}")
    return method.lower()


def _pseudo_observations(adjusted: Any) -> int:
    if adjusted not in (0, 1, 2):
        raise ValueError(f"adjusted must be False, True or 2 (pseudo-observations): {adjusted!r}")
    return int(adjusted)


def _terms(terms: Any) -> int | None:
    return None if terms is None else whole_number("terms", terms, "None or a positive integer")


def _index(divergence: Any) -> Polynomial:
    if isinstance(divergence, sympy.Symbol):
        if divergence.name.partition("_")[0] in _RESERVED:
            raise ValueError(f"the theory uses the symbol {divergence}; name the index gamma, say")
        return scalar(divergence.name)
    if isinstance(divergence, float | sympy.Float) and math.isfinite(divergence):
        return constant(Fraction(repr(float(divergence))))
    if isinstance(divergence, Rational) and not isinstance(divergence, bool):
        return constant(divergence)
    raise TypeError(f"divergence must be a rational number or a SymPy symbol, not {divergence!r}")


class _InDimension(Polynomial):
    """A polynomial with a number for q, which it keeps so that exported code can check it."""

    __slots__ = ("dimension",)

    def __init__(self, polynomial: Polynomial, dimension: int) -> None:
        fixed = substitute(polynomial, {"q": dimension})
        super().__init__(fixed.coefficients.items(), fixed.free)
        self.dimension = dimension


class Theory:
    """The higher-order theory of a test for a mean, as `derive` returns it.

    The observation is whitened. ``alpha`` is one of its moments, ``A`` the sample moment minus
    ``alpha``, and ``a`` the level of the pseudo-observation −a ḡ. For q = 1 results are SymPy
    expressions. Otherwise they are polynomials in index notation, summed over repeated indices,
    with free indices r, s, t, u. Each is derived when first asked for.

    For q = 1 the limits on order are λ_20, R_20, π_11, cumulants through n^-7 and coverage through
    n^-5. For other q they are λ_9, R_9, π_6 and n^-3.

    Examples
    --------
    >>> from ael_symbolic import derive
    >>> derive(dimension=1).cumulant(1, order=1, adjusted=False)
    -alpha_3/(6*sqrt(n))
    """

    def __init__(self, dimension: int | None, divergence: Any) -> None:
        if dimension is not None:
            dimension = whole_number("dimension", dimension, "a positive integer, or None for any")
        self.dimension = dimension
        self.divergence = divergence
        self._derivation = derivation(dimension, _index(divergence))

    def _limits(self, terms: int | None = None) -> Limits:
        limits = _LIMITS[self.dimension == 1]
        return Limits(*(2 * k for k in limits)) if terms and terms <= _FEW_TERMS else limits

    def _present(self, polynomial: Polynomial) -> Any:
        if self.dimension == 1:
            return self._specialise(to_sympy(polynomial))
        return _InDimension(polynomial, self.dimension) if self.dimension else polynomial

    def _specialise(self, expression: Any) -> Any:
        """Put in the dimension, and the caller's own symbol with its assumptions."""
        values = {sympy.Symbol("q"): sympy.Integer(self.dimension)} if self.dimension else {}
        if isinstance(self.divergence, sympy.Symbol):
            values[sympy.Symbol(self.divergence.name)] = self.divergence
        return expression.xreplace(values)

    def multiplier(self, k: int, *, adjusted: bool | int = False) -> Any:
        """λ_k, the O_p(n^(-k/2)) term of the Lagrange multiplier.

        Parameters
        ----------
        k : int
        adjusted : bool or 2
            False gives EL's and True AEL's. 2 adds the two pseudo-observations −a_1 ḡ and a_2 ḡ.

        Returns
        -------
        sympy.Expr, or a polynomial in index notation
        """
        k, count = whole_number("k", k), _pseudo_observations(adjusted)
        at_most("k", k, self._limits().term)
        with working(f"lambda_{k}"):
            return self._present(self._derivation.multiplier(k, adjusted=count))

    def root(self, k: int, *, adjusted: bool | int = False) -> Any:
        """R_k, the O_p(n^(-k/2)) term of the signed root R, where the statistic is n R′R.

        For q > 1, R is unique only up to rotation. Here the free index of each term of A′R_k is
        shared equally among the tensors that are contracted with A^r.

        Parameters
        ----------
        k : int
        adjusted : bool or 2
            As for `multiplier`.

        Returns
        -------
        sympy.Expr, or a polynomial in index notation
        """
        k, count = whole_number("k", k), _pseudo_observations(adjusted)
        at_most("k", k, self._limits().term)
        with working(f"R_{k}"):
            return self._present(self._derivation.root(k, adjusted=count))

    def cumulant(
        self, k: int, *, terms: int | None = None, order: int = 2, adjusted: bool | int = True
    ) -> Any:
        """The k-th cumulant of AEL's √n R.

        Parameters
        ----------
        k : int
        terms : int, optional
            By default R is the full signed root, which governs coverage. 3 keeps its first three
            terms, the Q_n of Liu & Chen (2010).
        order : int
            Terms are kept through n^-order.
        adjusted : bool or 2
            As for `multiplier`; False gives EL's.

        Returns
        -------
        sympy.Expr, or a polynomial in index notation
        """
        k, order = whole_number("k", k), whole_number("order", order, "0 or more", 0)
        terms, count = _terms(terms), _pseudo_observations(adjusted)
        at_most("order", order, self._limits(terms).cumulant)
        with working(f"cumulant {k}"):
            result = self._derivation.cumulant(k, terms=terms, adjusted=count, order=order)
            return self._present(result)

    def edgeworth(self, k: int, *, terms: int | None = None, adjusted: bool | int = True) -> Any:
        """π_k(z), where AEL's √n R has density φ(z) (1 + Σ n^(-k/2) π_k(z)).

        Parameters
        ----------
        k : int
        terms, adjusted
            As for `cumulant`.

        Returns
        -------
        sympy.Expr, or a polynomial in index notation
        """
        k, terms, count = whole_number("k", k), _terms(terms), _pseudo_observations(adjusted)
        at_most("k", k, self._limits(terms).edgeworth)
        with working(f"pi_{k}"):
            return self._present(self._derivation.edgeworth(k, terms=terms, adjusted=count))

    def coverage(
        self, method: str, order: int, *, estimated: bool = False, fading: bool = False
    ) -> Any:
        """The n^-order term of P(statistic ≤ x), divided by the χ²_q density at x.

        Parameters
        ----------
        method : {"el", "bel", "ael"}
            BEL is divided by 1 + b/n, and AEL has the level b/2.
        order : int
        estimated : bool
            Whether b is its moment estimator.
        fading : bool
            Whether u/n + v ḡ′S⁻¹ḡ is added to the factor or the level.

        Returns
        -------
        sympy.Expr
            For every q. A symbol such as ``alpha_rst_rst`` is the contraction that it spells.
        """
        method, order = known_method(method), whole_number("order", order)
        if method == "el" and (estimated or fading):
            raise ValueError("'el' has no factor to estimate or fade; use 'bel' or 'ael'")
        at_most("order", order, self._limits().edgeworth // 2)
        with working(f"coverage through n^-{order}"):
            result = self._derivation.coverage(method, order, estimated=estimated, fading=fading)
        return self._specialise(result)

    @property
    def bartlett_factor(self) -> Any:
        """b, which removes the 1/n coverage error. A ValueError if no factor does."""
        return self._present(self._derivation.bartlett_factor)

    @property
    def level(self) -> Any:
        """The level a that removes the 1/n coverage error. A ValueError if none does."""
        return self._present(self._derivation.level)

    @property
    def factor_bias(self) -> Any:
        """β, where the moment estimator of b has mean b + β/n + O(n⁻²)."""
        return self._present(self._derivation.factor_bias)

    @property
    def correctable_indices(self) -> list[Any]:
        """The Cressie–Read indices whose statistic is Bartlett-correctable under every law."""
        return correctable_indices(self.dimension)

    def __reduce__(self) -> tuple[Any, ...]:
        return Theory, (self.dimension, self.divergence)

    def __repr__(self) -> str:
        return f"Theory(dimension={self.dimension}, divergence={self.divergence})"

    def _repr_latex_(self) -> str:
        theory, index = self._derivation, "" if self.dimension == 1 else "^r"
        results = {f"R_{k}{index}": theory.root(k) for k in (1, 2, 3)}
        if not theory.obstruction:
            results |= {"b": theory.bartlett_factor, "a": theory.level}
        dimension = {"q": self.dimension} if self.dimension else {}
        rows = ((left, latex_terms(substitute(p, dimension))) for left, p in results.items())
        return f"$${latex_equations(rows)}$$"


def correctable_indices(dimension: int | None) -> list[Any]:
    """The common roots, in the index, of every coefficient of the obstruction."""
    index = sympy.Symbol("gamma")
    common = sympy.Integer(0)
    for part in map(to_sympy, derivation(dimension, scalar(index.name)).obstruction):
        for factor in sympy.Poly(part, *(part.free_symbols - {index})).coeffs():
            common = sympy.gcd(common, factor)
    return sympy.solve(common, index)


def derive(dimension: int | None = 1, *, divergence: Any = 0) -> Theory:
    """Derive the higher-order theory of empirical likelihood from its definition.

    Parameters
    ----------
    dimension : int or None
        The number q of estimating functions. None leaves it a symbol.
    divergence : number or sympy.Symbol
        The index γ of the Cressie–Read statistic 2 Σ ((n p_i)^(−γ) − 1) / (γ (γ + 1)). 0 is
        empirical likelihood, −1 exponential tilting and −2 Euclidean likelihood.

    Returns
    -------
    Theory

    Examples
    --------
    >>> import sympy
    >>> from ael_symbolic import derive
    >>> derive(dimension=1).bartlett_factor
    -alpha_3**2/3 + alpha_4/2
    >>> derive(dimension=None).root(2)
    -1/2 A^{rs} A^s + 1/3 alpha^{rst} A^s A^t
    >>> derive(divergence=sympy.Symbol("gamma")).correctable_indices
    [0]
    """
    return Theory(dimension, divergence)
