"""Seeded random problems, most of them hard. The tests and benchmarks/stress.py share them."""

import random
from typing import NamedTuple

import numpy as np

import ael

METHODS = (
    *("el", "bel", "bel*", "ael", "ael*", "ael0", "auto"),
    ael.AEL(level=1),
    ael.AEL(factor=3.17),
    ael.BEL(factor="unit-free"),
    ael.AEL(level=1, trim=1),
    ael.EL(calibration="f"),
    *("et", "cue", ael.CressieRead(-1.5), ael.CressieRead(0.5, level=1)),
)
_SHARES = {"el": 3, "auto": 2}


class Problem(NamedTuple):
    """The hypothesis that the rows of x have mean `null`."""

    kind: str
    x: np.ndarray
    null: np.ndarray
    weights: np.ndarray | None
    method: object
    rng: np.random.Generator


def _inside(rng, x):
    return rng.dirichlet(np.full(len(x), rng.choice([0.3, 1, 10]))) @ x


def _integers(rng, n, q):
    return rng.integers(-40, 41, size=(n, q)).astype(float)


def _mixing(rng, q):
    """An integer matrix of determinant one, which moves small integers without rounding."""
    lower, upper = rng.integers(-2, 3, size=(2, q, q))
    return (np.tril(lower, -1) + np.eye(q)) @ (np.triu(upper, 1) + np.eye(q))


def plain(rng, n, q):
    x = rng.normal(size=(n, q)) @ rng.normal(size=(q, q))
    return x, _inside(rng, x)


def heavy_tails(rng, n, q):
    x = rng.standard_cauchy(size=(n, q)) ** rng.choice([1, 2, 3])
    return x, np.median(x, axis=0)


def tied(rng, n, q):
    x = rng.integers(0, rng.choice([2, 3, 5]), size=(n, q)).astype(float)
    return x, rng.integers(0, 5, size=q) / 4


def _face(rng, n, q, depth):
    """Rows on a vertex, edge or face and to one side of it, and a null `depth` towards them."""
    flat = rng.integers(1, q + 1)
    x = _integers(rng, n, q)
    x[:, :flat] = np.abs(x[:, :flat]) + 1
    x[: q + 1, :flat] = 0
    x[0, flat:] = -x[1 : q + 1, flat:].sum(axis=0)
    mixing = _mixing(rng, q) if rng.random() < 0.5 else np.eye(q)
    return x @ mixing, depth * x[q + 1 :].sum(axis=0) @ mixing


def on_hull(rng, n, q):
    return _face(rng, n, q, 0)


def near_hull(rng, n, q):
    return _face(rng, n, q, 2.0 ** -rng.integers(10, 90))


def just_outside(rng, n, q):
    return _face(rng, n, q, -(2.0 ** -rng.integers(10, 90)))


def rounded_face(rng, n, q):
    """The midpoint of two rows, which rounding puts on either side of any face that holds them."""
    x = rng.normal(size=(q + 2, q))
    return x, (x[0] + x[1]) / 2


def far_outside(rng, n, q):
    return rng.normal(size=(n, q)), rng.normal(size=q) * 10 ** rng.uniform(0.5, 12)


def mixed_scales(rng, n, q):
    x, null = plain(rng, n, q)
    scales = 10.0 ** rng.choice([-150, -12, 0, 12, 150], size=q)
    return x * scales, null * scales


def distant_origin(rng, n, q):
    x, origin = rng.normal(size=(n, q)), 10.0 ** rng.integers(3, 12, size=q)
    return x + origin, _inside(rng, x) + origin


def nearly_collinear(rng, n, q):
    x = rng.normal(size=(n + 1, q + 1))
    x[:, -1] = x[:, :-1].sum(axis=1) + x[:, -1] * 10 ** rng.uniform(-11, -3)
    return x, _inside(rng, x)


def collinear(rng, n, q):
    """The null keeps the relation between the columns, or else breaks it."""
    x, extend = _integers(rng, n, q), np.c_[np.eye(q), rng.integers(1, 4, size=q)]
    null = np.round(_inside(rng, x) * 64) / 64 @ extend
    null[-1] += rng.choice([0, 0, 1, 2.0**-20])
    order = rng.permutation(q + 1)
    return (x @ extend)[:, order], null[order]


def constant_column(rng, n, q):
    x, null = plain(rng, n, q)
    place = rng.integers(q + 1)
    return np.insert(x, place, 0.1, axis=1), np.insert(null, place, rng.choice([0.1, 0.1, 0.3]))


def few_rows(rng, n, q):
    x = _integers(rng, rng.integers(1, q + 2), q + 1) * 12
    return x, x.mean(axis=0) if rng.random() < 0.2 else (x.sum(axis=0) + x[0]) / (len(x) + 1)


def at_the_mean(rng, n, q):
    x = _integers(rng, n, q)
    x[0] -= x.sum(axis=0)
    return x, np.zeros(q)


def tiny_statistic(rng, n, q):
    if rng.random() < 0.5:
        return at_the_mean(rng, n, q)[0], rng.normal(size=q) * 10 ** -rng.uniform(3, 60)
    x = rng.normal(size=(n, q))
    return x, x.mean(axis=0)


KINDS = (
    *(plain, heavy_tails, tied, on_hull, near_hull, just_outside, rounded_face, far_outside),
    *(mixed_scales, distant_origin, nearly_collinear, collinear, constant_column, few_rows),
    *(at_the_mean, tiny_statistic),
)


def _weights(rng, n):
    match rng.integers(8):
        case 0:
            return np.append(rng.integers(0, 4, size=n - 1), 1.0)
        case 1:
            return rng.exponential(2, size=n)
        case 2:
            return 10 ** rng.uniform(-6, 6, size=n)
    return None


def draw(kind, seed):
    """A problem that stays the same whatever else is added to `KINDS` or `METHODS`."""
    rng = np.random.default_rng(seed)
    q = int(rng.choice([1, 1, 2, 2, 3, 4]))
    x, null = kind(rng, q + int(rng.choice([2, 3, 5, 8, 12, 30])), q)
    rng.integers(2)  # The seeds of past faults count on one draw being made here.
    # Rendezvous hashing: a new method takes over only the seeds that it wins.
    method = max(METHODS, key=lambda m: _ticket(m, seed) ** (1 / _SHARES.get(m, 1)))
    return Problem(kind.__name__, x, null, _weights(rng, len(x)), method, rng)


def _ticket(method, seed):
    return random.Random(f"{method!r} {seed}").random()
