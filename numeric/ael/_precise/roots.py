"""Proved roots: a change of sign in one unknown, and Krawczyk's test in several."""

from collections.abc import Callable

import numpy as np
from flint import arb, ctx

from ael._errors import ConvergenceError
from ael._precise.matrices import ball_matrix, midpoints, product, to_array, vector
from ael._precise.numbers import Objects
from ael._precise.precision import Imprecise

_NEWTON_STEPS = 100


def crossing(excess: Callable[[arb], arb], centre: arb, guess: arb, bits: int) -> arb:
    """A ball, `bits` bits accurate, with `excess` proved to have opposite signs at its ends.

    `excess` is negative at `centre`, which is never evaluated, and turns positive or infinite
    somewhere in the direction of `guess`. Its arguments are exact.
    """
    direction = 1 if guess > centre else -1
    if not guess != centre:
        raise Imprecise
    tolerance = arb((1, -bits - 2))
    inner, outer = centre, None
    point, last, last_move = guess.mid(), None, arb.pos_inf()
    growth = arb(2)
    for _ in range(1000 + 4 * ctx.prec):
        value, nudge = excess(point), abs(point) * tolerance * direction
        if value > 0:
            outer = point
        elif value < 0:
            inner = point
        else:
            inner, outer = (point - nudge).mid(), (point + nudge).mid()
            if not (excess(inner) < 0 and excess(outer) > 0):
                raise Imprecise
        if outer is not None and inner.union(outer).rel_accuracy_bits() >= bits:
            return inner.union(outer)

        # The first move is tiny, since the guess is usually right to float64.
        move = (point - centre) * arb((1 if value < 0 else -1, -32))
        if last is not None:
            move = (value.mid() * (last[0] - point) / (value.mid() - last[1])).mid()
        if abs(move) < abs(nudge):
            move = nudge if value < 0 else -nudge
        last, target = (point, value.mid()), (point + move).mid()
        farthest = centre + (inner - centre) * growth if outer is None else outer
        ahead = (target - inner) * direction > 0 and (farthest - target) * direction > 0
        if ahead and abs(move) < last_move / 2:
            last_move = arb.pos_inf() if abs(move) < abs(point - centre) / 2**31 else abs(move)
        elif outer is None:
            target, growth = farthest.mid(), _hastened(growth)
        else:
            target, growth = _between(inner, outer, growth), _hastened(growth)
        point = target
    raise ConvergenceError("the search for a limit did not close in on it")


def _hastened(growth: arb) -> arb:
    return min(growth * growth, arb((1, ctx.prec // 4)))


def _between(a: arb, b: arb, growth: arb) -> arb:
    """A point that halves the bracket: in ratio, if its ends differ by orders of magnitude."""
    near, far = sorted((a, b), key=abs)
    if near.is_zero():
        return (far / growth).mid()
    if a * b < 0:
        return arb(0)
    if abs(far) > 4 * abs(near):
        return ((a * b).sqrt() * far.sgn()).mid()
    return ((a + b) / 2).mid()


def enclose_root(system: Callable[[Objects], tuple[Objects, Objects]], start: Objects) -> Objects:
    """Balls proved to hold exactly one root of `system`, which gives values and their Jacobian.

    `start` must be close enough for Newton's method.
    """
    point = midpoints(start)
    sizes = abs(point)
    for _ in range(_NEWTON_STEPS):
        values, jacobian = system(point)
        if not all(x.is_finite() for x in (*values, *jacobian.flat)):
            raise Imprecise
        rough_inverse = _rough_inverse(jacobian)
        step = rough_inverse @ values
        # An unknown whose value is zero would gain digits for ever, so its past sets its scale.
        sizes = np.maximum(sizes, abs(point))
        rounding = sizes * arb((1, 4 - ctx.prec))
        if not any(abs(s) > 4 * s.rad() + r for s, r in zip(step, rounding, strict=True)):
            break
        point = midpoints(point - step)
    else:
        raise ConvergenceError(
            "digits= cannot refine this result: Newton's method does not converge from the "
            "float64 solution, which is singular or at a jump; leave digits out"
        )

    # The root is in the box if Newton's map, with the Jacobian of the whole box, stays inside it.
    image = -step
    for _ in range(4):
        radii = 4 * abs(image) + rounding + arb((1, -64 * ctx.prec))
        offsets = vector(arb(0, radius.abs_upper()) for radius in radii)
        slack = np.eye(len(point), dtype=int) - product(rough_inverse, system(point + offsets)[1])
        image = slack @ offsets - step
        if all(box.contains_interior(x) for box, x in zip(offsets, image, strict=True)):
            return point + image
    raise Imprecise


def _rough_inverse(matrix: Objects) -> Objects:
    """Exact numbers, with no error bound: the proof holds whatever they are."""
    identity = np.eye(len(matrix), dtype=object)
    try:
        rough = ball_matrix(matrix).solve(ball_matrix(identity), algorithm="approx")
    except ZeroDivisionError:
        raise Imprecise from None
    found = midpoints(to_array(rough))
    if not all(abs(x - 1) < 2.0**-20 for x in (found * matrix.T).sum(axis=1)):
        raise Imprecise
    return found
