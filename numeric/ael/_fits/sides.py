"""One-sided tests and confidence bounds, for any `Inference`."""

import math
from typing import Any

from ael._errors import warn
from ael._methods import sides
from ael._methods.results import TestResult
from ael._profile.protocol import Cut, Inference

# The root's mean is a term of order n^(-1/2); at this size the expansion behind it has failed.
_LARGEST_SHIFT = 1.0


def test(
    inference: Inference, lhs: Any, rhs: Any, alternative: str, digits: int | None
) -> TestResult:
    sides.require_one(len(lhs), alternative, "test one parameter, or one row of lhs")
    result, row = inference.test(lhs, rhs), lhs[0]
    shift = _rough_shift(inference, row)
    if digits is None:
        return sides.one_sided(result, inference.estimate(row) - rhs[0], shift, alternative)
    from ael._digits import sides as exact
    from ael._precise.numbers import to_fraction

    sign = to_fraction(inference.estimate(row)) - rhs[0]
    return exact.one_sided(
        result, sign, lambda: _shift(inference, row), alternative, inference.exact_law, digits
    )


def interval(
    inference: Inference, row: Any, name: str, confidence_level: Any, direction: int
) -> tuple[Any, Any]:
    """The bound is where the uncorrected root is a quantile plus its mean: a two-sided limit."""
    if math.isnan((ends := inference.range(row))[0]):  # The data cannot judge it, and it says why.
        return inference.interval(row, name, confidence_level)
    rough, central = inference.rough, float(2 * confidence_level - 1)
    critical = rough.critical(row[None].astype(float), abs(central)) if central else 0.0
    root = direction * math.copysign(math.sqrt(critical), central) + _rough_shift(inference, row)

    def exactly() -> Any:
        from ael._digits.sides import critical_root
        from ael._precise.numbers import to_rational

        quantile = critical_root(inference.exact_law, to_rational(confidence_level))
        exact = direction * quantile + _shift(inference, row)
        return exact * exact

    cut = Cut(-1 if root > 0 else 1, root * root, exactly)
    if root:
        bound = inference.interval(row, name, confidence_level, cut)[cut.side > 0]
    else:
        bound = inference.estimate(row)
        bound = bound if row.dtype == object else float(bound)
    least, most = map(type(bound), ends)
    return (bound, most) if direction > 0 else (least, bound)


def _shift(inference: Inference, row: Any) -> Any:
    return inference.root_shift(row) if sides.is_corrected(inference.method) else 0


def _rough_shift(inference: Inference, row: Any) -> float:
    shift = float(_shift(inference.rough, row.astype(float)))
    if abs(shift) > _LARGEST_SHIFT:
        warn(
            f"the correction for one side, {shift:.3g} standard errors, is too large to trust: the "
            "sample is small for this model; compare the result with that of method='el'"
        )
    return shift
