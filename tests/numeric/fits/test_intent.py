"""Formulas, weights and frames mean what their writer meant, or there is a warning."""

import datetime as dt
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import patsy
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ael

DATA = {
    "a": [-2, -1, 1, 2, -1, 3, 1, -3],
    "b": [1, -1, 2, -2, -3, 1, 4, 2],
    "y": [2.1, 0.9, 5.2, 3.1, 1.2, 4.8, 5.1, 2.9],
}
A, B, Y = map(np.array, DATA.values())
DOSES = {"x": range(5), "p": [0.05, 0.225, 0.35, 0.775, 0.9]}
precisions = pytest.mark.parametrize("digits", [None, 25])


def params(fit):
    return fit.params.astype(float)


def least_squares(*columns):
    return np.linalg.lstsq(np.column_stack([np.ones(8), *columns]), Y)[0]


@precisions
@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I((a>0) + (b>0))", [1, 0, 2, 1, 0, 2, 2, 1]),
        ("I((a>0) - (b>0))", [-1, 0, 0, 1, 0, 0, 0, -1]),
        ("I(-(a>0))", -1 * (A > 0)),
        ("exp(a>0)", np.exp(1.0 * (A > 0))),
        ("center(a>0)", (A > 0) - 0.5),
        ("I(a>0 & b>0)", (A > 0) & (B > 0)),
        ("I((a>0) | (b>0))", (A > 0) | (B > 0)),
        ("I(-2 < a < 2)", abs(A) < 2),
        ("I(2^-(a>0))", 0.5 ** (A > 0)),
    ],
)
def test_a_comparison_is_0_or_1(term, column, digits):
    assert_allclose(params(ael.lm(f"y ~ {term}", DATA, "el", digits=digits)), least_squares(column))


@precisions
def test_known_answers(digits):
    fit = ael.lm("y ~ I((a>0) + (b>0))", DATA, digits=digits)
    assert_allclose(params(fit), [0.89230769, 2.01794872])
    fit = ael.lm("y ~ center(a)", DATA, weights=[1, 1, 1, 5, 1, 3, 1, 1], digits=digits)
    assert_allclose(params(fit)[0], 3.37857143)
    weights = pd.Series([9, 1, 1, 1], index=[3, 2, 1, 0])
    assert ael.mean(pd.Series([1, 2, 3, 10]), weights=weights, digits=digits).params == [8]
    with pytest.raises(ValueError, match=r"'I\(log\(a\) > 0\)'.* row 0"):
        ael.lm("y ~ I(log(a) > 0)", DATA, digits=digits)
    with pytest.warns(ael.AELWarning, match=r"I\(a\^2\)"):
        fit = ael.lm("y ~ a + a^2", DATA, "el", digits=digits)
    with pytest.warns(ael.AELWarning, match="trials="):
        ael.glm("p ~ x", DOSES, "binomial", weights=[40] * 5, digits=digits)
    fit = ael.glm("p ~ x", DOSES, "binomial", "el", trials=40, digits=digits)
    limits = [float(limit) for limit in fit.confidence_interval(parameters="x")]
    assert_allclose(limits, [0.95599209, 1.6297344])


@pytest.mark.parametrize(
    ("formula", "meant"),
    [
        ("y ~ a**3", "I(a^3)"),
        ("y^2 ~ a", "I(y^2)"),
        ("y ~ exp(a)^2", "I(exp(a)^2)"),
        ("y ~ a*a", "I(a^2)"),
        ("y ~ a/b", "I(a/b)"),
        ("y ~ a - b", "I(a - b)"),
        ("y - b ~ a", "I(y - b)"),
        ("y - 1 ~ a", "I(y - 1)"),
    ],
)
def test_an_operator_that_looks_like_arithmetic_warns(formula, meant):
    with pytest.warns(ael.AELWarning) as caught:
        fit = ael.lm(formula, DATA, "el")
    assert meant in str(caught[0].message)
    assert meant in fit.summary().notes[0]


@pytest.mark.parametrize("right", ["(a + b)^2", "a*b - a:b", ". - b", "a - 1", "C(a > 0)/b"])
def test_the_formula_language_itself_does_not_warn(right):
    ael.lm(f"y ~ {right}", DATA)


# Each term, and its columns by hand or by patsy, from a frame of repeated rows.
TERMS = {
    "a": lambda d: d.a,
    "center(b)": lambda d: d.b - d.b.mean(),
    "scale(a):b": lambda d: (d.a - d.a.mean()) / d.a.std() * d.b,
    "I((a > 0) + (b > 0))": lambda d: d.a.gt(0).astype(int) + d.b.gt(0),
    "I(b > b.median())": lambda d: d.b > np.median(d.b),
    "log(t)": lambda d: np.log(d.t),
    "g": lambda d: np.column_stack([d.g == "v", d.g == "w"]),
    "C(h, ref=1)": lambda d: d.h == 0,
    "poly(c, 2)": lambda d: orthonormal(np.vander(d.c, 3, increasing=True))[:, 1:],
    "bs(e, df=4)": lambda d: patsy.dmatrix("0 + bs(e, df=4)", d),
    "cr(f, df=3)": lambda d: patsy.dmatrix("0 + cr(f, df=3)", d)[:, 1:],
}


def orthonormal(matrix):
    basis, triangle = np.linalg.qr(matrix)
    return basis * np.sign(triangle.diagonal())


@settings(max_examples=25)
@given(
    terms=st.lists(st.sampled_from(sorted(TERMS)), min_size=1, max_size=4, unique=True),
    seed=st.integers(0, 10**6),
    method=st.sampled_from(["el", "auto"]),
)
def test_a_weighted_formula_is_a_design_built_by_hand_from_repeated_rows(terms, seed, method):
    rng, n = np.random.default_rng(seed), 80
    frame = pd.DataFrame(rng.normal(size=(n, 6)), columns=list("abcefy"))
    weights = pd.Series(rng.integers(0, 4, n))
    frame = frame.assign(g=list("uvwu") * 20, h=rng.permutation(n) % 2, t=rng.uniform(1, 9, n))
    frame.loc[weights == 0, ["g", "t", "e"]] = "absent", -1.0, 99.0
    terms = sorted(terms, key=lambda term: ":" in term)
    shuffled = [part.iloc[rng.permutation(n)] for part in (frame, weights)]
    fit = ael.lm(f"y ~ {' + '.join(terms)}", shuffled[0], method, weights=shuffled[1])

    rows = frame.loc[frame.index.repeat(weights)].reset_index(drop=True)
    design = np.column_stack([np.ones(len(rows)), *(TERMS[term](rows) for term in terms)])
    assert_allclose(fit.params, np.linalg.lstsq(design, rows.y)[0], atol=1e-9)
    by_hand = ael.lm("y ~ 0 + .", pd.DataFrame(design).add_prefix("x").assign(y=rows.y), method)
    last = design.shape[1] - 1
    assert_allclose(*(f.confidence_interval(parameters=last) for f in (fit, by_hand)), atol=1e-7)


def test_a_summary_that_cannot_honour_the_weights_warns():
    with pytest.warns(ael.AELWarning, match=r"a.mean\(\) ignores the weights"):
        ael.lm("y ~ I(a - a.mean())", DATA, weights=np.arange(8) + 0.5)


DAYS = [dt.date(2020, 1, 1 + k % 2) for k in range(8)]


@precisions
@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("days", [DAYS, np.array(DAYS, "datetime64[ns]")])
def test_dates_are_categories_on_request_and_never_numbers(frame, days, digits):
    data = frame({"y": Y, "day": days})
    fit = ael.lm("y ~ C(day, ref='2020-01-02')", data, "el", digits=digits)
    assert fit.names[1].endswith("[T.2020-01-01]")
    assert_allclose(params(fit), least_squares([1, 0] * 4))
    for term in ("day", "center(day)"):
        with pytest.raises(ValueError, match="dates and times are not numbers"):
            ael.lm(f"y ~ {term}", data, digits=digits)
    with pytest.raises(TypeError):
        ael.mean(data, digits=digits)


@precisions
def test_an_arrow_table_is_a_frame(digits):
    labels = pa.array(list("uvuvuvvu")).dictionary_encode()
    table, frame = pa.table(DATA), pd.DataFrame(DATA)
    fit = ael.mean(table, "el", digits=digits)
    assert fit.names == ("a", "b", "y")
    assert_allclose(params(fit), frame.mean())
    table = table.append_column("g", labels).append_column("gap", pa.array([None, *B[1:]]))
    frame = frame.assign(g=labels.to_pylist())[1:]
    fit = ael.lm("y ~ g + gap", table, "el", nan_policy="omit", digits=digits)
    assert_allclose(params(fit), ael.lm("y ~ g + b", frame).params)
    assert_allclose(params(ael.variance(table["y"], digits=digits)), Y.var())


LONG, HALVES = [2**53 + 1, 2**53 + 3, 2**53 + 9], [0.5, 1.5, 3.0]


@pytest.mark.parametrize(
    "x",
    [
        [*LONG, 0.5],
        [*map(np.int64, LONG), 0.5],
        list(zip(LONG, HALVES, strict=True)),
        *(
            frame({"i": LONG, "f": HALVES})
            for frame in (dict, pd.DataFrame, pl.DataFrame, pa.table)
        ),
        *(column([*LONG, None]) for column in (pl.Series, pa.array)),
        pd.Series([*LONG, None], dtype="Int64"),
    ],
)
def test_long_integers_are_refused_beside_floats_and_gaps(x):
    with pytest.raises(ValueError, match="float64 would round"):
        ael.mean(x, "el", nan_policy="omit")


CALLS = {
    "mean": lambda y, a, w: ael.mean({"y": y, "a": a}, weights=w).params,
    "test": lambda y, a, w: ael.moment_test(y - 3, weights=w).statistic,
    "factor": lambda y, a, w: ael.bartlett_factor(y, weights=w),
    "lm": lambda y, a, w: ael.lm("y ~ a", {"y": y, "a": a}, weights=w).params,
    "offset": lambda y, a, w: ael.lm("y ~ 1", {"y": y}, offset=a, weights=w).params,
    "iv": lambda y, a, w: ael.iv("y ~ a | I(a^3)", {"y": y, "a": a}, weights=w).params,
    "fit": lambda y, a, w: ael.fit(lambda d, t: d[0] * d[1] - t, (y, a), 0, weights=w).params,
    "variance": lambda y, a, w: ael.variance(y, weights=w).params,
    "correlation": lambda y, a, w: ael.correlation(y, a, weights=w).params,
    "difference": lambda y, a, w: ael.mean_difference(y, B, weights=(w, [1] * 8)).params,
    "quantile": lambda y, a, w: ael.quantile(y, weights=w).params,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_rows_are_matched_by_their_labels(call):
    counts = np.arange(1, 9) ** 2
    y, a, w = (pd.Series(values, index=list("stuvwxyz")) for values in (Y, A, counts))
    expected = call(Y, A, counts)
    assert_allclose(call(y, a[::-1], w.iloc[[3, 1, 2, 0, 7, 6, 4, 5]]), expected)
    with pytest.warns(ael.AELWarning, match="matched by position"):
        assert_allclose(call(y, a, w.reset_index(drop=True)), expected)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_weights_that_look_like_shares_warn(call):
    with pytest.warns(ael.AELWarning, match="look like shares.*multiply"), suppress(ValueError):
        call(Y, A, np.full(8, 0.126))


def test_weights_that_sum_to_no_more_than_the_equations_warn():
    with pytest.warns(ael.AELWarning, match="sum to 3,"):
        ael.lm("y ~ a + b", DATA, "el", weights=[0.375] * 8)
    ael.lm("y ~ a + b", {**DATA, "w": [0.5] * 8}, "el", weights="w")


@pytest.mark.parametrize(("yes", "no"), [("Y", "N"), ("Yes", "no"), ("TRUE", "false "), ("y", "N")])
@pytest.mark.parametrize("family", ["binomial", "gaussian"])
def test_yes_counts_as_one(yes, no, family):
    fit = ael.glm("r ~ a", {"a": A, "r": np.where(B > 0, yes, no)}, family)
    assert_allclose(fit.params, ael.glm("r ~ a", {"a": A, "r": B > 0}, family).params)


def test_labels_that_were_probably_mistyped_warn():
    for twin in ("Low", "low ", "lo w"):
        with pytest.warns(ael.AELWarning, match="differ only in case or spaces"):
            ael.lm("y ~ g", {"y": Y, "g": ["low", twin, "high", "high"] * 2})
    with pytest.warns(ael.AELWarning, match="equal in no row"):
        ael.lm("y ~ I((g == 'U') + a)", {**DATA, "g": list("uv") * 4})


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the process by Linux's limits")
def test_a_huge_design_is_refused_within_little_memory_and_time():
    program = """
import resource, numpy as np, pandas, formulaic, ael
x = np.arange(100_000.0)
data = {"y": x, "x": x, "k": x % 5000, "g": x % 300, "h": x % 299}
wide = {f"x{k}": x[:50] for k in range(20_000)}
lm, _ = ael.lm, ael.Fit
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
spent = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
resource.setrlimit(resource.RLIMIT_CPU, (spent + 20, spent + 20))
names = list(wide)[1:30]
for formula, frame in [
    *((f"y ~ {right}", data) for right in ("C(x*2)", "C(k)", "C(g)*C(h)", "C(g) + C(h)")),
    *((f"y ~ {right}", data) for right in ("poly(x, 99999)", "bs(x, df=99999)", "x^99999999")),
    *((f"x0 ~ {right}", wide) for right in (".", "*".join(names), f"({'+'.join(names)})^9")),
]:
    try:
        lm(formula, frame)
    except ValueError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    lines = done.stdout.splitlines()
    assert len(lines) == 10, done.stderr
    assert all("500" in line or "thousands" in line for line in lines)
