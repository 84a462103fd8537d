import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from ael.reference import statistic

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
