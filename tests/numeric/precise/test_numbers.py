from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest

from ael._precise.numbers import as_fractions, as_written, check_digits, to_fraction

BIG = 2**62 + 1


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.1, Fraction(3602879701896397, 2**55)),
        (np.float32(0.1), Fraction(13421773, 2**27)),
        ("0.1", Fraction(1, 10)),
        (" -1e-400 ", Fraction(-1, 10**400)),
        ("1/3", Fraction(1, 3)),
        ("0." + "0" * 4999 + "1", Fraction(1, 10**5000)),
        (Decimal("2.50"), Fraction(5, 2)),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (np.True_, 1),
        (-mpmath.ldexp(3, -2000), Fraction(-3, 2**2000)),
    ],
    ids=range(10),
)
def test_numbers_are_taken_exactly(value, expected):
    assert to_fraction(value) == expected


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame])
def test_an_integer_column_is_not_rounded_by_its_float_neighbour(container):
    table = as_fractions(container({"a": [BIG, 1], "b": [0.5, 2.0]}), "x")
    assert table.tolist() == [[BIG, Fraction(1, 2)], [1, 2]]


@pytest.mark.parametrize(
    "value",
    [
        [1, np.nan],
        [1, None],
        [1, "nan"],
        [1, mpmath.nan],
        [1, Decimal("NaN")],
        np.ma.array([1, 2], mask=[0, 1]),
        pd.Series([1, None], dtype="Int64"),
        pl.Series([1, None]),
    ],
)
def test_missing_values(value):
    assert as_fractions(value, "x", missing=True).tolist() == [1, None]
    with pytest.raises(ValueError, match="x has a missing value"):
        as_fractions(value, "x")


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        ([np.inf], ValueError, "infinite"),
        ([mpmath.ninf], ValueError, "infinite"),
        (["one"], ValueError, "not a number"),
        (["1/0"], ValueError, "not a number"),
        (["1e999999999"], ValueError, "rescale"),
        ([mpmath.ldexp(1, 10**12)], ValueError, "rescale"),
        ([[1, 2], [3]], ValueError, "unequal"),
        ([1j], TypeError, "complex"),
        (np.array([1], dtype="datetime64[ns]"), TypeError, "datetime"),
    ],
)
def test_nonsense(value, error, message):
    with pytest.raises(error, match=message):
        as_fractions(value, "x")


def test_a_level_is_read_as_it_was_written():
    for level in (0.95, np.float32(0.95), Decimal("0.95"), Fraction(19, 20)):
        assert as_written(level, "level") == Fraction(19, 20)


@pytest.mark.parametrize("digits", [0, -3, 10_001, 2.5, True, "50"])
def test_digits_out_of_range(digits):
    with pytest.raises((TypeError, ValueError), match="digits"):
        check_digits(digits)
