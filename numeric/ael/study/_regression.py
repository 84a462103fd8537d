"""A coverage study of one coefficient of a linear model, on a user's design."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import ael
from ael._arrays import Floats
from ael._inputs import as_floats
from ael._models.regression import regression as bind
from ael.study import _arguments
from ael.study._coverage import run_trial
from ael.study._fitted import FitTrial
from ael.study._least_squares import PEERS, LeastSquares
from ael.study._result import CoverageResult
from ael.study._samplers import LawSampler
from ael.study._tally import Outcomes
from ael.study._trial import pilot_rng

_RESPONSE = "simulated_response"


def regression(
    formula: str,
    data: Any,
    methods: Any = ("auto", "hc3", "bell-mccaffrey"),
    *,
    parameter: str,
    replications: int,
    rng: Any,
    errors: Any = None,
    cluster: str | None = None,
    confidence_level: Any = 0.95,
    widths: bool = True,
    executor: Any = None,
    checkpoint: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> CoverageResult:
    """Simulate how often each method's interval holds one coefficient of a linear model.

    The predictors are yours and the response is simulated. No method's coverage or width depends
    on the true coefficients, so none are asked for.

    Parameters
    ----------
    formula : str
        As for `ael.lm`. The response may be left out, as in ``"~ a + b"``.
    data : data frame, dict of columns, or function
        The predictors, held fixed; or a function ``data(rng)`` that draws them anew each time.
    methods : method, sequence of methods, or dict of methods by label
        As for `coverage`, and these intervals of least squares: "hc3", with Student's t;
        "bell-mccaffrey" or "cr2", with Satterthwaite's degrees of freedom; and "wild", the wild
        bootstrap under the hypothesis, from 999 resamples. Each follows `cluster`.
    parameter : str
        The coefficient's name, as in the fit's `names`.
    errors : SciPy distribution or function, optional
        A distribution, which is centred; or ``errors(rng, data)``, which returns an error of mean
        zero for each row. The default is the standard normal law.
    cluster : str, optional
        The column that labels the clusters. Only `errors` makes their rows dependent.
    replications, rng, confidence_level, widths, executor, checkpoint, progress
        As for `coverage`.

    Returns
    -------
    CoverageResult

    References
    ----------
    MacKinnon & White (1985), J. Econometrics 29, 305-325. Bell & McCaffrey (2002), Survey
    Methodology 28, 169-181. Cameron, Gelbach & Miller (2008), Rev. Econ. Stat. 90, 414-427.

    Examples
    --------
    >>> import ael
    >>> design = {"dose": [0, 1, 2, 4, 8, 16] * 3}
    >>> result = ael.study.regression(
    ...     "~ dose", design, ["el", "hc3"], parameter="dose", replications=100, rng=1
    ... )
    >>> result.coverage
    array([0.86, 0.96])
    """
    if not isinstance(formula, str) or "~" not in formula:
        raise ValueError(f"formula={formula!r} is not a formula; give one such as '~ a + b'")
    if errors is not None and not callable(errors) and not hasattr(errors, "cdf"):
        raise TypeError("errors must be a SciPy distribution or a function (rng, data)")
    labelled = _arguments.as_methods(methods, {name: name for name in PEERS})
    level = _arguments.as_levels(confidence_level)
    sampler = _Responses(formula, data, parameter, errors, cluster)
    n = len(sampler.one(pilot_rng(), 0)["y"])
    levels = tuple(np.atleast_1d(level).tolist())
    trial = _DesignTrial(n, labelled, levels, sampler, _fit, {"x0": 0.0}, bool(widths))
    trial.empirical.check()
    return run_trial(trial, level, replications, rng, executor, checkpoint, progress)


class _Design(NamedTuple):
    data: Any
    columns: dict[str, Any]  # x0, which is the tested one, x1, ..., and perhaps the clusters
    kept: Any  # of the data's rows; the fit sets aside any that it would match exactly


@dataclass(frozen=True)
class _Responses:
    """Samples in which every coefficient is 0."""

    formula: str
    data: Any
    parameter: str
    errors: Any
    cluster: str | None

    def one(self, rng: np.random.Generator, n: int) -> dict[str, Any]:
        data, columns, kept = self._design(self.data(rng)) if callable(self.data) else self._fixed
        if self.errors is None:
            errors = rng.normal(size=len(kept))
        elif hasattr(self.errors, "cdf"):
            law = LawSampler(self.errors)
            errors = law.one(rng, len(kept)) - law.mean()
        else:
            errors = as_floats(self.errors(rng, data), "the result of errors")
        if errors.shape != kept.shape or not np.isfinite(errors).all():
            raise ValueError(f"errors must give {len(kept)} finite numbers, one for each row")
        return {"y": errors[kept], **columns}

    @cached_property
    def _fixed(self) -> _Design:
        return self._design(self.data)

    def _design(self, data: Any) -> _Design:
        response, _, terms = self.formula.partition("~")
        names = data.columns if hasattr(data, "columns") else getattr(data, "keys", tuple)()
        columns = {name: data[name] for name in names if name != response.strip()}
        if not columns:
            raise TypeError("data must be a data frame or a dict of columns, with a predictor")
        if self.cluster is not None and (
            not isinstance(self.cluster, str) or self.cluster not in columns
        ):
            raise ValueError(f"cluster must name one of the columns {list(columns)}")
        n = len(next(iter(columns.values())))
        noise = np.sin(np.arange(1.0, n + 1) ** 2)  # Any response will do that is no predictor.
        problem = bind(f"{_RESPONSE} ~ {terms}", {**columns, _RESPONSE: noise})
        equations: Any = problem.equations
        if self.parameter not in equations.names:
            raise ValueError(
                f"parameter={self.parameter!r} is unknown; use one of {list(equations.names)}"
            )
        x = np.roll(equations.design, -equations.names.index(self.parameter), axis=1)
        kept = np.ones(n, bool) if problem.kept is None else problem.kept
        found = {f"x{k}": column for k, column in enumerate(x.T)}
        if self.cluster is not None:
            import pandas as pd

            labels = pd.factorize(pd.Series(list(columns[self.cluster]))[kept])[0]
            if labels.min() < 0:
                raise ValueError("cluster has no label in some row; give each row one")
            found["cluster"] = labels
        return _Design(data, found, kept)


def _predictors(sample: dict[str, Any]) -> list[str]:
    return [name for name in sample if name.startswith("x")]


def _fit(sample: dict[str, Any], method: Any, rng: Any) -> ael.Fit:
    grouping: dict[str, Any] = {"cluster": "cluster"} if "cluster" in sample else {}
    return ael.lm(f"y ~ 0 + {' + '.join(_predictors(sample))}", sample, method, rng=rng, **grouping)


@dataclass(frozen=True)
class _DesignTrial(FitTrial):
    @property
    def empirical(self) -> FitTrial:
        """The trial without the methods of least squares."""
        methods = {label: method for label, method in self.methods.items() if method not in PEERS}
        return FitTrial(**{**vars(self), "methods": methods})

    def judge(self, samples: list[Any], seed: int) -> dict[str, Outcomes]:
        found, fits = self.empirical.judge(samples, seed), list(map(_least_squares, samples))
        return {
            label: found[label] if label in found else self._peer(method, fits, seed)
            for label, method in self.methods.items()
        }

    def _peer(self, name: str, fits: list[LeastSquares], seed: int) -> Outcomes:
        with np.errstate(all="ignore"):
            verdicts = [
                PEERS[name](fit, np.random.default_rng([seed, k])) for k, fit in enumerate(fits)
            ]
            pvalues = np.array([pvalue for pvalue, _ in verdicts])
            reason = "the standard error is zero" if np.isnan(pvalues).any() else ""
            if not self.widths:
                return Outcomes(pvalues, reason=reason)
            widths = np.array([list(map(width, self.levels)) for _, width in verdicts])
        return Outcomes(pvalues, np.isinf(widths), widths, reason)


def _least_squares(sample: dict[str, Any]) -> LeastSquares:
    x: Floats = np.column_stack([sample[name] for name in _predictors(sample)])
    return LeastSquares(x, sample["y"], sample.get("cluster"))
