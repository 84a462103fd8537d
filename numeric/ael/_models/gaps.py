"""Regressions in which some coefficients cannot be judged, while the others can.

An empty cell leaves a direction of θ free. A category of one row, or with one outcome only, is met
exactly under every reweighting, so its rows bear on nothing else and say nothing of their own
variation. The model is fitted to the other rows, on a basis of their columns. A combination of the
coefficients keeps its meaning if it is estimable there.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ael._arrays import Floats
from ael._linalg.rank import column_sizes

_DEPENDENT = 1e-11  # What rounding leaves of a column that others span, beside its own length.
_CANCELLED = 1e-8  # The same for a sum of coefficients, which a solve has made less accurate.


class Gaps(NamedTuple):
    """The fitted coefficients φ are those at `places`, with the others held at 0."""

    names: tuple[str, ...]
    places: list[int]
    unseen: Floats  # Its columns span the changes of θ that no row in use shows,
    free: Floats  # and these the ones that the rows set aside leave open too.
    completion: Floats  # A θ that also meets the rows set aside is completion @ (φ, 1).
    note: str

    def judges(self, rows: Any) -> bool:
        """Whether these combinations of the coefficients have tests and intervals."""
        return _annuls(rows, self.unseen)

    def estimate(self, row: Any, fitted: Floats) -> float:
        if not _annuls(row, self.free):
            return np.nan
        return float(np.asarray(row, float) @ self.completion @ np.append(fitted, 1))


def find_gaps(
    names: tuple[str, ...],
    design: Floats,
    used: NDArray[np.bool_],
    targets: Floats,
    causes: list[str],
) -> Gaps:
    """`targets` are the values of design @ θ that meet each row; those not finite tell nothing."""
    places, unseen = column_basis(design[used])
    met = ~used & np.isfinite(targets)
    known = np.column_stack([np.eye(len(names))[:, places], np.zeros(len(names))])
    left = np.column_stack([-design[met][:, places], targets[met]])
    completion = known + unseen @ np.linalg.pinv(design[met] @ unseen) @ left
    lost = [name for name, row in zip(names, unseen, strict=True) if row.any()]
    shown = ", ".join(map(repr, lost[:6])) + (f" and {len(lost) - 6} more" * (len(lost) > 6))
    note = (
        f"there is no interval or test for {shown}: {'; '.join(dict.fromkeys(causes))}. The other "
        "coefficients are not affected. Merge categories to avoid this"
    )
    if len(lost) > unseen.shape[1]:
        note += "; if the reference category is at fault, choose another, as in C(g, ref='b')"
    return Gaps(names, places, unseen, column_basis(design[used | met])[1], completion, note)


def column_basis(matrix: Floats) -> tuple[list[int], Floats]:
    """The columns that earlier ones do not span, and a basis of the null space."""
    sizes = column_sizes(matrix)
    triangle: Any = np.linalg.qr(matrix / sizes, mode="r")
    places, basis = [], np.empty((len(triangle), 0))
    for place, column in enumerate(triangle.T):
        rest = column - basis @ (column @ basis)
        rest -= basis @ (rest @ basis)  # A second pass removes what rounding left of the first.
        if (length := np.linalg.norm(rest)) > _DEPENDENT * np.linalg.norm(column):
            places.append(place)
            basis = np.column_stack([basis, rest / length])
    null = np.delete(np.eye(len(sizes)), places, axis=1)
    null[places] = -np.linalg.solve(basis.T @ triangle[:, places], basis.T @ triangle @ null)
    null[abs(null) < _CANCELLED] = 0
    return places, null / sizes[:, None]


def _annuls(rows: Any, directions: Floats) -> bool:
    rows = np.asarray(rows, float)
    return bool((abs(rows @ directions) <= _CANCELLED * abs(rows) @ abs(directions)).all())
