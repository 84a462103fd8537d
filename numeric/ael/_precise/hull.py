"""The exact decision whether empirical likelihood has a solution."""

from flint import fmpq_mat, fmpz_mat


def surrounds_zero(rows: fmpq_mat) -> bool:
    """Whether zero is in the relative interior of the rows' convex hull."""
    return not _apart(rows)


def face(rows: fmpq_mat) -> list[int]:
    """The rows of the least face of the hull that holds zero; none if zero is outside."""
    kept, table = list(range(rows.nrows())), rows.tolist()
    while kept and (apart := _apart(fmpq_mat([table[i] for i in kept]))):
        kept = [i for place, i in enumerate(kept) if place not in apart]
    return kept


def _apart(rows: fmpq_mat) -> set[int]:
    """The rows strictly on one side of a plane through zero that has none on its other side.

    There are none if Σ (1 + yᵢ) gᵢ = 0 for some y ≥ 0. This is phase one of the revised simplex
    method, in integers: the basis is q × q, and a pivot reads the n rows in one matrix product.
    """
    points = rows.numer_denom()[0]
    n, q = points.nrows(), points.ncols()
    target = (fmpz_mat(1, n, [-1] * n) * points).transpose()
    basis = fmpz_mat(q, q)
    for r in range(q):
        basis[r, r] = 1 if target[r, 0] >= 0 else -1
    # The artificial variables have negative labels, so that Bland's rule drops them first.
    labels = list(range(-q, 0))
    shortfall = None
    while True:
        amounts = basis.solve(target).entries()
        before, shortfall = shortfall, sum(amounts[r] for r in range(q) if labels[r] < 0)
        if not shortfall:
            return set()
        costs = fmpz_mat(q, 1, [int(label < 0) for label in labels])
        prices = basis.transpose().solve(costs).numer_denom()[0]
        gains = (points * prices).entries()
        best = max(gains)
        if best <= 0:
            return {i for i in range(n) if gains[i] < 0}
        # The largest gain is quick; the first positive one cannot cycle when ties stall progress.
        stalled = shortfall == before
        entering = next(i for i in range(n) if gains[i] > 0) if stalled else gains.index(best)
        column = [points[entering, r] for r in range(q)]
        rates = basis.solve(fmpz_mat(q, 1, column)).entries()
        *_, leaving = min((amounts[r] / rates[r], labels[r], r) for r in range(q) if rates[r] > 0)
        labels[leaving] = entering
        for r in range(q):
            basis[r, leaving] = column[r]
