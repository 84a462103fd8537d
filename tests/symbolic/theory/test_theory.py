import pickle
from fractions import Fraction

import pytest
import sympy
from sympy import Rational

from ael_symbolic import bartlett_factor, derive
from ael_symbolic._algebra import Series, evaluate, gradient, scalar, substitute, tensor, to_sympy
from ael_symbolic._asymptotics.notation import SCALAR
from ael_symbolic._theory import derivation
from ael_symbolic._theory.expansion import INVERSE_N
from ael_symbolic._theory.observation import at_normal, normal_tuning, positivity
from ael_symbolic._theory.plug_in import plug_in, squared_distance

n, a, z, x, q, u, v, alpha_3, alpha_4, A_1 = sympy.symbols("n a z x q u v alpha_3 alpha_4 A_1")
NORMAL = {"alpha_3": 0, "alpha_4": 3, "alpha_5": 0, "alpha_6": 15}


def test_bartlett_factor_and_level():
    assert derive(1).bartlett_factor == alpha_4 / 2 - alpha_3**2 / 3
    general = derive(None)
    expected = tensor("alpha", "rrss") / 2 - tensor("alpha", "rst") ** 2 / 3
    assert general.bartlett_factor == expected / scalar("q") == 2 * general.level
    assert derive(3).bartlett_factor == expected / 3
    assert at_normal(general.bartlett_factor) == (scalar("q") + 2) / 2


def test_the_convention_gives_the_published_third_term():
    def term(*groups):
        result = 1
        for group in groups:
            result *= tensor("alpha" if group.isupper() else "A", group.lower())
        return result

    assert derive(None).root(3) == (
        3 * term("rs", "st", "t") / 8
        - 5 * (term("RST", "tu", "s", "u") + term("STU", "rs", "t", "u")) / 12
        + 4 * term("RST", "TUV", "s", "u", "v") / 9
        + term("rst", "s", "t") / 3
        - term("RSTU", "s", "t", "u") / 4
    )


def test_pseudo_observations():
    theory = derive(1)
    assert theory.root(3, adjusted=True) - theory.root(3) == -a * A_1 / n
    a_1, a_2 = sympy.symbols("a_1 a_2")
    assert sympy.expand(theory.root(3, adjusted=2) - theory.root(3) + (a_1 - a_2) * A_1 / n) == 0


@pytest.mark.parametrize("k", range(1, 5))
def test_the_two_notations_agree(k):
    general, plain = derivation(None), derivation(1)
    assert SCALAR.convert(general.root(k + 1, adjusted=1)) == plain.root(k + 1, adjusted=1)
    assert SCALAR.convert(general.cumulant(k)) == plain.cumulant(k)
    assert SCALAR.convert(general.edgeworth(k)) == plain.edgeworth(k)


def test_only_the_full_root_has_no_fifth_and_sixth_cumulant():
    theory = derive(1)
    assert theory.cumulant(5) == theory.cumulant(6) == 0
    assert theory.cumulant(5, terms=3) != 0
    root = derivation(None).distribution(1, None)
    assert not any(root.cumulant(k)[j] for k in (5, 6) for j in range(5))


@pytest.mark.parametrize("terms", [None, 3])
def test_the_edgeworth_density_has_the_moments_of_the_cumulants(terms):
    theory, root_n = derive(1), sympy.Symbol("root_n", positive=True)
    density = 1 + sum(theory.edgeworth(k, terms=terms) / root_n**k for k in range(1, 5))
    k1, k2, k3 = (theory.cumulant(k, terms=terms).subs(n, root_n**2) for k in (1, 2, 3))
    for power, expected in enumerate([1, k1, k2 + k1**2, k3 + 3 * k2 * k1 + k1**3]):
        integrand = sympy.Poly(density * z**power, z).terms()
        moment = sum(c * sympy.factorial2(j - 1) for (j,), c in integrand if j % 2 == 0)
        error = sympy.expand(moment - expected)
        assert all(error.coeff(root_n, -j) == 0 for j in range(5))


@pytest.mark.parametrize(
    ("method", "first", "second"),
    [
        ("el", -3 * z / 2, -(99 * z**3 + 7 * z) / 16),
        ("bel", 0, -(45 * z**3 + 17 * z) / 8),
        ("ael", 0, -(93 * z**3 + 7 * z) / 16),
    ],
)
def test_coverage_for_normal_data(method, first, second):
    for order, expected in enumerate([first, second], start=1):
        term = derive(1).coverage(method, order).subs(NORMAL).subs(x, z**2)
        assert sympy.expand(term / z - expected) == 0


def test_ael_minus_bel_in_closed_form():
    theory = derive(None)
    b = to_sympy(theory.bartlett_factor)
    difference = theory.coverage("ael", 2) - theory.coverage("bel", 2)
    assert sympy.cancel(difference - b**2 * x * (3 + (q - 2) * x / (q + 2)) / 4) == 0


@pytest.mark.parametrize("estimated", [False, True])
def test_a_fading_level_keeps_the_order(estimated):
    theory = derive(None)
    assert theory.coverage("ael", 1, estimated=estimated, fading=True) == 0
    fixed, fading = (theory.coverage("ael", 2, estimated=estimated, fading=f) for f in (0, 1))
    assert sympy.degree(fixed, x) == 2
    assert sympy.cancel(fading - fixed) == 2 * u * x + 2 * v * x**2


def test_smooth_changes_of_higher_order_to_the_level_leave_both_terms_alone():
    theory, distance = derivation(1), squared_distance()
    kurtosis = tensor("alpha", "rrss")
    level = plug_in(derivation(None).level) + INVERSE_N * plug_in(kurtosis)
    level *= (distance * distance * scalar("c")).compose(lambda k: (-1) ** k)
    distribution = theory.with_level(level.map(SCALAR.convert))
    assert distribution.mixture(1) == {}
    plain = theory.mixture("ael", 2, estimated=True, fading=True)
    offset = {"u": SCALAR.convert(kurtosis), "v": 0}
    assert distribution.mixture(2) == {m: substitute(h, offset) for m, h in plain.items()}
    assert theory.with_level(Series.of(theory.level + 1)).mixture(1) == {1: -1}


def test_the_normal_tuning_cancels_the_second_order_term():
    offset, slope = (evaluate(value, {}, 1) for value in normal_tuning())
    term = derive(1).coverage("ael", 2, estimated=True, fading=True)
    assert term.subs(NORMAL | {"u": offset, "v": slope}) == 0


def test_the_factor_is_positive_in_every_dimension():
    bound, squares = positivity()
    assert sympy.cancel(bound - (q + 2) / 6) == 0
    assert all((square.weight * q).is_positive for square in squares)
    identity = bound + sum(square.weight * to_sympy(square.value) for square in squares)
    assert sympy.cancel(identity - to_sympy(derive(None).bartlett_factor)) == 0
    assert derive(1).bartlett_factor.subs({alpha_3: 0, alpha_4: 1}) == bound.subs(q, 1)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_lower_bound_is_attained_on_the_vertices_of_a_simplex(size):
    vertices = [tuple(int(r == k) for r in range(size)) for k in range(size + 1)]
    law = dict.fromkeys(vertices, Fraction(1, size + 1))
    assert bartlett_factor(law) == positivity()[0].subs(q, size)


def test_the_edgeworth_polynomial_is_a_scalar_in_z():
    assert gradient(derive(None).edgeworth(1), "z", "r") == -tensor("alpha", "rss") / 6


@pytest.mark.parametrize("dimension", [1, None])
def test_only_empirical_likelihood_is_correctable(dimension):
    theory = derive(dimension, divergence=sympy.Symbol("gamma"))
    assert theory.correctable_indices == [0]
    with pytest.raises(ValueError, match="not Bartlett-correctable"):
        theory.bartlett_factor  # noqa: B018


def test_a_symbolic_index_specialises():
    index = sympy.Symbol("gamma", real=True)
    general = derive(divergence=index).root(3)
    for value in (0, -1, Fraction(2, 3), -0.5):
        assert general.subs(index, Rational(value)) == derive(divergence=value).root(3)


def test_euclidean_likelihood_gives_students_statistic():
    # W = n t² / (n − 1), and for normal data E t² = (n − 1) / (n − 3).
    theory = derive(divergence=-2)
    mean = (theory.cumulant(2) + theory.cumulant(1) ** 2).subs(NORMAL)
    assert sympy.expand(mean.subs(a, 0)).coeff(n, -1) == 3


@pytest.mark.parametrize("dimension", [1, None])
def test_display(dimension):
    assert r"\alpha" in derive(dimension)._repr_latex_()
    assert derive(dimension).root(2)._repr_latex_().startswith("$")
    assert derive(None).root(4)._repr_latex_().count(r"\\") > 3
    assert "b &=" not in derive(dimension, divergence=1)._repr_latex_()
    assert r"\alpha" in sympy.latex(derive(dimension).root(2))


@pytest.mark.parametrize("dimension", [1, None])
def test_a_theory_and_its_results_pickle(dimension):
    theory = derive(dimension, divergence=sympy.Symbol("gamma"))
    copy, root = pickle.loads(pickle.dumps((theory, theory.root(2))))
    assert copy.root(2) == root == theory.root(2)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: derive(0), ValueError, "dimension"),
        (lambda: derive(1.5), TypeError, "dimension"),
        (lambda: derive(divergence="el"), TypeError, "divergence"),
        (lambda: derive(divergence=float("nan")), TypeError, "divergence"),
        (lambda: derive(divergence=n), ValueError, "uses the symbol"),
        (lambda: derive().root(0), ValueError, "positive"),
        (lambda: derive().root(2, adjusted=3), ValueError, "adjusted"),
        (lambda: derive().cumulant(2, terms=0), ValueError, "terms"),
        (lambda: derive().coverage("ael*", 2), ValueError, "method"),
        (lambda: derive().coverage("el", 2, estimated=True), ValueError, "no factor"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
