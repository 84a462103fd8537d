"""Results to any number of digits. Import it where needed, since it loads FLINT and mpmath."""

from ael._digits.fit import ExactFit, exact_weights
from ael._digits.inputs import check_request
from ael._digits.mean import mean_inference
from ael._digits.moments import bartlett_factor, moment_test

__all__ = [
    "ExactFit",
    "bartlett_factor",
    "check_request",
    "exact_weights",
    "mean_inference",
    "moment_test",
]
