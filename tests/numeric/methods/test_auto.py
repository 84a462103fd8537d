import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ael

SEEDS = st.integers(0, 2**32)


def skewed(seed, n, q):
    return np.random.default_rng(seed).gamma(0.5, size=(n, q))


@pytest.mark.parametrize("q", [1, 2, 4, 13])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("method", ["auto-1", "auto"])
def test_the_level_is_the_documented_one(q, side, method):
    n = 40
    g = skewed(q, n, q) - 0.5 + 0.2 * side
    centred, mean = g - g.mean(axis=0), g.mean(axis=0)
    toward = -np.linalg.solve(centred.T @ centred / n, mean)
    d, skewness, b = -toward @ mean, stats.skew(g @ toward), ael.bartlett_factor(g)
    slope, heaviness = (132, 0) if method == "auto-1" else (115, 55)
    rise = heaviness * max(b - (q + 2) / 2, 0) ** 2 / n
    level = b / 2 + q * (32 + slope * max(skewness, 0)) / (n + 25 * q) + rise / (1 + 10 * rise / n)
    level /= (1 + level / (0.37 * n)) * (1 + 0.53 * (d / q) ** 2)
    result = ael.moment_test(g, method)
    assert result.factor == pytest.approx(b, rel=1e-11)
    assert result.levels == pytest.approx((level,), rel=1e-11)
    assert result.statistic == pytest.approx(float(ael.reference.statistic(g, [level])), rel=1e-11)


@given(SEEDS, st.integers(2, 30), st.sampled_from([0.5, 0.95, 1 - 1e-9]))
@pytest.mark.filterwarnings("ignore:.*every observation")
def test_every_interval_is_bounded_and_holds_els(seed, n, level):
    x = skewed(seed, n, 1)[:, 0]
    low, high = ael.mean(x).confidence_interval(level)
    plain = ael.mean(x, "el").confidence_interval(level)
    assert -np.inf < low <= plain.low < plain.high <= high < np.inf


@given(SEEDS, st.integers(1, 4))
def test_the_statistic_rises_without_bound_along_every_ray(seed, q):
    x = skewed(seed, 12, q)
    ray = np.random.default_rng(seed).normal(size=q) @ (x - x.mean(axis=0))[:q]
    steps = np.geomspace(1e-2, 1e8, 120)[:, None, None]
    statistics = ael.moment_test(x - x.mean(axis=0) - steps * ray).statistic
    assert (np.diff(statistics) > 0).all()
    assert statistics[-1] > 500


@given(SEEDS, st.integers(1, 4))
def test_linear_maps_change_nothing(seed, q):
    g = skewed(seed, 15, q) - 0.5
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(q, q)))[0]
    mapped = -g @ rotation * np.logspace(-8, 8, q)
    assert ael.moment_test(mapped).statistic == pytest.approx(
        ael.moment_test(g).statistic, rel=1e-9
    )


def test_it_covers_where_el_does_not():
    g = np.random.default_rng(0).chisquare(1, (40_000, 20, 1)) - 1
    coverage = {m: np.mean(ael.moment_test(g, m).pvalue > 0.05) for m in ("el", "auto")}
    assert coverage["el"] < 0.90
    assert abs(coverage["auto"] - 0.95) < 0.02
