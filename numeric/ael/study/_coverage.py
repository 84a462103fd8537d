"""A coverage study for any sampler, model and methods."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ael._errors import warn
from ael._methods.mean_factor import require_rows
from ael.study import _arguments, _engine
from ael.study._fitted import FitTrial, ModelFit
from ael.study._means import NORMAL_THEORY, MeanTrial
from ael.study._result import CoverageResult, summarise
from ael.study._samplers import as_sampler
from ael.study._trial import digest, pilot_rng

_NAME = "coverage"


def coverage(
    sampler: Any,
    n: int,
    methods: Any,
    *,
    replications: int,
    rng: Any,
    executor: Any = None,
    truth: Any = None,
    model: Any = None,
    fit: Callable[..., Any] | None = None,
    confidence_level: Any = 0.95,
    widths: bool = True,
    checkpoint: Any = None,
    progress: Callable[[int, int], object] | None = None,
) -> CoverageResult:
    """Simulate how often each method's confidence region holds the true value.

    All methods see the same samples, and a seed gives the same result with any executor.

    Parameters
    ----------
    sampler : function or SciPy distribution
        ``sampler(rng, n)`` returns one sample, drawn from the `numpy.random.Generator` it is given:
        shape (n,) or (n, q) for a mean, and otherwise whatever data the model takes.
    n : int
        The sample size.
    methods : method, sequence of methods, or dict of methods by label
        Names or objects, as for `ael.moment_test`. For a mean, also "t" or "hotelling".
    replications : int
    rng : int or numpy.random.Generator
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where the chunks of work run. By default they run in this thread.
    truth : number, sequence or dict, optional
        The true parameters. For a mean the default is a distribution's own mean, and 0 for a
        function. With `fit`, a dict gives some parameters, and the others are profiled out.
    model : ael.Model or function (data, theta), optional
        Study these estimating equations in place of the mean. `ael.fit` starts at the truth.
    fit : function, optional
        Study any other fit: ``fit(data, method=...)`` returns an `ael.Fit`, as does
        ``functools.partial(ael.lm, "y ~ x")``. For a bootstrap it must also take ``rng=``.
    confidence_level : float or sequence of floats
    widths : bool
        Find each interval, if one parameter is tested. This takes most of the time.
    checkpoint : path, optional
        Save progress in this file, and resume from it. One from other settings is refused.
    progress : function, optional
        It is called with the number of replications done and their total.

    Returns
    -------
    CoverageResult

    Examples
    --------
    >>> import ael
    >>> def waiting_times(rng, n):
    ...     return rng.exponential(size=n)
    >>> result = ael.study.coverage(
    ...     waiting_times, 20, ["el", "ael*"], truth=1, replications=2000, rng=1
    ... )
    >>> result.coverage.round(2)
    array([0.91, 0.93])
    >>> result.unbounded.round(2)
    array([0.  , 0.06])
    """
    n = _arguments.as_count(n, "n", 2)
    level, labelled = _arguments.as_levels(confidence_level), _arguments.as_methods(methods)
    sampler = as_sampler(sampler)
    shared = n, labelled, tuple(np.atleast_1d(level).tolist()), sampler
    trial = (
        _mean_trial(shared, truth, widths)
        if model is None and fit is None
        else _fit_trial(shared, truth, widths, model, fit)
    )
    return run_trial(trial, level, replications, rng, executor, checkpoint, progress)


def run_trial(
    trial: MeanTrial | FitTrial,
    level: Any,
    replications: Any,
    rng: Any,
    executor: Any,
    checkpoint: Any,
    progress: Any,
) -> CoverageResult:
    """Check the arguments that all studies share, and run one."""
    replications = _arguments.as_count(replications, "replications", 1)
    if rng is None and checkpoint is not None:
        raise ValueError("a study with rng=None could never be resumed; give a seed as rng")
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function (done, total), not {progress!r}")
    seed, sampler, n, labelled = _arguments.as_seed(rng), trial.sampler, trial.n, trial.methods
    if digest(sampler.one(pilot_rng(), n)) != digest(sampler.one(pilot_rng(), n)):
        warn("sampler does not draw only from the rng it is given, so no seed repeats this study")
    jobs = {_NAME: _engine.Job(trial, replications)}
    executor = _arguments.as_executor(executor, trial)
    tally = _engine.run(jobs, seed, executor, checkpoint, progress)[_NAME]
    result = summarise(tally, tuple(labelled), level, n, replications, seed)
    _report_failures(result, {label: tally[label]["reason"] for label in labelled})
    return result


def _mean_trial(shared: tuple[Any, Any, Any, Any], truth: Any, widths: bool) -> MeanTrial:
    n, methods, _, sampler = shared
    if isinstance(truth, Mapping):
        raise TypeError("truth must list every column's mean; to test only some, add fit=ael.mean")
    q = sampler.stack(pilot_rng(), n, 1).shape[2]
    values = _arguments.as_truth(sampler.mean() if truth is None else truth)
    if len(values) not in (1, q):
        raise ValueError(f"truth has {len(values)} values for {q} columns; give one for each")
    for method in methods.values():
        require_rows(n, q, getattr(method, "_estimator", None))
    return MeanTrial(*shared, values * (q // len(values)), bool(widths))


def _fit_trial(
    shared: tuple[Any, Any, Any, Any], truth: Any, widths: bool, model: Any, fit: Any
) -> FitTrial:
    if model is not None and fit is not None:
        raise ValueError("give model or fit, not both")
    if isinstance(model, str):
        raise TypeError(f"for a formula, give fit=functools.partial(ael.lm, {model!r})")
    if _arguments.accepts(model, method=None):
        raise TypeError("model is a function that makes a whole fit; give it as fit= instead")
    if truth is None:
        raise ValueError("a model's study needs the true parameters; give them as truth=")
    if NORMAL_THEORY in shared[1].values():
        raise ValueError("'t' and 'hotelling' are methods for a mean; leave them out")
    if isinstance(truth, Mapping) and model is not None:
        raise ValueError("a model starts at the truth, so give every value in order, or use fit=")
    if isinstance(truth, Mapping):
        truth = dict(zip(truth, _arguments.as_truth(list(truth.values())), strict=True))
    else:
        truth = _arguments.as_truth(truth)
    fit = ModelFit(model, truth) if fit is None else _arguments.as_fit(fit, shared[1])
    trial = FitTrial(*shared, fit, truth, bool(widths))
    trial.check()
    return trial


def _report_failures(result: CoverageResult, reasons: dict[str, str]) -> None:
    counts = {m: round(np.max(result[m].failed) * result.replications) for m in result.methods}
    failed = [label for label, count in counts.items() if count]
    if failed:
        listed = ", ".join(f"{counts[label]} for {label}" for label in failed)
        reason = reasons[failed[0]] or "an interval could not be found"
        warn(
            f"of {result.replications} replications some failed ({listed}), and a failed test "
            f"counts as not covering; for example, {reason}"
        )
