"""One small example of each kind of model, with its equations written again for the reference."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from mpmath import mp

import ael

X = [0.5, 1.0, 1.25, 2.0, 2.5, 2.75, 3.5, 4.0, 4.75, 5.0, 6.5, 7.0]
Y = [2.0, 1.25, 3.5, 2.25, 4.75, 3.0, 3.75, 7.5, 4.25, 6.0, 9.5, 6.25]
Z = [1.0, 0.25, 0.5, 2.5, 1.5, 3.0, 2.0, 4.5, 2.25, 3.25, 5.5, 3.75]
YES = [0, 0, 1, 0, 1, 0, 0, 1, 1, 0, 1, 1]
COUNT = [1, 0, 2, 3, 1, 4, 2, 3, 7, 4, 5, 9]
DATA = {"x": X, "y": Y, "z": Z, "yes": YES, "count": COUNT}
CLUSTERS = [0, 1, 2, 0, 3, 4, 5, 1, 6, 7, 3, 0]


class Example(NamedTuple):
    """`fit` takes a method and options. The fit's last parameter is `tested` in the reference."""

    fit: Callable[..., ael.Fit]
    g: Callable[..., Any] | None = None
    start: Any = None  # by default, the fit's estimate
    tested: Any = 1
    options: Any = None  # more arguments for the reference
    digits: bool = True


def rows(row, *columns):
    """The g whose row is `row(*values, *theta)`."""
    return lambda theta: [row(*values, *theta) for values in zip(*columns, strict=True)]


def regression(residual, response, instruments=(X,)):
    """The equations (1, instruments) × residual(response, linear predictor)."""

    def g(theta):
        errors = [residual(y, theta[0] + theta[1] * x) for y, x in zip(response, X, strict=True)]
        return np.array(errors)[:, None] * np.column_stack([np.ones(len(X)), *instruments])

    return g


def difference(y, eta):
    return y - eta


def moments(x, y, a, b, u, v, r):
    x, y = x - a, y - b
    return x, y, x * x - u, y * y - v, x * y - r * mp.sqrt(u * v)


def two_groups(x, first, gap, mean):
    return first * (x - mean - gap), (1 - first) * (x - mean)


def poisson_moments(x, theta):
    return np.column_stack([x - theta, (x - theta) ** 2 - theta])


def generated(method, **options):
    from ael._generated.variance import model

    return ael.fit(model, {"x": Y}, [4, 5], method, **options)


def crossing(method, **options):
    return ael.lm("y ~ x", DATA, method, **options).transform("-Intercept / x")


def shape(k, normal):
    return rows(
        lambda x, m, v, s: (x - m, (x - m) ** 2 - v, (x - m) ** k / v ** (k / 2) - normal - s), Y
    )


spread = rows(lambda x, m, v: (x - m, (x - m) ** 2 - v), Y)

GROUPED = {
    "clusters": Example(
        partial(ael.lm, "y ~ x", DATA, cluster=CLUSTERS),
        regression(difference, Y),
        options={"units": [np.flatnonzero(np.equal(CLUSTERS, label)) for label in range(8)]},
    ),
    "blocks": Example(
        partial(ael.mean, Y, block=2),
        rows(lambda y, m: y - m, Y),
        tested=0,
        options={"units": [(first, first + 1) for first in range(11)]},
    ),
}
LINKED = {
    "probit": Example(
        partial(ael.glm, "yes ~ x", DATA, "binomial", link="probit"),
        regression(lambda y, t: (y - mp.ncdf(t)) * mp.npdf(t) / mp.ncdf(t) / mp.ncdf(-t), YES),
    ),
    "gamma with an offset": Example(
        partial(ael.glm, "y ~ x + offset(z)", DATA, "gamma", link="identity"),
        regression(lambda yz, t: (yz[0] - yz[1] - t) / (t + yz[1]) ** 2, [*zip(Y, Z, strict=True)]),
    ),
}
EXAMPLES = {
    "mean": Example(partial(ael.mean, Y), rows(lambda y, m: y - m, Y), tested=0),
    "two means": Example(
        partial(ael.mean, {"x": X, "y": Y}), rows(lambda x, y, a, b: (x - a, y - b), X, Y)
    ),
    "variance": Example(partial(ael.variance, Y), spread, [np.mean(Y), np.var(Y)]),
    "correlation": Example(
        partial(ael.correlation, X[:9], COUNT[:9]),
        rows(moments, X[:9], COUNT[:9]),
        [2.47, 2.56, 1.8, 3.8, 0.72],
        4,
    ),
    "mean_difference": Example(
        partial(ael.mean_difference, Y[:7], Z[:5]),
        rows(two_groups, Y[:7] + Z[:5], [1] * 7 + [0] * 5),
        [2, 1],
        0,
    ),
    "ratio": Example(partial(ael.ratio, Y, X), rows(lambda y, x, r: y - r * x, Y, X), tested=0),
    "skewness": Example(partial(ael.skewness, Y), shape(3, 0), [4.5, 5.3, 0.6], 2),
    "kurtosis": Example(partial(ael.kurtosis, Y), shape(4, 3), [4.5, 5.3, -0.4], 2),
    "transform": Example(crossing, regression(difference, Y), [1, 1], lambda t: -t[0] / t[1]),
    "lm": Example(partial(ael.lm, "y ~ x", DATA), regression(difference, Y)),
    "logistic": Example(
        partial(ael.glm, "yes ~ x", DATA, "binomial"),
        regression(lambda y, eta: y - mp.sigmoid(eta), YES),
    ),
    "poisson": Example(
        partial(ael.glm, "count ~ x", DATA, "poisson"),
        regression(lambda y, eta: y - mp.exp(eta), COUNT),
    ),
    "iv": Example(
        partial(ael.iv, "y ~ x | z + count", DATA),
        regression(difference, Y, (Z, COUNT)),
    ),
    "generated": Example(generated, spread),
    "function": Example(
        partial(ael.fit, poisson_moments, np.array(COUNT[:11]), [3]),
        rows(lambda x, m: (x - m, (x - m) ** 2 - m), COUNT[:11]),
        tested=0,
        digits=False,
    ),
    **GROUPED,
    "quantile": Example(partial(ael.quantile, Y, 0.5), digits=False),
}
