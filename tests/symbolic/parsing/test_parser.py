from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ael_symbolic._parsing import FormulaError, Name, Number, Power, free_indices, parse, walk


@pytest.mark.parametrize(
    ("plain", "other"),
    [
        ("R2^r = A^r", r"$R_2^r = A^{r}$."),
        ("R2^r = A^r", r"\[ R^r_{2} &=& {} A^r , \nonumber \\[4pt] \]"),
        ("R2^r = A^r", r"\begin{equation*}\label{x} {R_2}^r \equiv \mathbf A^r \end{equation*}"),
        ("R2^r = A^r", "𝑅₂ʳ = 𝐴ʳ % a comment"),
        ("R3a = a", "R_{3a} = a"),
        ("R3a = a", "R₃ₐ = a"),
        ("R3a = a", "R_3a = a"),
        ("b = R1 a", "b = R_1a"),
        ("lambda3 = alpha3 A1^2", r"\lambda_3=\alpha_3A_1^2"),
        ("lambda3 = alpha3 A1^2", "λ₃ = α₃·A₁²"),
        ("lambda3 = alpha3 A1^2", "lambda_3 == alpha_3*A_1**2"),
        ("lambda3 = alpha3 A1^2", r"\lambda_{3} = \alpha_{3} \cdot A^2_1"),
        ("b = 1/2", r"b = \frac12"),
        ("b = 1/2", r"b = \dfrac{1}2"),
        ("b = 1/2", r"b = {1 \over 2}"),
        ("b = 1/n", r"b = \tfrac1n"),
        ("b = 0.5", "b = ½"),
        ("b = 0.5", "b = 5e-1"),
        ("b = -n^-1", "b = −n⁻¹"),
        ("b = n**(-1/2)", r"b = n^{-\frac{1}{2}}"),
        ("b = n^0.5", r"b = \sqrt{n}"),
        ("b = (a + n) q", r"b = \bigl\{ a + n \bigr\} \, q"),
        ("b = (a + n) q", r"b = \left[ a + n \right] \times q"),
        ("b = alpha^{rst} A^s A^t", r"b = \alpha^rstA^sA^t"),
        ("b = alpha^{rst} A^s A^t", "b = alpha^(r,s,t) A_s A_t"),
        ("b = A^r alpha^{rss}", "b = A^ralpha^rss"),
        ("pi2 = z^r z^s delta^{rs}", r"\pi_2(\mathbf{z}) = \mathbf{z}^r\mathbf {z}^s I(r = s)"),
        ("pi2 = z^r z^s delta^{rs}", r"π₂(z) = z^rz^s\delta_{rs}"),
    ],
)
def test_spellings_of_one_formula_give_one_tree(plain, other):
    assert parse(plain) == parse(other)


def test_a_raised_digit_is_a_power_and_a_raised_letter_an_index():
    power, indexed = parse("b = A_1^2").right, parse("b = A^r").right
    assert power == Power(Name("A", "1", (), 0), Fraction(2), 0)
    assert [index.letter for index in indexed.indices] == ["r"]


def test_decimals_are_exact():
    assert parse("b = 0.1").right == Number(Fraction(1, 10), 0)


@pytest.mark.parametrize(
    ("formula", "free"),
    [
        ("R2^r = alpha^{rst} A^s A^t - A^{rs} A^s", "r"),
        ("gamma^{rs} = 0", "rs"),
        ("b = (alpha^{rst})^2 + (A^s A^s)^3", ""),
        ("mu^r = A^r (A^s A^s + A^{tt})", "r"),
        (r"b = \sum_{r < s} \alpha^{rrrs} / \alpha^{rr}", ""),
    ],
)
def test_free_indices(formula, free):
    equation = parse(formula)
    assert free_indices(equation.left, equation.right) == tuple(free)


@pytest.mark.parametrize(
    ("marked", "reason"),
    [
        ("R1 = ▸(A1 + A2", "never closed"),
        ("R1 = A1▸)", "unexpected"),
        ("R1 = A1 +▸", "ends too early"),
        ("R1▸", "expected an equation"),
        ("R1 = A1 ▸= A2", "one equation"),
        (r"R1 = ▸\foo", "unknown"),
        ("R1 = 1 ▸000", "operator"),
        ("R1 = 2^2▸^2", "brackets"),
        ("R1 = (A1 + A2)▸_r", "only a symbol"),
        ("R1^r = A^r + A^{r▸s} A^{tu} A^u", "unbalanced"),
        ("R1^r = A^r + ▸alpha^{sstt}", "unbalanced"),
        ("R1^r = A^▸s", "unbalanced"),
        ("R1^r = A^{rs} A^s A^▸s", "more than twice"),
        ("R1^r = alpha^{rss▸s}", "more than twice"),
        ("R1^r = A^r A^s (A^s A^▸s)", "more than twice"),
        ("R1^r = (A^▸r)^3", "more than twice"),
        ("R1^r = 1 / A^▸r", "cannot be free"),
    ],
)
def test_errors_point_at_the_place(marked, reason):
    text = marked.replace("▸", "")
    with pytest.raises(ValueError, match=reason) as caught, FormulaError.quoting(text):
        equation = parse(text)
        free_indices(equation.left, equation.right)
    assert caught.value.position == marked.index("▸")
    *_, quoted, caret = str(caught.value).split("\n")
    assert caret.index("^") - quoted.index(text) == marked.index("▸")


@pytest.mark.parametrize(
    "right",
    [
        "A1 + " * 5000 + "A1",
        "(" * 31 + "A1" + ")" * 31,
        "A1^25",
        "A1^1000000000",
        "((9^20)^20)^20",
        "1e999999999",
        "9" * 61,
        "A1 " * 65,
        "E " * 5000 + "A1",
        "alpha^{abcdefghijklm}",
    ],
    ids=lambda right: right[:12],
)
def test_a_formula_past_a_limit_is_refused_with_the_limit(right):
    with pytest.raises(ValueError, match="limit of"):
        parse(f"R1 = {right}")


PIECES = r"R A alpha 1 23 .5 e r ^ _ { } ( ) + - / * = , \frac \sum \sqrt \hat E ² ʳ ½ \ T < $ é"


@given(st.lists(st.sampled_from([*PIECES.split(), " "]), max_size=12).map("".join))
def test_any_text_is_a_tree_or_a_formula_error(text):
    with suppress(FormulaError):
        assert all(0 <= node.at <= len(text) + 4 for node in walk(parse(f"b = {text}").right))
