"""However the numbers are held, the result is the same and the caller's copy is untouched."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ael

X = np.random.default_rng(4).integers(0, 2, size=(30, 2)).astype(float)
WEIGHTS = np.arange(30.0) % 2


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


def pandas(x, dtype):
    return (pd.DataFrame if x.ndim == 2 else pd.Series)(x, index=range(len(x), 0, -1)).astype(dtype)


def polars(x, dtype):
    return (pl.DataFrame if x.ndim == 2 else pl.Series)(x).cast(dtype)


CONTAINERS = {
    "list": lambda x: x.tolist(),
    "list of ints": lambda x: x.astype(int).tolist(),
    "tuple": tuple,
    **{
        str(np.dtype(dtype)): lambda x, dtype=dtype: x.astype(dtype)
        for dtype in (float, "f2", "f4", np.longdouble, ">f8", "i1", "u8", bool, object)
    },
    "masked": lambda x: np.ma.array(x, mask=np.zeros(x.shape, bool)),
    "read-only": read_only,
    "strided": lambda x: x.repeat(3, axis=0)[::3],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    **{
        f"pandas {dtype}": lambda x, dtype=dtype: pandas(x, dtype)
        for dtype in ("float64", "float32", "Int64", "boolean", "object")
    },
    **{
        f"polars {dtype}": lambda x, dtype=dtype: polars(x, dtype)
        for dtype in (pl.Float64, pl.Float32, pl.Int8, pl.Boolean, pl.Decimal(10, 2))
    },
}


def everything(x, weights, digits):
    fit = ael.mean(x, weights=weights, digits=digits)
    return [
        *fit.params,
        fit.test([0.5] * len(fit.names)).statistic,
        *fit.confidence_interval(parameters=0),
        ael.moment_test(x, "ael0", weights=weights, digits=digits).statistic,
        ael.bartlett_factor(x, weights=weights, digits=digits),
    ]


@pytest.mark.parametrize("digits", [None, 15])
@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_same_result(name, digits):
    for plain, plain_weights in ((X, WEIGHTS), (X[:, 0].copy(), None)):
        x = CONTAINERS[name](plain)
        weights = None if plain_weights is None else CONTAINERS[name](plain_weights)
        before = [np.array(held, float).tolist() for held in (x, weights) if held is not None]
        assert everything(x, weights, digits) == everything(plain, plain_weights, digits)
        assert [
            np.array(held, float).tolist() for held in (x, weights) if held is not None
        ] == before


@pytest.mark.parametrize("digits", [None, 15])
@pytest.mark.parametrize(
    "x",
    [
        np.ma.array([1, 2, 99, 4, 7, 11], mask=[0, 0, 1, 0, 0, 0]),
        np.ma.masked_invalid([1, 2, np.inf, 4, 7, 11]),
        [1, 2, None, 4, 7, 11],
        pd.Series([1, 2, None, 4, 7, 11], dtype="Int64"),
        pd.DataFrame({"a": [1, 2, None, 4, 7, 11]}, dtype="Float32"),
        pl.Series([1, 2, None, 4, 7, 11]),
        pl.DataFrame({"a": [1, 2, np.nan, 4, 7, 11]}, strict=False),
    ],
    ids=lambda x: type(x).__name__,
)
def test_each_way_to_mark_a_missing_value(x, digits):
    with pytest.raises(ValueError, match="missing value"):
        ael.mean(x, digits=digits)
    fit = ael.mean(x, "el", nan_policy="omit", digits=digits)
    assert (fit.n, fit.omitted) == (5, 1)
    assert float(fit.test(3).statistic) == pytest.approx(2.068747149089099, rel=1e-13)


@pytest.mark.parametrize("digits", [None, 15])
def test_a_fit_keeps_its_own_copy(digits):
    x, weights = X.copy(), WEIGHTS.copy()
    fit = ael.mean(x, weights=weights, digits=digits)
    before = fit.test([0.5, 0.5]).statistic
    x[:], weights[:] = 0, 1
    assert fit.test([0.5, 0.5]).statistic == before


def test_float32_is_computed_in_float64():
    g = np.random.default_rng(0).normal(0.1, size=(40, 2)).astype(np.float32)
    expected = float(ael.reference.statistic(g, digits=15))
    assert ael.moment_test(g, "el").statistic == pytest.approx(expected, rel=1e-12)
