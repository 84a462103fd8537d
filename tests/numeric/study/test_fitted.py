"""Studies of models, which fit each sample."""

from functools import partial

import numpy as np
import pytest

import ael
from ael.study import coverage

METHODS = ["el", "ael*", "auto"]


def skewed(columns):
    return lambda rng, n: rng.chisquare(1, (n, columns))


def line(rng, n):
    x = rng.uniform(size=n)
    return {"x": x, "y": 1 + 2 * x + rng.normal(size=n)}


@pytest.mark.parametrize("q", [1, 2])
def test_a_mean_gives_the_same_by_fits_as_in_a_batch(q):
    # Ten replications are one chunk either way, so the samples are the same.
    options = {"truth": [1] * q, "replications": 10, "rng": 1, "confidence_level": (0.5, 0.99)}
    batch = coverage(skewed(q), 16, METHODS, **options)
    fitted = coverage(skewed(q), 16, METHODS, fit=ael.mean, **options)
    assert batch.unbounded.any()
    np.testing.assert_allclose(fitted.to_frame().iloc[:, 1:], batch.to_frame().iloc[:, 1:])


def test_a_model_is_a_function_of_data_and_parameters():
    options = {"truth": 1, "replications": 10, "rng": 1}
    batch = coverage(skewed(1), 16, "el", **options)
    fitted = coverage(skewed(1), 16, "el", model=lambda x, theta: x - theta, **options)
    assert fitted.coverage == batch.coverage
    assert fitted.mean_width == pytest.approx(batch.mean_width)


def test_a_slope_is_covered_with_the_intercept_profiled_out():
    samples = []

    def fit(data, method):
        samples.append(data)
        return ael.lm("y ~ x", data, method)

    options = {"truth": {"x": 2}, "replications": 20, "rng": 1, "confidence_level": 0.6}
    result = coverage(line, 25, "el", fit=fit, **options)["el"]
    fits = [ael.lm("y ~ x", data, "el") for data in samples[-20:]]
    low, high = np.array([fit.confidence_interval(0.6, parameters="x") for fit in fits]).T
    assert result.coverage == np.mean((low < 2) & (high > 2))
    assert result.mean_width == pytest.approx(np.mean(high - low))
    assert result == coverage(line, 25, "el", fit=partial(ael.lm, "y ~ x"), **options)["el"]


def test_failed_fits_stay_in_the_denominator():
    seen = []

    def fragile(data, method, rng):
        seen.append(data[0, 0] > 1)
        if seen[-1]:
            raise ael.ConvergenceError("no luck")
        return ael.mean(data, method)

    options = {"truth": 1, "replications": 50, "rng": 1, "widths": False}
    with pytest.warns(ael.AELWarning, match="no luck"):
        result = coverage(skewed(1), 16, "el", fit=fragile, **options)["el"]
    assert 0 < result.failed == np.mean(seen[-50:])
    assert result.coverage <= 1 - result.failed
    assert np.isnan(result.unbounded)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"truth": {"slope": 2}}, ValueError, "slope"),
        ({"truth": [1, 2, 3]}, ValueError, "3"),
        ({"fit": partial(ael.lm, "y ~ z")}, ValueError, "'z'"),
        ({"fit": lambda data, method: 3}, TypeError, "return an ael.Fit"),
        ({"fit": lambda data: 3}, TypeError, "fit must be"),
        ({"fit": lambda data, method: 3, "methods": ael.BEL("bootstrap")}, TypeError, "rng"),
        ({"fit": None, "model": len, "truth": {"x": 2}}, ValueError, "use fit="),
    ],
)
def test_a_mistake_is_raised_and_not_counted_as_failures(change, error, message):
    arguments = {"methods": "el", "fit": partial(ael.lm, "y ~ x"), "truth": [1, 2]}
    with pytest.raises(error, match=message):
        coverage(line, 20, replications=5, rng=1, **arguments | change)
