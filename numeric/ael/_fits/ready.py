"""Models that are common enough to come ready."""

from math import inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ael._arrays import Floats
from ael._errors import warn
from ael._fits import hypothesis
from ael._fits.dependence import dependence_of
from ael._fits.extent import Extent
from ael._fits.fit import Fit
from ael._fits.fitting import checked, fit_problem, infer
from ael._fits.marginal import Marginal, standardised
from ael._fits.mean import mean
from ael._fits.steps import Stepped, step_inference
from ael._frames import aligned
from ael._inputs import Rows, as_columns, select_rows, warn_of_shares, weights_for
from ael._methods.methods import Method
from ael._models import ready
from ael._models.columns import Table
from ael._models.problem import Problem
from ael._models.regression import instrumental

_DIFFERENCE = "difference between a value of x and one of y"


def variance(
    x: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the variance of `x`, with the mean profiled out. The estimate has the divisor n.

    Parameters
    ----------
    x : array_like
    method, weights, cluster, block, digits, nan_policy, rng
        As for `mean`.

    Returns
    -------
    Fit
        Of the one parameter, so an interval's limits are plain numbers.

    Examples
    --------
    >>> import ael
    >>> ael.variance([1, 2, 4, 7, 11], "el").params
    array([13.2])
    """
    method, digits = checked(method, digits)
    weights = aligned(weights, x, "weights")
    warn_of_shares(weights, 2)
    dependence = dependence_of(x, cluster, block, weights, nan_policy)
    problem = ready.variance(x, weights=weights, nan_policy=nan_policy)
    frame = standardised(problem, [(0,), (0, 0)], [(0,), (0, 0)])
    return one_parameter(
        problem,
        infer(problem, method, weights, digits, rng, frame, dependence),
        1,
        (0, inf),
        digits,
    )


def correlation(
    x: Any,
    y: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit Pearson's correlation of paired `x` and `y`, with means and variances profiled out.

    Parameters
    ----------
    x, y : array_like
    method, weights, cluster, block, digits, nan_policy, rng
        As for `mean`.

    Returns
    -------
    Fit
        Of the one parameter, so an interval's limits are plain numbers.

    Examples
    --------
    >>> import ael
    >>> ael.correlation([1, 2, 4, 7, 11, 3, 5, 9], [2, 1, 5, 3, 9, 8, 4, 7], "el").params.round(3)
    array([0.652])
    """
    method, digits = checked(method, digits)
    y, weights = aligned(y, x, "y"), aligned(weights, (x, y), "weights")
    warn_of_shares(weights, 5)
    dependence = dependence_of((x, y), cluster, block, weights, nan_policy)
    problem = ready.correlation(x, y, weights=weights, nan_policy=nan_policy)
    moments = [(0,), (1,), (0, 0), (1, 1)]
    frame = standardised(problem, [*moments, ()], [*moments, (0, 1)])
    return one_parameter(
        problem, infer(problem, method, weights, digits, rng, frame, dependence), 4, (-1, 1), digits
    )


def mean_difference(
    x: Any,
    y: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the mean of `x` less that of `y`, for independent samples of any two laws.

    For paired samples use ``ael.mean(x - y)``.

    Parameters
    ----------
    x, y : array_like
    weights, cluster : pair of array_like, optional
        Those of `x` and those of `y`. A label that is in both is one cluster.
    method, block, digits, nan_policy, rng
        As for `mean`.

    Returns
    -------
    Fit
        Of the one parameter, so an interval's limits are plain numbers.

    Examples
    --------
    >>> import ael
    >>> ael.mean_difference([1, 2, 4, 7, 11], [0, 1, 3, 4], "el").params
    array([3.])
    """
    method, digits = checked(method, digits)
    if isinstance(weights, tuple | list) and len(weights) == 2:
        weights = aligned(weights[0], x, "weights"), aligned(weights[1], y, "weights")
        _ = warn_of_shares(weights[0], 1) or warn_of_shares(weights[1], 1)
    dependence = dependence_of(None, _joined(cluster, x, y), block, weights, nan_policy)
    table, rows = ready.two_samples(x, y, weights, nan_policy)
    joined = None if weights is None or digits is None else [*weights[0], *weights[1]]
    values, first = table.floats.T
    counts = np.ones(len(values)) if rows.weights is None else rows.weights
    groups = [(first == label) & (counts > 0) for label in (1, 0)]
    spreads = [np.ptp(values[group]) if counts[group].sum() > 1 else np.nan for group in groups]
    if 0 in spreads and sum(spreads) > 0 and dependence is None:
        return _against_constant(table, rows, joined, not spreads[0], method, digits, rng)
    problem = ready.mean_difference(table, rows)
    frame = standardised(problem, [(0,), (0,)], [(0,), (0,)], means=[1])
    inference = infer(problem, method, joined, digits, rng, frame, dependence)
    x, y = (values[group] for group in groups)
    ends = np.array([[x.min() - y.max()], [x.max() - y.min()]])
    return one_parameter(
        problem, inference, 0, (-inf, inf), digits, Extent(ends, None, _DIFFERENCE)
    )


def _joined(cluster: Any, x: Any, y: Any) -> list[Any] | None:
    if cluster is None:
        return None
    pair = cluster if isinstance(cluster, tuple | list) and len(cluster) == 2 else ((), ())
    if [np.shape(labels) for labels in pair] != [(len(x),), (len(y),)]:
        raise ValueError("cluster must be a pair: a label for each value of x, and for each of y")
    return [*aligned(pair[0], x, "cluster"), *aligned(pair[1], y, "cluster")]


def _against_constant(
    table: Table, rows: Rows, weights: Any, in_x: bool, method: Method, digits: Any, rng: Any
) -> Fit:
    """No reweighting moves a constant sample's mean, so the other sample is the whole problem."""
    values, constant = table.floats[:, 0], table.floats[:, 1] == in_x
    place = np.argmax(constant if rows.weights is None else constant & (rows.weights > 0))
    note = (
        f"{'yx'[in_x]} is constant, so its mean is taken to be exactly {values[place]:g} and the "
        "interval allows only for the other sample's variation; it is too narrow if "
        f"{'yx'[in_x]} can take other values"
    )
    if digits is None:
        weights = rows.weights
    else:
        values = hypothesis.as_numbers(table.originals.get(0, values), "x or y", True)
        if weights is not None:
            weights = np.array(weights, object)[slice(None) if rows.kept is None else rows.kept]
    differences = (values[place] - values[~constant]) * (1 if in_x else -1)
    weights = None if weights is None else weights[~constant]
    fit = mean({"difference": differences}, method, weights=weights, digits=digits, rng=rng)
    warn(note)
    extent = fit._extent and fit._extent._replace(entry=_DIFFERENCE)
    title = "Difference of two means"
    return Fit(fit._inference, title, rows.omitted, True, digits, extent=extent, notes=(note,))


def iv(
    formula: str,
    data: Any,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit a linear model by instrumental variables.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x + w | z1 + z2 + w"``. The instruments follow the bar, and include the
        predictors that are their own.
    data : data frame or dict of columns
    cluster, block
        As for `lm`.
    method, weights, digits, nan_policy, rng
        As for `moment_test`.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import ael, numpy as np
    >>> z1, z2, shock, noise = np.random.default_rng(1).normal(size=(4, 200))
    >>> x = z1 + z2 + shock
    >>> data = {"y": 2 * x + shock + noise, "x": x, "z1": z1, "z2": z2}
    >>> low, high = ael.iv("y ~ x | z1 + z2", data).confidence_interval(parameters="x")
    >>> low < 2 < high
    True
    """
    method, digits = checked(method, digits)
    weights = weights_for(data, weights)
    dependence = dependence_of(data, cluster, block, weights, nan_policy)
    problem = instrumental(formula, data, weights=weights, nan_policy=nan_policy)
    return fit_problem(problem, method, weights, digits, rng, dependence)


def quantile(
    x: Any,
    probability: float = 0.5,
    method: str | Method = "auto",
    *,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    nan_policy: str = "raise",
) -> Fit:
    """Fit a θ with P(X < θ) ≤ `probability` ≤ P(X ≤ θ). The limits are values of `x`.

    A quantile has no Bartlett factor: methods that estimate one refuse, and "auto" is "el".

    Parameters
    ----------
    x : array_like
    probability : float
        Between 0 and 1; the default gives the median.
    method, weights, cluster, block, nan_policy
        As for `mean`.

    Returns
    -------
    Fit
        Of the one parameter, so an interval's limits are plain numbers.

    Examples
    --------
    >>> import ael
    >>> ael.quantile([1, 2, 4, 7, 11]).confidence_interval()
    ConfidenceInterval(low=1, high=11, confidence_level=0.95)
    """
    method, _ = checked(method, None)
    if isinstance(probability, bool) or not isinstance(probability, Real):
        raise TypeError(f"probability must be a number such as 0.5, not {probability!r}")
    if not 0 < float(probability) < 1:
        raise ValueError(f"probability={probability} must lie between 0 and 1; the median is 0.5")
    column = as_columns(x, "x")
    if column.shape[1] != 1 or len(column) < 2:
        raise ValueError(f"x has shape {np.shape(x)}; give one column of at least two values")
    weights = aligned(weights, x, "weights")
    dependence = dependence_of(x, cluster, block, weights, nan_policy)
    column, weights, kept, omitted = select_rows(column, weights, nan_policy, "x")
    warn_of_shares(weights, 1)
    below = _Below(column.copy(), None if weights is None else weights.copy(), float(probability))
    stepped = Stepped(below.rows, below.tied_rows, column.item(0), below.weights, "quantile")
    stepped = stepped.grouped(dependence, kept)
    return Fit(step_inference(stepped, method, None), f"Quantile at {probability}", omitted, True)


class _Below(NamedTuple):
    x: Floats
    weights: Floats | None
    probability: float

    def rows(self, theta: Floats) -> Floats:
        return (self.x <= theta).astype(float) - self.probability

    def tied_rows(self, theta: Floats) -> Floats:
        """Rows equal to θ count as below it by the share that best suits the hypothesis."""
        below, tied = self.x < theta, self.x == theta
        mass, ties = (np.average(rows[:, 0], weights=self.weights) for rows in (below, tied))
        share = min(max((self.probability - mass) / ties, 0.0), 1.0) if ties else 0.0
        return below + share * tied - self.probability


def one_parameter(
    problem: Problem,
    inference: Any,
    index: int,
    bounds: tuple[float, float],
    digits: int | None,
    extent: Extent | None = None,
) -> Fit:
    # A pseudo-observation can carry a limit past what any law of the data would give.
    inference.rough.fitted.bounds[index] = bounds
    row = hypothesis.selector((index,), len(inference.names), digits is not None)
    marginal = Marginal(inference, inference.names[index : index + 1], row, bounds)
    return Fit(marginal, problem.title, problem.omitted, True, digits, extent=extent)
