"""From formulas to design matrices."""

from decimal import Decimal
from types import SimpleNamespace

import flint
import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest

from ael._models.formula import evaluation
from ael._models.formula.design import build_design
from ael._models.formula.text import rename_columns


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    columns = dict(zip("yab", rng.uniform(1, 3, (3, 24)), strict=True))
    return pd.DataFrame({**columns, "k": np.arange(24) % 4, "g": list("uvw") * 8})


def design(formula, data, nan_policy="raise", restricted=False):
    found = build_design(formula, data, None, nan_policy, restricted)
    names = [layout.names for layout in found.layouts]
    return SimpleNamespace(
        matrices=found.floats.parts, names=names, rows=found.rows, balls=lambda: found.balls().parts
    )


def assert_as_formulaic(formula, frame, exact=True):
    found = design(formula, frame)
    for k, expected in enumerate(formulaic.model_matrix(formula, frame)):
        assert found.names[k] == tuple(expected.columns)
        for matrices in [found.matrices, found.balls()] if exact else [found.matrices]:
            np.testing.assert_allclose(
                matrices[k].astype(float), expected.to_numpy(float), atol=1e-12
            )


@pytest.mark.parametrize(
    "right", ["a", "b + a", "1", "a + b - 1", "0 + a", "a + 0", "-1 + b+a", "(a + b)", "a + b + a"]
)
def test_a_plain_sum_bypasses_formulaic_and_agrees_with_it(right, frame, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(formulaic, "Formula")
        design(f"y ~ {right}", frame)
    assert_as_formulaic(f"y ~ {right}", frame)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ a + g",
        "y ~ 0 + g",
        "y ~ a * g + C(k)",
        "y ~ a:b + g:b - 1",
        "y ~ (a + b + k)**2 - a:b",
        "y ~ C(g, contr.sum) + C(k, contr.treatment(2))",
        "log(y) ~ I(a ** 2) + np.sqrt(b) + I(k > 1)",
        "y ~ center(a) + scale(b):g",
        "y ~ 1 + a",
        "y ~ scale(poly(a, 2)) + I(2 * poly(b, 2))",
        "y ~ g:C(k) + poly(a, 3):poly(b, 2, raw=True)",
        "y ~ 0 + a:g:C(k > 1) + g:b + 2.5:b:k",
        "y ~ g / a + C((k > 1) * 1) + scale(a, 0.5, ddof=0) + {a + b}",
        "y ~ C(g, Treatment(reference='v')) + C(k, Helmert) + I(g == 'u'):a",
        "y ~ C(g, levels=['w', 'u', 'v']) + C(k, {'first': [1, 0, 0, -1]})",
        "y ~ np.where(a > 2, np.log(a - 2), 0) + I(k % 2 == 0)",
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value encountered in log")
def test_other_formulas_agree_with_formulaic(formula, frame):
    assert_as_formulaic(formula, frame)


@pytest.mark.parametrize(
    "right",
    [
        "bs(a, df=5) + bs(b, knots=[2], degree=2, include_intercept=True)",
        "0 + cr(a, df=4) + cr(b, df=3, constraints='center') + cc(k, df=2, constraints='center')",
        "a.clip(1.5) + I(b - b.mean()) + I(lag(a).fillna(0)) + g.isin(['u'])",
        "np.maximum(a, b) + C(k, Poly) + g.str.upper() + standardize(a) + C(k > 1, Diff):b",
    ],
)
def test_terms_in_floats_alone_agree_with_formulaic(right, frame):
    assert_as_formulaic(f"y ~ {right}", frame, exact=False)


def test_categories_come_alike_from_any_table_and_keep_their_order(frame):
    expected = design("y ~ a + g", frame)
    lists = frame.to_dict("list")
    for data in (lists, pl.DataFrame(lists), frame.to_records(), frame.set_index(frame.k)):
        found = design("y ~ a + g", data)
        assert found.names == expected.names
        np.testing.assert_array_equal(found.matrices[1], expected.matrices[1])
    for data in (
        frame.assign(g=pd.Categorical(frame.g, list("wxvu"))),
        pl.DataFrame(lists).with_columns(pl.col("g").cast(pl.Enum(list("wxvu")))),
    ):
        assert design("y ~ g", data).names[1] == ("Intercept", "g[T.v]", "g[T.u]")


def test_whole_numbers_as_text_are_categories_unless_all_is_text(frame):
    expected = design("y ~ C(k)", frame).matrices[1]
    assert_as_formulaic("y ~ a + k", frame.assign(k=frame.k.astype(str)))
    np.testing.assert_array_equal(design("y ~ factor(k)", frame).matrices[1], expected)
    assert design("y ~ k + g", frame.astype(str)).names[1][:2] == ("Intercept", "k")
    assert design("k ~ a", frame.assign(k=frame.k.astype(str))).names[0] == ("k",)
    assert design("k ~ a", frame.assign(a=frame.a.astype(str))).names[1] == ("Intercept", "a")


@pytest.mark.parametrize("kind", [float, Decimal])
def test_whole_categories_are_named_without_a_point(kind, frame):
    data = {"y": frame.y, "k": [None, *(kind(f"{k}.0") for k in frame.k[1:])]}
    assert design("y ~ C(k)", data, "omit").names[1] == design("y ~ C(k)", frame).names[1]


def test_a_stray_word_among_numbers_is_named(frame):
    with pytest.raises(ValueError, match="replace 'n/a' by a number"):
        design("y ~ a", frame.assign(a=["n/a", *frame.a[1:]]))


def test_awkward_names_and_the_dot(frame):
    names = ["stack.loss", "lambda", "Größe (m)"]
    data = dict(zip(names, (frame.y, frame.a, frame.b), strict=True))
    for right in (".", "lambda + `Größe (m)`", "lambda + Q('Größe (m)')"):
        assert design(f"stack.loss ~ {right}", data).names[1] == ("Intercept", *names[1:])
    squared = design("stack.loss ~ I(lambda^2)", data).matrices[1][:, 1]
    np.testing.assert_array_equal(squared, frame.a**2)
    assert rename_columns("y ~ log(a) + `b c`", str.upper) == "`Y` ~ log(`A`) + `B C`"


def test_rows_with_gaps_go_only_if_the_formula_uses_them(frame):
    holed = frame.assign(a=frame.a.mask(frame.index == 2), g=frame.g.mask(frame.index == 5))
    assert design("y ~ b", holed).rows.omitted == 0
    found = design("y ~ scale(a) + g", holed, "omit")
    assert found.rows.omitted == 2
    np.testing.assert_array_equal(
        found.matrices[1], design("y ~ scale(a) + g", holed.dropna()).matrices[1]
    )
    for column in "ag":
        with pytest.raises(ValueError, match=f"'{column}'"):
            design(f"y ~ {column}", holed)


def test_decimals_stay_exact():
    data = {"y": ["0.1", "0.2", "0.7"], "x": [Decimal("0.3"), 1, 2]}
    with flint.ctx.workprec(200):
        response, predictors = design("y ~ log(x)", data).balls()
        assert abs(response[0, 0] - flint.arb("0.1")) < 1e-55
        assert abs(predictors[0, 1] - flint.arb("0.3").log()) < 1e-55


def test_a_term_known_only_in_floats_is_refused_for_digits(frame):
    with pytest.raises(ValueError, match=r"cannot evaluate the term 'bs\(a, 4\)'"):
        design("y ~ bs(a, 4)", frame).balls()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ aa", "no column 'aa'; did you mean 'a'"),
        ("y ~ log(A)", "no column 'A'; did you mean 'a'"),
        ("y + a", "needs one '~'"),
        ("~ a", "no response"),
        ("y ~ a +", "cannot be used"),
        ("y ~ (a", "cannot be used"),
        ("y ~ lg(a)", "'lg', which is not a known function"),
        ("y ~ log(g)", "cannot be used"),
        ("y ~ log(k)", r"log\(k\) is -inf at row 0"),
        ("y ~ I(log(a - 2) > 0)", r"'I\(log\(a - 2\) > 0\)' is not defined.* nan at row 3"),
        ("y ~ C(sqrt(a - 2) > 0)", "nan at row 3"),
        ("y ~ I(1 / (1 / k))", "1 / k is inf at row 0"),
        ("y ~ I((a - 2)^0.5 > 1)", "nan at row 3"),
        ("y ~ np.where(a > 1, log(a - 2), 0)", "nan at row 3"),
        ("y ~ I(a + 9**9**9)", "is inf"),
        ("y ~ I(g * 2)", "arithmetic on text"),
        ("y ~ I(a & b)", "join comparisons"),
        ("y ~ a * 100", r"inside I\(\)"),
        ("y ~ a^0.5", r"inside I\(\)"),
        ("y ~ C(g, ref='x')", "no level 'x'"),
        ("y ~ C(g, levels=['u', 'v'])", "leaves out 'w'"),
        ("y ~ poly(k, 4)", "different values, 4"),
        ("y ~ a:offset(b)", "term by itself"),
        (None, "formula must be text"),
    ],
)
def test_bad_formulas(formula, message, frame):
    with pytest.raises((ValueError, TypeError), match=message):
        design(formula, frame)


def test_bad_data(frame):
    with pytest.raises(TypeError, match="data frame or a dict"):
        design("y ~ a", frame.to_numpy())
    with pytest.raises(ValueError, match="same number of rows"):
        design("y ~ a", {"y": [1, 2, 3], "a": [1, 2]})
    with pytest.raises(ValueError, match="2 columns named 'a'"):
        design("y ~ a", frame.rename(columns={"b": "a"}))


@pytest.mark.parametrize(
    "term",
    [
        "print(a)",
        "a.to_csv('written')",
        "np.save('written', a)",
        "{a.to_csv('written')}",
        "I(a.sum())",
        "I(a[0])",
        "I((a).__class__)",
        "I([a for a in b])",
        "np.log(a)",
        "I(a @ b)",
    ],
)
def test_a_restricted_formula_is_refused_before_anything_is_evaluated(term, frame, monkeypatch):
    monkeypatch.delattr(evaluation.Evaluator, "factor")
    with pytest.raises(ValueError, match=r"not allowed|not a known function|private|no column"):
        design(f"y ~ {term}", frame, restricted=True)


def test_a_restricted_formula_allows_arithmetic_and_listed_functions(frame):
    formula = "log(y) ~ I(a^2 / 3 - 1) + sqrt(b):C(g) + I(k >= 2)"
    found, expected = design(formula, frame, restricted=True), design(formula, frame)
    np.testing.assert_array_equal(found.matrices[1], expected.matrices[1])
