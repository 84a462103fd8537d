"""The named methods from the definitions of Liu & Chen (2010), in plain mpmath."""

from itertools import combinations, permutations, product

import mpmath
import numpy as np

from ael import reference

METHODS = ("el", "bel", "bel*", "ael", "ael*", "ael0")


def statistic(g, method, digits):
    """For unweighted rows that mpmath holds exactly."""
    mp = mpmath.MPContext()
    mp.dps, n = digits + 30, len(g)
    levels, divisor = (), 1
    if method == "ael0":
        levels = (max(1, mp.log(n) / 2),)
    elif method != "el":
        one, two = factor_parts(mp, g, reduced=method.endswith("*"))
        if method.startswith("bel"):
            divisor = 1 + (one - two) / n
        else:
            levels = (one / 2, two / 2)[: g.shape[1]]
    return mp.mpf(reference.statistic(g, levels, digits + 5)) / divisor


def factor_parts(mp, g, *, reduced):
    """b₁ and b₂, from the moments along the covariance's eigenvectors."""
    n, q = g.shape
    centred = np.frompyfunc(mp.mpf, 1, 1)(g)
    centred = centred - centred.sum(axis=0) / n
    y = centred @ np.array(mp.eigsy(mp.matrix((centred.T @ centred).tolist()))[1].tolist())

    def moment(*columns):
        return y[:, columns].prod(axis=1).sum() / n

    variance = [moment(r, r) * n / (n - reduced) for r in range(q)]

    def fourth(r, s):
        pair = variance[r] * variance[s]
        if not reduced:
            return moment(r, r, s, s) / pair
        estimate = (n * moment(r, r, s, s) - (2 + 4 * (r == s)) * pair) / (n - 4)
        return estimate / (pair - estimate / n)

    def third_squared(*columns):
        square = (moment(*columns) * n / (n - 3 * reduced)) ** 2
        square -= reduced * (moment(*columns, *columns) - square) / n
        return square / mp.fprod(variance[r] for r in columns)

    mixed = sum(third_squared(r, s, s) for r, s in permutations(range(q), 2)) / mp.mpf(2)
    one = sum(fourth(r, s) for r, s in product(range(q), repeat=2)) / 2
    one -= sum(third_squared(r, r, r) for r in range(q)) / 3 + mixed
    two = mixed + 2 * sum(third_squared(*rst) for rst in combinations(range(q), 3))
    return one / q, two / q
