"""The functions that fit estimating equations and regressions."""

from typing import Any

from ael._fits.bounds import with_bounds
from ael._fits.dependence import dependence_of
from ael._fits.fit import Fit
from ael._fits.fitting import checked, fit_problem
from ael._fits.steps import Stepped, step_inference
from ael._inputs import warn_of_shares, weights_for
from ael._methods.methods import Method
from ael._models.binding import bind
from ael._models.regression import regression


def fit(
    model: Any,
    data: Any,
    start: Any,
    method: str | Method = "auto",
    *,
    bounds: Any = None,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit the parameters θ of q estimating equations E g(x; θ) = 0, with q ≥ p.

    Parameters
    ----------
    model : Model or function
        A `Model` has exact derivatives. A function ``(data, theta)`` returns g, of shape (n, q),
        and is differentiated numerically.
    data
        For a `Model`, a frame with its columns or an array with them in order; for a function,
        whatever it takes.
    start : number, sequence or dict
        Where to begin the search. A dict also names a function's parameters, which are otherwise
        "theta0", "theta1" and so on. Of several exact roots, the fit is at the one it leads to.
    bounds : dict or sequence of pairs, optional
        The range (low, high) of some parameters, such as ``{"variance": (0, None)}``, or of each.
        The estimate, the limits and the parameters that are profiled out all keep to it.
    cluster, block
        As for `lm`.
    method, weights, digits, nan_policy, rng
        As for `moment_test`. `digits` needs a `Model`.

    Returns
    -------
    Fit

    Raises
    ------
    ConvergenceError
        If no estimate is found.

    Examples
    --------
    A Poisson law has its variance equal to its mean:

    >>> import ael, numpy as np
    >>> def poisson(x, theta):
    ...     return np.column_stack([x - theta, (x - theta) ** 2 - theta])
    >>> counts = [0, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 7]
    >>> fit = ael.fit(poisson, counts, {"rate": 2}, "el")
    >>> fit.params.round(3)
    array([2.835])
    >>> fit.overidentification_test().df
    1
    """
    method, digits = checked(method, digits)
    weights = weights_for(data, weights)
    dependence = dependence_of(data, cluster, block, weights, nan_policy)
    problem = bind(model, data, start, weights=weights, nan_policy=nan_policy)
    problem = with_bounds(problem, bounds)
    if problem.equations.jumps:
        stepped = Stepped.of(problem).grouped(dependence, problem.kept)
        warn_of_shares(problem.weights, 1)
        return Fit(step_inference(stepped, method, digits), problem.title, problem.omitted)
    return fit_problem(problem, method, weights, digits, rng, dependence)


def lm(
    formula: str,
    data: Any,
    method: str | Method = "auto",
    *,
    offset: Any = None,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit a linear model. Its errors need be neither normal nor of equal variance.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ a + C(group) + log(b)"``.
    data : data frame or dict of columns
    offset : optional
        As for `glm`.
    cluster : str or array_like, optional
        A column's name, or a label for each row. Rows with one label may depend on each other in
        any way; the clusters are the observations.
    block : int or "auto", optional
        For rows in the order of time: the length of the overlapping blocks that stand for
        observations (Kitamura 1997). "auto" chooses it from the data.
    method, weights, digits, nan_policy, rng
        As for `moment_test`. `weights` may name a column.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import ael
    >>> data = {"x": range(8), "y": [1.1, 1.9, 3.2, 3.8, 5.3, 5.9, 7.4, 7.7]}
    >>> ael.lm("y ~ x", data, "el").confidence_interval(parameters="x")
    ConfidenceInterval(low=0.936236, high=1.06496, confidence_level=0.95)
    """
    options = {"weights": weights, "digits": digits, "nan_policy": nan_policy, "rng": rng}
    return glm(
        formula, data, "gaussian", method, offset=offset, cluster=cluster, block=block, **options
    )


def glm(
    formula: str,
    data: Any,
    family: str = "gaussian",
    method: str | Method = "auto",
    *,
    link: str | None = None,
    offset: Any = None,
    trials: Any = None,
    dispersion: float | None = None,
    weights: Any = None,
    cluster: Any = None,
    block: int | str | None = None,
    digits: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
) -> Fit:
    """Fit a generalised linear model. Only its mean need be right.

    Parameters
    ----------
    formula, data
        As for `lm`. A formula may also hold ``offset(log(t))``, or begin ``cbind(yes, no) ~``.
    family : str
        "gaussian", "binomial", "poisson", "gamma", "inverse_gaussian", "negative_binomial",
        "quasibinomial" or "quasipoisson". Its variance function weights the rows.
    link : str, optional
        "identity", "log", "logit", "probit", "cloglog", "inverse", "inverse_squared" or "sqrt".
        The default is the canonical one, and "log" for the negative binomial.
    offset : str, number or array_like, optional
        A term whose coefficient is 1: a column's name, an expression such as ``"log(t)"``, or
        the values.
    trials : str, number or array_like, optional
        The number of trials in each row of a binomial response, which is then the number of
        successes or their proportion. For "binomial" each trial is an independent observation; for
        "quasibinomial" each row is one, which allows for overdispersion.
    dispersion : float
        For the negative binomial only: the α in its variance μ + αμ².
    method, weights, cluster, block, digits, nan_policy, rng
        As for `lm`.

    Returns
    -------
    Fit

    References
    ----------
    Kolaczyk (1994). Empirical likelihood for generalized linear models. Statistica Sinica 4,
    199–218.

    Examples
    --------
    >>> import ael
    >>> data = {"dose": range(10), "cured": [0, 0, 1, 0, 0, 1, 0, 1, 1, 1]}
    >>> ael.glm("cured ~ dose", data, "binomial").params.round(3)
    array([-2.447,  0.544])
    >>> data = {"dose": range(5), "cured": [2, 9, 14, 31, 36]}
    >>> ael.glm("cured ~ dose", data, "binomial", "el", link="probit", trials=40).params.round(3)
    array([-1.631,  0.739])
    """
    method, digits = checked(method, digits)
    weights = weights_for(data, weights)
    dependence = dependence_of(data, cluster, block, weights, nan_policy)
    model = {"link": link, "offset": offset, "trials": trials, "dispersion": dispersion}
    problem = regression(formula, data, family, **model, weights=weights, nan_policy=nan_policy)
    return fit_problem(problem, method, weights, digits, rng, dependence)
