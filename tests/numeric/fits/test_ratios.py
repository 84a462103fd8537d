"""The ready models for ratios of moments. The catalogue checks them against the reference."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ael
from ael._errors import collected

from .catalogue import COUNT, X, Y


def test_known_answers(cases):
    cars, schools = (pd.read_csv(cases / "data" / f"{name}.csv") for name in ("cars", "star98"))
    fit = ael.ratio(cars.dist, cars.speed, "el")
    assert fit.params == pytest.approx([2.79090909])
    assert fit.confidence_interval() == pytest.approx((2.51796286, 3.10922581))
    assert ael.skewness(schools.x, "el").test(0).statistic == pytest.approx(2.498418, abs=1e-6)
    assert ael.kurtosis(schools.x, "el").test(0).statistic == pytest.approx(1.904269, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "peer"), [(ael.skewness, stats.skew), (ael.kurtosis, stats.kurtosis)]
)
def test_shapes_ignore_location_and_scale(model, peer):
    fit = model(Y, weights=COUNT)
    assert fit.params == pytest.approx([peer(np.repeat(Y, COUNT))])
    for shift, scale in [(2**30, 1), (0, 1e-100), (5, 1e100)]:
        other = model(np.repeat(np.add(Y, shift) * scale, COUNT))
        assert other.confidence_interval() == pytest.approx(fit.confidence_interval())


@pytest.mark.parametrize(("up", "down"), [(1e120, 1), (1e-120, 1e100), (1, -1e-150)])
def test_a_ratio_follows_its_units(up, down):
    limits = ael.ratio(np.multiply(Y, up), np.multiply(X, down)).confidence_interval()
    assert sorted(np.multiply(limits, down / up)) == pytest.approx(
        ael.ratio(Y, X).confidence_interval()
    )


def test_a_clustered_ratio_is_that_of_the_clusters_sums():
    users = np.arange(12) % 7
    sums = (np.bincount(users, column) for column in (Y, X))
    expected = ael.ratio(*sums, "bel").confidence_interval()
    assert ael.ratio(Y, X, "bel", cluster=users).confidence_interval() == pytest.approx(expected)


def test_kurtosis_stays_in_its_range():
    with collected():
        assert ael.kurtosis(Y, "ael0").confidence_interval(0.999).low == -2


def test_refusals():
    with pytest.raises(ValueError, match="the mean of x is 0"):
        ael.ratio([1, 2, 4], [-1, 0, 1])
    with pytest.raises(ValueError, match="y is 3 times x"):
        ael.ratio(np.multiply(X, 3), X)
    with pytest.raises(ValueError, match="at least 4"):
        ael.skewness([1, 2, 3] * 5)
