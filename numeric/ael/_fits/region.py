"""Joint confidence regions for two parameters, traced along rays from the estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ael import _tables as tables
from ael._arrays import Floats
from ael._errors import ConvergenceError, UndefinedError, collected, warn
from ael._fits.hypothesis import selector
from ael._inputs import as_floats
from ael._methods.calibration import check_confidence_level
from ael._profile.protocol import Inference
from ael._solver.boundary import boundary

if TYPE_CHECKING:
    import pandas as pd

Statistic = Callable[[Floats], float]

# Radii are in units of the region's first-order size. Past this one it counts as unbounded.
_FAR = 1e6
_CLEARLY = 1 - 1e-8  # A statistic below this share of the critical value is not so by rounding.
# Other pieces are looked for at these multiples of the radius, on every so many rays.
_BEYOND, _PROBED_EVERY = (1.5, 3.0, 10.0, 100.0), 4
_CHECKS_BETWEEN = 15  # points on the way to another minimum, any of which may show a gap
_QUADRATIC = 0.01  # Up to this value the statistic is near enough a quadratic form.
_FIRST_OFFSET = 1e-3  # of the estimate: a guess at where it reaches that value
_ANY_SIZE = 1e150  # The guess may be off by this factor, whose square is still a float.
_MOST_CORRELATED = 0.999999  # One round resolves an ellipse up to 1,000 times as long as wide.


@dataclass(frozen=True, repr=False, eq=False)
class ConfidenceRegion:
    """The pairs of values that a joint test does not reject.

    Attributes
    ----------
    names : tuple of str
    confidence_level
    critical : float
        The statistic on the boundary.
    estimate : ndarray, shape (2,)
    boundary : ndarray, shape (points, 2)
        Where rays from the estimate first leave the region, anticlockwise. A ray that never
        leaves has infinite coordinates.
    bounded : bool
        False if some ray never leaves.
    connected : bool
        False if values beyond the boundary were found to be in the region too: it is in pieces, or
        bends out of sight of the estimate. `contains` is right there as well.

    Examples
    --------
    >>> import ael
    >>> x = [[1, 2], [2, 1], [4, 5], [7, 3], [11, 9], [3, 8]]
    >>> region = ael.mean(x, "el").confidence_region((0, 1))
    >>> region.bounded, region.contains((5, 5)), region.contains((9, 2))
    (True, True, False)
    """

    names: tuple[str, ...]
    confidence_level: Any
    critical: float
    estimate: Floats
    boundary: Floats
    bounded: bool
    connected: bool
    _statistic: Statistic = field()

    def contains(self, point: Any) -> Any:
        """Whether a pair, or each pair in an array of shape (..., 2), is in the region.

        It runs the test there, so it does not depend on the traced boundary.

        Parameters
        ----------
        point : array_like
            The two parameters' values, in the order of `names`.

        Returns
        -------
        bool or array of bool
        """
        points = as_floats(point, "point")
        if points.shape[-1:] != (2,) or not np.isfinite(points).all():
            raise ValueError(f"point must be a pair of finite values of {self.names}, or pairs")
        inside = [self._statistic(pair) <= self.critical for pair in points.reshape(-1, 2)]
        return inside[0] if points.ndim == 1 else np.array(inside).reshape(points.shape[:-1])

    def __contains__(self, point: Any) -> bool:
        return bool(self.contains(point))

    def to_frame(self) -> "pd.DataFrame":
        """The boundary, with a column for each parameter."""
        import pandas as pd

        return pd.DataFrame(self.boundary, columns=list(self.names))

    def __repr__(self) -> str:
        return (
            f"ConfidenceRegion(names={self.names}, confidence_level={self.confidence_level}, "
            f"bounded={self.bounded}, connected={self.connected}, points={len(self.boundary)})"
        )

    def _repr_html_(self) -> str:
        shape = ("" if self.bounded else ", unbounded") + ("" if self.connected else ", in pieces")
        rows = [
            [name, tables.number(values.min()), tables.number(values.max())]
            for name, values in zip(self.names, self.boundary.T, strict=True)
        ]
        caption = f"{tables.percent(self.confidence_level)} confidence region{shape}"
        return tables.as_html(["", "from", "to"], rows, caption)


def statistic_at(inference: Inference, indices: list[int], values: Floats) -> float:
    """The float64 statistic for these parameters; inf where the model is not defined."""
    lhs = selector(tuple(indices), len(inference.names), False)
    try:
        with collected():  # Each of a curve's many values would repeat the same warnings.
            return float(inference.test(lhs, values).statistic)
    except UndefinedError:
        return math.inf


def confidence_region(
    inference: Any, indices: list[int], confidence_level: Any, points: int
) -> ConfidenceRegion:
    """The region of a float64 inference, found along `points` rays from the estimate."""
    names = tuple(inference.names[index] for index in indices)
    lhs, estimate = selector(tuple(indices), len(inference.names), False), inference.params[indices]
    critical = inference.critical(lhs, check_confidence_level(confidence_level))
    if inference.test(lhs, estimate).df < 2:
        raise ValueError(
            f"{list(names)} are collinear or constant, so their region has no area; use "
            "confidence_interval for one of them"
        )
    statistic = partial(statistic_at, inference, indices)

    def quick(values: Floats) -> float:
        """Never below the statistic. It finds the points, and the statistic checks them."""
        with collected():
            return inference.upper_bound(lhs, values)

    axes = _axes(quick, estimate, critical)
    outline = np.empty((points, 2))
    connected, radius = True, 1.0
    for number, angle in enumerate(np.linspace(0, 2 * math.pi, points, endpoint=False)):
        ray = axes @ (math.cos(angle), math.sin(angle))
        radius = _exit(quick, estimate, ray, critical, radius if 0 < radius < math.inf else 1.0)
        if 0 < radius < math.inf and statistic(estimate + radius * ray) < critical * _CLEARLY:
            radius = _exit(statistic, estimate, ray, critical, radius)
        if radius == math.inf:
            outline[number] = np.copysign(math.inf, ray)
            continue
        outline[number] = estimate + radius * ray
        if connected and number % _PROBED_EVERY == 0:
            connected = not any(
                _accepts(quick, estimate + times * radius * ray, critical) for times in _BEYOND
            )
    for theta in inference.other_minima:
        minimum = theta[indices]
        if connected and _accepts(statistic, minimum, critical):
            between = np.linspace(estimate, minimum, _CHECKS_BETWEEN + 2)[1:-1]
            connected = all(_accepts(statistic, point, critical) for point in between)
    bounded = bool(np.isfinite(outline).all())
    region = f"the {tables.percent(confidence_level)} region for {names[0]!r} and {names[1]!r}"
    if not bounded:
        warn(
            f"{region} is unbounded: in some directions the statistic never reaches "
            f"{critical:.4g}. AEL at a fixed level has a ceiling, which method='auto' avoids; "
            "otherwise the data say too little about these parameters"
        )
    if not connected:
        warn(
            f"{region} is in pieces, or bends out of sight of the estimate: `boundary` shows only "
            "the part around the estimate; use `contains` for other values"
        )
    return ConfidenceRegion(
        names, confidence_level, critical, estimate, outline, bounded, connected, statistic
    )


def _accepts(statistic: Statistic, point: Floats, critical: float) -> bool:
    try:
        return statistic(point) <= critical
    except ConvergenceError:
        return False  # No value in the region was found there, which is all that is claimed.


def _axes(statistic: Statistic, estimate: Floats, critical: float) -> Floats:
    """A map from the unit circle to about the boundary, so that rays spread evenly on it."""
    small = min(critical, 1.0) * _QUADRATIC + 2 * statistic(estimate)
    if not small < critical:
        raise ValueError(
            "at this confidence level the test rejects, or nearly rejects, the estimate itself, so "
            "there is no region around it; raise the level, or use another method"
        )
    axes = np.diag(np.where(estimate == 0, 1.0, abs(estimate)) * _FIRST_OFFSET)
    for _ in range(2):  # The second round resolves a thin ellipse that the first only roughs out.
        reach = [_exit(statistic, estimate, ray, small, 1.0, _ANY_SIZE) for ray in axes.T]
        axes = axes * np.where(np.isfinite(reach), reach, 1.0)
        sums, differences = (
            statistic(estimate + ray) + statistic(estimate - ray)
            for ray in (axes @ (0.5, 0.5), axes @ (0.5, -0.5))
        )
        r = (sums - differences) / (sums + differences) if 0 < sums + differences < math.inf else 0
        r = min(max(r, -_MOST_CORRELATED), _MOST_CORRELATED)
        axes = axes @ np.array([[1, -r], [0, 1]]) / (1, math.sqrt(1 - r * r))
    return axes * math.sqrt(critical / small)


def _exit(
    statistic: Statistic,
    estimate: Floats,
    ray: Floats,
    critical: float,
    guess: float,
    far: float = _FAR,
) -> float:
    """The multiple of `ray` at which the statistic reaches `critical`."""
    return boundary(
        lambda radius: (statistic(estimate + radius * ray), math.nan), critical, 0.0, guess, far=far
    )
