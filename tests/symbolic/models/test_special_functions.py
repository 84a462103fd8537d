"""The functions that likelihoods need, in compiled kernels, in balls and in fits."""

import flint
import mpmath
import numpy as np
import pytest
import scipy.stats

import ael
import ael_symbolic
from ael._models.binding import bind

DEFINITIONS = {
    "gamma(a*x)": lambda x, a: mpmath.gamma(a * x),
    "lgamma(a*x - 2)": lambda x, a: mpmath.log(abs(mpmath.gamma(a * x - 2))),
    "digamma(a - x)": lambda x, a: mpmath.digamma(a - x),
    "trigamma(a - x) + digamma(1)": lambda x, a: mpmath.psi(1, a - x) - mpmath.euler,
    "beta(a, x)": lambda x, a: mpmath.beta(a, x),
    "normal_pdf(x - a) + logit(a/(1 + x))": lambda x, a: (
        mpmath.npdf(x - a) + mpmath.log(a / (1 + x - a))
    ),
    "expm1(a*x) - log1p(a*x) + softplus(a - x)": lambda x, a: (
        mpmath.exp(a * x) - 1 - mpmath.log(1 + a * x) + mpmath.log(1 + mpmath.exp(a - x))
    ),
    "exprel(x*(a - 3/4))": lambda x, a: mpmath.hyp1f1(1, 2, x * (a - 0.75)),
    "boxcox(x, a - 3/4)": lambda x, a: (
        mpmath.log(x) * mpmath.hyp1f1(1, 2, (a - 0.75) * mpmath.log(x))
    ),
}


def test_kernels_and_balls_agree_with_mpmath():
    x, a = [0.375, 3.125], 0.75
    model = ael_symbolic.model([*DEFINITIONS], "x", "a")
    equations = bind(model, x * 5, [a]).equations.take(np.arange(2))
    theta, units = np.array([a]), np.eye(2 * len(DEFINITIONS)).reshape(-1, 2, len(DEFINITIONS))
    second = [equations.curvature(theta, unit) for unit in units]
    floats = [equations.values(theta), equations.jacobian(theta), np.array(second)]
    with flint.ctx.workprec(200), mpmath.workdps(60):
        balls = equations.balls([flint.arb(a)], 2)
        for order in range(3):
            expected = [
                mpmath.diff(lambda a, f=f, v=v: f(mpmath.mpf(v), a), a, order)
                for v in x
                for f in DEFINITIONS.values()
            ]
            np.testing.assert_allclose(floats[order].ravel(), np.array(expected, float), rtol=1e-13)
            for ball, value in zip(balls[order].flat, expected, strict=True):
                assert abs(ball - flint.arb(str(value))) < 1e-45 * abs(float(value))


RNG = np.random.default_rng(3)
SCORES = {
    "gamma": (
        ["log(gamma) - digamma(a) - log(b)", "gamma/b - a"],
        RNG.gamma(3, 2, 25),
        lambda x, a, b: a * mpmath.log(x / b) - x / b - mpmath.loggamma(a),
    ),
    "beta": (
        ["log(beta) - digamma(a) + digamma(a + b)", "log1p(-beta) - digamma(b) + digamma(a + b)"],
        RNG.beta(3, 2, 25),
        lambda x, a, b: a * mpmath.log(x) + b * mpmath.log(1 - x) - mpmath.log(mpmath.beta(a, b)),
    ),
    "weibull": (
        ["1/a + log(weibull/b)*(1 - (weibull/b)^a)", "(weibull/b)^a - 1"],
        2 * RNG.weibull(3, 25),
        lambda x, a, b: mpmath.log(a) + a * mpmath.log(x / b) - (x / b) ** a,
    ),
    "count": (
        ["digamma(count + a) - digamma(a) - log1p(b/a) + (b - count)/(a + b)", "count - b"],
        scipy.stats.nbinom(2, 0.4).ppf((np.arange(25) + 0.5) / 25),
        lambda x, a, b: mpmath.log(mpmath.rf(a, x) * a**a * b**x / (a + b) ** (a + x)),
    ),
}


@pytest.mark.parametrize("name", SCORES)
def test_the_scores_of_a_likelihood_fit_its_maximum(name):
    """Two of the columns are named like functions."""
    equations, x, log_density = SCORES[name]
    model = ael_symbolic.model(equations, [name], ["a", "b"])
    fit, proven = (ael.fit(model, x, [3, 2], method="el", digits=d) for d in (None, 30))
    np.testing.assert_allclose(np.array(proven.params, float), fit.params, rtol=1e-9)
    with mpmath.workdps(45):
        point = [mpmath.mpf(str(value)) for value in proven.params]
        for orders in [(1, 0), (0, 1)]:
            slope = mpmath.diff(
                lambda *t: sum(log_density(mpmath.mpf(v), *t) for v in x), point, orders
            )
            assert abs(slope) < 1e-25
