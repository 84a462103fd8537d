"""The models that `ael` ships, generated like any user's."""

from collections.abc import Callable
from functools import partial

from ael_symbolic._models.source import module_source
from ael_symbolic._models.system import read_system

# Liu & Chen (2010), section 4.3.
_PRICING_ERROR = "(exp(-0.72 - theta*(x1 + x2) + 3*x2) - 1)"
_PRICING = [_PRICING_ERROR, f"x2*{_PRICING_ERROR}", f"(x3 - 1)*{_PRICING_ERROR}"]

READY = {
    "variance": (["x - mean", "(x - mean)^2 - variance"], ["x"], ["mean", "variance"]),
    "correlation": (
        [
            "x - mean_x",
            "y - mean_y",
            "(x - mean_x)^2 - variance_x",
            "(y - mean_y)^2 - variance_y",
            "(x - mean_x)*(y - mean_y) - correlation*sqrt(variance_x)*sqrt(variance_y)",
        ],
        ["x", "y"],
        ["mean_x", "mean_y", "variance_x", "variance_y", "correlation"],
    ),
    "mean_difference": (
        ["is_x*(value - mean_y - difference)", "(1 - is_x)*(value - mean_y)"],
        ["value", "is_x"],
        ["difference", "mean_y"],
    ),
    "ratio": (["y - ratio*x"], ["y", "x"], ["ratio"]),
    "skewness": (
        ["x - mean", "(x - mean)^2 - variance", "(x - mean)^3/variance^(3/2) - skewness"],
        ["x"],
        ["mean", "variance", "skewness"],
    ),
    "kurtosis": (
        ["x - mean", "(x - mean)^2 - variance", "(x - mean)^4/variance^2 - 3 - kurtosis"],
        ["x"],
        ["mean", "variance", "kurtosis"],
    ),
    "asset_pricing_2": (_PRICING[:2], ["x1", "x2"], ["theta"]),
    "asset_pricing_3": (_PRICING, ["x1", "x2", "x3"], ["theta"]),
}


def _source(name: str) -> str:
    return module_source(read_system(*READY[name]))


GENERATORS: dict[str, Callable[[], str]] = {name: partial(_source, name) for name in READY}
