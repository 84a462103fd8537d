"""Any text gets a verdict or an error that points at its fault, and none is run as code."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import Symbol

from ael_symbolic import check
from ael_symbolic._parsing import FormulaError
from ael_symbolic._parsing.expression import parse_expression

PIECES = r"""
    A1 A^r A^{rs} alpha^{rst} \alpha_2 z^r q n a R2 R_1^s R R_n \lambda \lambda_a Q_n mu b g_i X
    X_i \bar X Y \sigma rho x T f 0 1 2 .5 + - * / ^ ^2 ^T _ _i ' ( ) ( ) { } [ ] | , ; < \le =
    \to \frac \sqrt \sum \sum_r \sum_{r<s} \sum_{i=1}^n I(r=s) E Var Cov P O o_p \kappa_3
    \kappa_{r,s} mean log exp e \Phi \chi^2_1 \hat ... ! ` % \ # é ²
""".split()  # noqa: SIM905
SOUP = st.lists(st.sampled_from(PIECES), max_size=7).map(" ".join)
ATOMS = r"""
    X \bar{X} \bar{Y} A_1 A_2 R_1 R \lambda R_n g_i n 0 1 -2 1/2 mu sigma a b x T e alpha_2 A^r
    R^r z q Q_n \chi^2_1 pi_1
""".split()  # noqa: SIM905
FORMS = r"""
    (#+#) (#-#) (#)(#) (#)/(#) (#)^2 (#)^{#} \sqrt{#} E(#) Var(#) Cov(#,#) mean(#) log(#) exp(#)
    abs(#) sign(#) O(#) o(#) P(#<#) P(#<#<#) (#<#) Phi(#) f(#) (#)^T kappa_3(#) kappa_r(#)
    Corr(#,#) statistic(#) ball(#) sum(#) max(#,#) Phi(#,#) (#+...)
""".split()  # noqa: SIM905


def filled(form, parts):
    return "".join(
        a + b for a, b in zip(form.split("#"), [*parts, ""][-form.count("#") - 1 :], strict=True)
    )


WELL_FORMED = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds(
        filled, st.sampled_from(FORMS), st.lists(inner, min_size=3, max_size=3)
    ),
    max_leaves=9,
)
DEFINITIONS = st.lists(
    st.builds("{} = {}".format, st.sampled_from(["T", "f(x)", "a", "q", "0", "T^2"]), WELL_FORMED)
    | SOUP,
    max_size=2,
)


def assert_verdict_or_fault(formula, definitions=()):
    try:
        verdict = check(formula, given=definitions)
    except FormulaError as error:
        assert error.text and 0 <= error.position <= len(error.text)
    else:
        assert repr(verdict).startswith("holds" if verdict else "refuted")
        assert verdict._repr_markdown_()


@given(SOUP, SOUP)
def test_any_run_of_symbols(left, right):
    assert_verdict_or_fault(f"{left} = {right}")


@given(WELL_FORMED, WELL_FORMED, DEFINITIONS)
def test_any_well_formed_nonsense(left, right, definitions):
    assert_verdict_or_fault(f"{left} = {right}", definitions)


@given(st.text(max_size=30))
def test_any_characters(text):
    assert_verdict_or_fault(f"b = {text}")
    assert_verdict_or_fault("b = b", [text])


@given(SOUP | WELL_FORMED | st.text(max_size=20))
def test_the_grammar_of_statistics_and_models(text):
    with suppress(FormulaError):
        parse_expression(text, Symbol)


@pytest.mark.parametrize("wrap", ["{}", "`{}`", r"\mathit{{{}}}", "E(X) + {}"])
def test_no_text_is_run(wrap, tmp_path):
    code = wrap.format(f"__import__('pathlib').Path('{tmp_path}/ran').touch()")
    for formula, options in [
        (f"b = {code}", {}),
        ("E(T) = 1", {"given": [f"T = {code} mean(X)"]}),
        ("t = 1", {"given": "mean(X - t) = 0", "at": {"t": code}}),
    ]:
        with suppress(ValueError):
            check(formula, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "definitions"),
    [
        ("x40 = 0", ["x0 = mean(X)", *(f"x{k + 1} = x{k} + x{k}" for k in range(40))]),
        ("x9 = 0", ["x0 = 9", *(f"x{k + 1} = x{k}^20" for k in range(9))]),
        ("f(f(f(f(f(f(f(f(f(f(n)))))))))) = 0", ["f(x) = x + x + x + x + x + x"]),
        ("b = b", [f"x{k} = 1" for k in range(201)]),
        ("kappa_9(mean(X)) = 0", []),
        ("b = 2^k", ["k = 1000"]),
        ("E(exp(1000000 log(9))) = 0", []),
        ("exp(mean(X)) = exp(mean(X) + n^-20) + O(n^-24)", []),
        ("R^r = R^r + R^r/n^8 + O(n^-20)", []),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_formula_past_a_limit_is_refused_with_the_limit(formula, definitions):
    with pytest.raises(ValueError, match="limit of"):
        check(formula, given=definitions)
