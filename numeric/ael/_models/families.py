"""Families and links of generalised linear models, and the residual of any pair of them.

A row's residual is its quasi-score (y − μ) μ′ / V(μ), where μ is the mean at the row's index and V
is the family's variance function (Wedderburn 1974, Biometrika 61, 439–447).
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats


class Link(NamedTuple):
    """`function` takes a mean to its index. The inverse and its derivatives are generated."""

    function: Callable[[Floats], Floats]
    has_units: bool = False  # The index changes in scale with the response, as a power's does.
    least: float = -math.inf  # The index is above this.


class Family(NamedTuple):
    """`variance` names a generated function. The mean lies strictly within `bounds`."""

    title: str
    variance: str
    link: str
    bounds: tuple[float, float] = (0, math.inf)
    independent_trials: bool = False  # Each trial is an observation, and not each row.


def _probit(mean: Floats) -> Floats:
    from scipy.special import ndtri

    return ndtri(mean)


LINKS = {
    "identity": Link(lambda mean: mean, True),
    "log": Link(np.log),
    "logit": Link(lambda mean: np.log(mean) - np.log1p(-mean)),
    "probit": Link(_probit),
    "cloglog": Link(lambda mean: np.log(-np.log1p(-mean))),
    "inverse": Link(lambda mean: 1 / mean, True, 0),
    "inverse_squared": Link(lambda mean: 1 / mean**2, True, 0),
    "sqrt": Link(np.sqrt, True, 0),
}
# The size of the variance does not enter the equations, so a quasi family has its family's.
FAMILIES = {
    "gaussian": Family("Gaussian", "gaussian", "identity", (-math.inf, math.inf)),
    "binomial": Family("Binomial", "binomial", "logit", (0, 1), True),
    "poisson": Family("Poisson", "poisson", "log"),
    "gamma": Family("Gamma", "gamma", "inverse"),
    "inverse_gaussian": Family("Inverse Gaussian", "inverse_gaussian", "inverse_squared"),
    "negative_binomial": Family("Negative binomial", "negative_binomial", "log"),
    "quasibinomial": Family("Binomial", "binomial", "logit", (0, 1)),
    "quasipoisson": Family("Poisson", "poisson", "log"),
}
_OTHER_NAMES = {
    **{"normal": "gaussian", "negbin": "negativebinomial", "nbinom": "negativebinomial"},
    **{"1/mu^2": "inversesquared", "squareroot": "sqrt", "complementaryloglog": "cloglog"},
}
_TITLES = {("gaussian", "identity"): "Linear", ("binomial", "logit"): "Logistic"}


class QuasiScore(NamedTuple):
    """The `Residual` of a family and a link.

    The columns of its response are y; the failures of a binomial, whose y are the successes, or a
    negative binomial's dispersion; and last any offset.
    """

    family: Family
    link: str
    has_offset: bool = False

    @classmethod
    def of(cls, family: Any, link: Any) -> "QuasiScore":
        found = FAMILIES[_known("family", family, FAMILIES)]
        return cls(found, found.link if link is None else _known("link", link, LINKS))

    @property
    def linear(self) -> bool:
        return (self.family.variance, self.link) == ("gaussian", "identity")

    @property
    def title(self) -> str:
        if kind := _TITLES.get((self.family.variance, self.link)):
            return f"{kind} model"
        usual = (self.family.variance, self.link) == ("poisson", "log")
        return f"{self.family.title} model" + f" with the {self.link} link" * (not usual)

    def __call__(self, response: Any, index: Any, order: int) -> tuple[Any, ...]:
        if self.has_offset:
            index = index + response[:, -1]
        y = response[:, 0]
        if self.linear:
            return (y - index, np.full(len(y), -1.0), np.zeros(len(y)))[: order + 1]
        # A family with no second column ignores that argument.
        second, variance = response[:, min(1, response.shape[1] - 1)], self.family.variance
        if joined := _generated(f"{variance}_{self.link}", 3, index):
            return joined(y, second, index)[: order + 1]
        mean = _generated(f"{self.link}_link", 4, index)(index)
        found = _generated(variance, 3, index)(y, second, *mean)[: order + 1]
        if index.dtype == object:
            return found
        low, high = self.family.bounds
        possible = (low < mean[0]) & (mean[0] < high) & (index > LINKS[self.link].least)
        return tuple(np.where(possible, part, np.nan) for part in found)

    def observed(self, response: Floats) -> Floats:
        """The mean that would leave each row no residual."""
        if self.family.variance == "binomial":
            return response[:, 0] / (response[:, 0] + response[:, 1])
        return response[:, 0]

    def index_of(self, response: Floats, mean: Any) -> Floats:
        """The x′θ that gives each row this mean, or that comes nearest to it without end."""
        with np.errstate(all="ignore"):
            link = LINKS[self.link]
            index = link.function(mean if link.has_units else np.maximum(mean, 0))
        return index - (response[:, -1] if self.has_offset else np.zeros(len(response)))


def _generated(name: str, results: int, index: Any) -> Any:
    """The generated function for floats or for balls, as `index` is; None if there is none."""
    from ael._generated import families

    if index.dtype != object or not hasattr(families, name):
        return getattr(families, name, None)
    from flint import arb

    function = getattr(families, f"{name}_ball")
    count = function.__code__.co_argcount - 1
    return np.frompyfunc(lambda *arguments: function(*arguments, arb), count, results)


def _known(what: str, name: Any, table: Mapping[str, Any]) -> str:
    spelled = re.sub(r"[-_. ]", "", name.lower()) if isinstance(name, str) else ""
    for key in table:
        if key.replace("_", "") == _OTHER_NAMES.get(spelled, spelled):
            return key
    raise ValueError(f"{what}={name!r} is unknown; use one of {', '.join(table)}")
