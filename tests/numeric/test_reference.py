import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import ael
from ael.reference import bartlett_factor, interval, profile, statistic

A = np.array([1, 2, 4, 7, 11])
PLAIN = "2.068747149089099311664188630266103994969475474145631"


def test_fifty_digits_survive_pickling_and_leave_the_global_precision_alone():
    value = pickle.loads(pickle.dumps(statistic(A - 3)))
    assert isinstance(value, mpmath.mpf)
    assert mpmath.nstr(value, 52) == PLAIN
    assert mpmath.mp.prec == 53


@pytest.mark.parametrize(
    ("g", "options", "expected"),
    [
        (A - 12, {}, np.inf),
        (A - 11, {}, np.inf),
        (A - 5, {}, 0),
        (A - 12, {"levels": [1]}, 2.6733247762692),
        (A - 1e9, {"levels": [1]}, 2.91103166032369),
        (A - (1 + 2.0**-40), {}, 227.188987245582),
        ([-1] * 99 + [10], {}, 12.4668992758836),
        ((A - 3) * 1e150, {}, float(PLAIN)),
        ((A - 3) * 1e-150, {}, float(PLAIN)),
        ([-2, -1, 4, 8, 97], {"weights": [2, 1, 3, 1, 0]}, 3.01667050022649),
        ([-2, -1, 4, 8, 97], {"weights": [2, 1, 3, 1, 0], "levels": [1]}, 1.88953260254331),
        (np.c_[A - 3, 2 * A - 6], {}, float(PLAIN)),
        (np.c_[A - 3, 2 * A - 7], {}, np.inf),
        ([[1, 0], [-1, 0], [0, 1], [3, 2]], {}, np.inf),
        (["-0.2", Decimal("-0.1"), Fraction(1, 10), "0.4", "8e-1"], {}, float(PLAIN)),
    ],
)
def test_known_answers(g, options, expected):
    assert float(statistic(g, **options)) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "p", [Fraction(1, 3), Fraction(1, 10**100), Fraction(1, 2) + Fraction(1, 10**60)]
)
def test_two_points_have_a_closed_form(p):
    context = mpmath.MPContext()
    context.dps = 300
    product = 4 * p * (1 - p)
    expected = -2 * context.log(context.mpf(product.numerator) / product.denominator)
    assert abs(expected - statistic([-p, 1 - p], digits=60)) < expected * 1e-60


@pytest.mark.parametrize("g", [[], 3.0, [1, np.nan], [1, mpmath.inf], [1, "x"]])
def test_nonsense_is_refused(g):
    with pytest.raises(ValueError, match=r"^g "):
        statistic(g)


def centred(theta):
    return [x - theta[0] for x in A.tolist()]


def test_a_profile_of_a_mean_is_its_statistic():
    assert mpmath.nstr(profile(centred, [4], 0, 3, digits=52), 52) == PLAIN
    assert profile(centred, [4], 0, 3, signed=True) == pytest.approx(float(PLAIN) ** 0.5)
    assert mpmath.mp.prec == 53


def test_the_interval_of_two_points_has_a_closed_form():
    low, high = interval(lambda theta: [-theta[0], 1 - theta[0]], [0.5], digits=25)
    with mpmath.workdps(40):
        half = mpmath.sqrt(1 - mpmath.exp(-(mpmath.erfinv("0.95") ** 2))) / 2
        assert max(abs(low - 0.5 + half), abs(high - 0.5 - half)) < 1e-26


def test_the_factor_of_a_mean_has_a_closed_form():
    y = (A - A.mean()) / A.std()
    expected = (y**4).mean() / 2 - (y**3).mean() ** 2 / 3
    assert bartlett_factor(centred, [5], 0) == pytest.approx(expected, rel=1e-14)


def test_what_the_reference_cannot_do_it_refuses():
    with pytest.raises(TypeError, match="mpmath"):
        profile(lambda theta: A - float(theta[0]), [5], 0, 3)
    with pytest.raises(ValueError, match="tested"):
        profile(centred, [5], 1, 3)
    with pytest.raises(ValueError, match="not over-identified"):
        bartlett_factor(centred, [5])
    with pytest.raises(ael.ConvergenceError, match="hull"):
        profile(centred, [5], 0, 1e9, digits=3)
