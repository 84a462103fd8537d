"""What must hold of the float64 answer to any problem. Each check raises AssertionError."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

import ael
from ael._errors import collected
from ael._methods.methods import as_method
from ael._precise.matrices import exact_matrix, independent_columns
from ael._precise.numbers import as_rationals

ACCURACY = 1e-9

_exact = np.frompyfunc(Fraction, 1, 1)


def fit(problem, digits=None):
    return ael.mean(problem.x, problem.method, weights=problem.weights, digits=digits)


def answer(problem, digits=None):
    """The test's result, or None if it refuses the problem."""
    try:
        with collected():
            return fit(problem, digits).test(problem.null)
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        return None


def assert_close(found, expected, what, accuracy=ACCURACY, floor=1e-300):
    found, expected = float(found), float(expected)
    close = math.isclose(found, expected, rel_tol=accuracy, abs_tol=floor)
    assert close, f"{what} is {found!r}, not {expected!r}"


def exact_rows(problem, levels):
    """The rows and the pseudo-observations as fractions, with their weights."""
    g = _exact(problem.x) - _exact(problem.null)
    weights = _exact(np.ones(len(g)) if problem.weights is None else problem.weights)
    kept, left = weights.copy(), getattr(problem.method, "trim", 0)
    for i in sorted(range(len(g)), key=lambda i: -g[i] @ g[i]) if left else ():
        kept[i], left = max(kept[i] - left, 0), max(left - kept[i], 0)
    mean = kept @ g / kept.sum()
    added = [sign * Fraction(a) * mean for sign, a in zip((-1, 1), levels, strict=False)]
    return np.vstack([g, *added]), np.concatenate([weights, _exact(np.ones(len(added)))])


def agrees_with_the_reference(problem, result, accuracy=ACCURACY):
    """At the levels reported. The reference's hull verdict is an exact linear program."""
    if rounding_decides(problem, result):
        return
    rows, weights = exact_rows(problem, result.levels)
    expected = float(
        ael.reference.statistic(rows, digits=15, weights=weights, index=_index(problem))
    )
    if isinstance(as_method(problem.method), ael.BEL) and result.factor is not None:
        expected /= 1 + result.factor / float(weights.sum())
    assert result.status == ("ok" if expected < math.inf else "outside_hull"), "the hull verdict"
    assert_close(result.statistic, expected, "the statistic", accuracy)


def agrees_with_the_proof(problem, result):
    """The whole method, its factor and its refusals included, against `digits=`."""
    proved = answer(problem, digits=15)
    assert (result is None) == (proved is None), "only one of the two refuses"
    if result is None or rounding_decides(problem, result):
        return
    assert (result.status, result.df) == (proved.status, proved.df), "the status or df"
    assert (result.factor is None) == (proved.factor is None), "only one has a factor"
    if _depends_on_axes(problem) and _axes_are_arbitrary(problem):
        return
    if result.factor is not None:
        assert_close(result.factor, proved.factor, "the factor", floor=ACCURACY)
    assert_close(result.statistic, proved.statistic, "the statistic")
    # A tail of exp(−W/2) has the statistic's absolute error as its relative error.
    allowance = ACCURACY * min(max(1, result.statistic), 2000)
    assert_close(result.pvalue, proved.pvalue, "the p-value", allowance)


def probabilities_meet_the_constraints(problem, result):
    if result.status != "ok":
        assert (result.statistic, result.pvalue) == (math.inf, 0), "outside the hull"
        return
    if rounding_decides(problem, result):
        return
    rows, weights = (array.astype(float) for array in exact_rows(problem, result.levels))
    p = result.probabilities
    if _index(problem) >= 0:
        assert np.array_equal(np.sign(p), np.sign(weights)), "a probability has the wrong sign"
    assert _index(problem) == -2 or (p >= 0).all(), "a probability is negative"
    assert abs(p.sum() - 1) <= ACCURACY * abs(p).sum(), "the total probability"
    assert (abs(p @ rows) <= ACCURACY * (abs(p) @ abs(rows))).all(), "the constraints do not hold"


def ignores_row_order(problem, result):
    if getattr(problem.method, "trim", 0) or (
        _depends_on_axes(problem) and _axes_are_arbitrary(problem)
    ):
        return  # Ties, of norms or of eigenvalues, are broken by order.
    order = problem.rng.permutation(len(problem.x))
    weights = None if problem.weights is None else problem.weights[order]
    shuffled = answer(problem._replace(x=problem.x[order], weights=weights))
    assert_close(shuffled.statistic, result.statistic, "the shuffled statistic", 2 * ACCURACY)


def ignores_linear_maps(problem, result):
    """Only maps that float64 applies exactly leave the problem the same."""
    if _depends_on_axes(problem) or getattr(problem.method, "trim", 0):
        return
    if rounding_decides(problem, result):
        return
    rng, both = problem.rng, np.vstack([problem.x, problem.null])
    q = both.shape[1]
    shear = np.eye(q) + np.triu(rng.integers(-2, 3, size=(q, q)), 1)
    if np.array_equal(_exact(both @ shear), _exact(both) @ _exact(shear)):
        both = both @ shear
    both = both[:, rng.permutation(q)] * np.ldexp(rng.choice([-1, 1], q), rng.integers(-60, 60, q))
    moved = answer(problem._replace(x=both[:-1], null=both[-1]))
    assert_close(moved.statistic, result.statistic, "the mapped statistic", 2 * ACCURACY)


def adjustment_never_raises_the_statistic(problem, _):
    n = len(problem.x) if problem.weights is None else problem.weights.sum()
    level = n * problem.rng.choice([0, 1e-9, problem.rng.random(), 1])
    plain, adjusted = (answer(problem._replace(method=m)) for m in ("el", ael.AEL(level=level)))
    assert 0 <= adjusted.statistic <= plain.statistic * (1 + 2 * ACCURACY), f"at level {level}"


def limits_have_the_critical_value(problem, _):
    """Just inside a limit the test accepts, and just outside it rejects."""
    column = problem._replace(x=problem.x[:, 0])
    level = problem.rng.choice([0.5, 0.95, 0.9999])
    with collected() as notes:
        try:
            fitted = fit(column)
            low, high = fitted.confidence_interval(level)
        except ValueError:
            assert getattr(problem.method, "trim", 0) or answer(column._replace(null=0)) is None
            return
        if math.isinf(high) or low == high:
            assert notes, "a degenerate interval came with no warning"
            far = fitted.params[0] + 1e6 * (np.ptp(column.x) + abs(fitted.params[0]) + 1)
            assert (fitted.test(far).pvalue > 1 - level) == math.isinf(high), "far from the data"
            return
        for limit, side in ((low, -1), (high, 1)):
            step = side * max(ACCURACY * (high - low), 2 * math.ulp(limit))
            inner, outer = (fitted.test(limit + move).pvalue for move in (-step, step))
            assert outer <= 1 - level, f"{limit!r} is too near at {level}"
            assert inner >= 1 - level or high - low < 2 * abs(step), f"{limit!r} is too far"


def rounding_decides(problem, result):
    """Two conventions of float64, which differ from the exact problem within its last place.

    A null value that keeps a relation between the columns to rounding keeps it; and `trim` may
    take either of two rows whose norms agree to rounding.
    """
    x = problem.x if problem.weights is None else problem.x[problem.weights > 0]
    if result.df < x.shape[1]:
        exact_rank = len(independent_columns(_matrix(_exact(x) - _exact(problem.null))))
        singular = np.linalg.svd((x - problem.null) / (abs(x).max(axis=0) + 1e-300))[1]
        if result.df < exact_rank and singular[result.df] < 1e-14 * len(x):
            return True
    if not getattr(problem.method, "trim", 0):
        return False
    norms = sorted((row @ row for row in _exact(x) - _exact(problem.null)), reverse=True)
    return any(0 < a - b < a / 10**15 for a, b in pairwise(norms))


def _index(problem):
    return as_method(problem.method)._divergence.exact


def _matrix(fractions):
    return exact_matrix(as_rationals(fractions, "g"))


def _depends_on_axes(problem):
    method = as_method(problem.method)
    factor = getattr(method, "factor", None)
    split = factor == "reduced-bias" or (factor == "moment" and isinstance(method, ael.AEL))
    return split and problem.x.shape[1] > 1


def _axes_are_arbitrary(problem):
    """Whether two positive eigenvalues of the covariance are exactly equal."""
    g, weights = exact_rows(problem, ())
    centred = g - weights @ g / weights.sum()
    _, factors = _matrix(centred.T * weights @ centred).charpoly().factor_squarefree()
    return any(power > 1 and (factor.degree() > 1 or factor(0)) for factor, power in factors)


INVARIANTS = (
    probabilities_meet_the_constraints,
    ignores_row_order,
    ignores_linear_maps,
    adjustment_never_raises_the_statistic,
    limits_have_the_critical_value,
)
