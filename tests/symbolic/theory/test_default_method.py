"""The default method keeps the coverage error at order n⁻², for any q.

Its own code is run on symbols. The level that comes out is expanded in n^(-1/2) and handed to the
engine, with the moment estimator of b expanded in the sample means.
"""

from fractions import Fraction

import pytest
import sympy

from ael._methods.adjustment import Adjustment
from ael._methods.auto import Unevenness
from ael._methods.methods import AUTO_RULES, METHODS
from ael_symbolic._algebra import Series, collect, constant, scalar, series_total
from ael_symbolic._asymptotics.notation import INDEXED
from ael_symbolic._theory import derivation
from ael_symbolic._theory.expansion import INVERSE_N, Expansion
from ael_symbolic._theory.plug_in import plug_in

# The moment factor of a mean is positive in every sample. n ḡ′S⁻¹ḡ and the skewness are O_p(1).
b, q, scaled_distance, step = sympy.symbols("b q scaled_distance step", positive=True)
skewness = sympy.Symbol("skewness", real=True)
HALF = Fraction(1, 2)


def taylor(expression, count):
    """The first coefficients in `step`. Expanding the whole fraction would take minutes."""
    power, regular = leading(expression)
    assert power >= 0
    regular *= step**power
    return [regular.diff(step, k).subs(step, 0) / sympy.factorial(k) for k in range(count)]


def leading(expression):
    """k and f, where the expression is step^k f and no part of f has a pole at step = 0."""
    if expression == step or not expression.has(step):
        return (1, sympy.S.One) if expression == step else (0, expression)
    if expression.is_Pow:
        power, regular = leading(expression.base)
        return power * expression.exp, regular**expression.exp
    powers, parts = zip(*map(leading, expression.args), strict=True)
    if expression.is_Mul:
        return sum(powers), sympy.Mul(*parts)
    assert expression.is_Add
    least = min(powers)
    return least, sum(step ** (k - least) * part for k, part in zip(powers, parts, strict=True))


def level_terms(adjust):
    """The coefficients of 1, n^(-1/2) and 1/n in the level."""
    adjustment = adjust(step**-2, q, (b, skewness))
    assert adjustment.divisor == 1 and adjustment.trim == 0
    (level,) = adjustment.levels_at(scaled_distance * step**2)
    terms = taylor(level, 3)
    assert not any(term.has(sympy.nan, sympy.zoo, sympy.oo) for term in terms)
    return [sympy.expand(term) for term in terms]


def in_sample_means(term):
    """A polynomial in b and q, with the moment estimator for b. Anything else is refused."""
    estimate = plug_in(derivation(None).bartlett_factor)
    pieces = []
    for (power, power_of_q), weight in sympy.Poly(term, b, q, domain=sympy.QQ).terms():
        piece = Series.of(constant(weight) * scalar("q") ** power_of_q)
        for _ in range(power):
            piece = piece * estimate
        pieces.append(piece)
    return series_total(pieces)


def coverage_terms(adjust):
    """The terms of the coverage error that are of larger order than n⁻², by their power of 1/n."""
    first, second, _ = level_terms(adjust)
    root_n = Series.of(scalar("n") ** -HALF, start=1)
    level = in_sample_means(first) + in_sample_means(second) * root_n + INVERSE_N * scalar("u")
    distribution = derivation(None).with_level(level)
    terms = {order: distribution.mixture(order) for order in (HALF, 1, 3 * HALF)}
    return {order: term for order, term in terms.items() if term}


@pytest.mark.parametrize("rule", AUTO_RULES)
def test_the_default_method_has_no_coverage_error_before_the_second_order(rule):
    assert coverage_terms(AUTO_RULES[rule]._adjustment) == {}


@pytest.mark.parametrize("factor", [b, -b])
def test_a_models_cut_off_is_the_bartlett_corrected_one_to_the_second_order(factor):
    measures = [step * measure for measure in sympy.symbols("kappa gamma h", positive=True)]
    adjustment = METHODS["auto"]._model_rule(1 / step, q, factor, Unevenness(*measures))
    assert taylor(adjustment.excess(scaled_distance) / scaled_distance, 2) == [1, factor]


def test_the_rest_of_the_level_changes_the_statistic_only_at_the_second_order():
    """So the 1/n term of the level, u above, may be any O_p(1) quantity, smooth or not."""
    statistic = Expansion(INDEXED, [Series.of(scalar("a")) + INVERSE_N * scalar("u")]).statistic
    # Term k of the statistic over n is O_p(n^(1 - k/2)) in the statistic itself.
    assert [k for k in range(2, 7) if 1 in collect(statistic[k], "u")] == [6]


def changed(change):
    def adjust(n, df, parts):
        default = METHODS["auto"]._adjustment(n, df, parts)
        return Adjustment(default.factor, (change(default.levels[0], n),), 1, default.fade)

    return adjust


def test_a_third_of_the_factor_loses_the_order():
    terms = coverage_terms(changed(lambda level, n: level * 2 / 3))
    assert terms == {1: {1: derivation(None).bartlett_factor * scalar("q") / 6}}


def test_a_change_of_order_root_n_loses_the_order():
    terms = coverage_terms(changed(lambda level, n: level + 1 / sympy.sqrt(n)))
    assert terms == {3 * HALF: {1: -scalar("q")}}


def test_a_level_that_leans_too_early_is_not_passed():
    with pytest.raises(sympy.polys.polyerrors.CoercionFailed):
        coverage_terms(changed(lambda level, n: level + skewness / sympy.sqrt(n)))
