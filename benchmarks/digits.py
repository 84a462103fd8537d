"""Time `digits=` against plain Newton in mpmath, at n = 200 and q = 3.

    python benchmarks/digits.py

Both sides start from the same float64 array. The peer starts at λ = 0 and gives the statistic
alone; ael also gives the p-value, the multiplier, the probabilities and a proof.
"""

import sys
from functools import partial
from typing import Any

import mpmath
import numpy as np
from timing import best_times, duration, hardware, print_table

import ael

TARGETS = {50: 10, 1000: 4}


def plain_newton(g: np.ndarray, digits: int) -> Any:
    """Undamped, and with the logarithms taken only once, at the end."""
    with mpmath.workdps(digits + 10):
        rows = [[mpmath.mpf(x) for x in row] for row in g.tolist()]
        q = g.shape[1]
        multiplier = [mpmath.mpf(0)] * q
        while True:
            gradient, hessian = [0] * q, [[0] * q for _ in range(q)]
            denominators = [1 + mpmath.fdot(multiplier, row) for row in rows]
            for row, denominator in zip(rows, denominators, strict=True):
                scaled = [x / denominator for x in row]
                for r in range(q):
                    gradient[r] += scaled[r]
                    for s in range(q):
                        hessian[r][s] += scaled[r] * scaled[s]
            step = mpmath.lu_solve(hessian, gradient)
            if mpmath.norm(step) < mpmath.mpf(10) ** -digits:
                return 2 * mpmath.fsum(map(mpmath.log, denominators))
            multiplier = [x + move for x, move in zip(multiplier, step, strict=True)]


def main() -> int:
    g = np.random.default_rng(0).exponential(size=(200, 3)) - 0.95
    print(f"{hardware()}; mpmath {mpmath.__version__} with {mpmath.libmp.BACKEND} integers")
    rows, missed = [], False
    for digits, target in TARGETS.items():
        ours = partial(ael.moment_test, g, "el", digits=digits)
        peer = partial(plain_newton, g, digits)
        with mpmath.workdps(digits + 10):
            if abs(ours().statistic / peer() - 1) > mpmath.mpf(10) ** -digits:
                raise SystemExit(f"the two disagree at {digits} digits")
        mine, theirs = best_times(ours, peer)
        rows.append((digits, duration(mine), duration(theirs), f"{theirs / mine:.1f}", target))
        missed |= theirs / mine < target
    print_table(("digits", "ael", "mpmath", "times faster", "target"), rows)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
