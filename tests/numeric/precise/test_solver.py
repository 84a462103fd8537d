import math

import numpy as np
import pytest
from flint import arb, ctx, fmpq
from scipy.optimize import linprog

from ael import reference
from ael._errors import ConvergenceError
from ael._precise import dual, solve_floats
from ael._precise.hull import surrounds_zero
from ael._precise.matrices import exact_matrix, vector
from ael._precise.numbers import as_rationals, to_ball
from ael._precise.precision import Goal, Imprecise, working_precision
from ael._precise.roots import crossing, enclose_root
from ael._precise.sample import Sample

A = np.array([[1.0], [2], [4], [7], [11]])
NORMAL = np.random.default_rng(0).normal(size=(20, 3))


def face(gap):
    return np.array([[1, -gap, 0.3], [-1.3, -gap, 0.2], [0.1, -gap, -1], [0.5, 1, 2], [3, 2, 1]])


@pytest.mark.parametrize(
    ("g", "weights", "levels"),
    [
        (A - 3, None, ()),
        (A - 11, None, ()),
        (A - 5, None, (1,)),
        (A - 3, None, (5,)),
        (A - 12, None, (0,)),
        (A - 12, None, (-1, -2)),
        (A * 0, None, ()),
        (np.array([[1e-100], [1], [-1]]), None, ()),
        (np.array([[-1e-60], [1], [2]]), None, ()),
        (np.c_[A - 3, 2 * A - 7], None, (1, 0.25)),
        (face(0), None, ()),
        (face(1e-25), None, ()),
        (NORMAL * [1e-300, 1, 1e300], None, (1.5,)),
        (NORMAL + 0.7, np.where(NORMAL[:, 0] < 0, 1e-9, 1), ()),
        (NORMAL, np.arange(20.0), (2, -0.5)),
        (NORMAL.T, None, ()),
        (NORMAL.T, None, (1,)),
    ],
)
def test_floats_agree_with_the_reference(g, weights, levels):
    statistic, multiplier, probabilities, _ = solve_floats(g, weights, levels)
    expected = float(reference.statistic(g, levels, 17, weights=weights))
    assert statistic == pytest.approx(expected, rel=1e-15, abs=0)
    assert len(multiplier) == g.shape[1]
    assert len(probabilities) == len(g) + len(levels)
    assert math.isinf(statistic) or probabilities.sum() == pytest.approx(1, abs=1e-14)


def test_the_shift_is_subtracted_exactly():
    statistic = solve_floats(np.array([[0.0], [1.0]]), shift=np.array([1e-200]))[0]
    assert statistic == pytest.approx(-2 * math.log(4e-200), rel=1e-15)


def test_hull_verdicts_on_tied_points_agree_with_a_linear_program():
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(150):
        points = rng.integers(-1, 3, size=(rng.integers(1, 12), rng.integers(1, 5)))
        zeros = np.zeros(points.shape[1])
        program = linprog(np.zeros(len(points)), A_eq=points.T, b_eq=zeros, bounds=(1, None))
        verdicts.append(surrounds_zero(exact_matrix(as_rationals(points, "g"))))
        assert verdicts[-1] == program.success
    assert 30 < sum(verdicts) < 120


def test_a_face_among_thousands_of_tied_rows():
    points = np.random.default_rng(2).integers(-2, 3, size=(3000, 4))
    points[:, 0] = np.abs(points[:, 0]) - points[:, 1]
    assert not surrounds_zero(exact_matrix(as_rationals(points, "g")))
    points[-1] = [-1, 0, 0, 0]
    assert surrounds_zero(exact_matrix(as_rationals(points, "g")))


@pytest.mark.parametrize("lightest", [1, 1e-3])
def test_the_proof_holds_at_a_point_that_is_not_the_optimum(lightest):
    weights = np.array([1.0, 2, 1, 3, lightest])
    sample = Sample(as_rationals(A - 3, "g"), as_rationals(weights, "w"))
    with working_precision(200):
        best = sample.solve((), dual.Dual())
        rows, balls = vector(map(arb, (A - 3).flat))[:, None], vector(map(arb, weights))
        matrix, near = dual.ball_matrix(rows), best.multiplier + 0.005 * math.sqrt(lightest)
        point = dual._expand(rows, matrix, balls, dual._times(matrix, near))
        assert point.decrement < lightest / 16
        loose = dual._enclose(point, near, balls, arb(lightest))
        assert loose.statistic.contains(to_ball(reference.statistic(A - 3, weights=weights)))
        assert loose.multiplier[0].contains(best.multiplier[0])
        for wide, narrow in zip(loose.masses, best.masses, strict=True):
            assert wide.contains(narrow * balls.sum())


def test_a_level_that_is_a_ball_covers_every_level_in_it():
    with working_precision(100):
        found = Sample(as_rationals(A - 12, "g")).solve([arb(1, 1e-6)], dual.Dual())
        for level in (1 - 9e-7, 1 + 9e-7):
            assert found.statistic.contains(to_ball(reference.statistic(A - 12, [level])))


def test_a_level_of_unknown_sign_leaves_the_hull_undecided():
    with working_precision(100), pytest.raises(Imprecise):
        Sample(as_rationals(A - 12, "g")).solve([arb(0, 1e-20)], dual.Dual())


def test_precision_is_restored_when_nothing_settles():
    before = ctx.prec
    goal = Goal(100)
    with pytest.raises(ConvergenceError, match="bits"):
        goal.reach(lambda: goal.accept(arb(1, 0.1)))
    assert ctx.prec == before


@pytest.mark.parametrize("guess", [1e-40, 1.4, 1e40])
@pytest.mark.parametrize("square", [fmpq(2), fmpq(4), fmpq(1, 10**300), fmpq(10**300)])
def test_crossing_from_any_guess(guess, square):
    with working_precision(260):
        root = crossing(lambda x: (x * x / square).log(), arb(0), arb(guess), 200)
        assert root.rel_accuracy_bits() >= 200
        assert root.contains(arb(square).sqrt())


def test_krawczyk_encloses_a_simple_root_and_refuses_a_near_miss():
    def circle_and_line(x):
        jacobian = np.array([2 * x, [arb(1), arb(-1)]])
        return vector([x @ x - 1, x[0] - x[1]]), jacobian

    with working_precision(200):
        root = enclose_root(circle_and_line, vector([arb(0.7), arb(0.6)]))
        assert root[0].overlaps(arb(2).rsqrt())
        assert root[0].rel_accuracy_bits() > 180
        with pytest.raises(ConvergenceError):
            enclose_root(lambda x: (x * x + 1e-200, 2 * x[:, None]), vector([arb(1e-80)]))
