"""What a `Fit` asks of the numerics behind it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ael._arrays import Floats
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._models.grouping import Grouping

NEGLIGIBLE = 1e-16


class Glance(NamedTuple):
    """The leading digits of a huge statistic or, if `is_bound`, a value that it exceeds."""

    statistic: float
    pvalue: float
    factor: Any
    is_bound: bool


class Cut(NamedTuple):
    """A request for one limit, the low (−1) or the high (1), at a critical value of its own."""

    side: int
    critical: float
    exactly: Callable[[], Any]  # the critical value as a ball, at the working precision


class Inference(ABC):
    """Inference on linear combinations of the parameters, by one method.

    The `Fit` has checked the arguments: `lhs` has shape (k, p) and full row rank, a `row` is not
    zero, and all numbers are finite. They are float64, or exact (object arrays of Fraction) when
    `digits` is set.
    """

    names: tuple[str, ...]
    n: float
    method: Method
    params: Any
    weights: Any = None
    observations: Any = None  # the rows, if the parameters are their means
    exact_law: Any = None  # with `digits`, that of a statistic with one degree of freedom
    grouping: Grouping | None = None  # If there is one, `n` and `weights` are of its units.
    overidentifying_df = 0
    gains_from_threads = False  # Its tests are long, and may run side by side.

    @abstractmethod
    def test(self, lhs: Any, rhs: Any) -> TestResult:
        """Test lhs @ θ = rhs, with the rest of θ profiled out."""

    @abstractmethod
    def interval(
        self, row: Any, name: str, confidence_level: Any, cut: Cut | None = None
    ) -> tuple[Any, Any]:
        """The limits for row @ θ. An infinite one comes with a warning about `name`.

        With a `cut`, the other limit means nothing.
        """

    @abstractmethod
    def root_shift(self, row: Any) -> Any:
        """The mean of the signed root for row @ θ: a float, or a ball at the working precision."""

    @abstractmethod
    def critical(self, lhs: Any, confidence_level: Any) -> Any:
        """The value of the statistic beyond which a test of `lhs` rejects."""

    @abstractmethod
    def factor(self, lhs: Any, estimator: str) -> Any:
        """The Bartlett factor of a test of `lhs`."""

    @abstractmethod
    def with_method(self, method: Method) -> "Inference":
        """The same model and data under another method."""

    def estimate(self, row: Any) -> Any:
        """row @ `params`, to all the digits that are asked for."""
        return row @ self.params

    def range(self, row: Any) -> tuple[float, float]:
        """The least and the greatest value that row @ θ can have."""
        return -math.inf, math.inf

    def underlying(self, function: Any) -> tuple["Inference", Any]:
        """A model with estimating equations, and `function` of our parameters as one of its own."""
        raise ValueError("this model has no derivatives, so its functions are tested one at a time")

    def effective_size(self, row: Floats) -> float:
        """How many units of equal leverage would inform row @ θ as evenly as these do."""
        return self.n

    def overidentification_test(self) -> TestResult:
        """Test that the equations have a solution at all."""
        raise ValueError(
            f"the model has as many equations as parameters ({len(self.names)}), so there is "
            "nothing over-identified to test; use ael.fit with more equations"
        )

    def glance(self, lhs: Any, rhs: Any) -> Glance | None:
        """A rough test, if it shows quickly that the p-value is below `NEGLIGIBLE`."""
        return None

    def upper_bound(self, lhs: Floats, rhs: Floats) -> float:
        """A quick value that the statistic does not exceed."""
        return float(self.test(lhs, rhs).statistic)

    @property
    def rough(self) -> "Inference":
        """The same in float64."""
        return self

    @property
    def covariance(self) -> Floats:
        """That of the estimate, to first order and in float64."""
        if self.rough is self:
            raise ValueError("this model has no derivatives, and so no covariance")
        return self.rough.covariance

    @property
    def other_minima(self) -> Sequence[Floats]:
        """The local minima of the statistic beside the estimate."""
        return ()

    @property
    def judged(self) -> Sequence[int]:
        """The places of the parameters that have tests and intervals."""
        return range(len(self.names))
