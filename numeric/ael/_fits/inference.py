"""What a `Fit` asks of the numerics behind it."""

from typing import Any, Protocol

from ael._methods.methods import Method
from ael._methods.results import TestResult


class Inference(Protocol):
    """Inference on linear combinations of the parameters, by one method.

    The `Fit` has checked the arguments: `lhs` has shape (k, p) and full row rank, and all numbers
    are finite. They are float64, or exact (object arrays of Fraction) when `digits` is set.
    """

    names: tuple[str, ...]
    n: float
    method: Method

    @property
    def params(self) -> Any:
        """The estimate."""

    def test(self, lhs: Any, rhs: Any) -> TestResult:
        """Test lhs @ θ = rhs, with the rest of θ profiled out."""

    def interval(self, index: int, confidence_level: Any) -> tuple[Any, Any]:
        """The limits for one parameter. An infinite limit comes with a warning."""

    def critical(self, lhs: Any, confidence_level: Any) -> Any:
        """The value of the statistic beyond which a test of `lhs` rejects."""

    def factor(self, lhs: Any, estimator: str) -> Any:
        """The Bartlett factor of a test of `lhs`."""

    def overidentification_test(self) -> TestResult:
        """Test that the equations have a solution at all."""

    def with_method(self, method: Method) -> "Inference":
        """The same model and data under another method."""
