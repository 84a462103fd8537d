"""The Bartlett factor and the coverage error under a given law."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import sympy

from ael_symbolic._algebra import to_sympy
from ael_symbolic._asymptotics.distribution import density_multiplier
from ael_symbolic._laws.law import Law, as_law
from ael_symbolic._laws.model_factor import model_factor
from ael_symbolic._laws.moments import invariant_values, standardised_moments
from ael_symbolic._laws.numeric import Accuracy, reported
from ael_symbolic._theory import derivation
from ael_symbolic._theory.theory import known_method

_LARGEST_EXACT = 10**200  # A closed form with larger numbers takes minutes to factor.


def bartlett_factor(
    law: Any,
    *,
    model: Any = None,
    at: Mapping[str, Any] | None = None,
    tested: Sequence[str] | None = None,
) -> Any:
    """The Bartlett factor b of empirical likelihood under a law.

    It is exact where the moments that it uses have closed forms. Otherwise they come from
    quadrature, and the result is a float, with a warning that says how many digits it has.

    Parameters
    ----------
    law : random variable, list of random variables, or dict
        Expressions in `sympy.stats` variables, which may share variables or have random
        parameters; frozen `scipy.stats` laws, which are independent; or ``{point: probability}``,
        with numbers or tuples as points. A float stands for the simple fraction that rounds to
        it. Parameters may be symbols, in which case the result holds where the moments exist.
    model : ael.Model, optional
        A model from `ael_symbolic.model`, whose data columns are the components of `law`. By
        default the test is of the mean of `law`.
    at : dict, optional
        The true value of each of the model's parameters.
    tested : list of str, optional
        The parameters under test; the others are profiled out. By default, all of them.
        An empty list gives the factor of the test of over-identification.

    Returns
    -------
    sympy.Expr

    Raises
    ------
    ValueError
        If the covariance is singular, or a moment that b uses is infinite or cannot be found.

    Examples
    --------
    >>> from sympy.stats import Exponential, Normal
    >>> from ael_symbolic import bartlett_factor
    >>> bartlett_factor(Exponential("X", 1))
    19/6
    >>> x = Normal("X", 0, 1)
    >>> bartlett_factor([x, x**2])
    14/3
    >>> bartlett_factor({0: 0.75, 1: 0.25})
    13/18
    """
    law = as_law(law)
    if model is not None:
        value, accuracy = model_factor(law, model, at, tested)
        return reported(value, accuracy) if accuracy else value
    if at is not None or tested is not None:
        raise ValueError("at= and tested= name the parameters of a model; pass model= as well")
    factor = derivation(None).bartlett_factor
    value = to_sympy(factor).xreplace(invariant_values(law, factor))
    if law.digits:
        return reported(value, Accuracy(law.digits))
    if value.is_number and any(abs(r.p) > _LARGEST_EXACT for r in value.atoms(sympy.Rational)):
        if value.is_Rational:
            return value
        return reported(value.evalf(30, maxn=10**4), Accuracy(30, "its closed form is too large"))
    return sympy.factor(value)


def coverage_error(
    method: str, law: Any, confidence_level: float = 0.95, *, estimated: bool = False
) -> tuple[float, float]:
    """The c1 and c2 in coverage = level + c1/n + c2/n² + O(n⁻³), for the mean of a law.

    The expansion assumes Cramér's condition, so for a discrete law it is only formal.

    Parameters
    ----------
    method : {"el", "bel", "ael"}
        BEL divides by 1 + b/n. AEL adds one pseudo-observation at the level b/2.
    law : random variable, list of random variables, or dict
        As for `bartlett_factor`, with numbers for parameters and six finite moments.
    confidence_level : float
        The nominal level, between 0 and 1.
    estimated : bool
        Whether b is its moment estimator, instead of its true value.

    Returns
    -------
    c1, c2 : float

    Examples
    --------
    >>> from sympy.stats import Normal
    >>> from ael_symbolic import coverage_error
    >>> [round(c, 4) for c in coverage_error("el", Normal("X", 0, 1))]
    [-0.1718, -2.7729]
    >>> [round(c, 4) for c in coverage_error("ael", Normal("X", 0, 1))]
    [0.0, -2.6078]
    """
    from scipy.special import gammaincinv

    method = known_method(method)
    if isinstance(confidence_level, bool) or not isinstance(confidence_level, Real):
        raise TypeError(f"confidence_level must be a number, not {confidence_level!r}")
    level = float(confidence_level)
    if not 0 < level < 1:
        raise ValueError(f"confidence_level must be between 0 and 1, such as 0.95, not {level}")
    if method == "el" and estimated:
        raise ValueError("'el' has no factor to estimate; use 'bel' or 'ael'")
    law = as_law(law)
    half = law.dimension / 2
    x = 2 * float(gammaincinv(half, level))
    density = math.exp((half - 1) * math.log(x / 2) - x / 2 - math.lgamma(half)) / 2
    first, second = (c.evalf(30) for c in coverage_terms(method, law, estimated, sympy.Rational(x)))
    if symbols := first.free_symbols | second.free_symbols:
        names = ", ".join(sorted(map(str, symbols)))
        raise ValueError(f"the coverage error depends on {names}; give law numeric parameters")
    return density * float(first), density * float(second)


def coverage_terms(method: str, law: Law, estimated: bool, x: Any) -> list[Any]:
    """The exact coefficients of 1/n and 1/n² at x, over the χ² density."""
    scalar = law.dimension == 1  # the scalar derivation is much the quicker
    theory = derivation(1 if scalar else None)
    mixtures = [theory.mixture(method, order, estimated=estimated) for order in (1, 2)]
    terms = [density_multiplier(mixture, theory.notation.dimension) for mixture in mixtures]
    if scalar:
        values = standardised_moments(law, 6)
    else:
        values = invariant_values(law, *(h for mixture in mixtures for h in mixture.values()))
    # All at once, as the law may have a symbol of the same name.
    return [term.xreplace({**values, sympy.Symbol("x"): x}) for term in terms]
