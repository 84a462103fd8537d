"""What every method is, and what its definition may use."""

import math
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from ael._divergence import LIKELIHOOD, Divergence
from ael._methods.adjustment import UNADJUSTED, Adjustment, Number
from ael._methods.auto import ModelRule

CALIBRATIONS = ("chi2", "f", "bootstrap")
NAMES: dict["Method", str] = {}


@dataclass(frozen=True, repr=False)
class Method:
    """What all methods share. See `EL`, `BEL` and `AEL`."""

    _: KW_ONLY
    calibration: str = "chi2"

    def __post_init__(self) -> None:
        if self.calibration not in CALIBRATIONS:
            raise ValueError(
                f"calibration={self.calibration!r} is unknown; use one of {CALIBRATIONS}"
            )

    @cached_property
    def _estimator(self) -> str | None:
        """The estimator of the Bartlett factor that `_adjustment` needs, if any."""
        factor = getattr(self, "factor", None)
        return factor if isinstance(factor, str) else None

    def _adjustment(self, n: Number, df: int, parts: tuple[Number, ...]) -> Adjustment:
        """`parts` is the estimate: (), (b,), (b₁, b₂) with b = b₁ − b₂, or (b, skewness)."""
        return UNADJUSTED

    @property
    def _model_rule(self) -> ModelRule | None:
        """What takes the place of `_adjustment` in a test of parameters that are not means."""
        return None

    @cached_property
    def _divergence(self) -> Divergence:
        return LIKELIHOOD

    @property
    def _description(self) -> str:
        """The method in words, for a summary."""
        return "empirical likelihood, uncorrected"

    def _require_correctable(self) -> None:
        """Raise, saying why, if the statistic has no Bartlett factor under any model."""

    def _seed(self, rng: Any) -> int | None:
        """A seed from the user's `rng`, if the method resamples."""
        return seed_of(rng) if "bootstrap" in (self.calibration, self._estimator) else None

    def __repr__(self) -> str:
        chosen = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in sorted(fields(self), key=lambda field: field.kw_only is True)
            if getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(chosen)})"

    def __str__(self) -> str:
        return self._name

    @cached_property
    def _name(self) -> str:
        return NAMES.get(self) or repr(self)


def check_number_or_name(name: str, value: Any, names: tuple[str, ...]) -> Any:
    if isinstance(value, str):
        if value not in names:
            raise ValueError(f"{name}={value!r} is unknown; give a number or one of {names}")
    elif isinstance(value, bool) or not (isinstance(value, Real) or hasattr(value, "is_finite")):
        named = f" or one of {names}" if names else ""
        raise TypeError(f"{name} must be a number{named}, not {type(value).__name__}")
    elif not math.isfinite(value):
        raise ValueError(f"{name}={value} is not finite; give a finite number")
    return value


def like(n: Number, value: Any) -> Number:
    """The user's `value` in the arithmetic of `n`: a float, or exactly as an Arb ball."""
    if not hasattr(n, "mid"):
        return float(value)
    from ael._precise.numbers import to_ball

    return to_ball(value)


def level_like(n: Number, level: Any) -> Number:
    """The user's number, or for "conventional" max(1, log(n)/2), in the arithmetic of `n`."""
    if not isinstance(level, str):
        return like(n, level)
    if hasattr(n, "mid"):
        return (n.log() / 2).max(1)
    return np.maximum(1.0, np.log(n) / 2) if np.ndim(n) else max(1.0, math.log(n) / 2)


def seed_of(rng: Any) -> int:
    """One draw from the user's `rng`, so that every test of a fit sees the same resamples."""
    return int(np.random.default_rng(rng).integers(1 << 63))
