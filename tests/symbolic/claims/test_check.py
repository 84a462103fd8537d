from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from ael_symbolic import check

# DiCiccio, Hall & Romano (1991), Ann. Statist. 19, 1053–1061.
R3 = [
    (Fraction(3, 8), "A^{rs} A^{st} A^t"),
    (Fraction(-5, 12), "alpha^{rst} A^{tu} A^s A^u"),
    (Fraction(-5, 12), "alpha^{stu} A^{rs} A^t A^u"),
    (Fraction(4, 9), "alpha^{rst} alpha^{tuv} A^s A^u A^v"),
    (Fraction(1, 3), "A^{rst} A^s A^t"),
    (Fraction(-1, 4), "alpha^{rstu} A^s A^t A^u"),
]


@pytest.mark.parametrize(
    ("formula", "scope"),
    [
        ("R2^r = 1/3 alpha^{rst} A^s A^t - 1/2 A^{rs} A^s", "any q"),
        (r"$R_2^i = \tfrac{1}{3}\alpha^{ijk}A^jA^k - \tfrac12 A^{ji}A^j$.", "any q"),
        (r"\lambda_2 = \alpha_3 A_1^2 - A_1 A_2", "q = 1"),
        ("lambda2 = alpha3*A1**2 - A1*A2", "q = 1"),
        ("λ₂ = α₃A₁² − A₁A₂", "q = 1"),
        ("R₃ₐʳ = R₃ʳ − a n⁻¹ R₁ʳ", "any q"),
        ("R3a = R3 - a/n R1", "any q"),
        ("R2 = A1 (alpha_3 A1/3 - 0.5 A2)", "q = 1"),
        (r"R_{3a,r} = R_{3r} - a_n A_r / n", "any q"),
        ("a_n = b/2", "any q"),
        ("μ^r = α^{rss}/6", "any q"),
        ("gamma = alpha_4/2 - 13/36 alpha_3^2 - 2a", "q = 1"),
        (r"\pi_1(\mathbf{z}) = -\mu^r \mathbf{z}^r", "any q"),
        ("b = (alpha^{rrss}/2 - (alpha^{rst})^2/3)/q", "any q"),
        (
            r"b = \frac{\alpha_4}{2\alpha_2^2} - \frac{\alpha_3^2}{3\alpha_2^3}",
            "q = 1, any variance",
        ),
        (r"b = (\sum_{r,s} \alpha^{rrss}/2 - \sum_{r,s,t} (\alpha^{rst})^2/3)/q", "q = 1 to 4"),
    ],
)
def test_right_formulas_hold(formula, scope):
    verdict = check(formula)
    assert verdict
    assert (verdict.scope, verdict.difference, verdict.counterexample) == (scope, 0, None)


@given(st.permutations(R3), st.permutations("rstuvijk"), st.data())
def test_term_order_and_index_names_do_not_matter(terms, letters, data):
    names = str.maketrans("rstuv", "".join(letters[:5]))
    shuffled = [f"({c}) " + " ".join(data.draw(st.permutations(t.split()))) for c, t in terms]
    assert check(("R3^r = " + " + ".join(shuffled)).translate(names))


@given(st.integers(0, len(R3) - 1), st.fractions(-3, 3, max_denominator=50).filter(bool))
def test_any_other_coefficient_is_refuted(place, change):
    terms = [f"({c + change * (k == place)}) {t}" for k, (c, t) in enumerate(R3)]
    verdict = check("R3^r = " + " + ".join(terms))
    assert not verdict
    assert [term.coefficient for term in verdict.difference.terms()] == [change]
    assert verdict.counterexample.claimed != verdict.counterexample.actual


def test_a_scalar_refutation():
    verdict = check(r"\lambda_2 = \alpha_3 A_1^2 + A_1 A_2")
    assert verdict.difference == 2 * sympy.Symbol("A_1") * sympy.Symbol("A_2")
    example = verdict.counterexample
    skew, first, second = (example.values[name] for name in ("alpha_3", "A_1", "A_2"))
    assert example.claimed == skew * first**2 + first * second
    assert example.actual == skew * first**2 - first * second


def test_a_formula_that_is_right_only_for_scalars_gets_a_bivariate_counterexample():
    verdict = check("mu^r = alpha^{rss} / (6 q)")
    assert verdict.counterexample.dimension == 2
    assert verdict.counterexample.actual == 2 * verdict.counterexample.claimed


def test_another_rotation_of_the_root_is_recognised():
    verdict = check("R3^r = R3^r + alpha^{stu} A^{rs} A^t A^u - alpha^{rst} A^{tu} A^s A^u")
    assert not verdict
    assert "rotation" in verdict.note


@pytest.mark.parametrize(
    "name",
    ["R4", "R_{10}", "lambda3a", "R3a^i", "lambda4^s", "gamma^{ts}", "c3^{rst}", "pi2", "b", "a"],
)
def test_the_correction_holds(name):
    verdict = check(f"{name} = 0")
    assert not verdict
    assert check(verdict.correction)
    assert "\\begin{aligned}" in verdict._repr_markdown_()


def test_the_three_term_root_is_kept_apart():
    three = check("c3 = 0", terms=3).correction
    assert check(three, terms=3)
    assert not check(three)


@pytest.mark.parametrize(
    ("formula", "message", "fault"),
    [
        ("R2^r = A^{rs} A^t", "unbalanced free indices", "s} A^t"),
        ("R2^r = alpha^{rss} A^s", "more than twice", "s"),
        ("R2^r = alpha_3 A^r", "is for q = 1", "alpha_3 A^r"),
        ("R2 = A^s A^s", "needs an index", "R2 = A^s A^s"),
        ("lamda3 = A1", "unknown name 'lamda'", "lamda3 = A1"),
        ("b = pi_5", "unknown name 'pi_5'", "pi_5"),
        ("R1 = A1 / 0", "division by zero", "0"),
        ("R1^r = A^r / (1 + A^{ss})", "can be a divisor", "1 + A^{ss})"),
        ("R1 = X", "one observation", "X"),
        ("R13 = 0", "limit of 12", "R13 = 0"),
        ("R7^r = 0", "limit of 6", "R7^r = 0"),
        ("R1 = (A1+A2+A3+A4+A5+A6+a+n)^24", "limit of 30000", "A1+A2+A3+A4+A5+A6+a+n)^24"),
    ],
)
def test_a_malformed_formula_is_pointed_at(formula, message, fault):
    with pytest.raises(ValueError, match=message) as caught:
        check(formula)
    assert formula[caught.value.position :] == fault


def test_arguments_of_the_wrong_kind():
    with pytest.raises(TypeError, match="must be a string"):
        check(sympy.Symbol("b"))
    with pytest.raises(ValueError, match="terms=0"):
        check("R1 = A1", terms=0)


PIECES = st.sampled_from(
    [
        r"A1",
        r"A^r",
        r"A^{rs}",
        r"alpha^{rst}",
        r"\alpha_2",
        r"z^r",
        r"q",
        r"n",
        r"a",
        r"R2",
        r"R_1^s",
        r"mu",
        r"b",
        r"0",
        r"2",
        r"+",
        r"-",
        r"*",
        r"/",
        r"^",
        r"^2",
        r"^T",
        r"(",
        r")",
        r"{",
        r"}",
        r"\frac",
        r"\sqrt",
        r"\sum_r",
        r"\sum_{r<s}",
        r"\sum_{i=1}^n",
        r"I(r=s)",
        r"E",
        r"\hat",
        r"=",
    ]
)


@given(st.sampled_from(["b", "R2", "R2^r", "gamma^{rs}"]), st.lists(PIECES, max_size=6))
def test_any_text_gets_a_verdict_or_a_value_error(left, pieces):
    try:
        verdict = check(f"{left} = {' '.join(pieces)}")
    except ValueError as error:
        assert "column" in str(error)
    else:
        assert repr(verdict).startswith("holds" if verdict else "refuted")


def test_a_verdict_lists_the_built_in_meanings_that_it_used():
    assert list(check("gamma = alpha_4/2 - 13/36 alpha_3^2 - 2a").meanings) == [
        "a",
        "alpha",
        "gamma",
    ]
    verdict = check("b = alpha_4/2 - gamma^2/3", given="gamma = alpha_3")
    assert list(verdict.meanings) == ["alpha", "b"]
    assert "b: EL's Bartlett factor" in repr(verdict)
    assert "mean of the data" in check("E(xbar) = mu").meanings["mu"]


def test_a_zero_with_other_indices_is_refuted():
    assert check("gamma^{rs} = 0 A^r").counterexample.claimed == 0


def test_a_bare_name_affirms_the_built_in_meaning():
    assert not check("b = alpha_4/2 - gamma^2/3", given=["gamma"])
    assert not check("Var(c mean(X)) = c/n", given="c")


@pytest.mark.parametrize(
    ("formula", "definitions", "message"),
    [
        ("E(T) = 0", "T = sqrt(n) mean(X) / S + 1", "S is any constant"),
        ("E(T) = f(mu)", "T = mean(f(X))", "unknown name 'f'"),
        ("E(mean(X)) = 0", "n = 5", "sample size"),
        ("T = 0", ["T = U", "U = T + 1"], "in terms of itself"),
        ("s = 0", "mean(X - s - t) = 0", "name the unknowns"),
        (r"\sum_i \sum_j X_i X_j = 0", (), "double sum"),
        ("E(abs(mean(X))) = 0", (), "not smooth"),
        (r"\sqrt[3]{n} = 3 n", (), "unknown or out of place"),
    ],
)
def test_what_cannot_be_decided_is_refused(formula, definitions, message):
    with pytest.raises(ValueError, match=message):
        check(formula, given=definitions)


def test_a_given_level_reaches_the_built_in_terms():
    assert check("gamma = -alpha_3^2/36", given="a = b/2")
    assert check("gamma^{rr} = -alpha^{rss} alpha^{rtt}/36", given="a = b/2")
    assert not check("gamma^{rr} = -alpha^{rss} alpha^{rtt}/36", given="a = b")
