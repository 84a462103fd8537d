"""Test many samples of one shape at once."""

from typing import Any

import numpy as np

from ael._errors import ConvergenceError, collected, warn
from ael._kernels.state import ANSWER_CODE, ANSWER_MULTIPLIER, ANSWER_STATISTIC, OUTSIDE
from ael._methods.adjustment import Adjustment
from ael._methods.calibration import Resampled, closed_form
from ael._methods.dual import NO_MATRIX, attempt_batch, is_lopsided
from ael._methods.error_free import Floats
from ael._methods.factors import estimate_batch, is_meaningless, require_rows
from ael._methods.methods import Method
from ael._methods.results import STATUSES, Status, TestResult
from ael._methods.sample import Sample, mean_test
from ael._methods.solution import trimmed_mean

_FAILED = STATUSES.index(Status.FAILED)


def batch_test(g: Floats, weights: Floats | None, method: Method, seed: Any = None) -> TestResult:
    """Test each of the finite samples g, of shape (..., n, q). Weights are (n,) or (..., n).

    The kernels take all problems first; the few that they cannot vouch for are redone one by one.
    """
    *shape, rows, q = g.shape
    g = g.reshape(-1, rows, q)
    table = NO_MATRIX if weights is None else weights.reshape(-1, rows)
    n: Any = float(rows) if weights is None else np.broadcast_to(table.sum(axis=1), len(g))
    require_rows(float(np.min(n)), q, method._estimator, rows)
    with np.errstate(all="ignore"):
        fields, redo, alike = _attempt(g, table, n, method)

    seeds = None if seed is None else np.random.SeedSequence(seed).generate_state(len(g), np.uint64)
    laws, complaints = {}, []
    for index in np.flatnonzero(redo).tolist():
        own = None if weights is None else table[index % len(table)]
        size = float(n if weights is None else n[index])
        sample = Sample(g[index], own, size, None if seeds is None else int(seeds[index]))
        with collected() as messages:
            try:
                result = mean_test(sample, method)
            except (ConvergenceError, ValueError) as error:
                result = None
                messages.append(f"it failed, and its entries are NaN: {error}")
        _overwrite(fields, index, result)
        if result is not None:
            laws[index] = result._calibration
        if messages:
            complaints.append((result is not None, index, messages[-1]))
    if complaints:
        _complain(complaints, alike, shape)

    fields = {k: v if v is None else v.reshape(*shape, *v.shape[1:]) for k, v in fields.items()}
    if method.calibration == "bootstrap":
        law: Any = Resampled.stacked(laws, shape)
    else:
        law = closed_form(
            method.calibration, fields["df"], n if weights is None else n.reshape(shape)
        )
    return TestResult(**fields, method=method._name, _calibration=law)


def _attempt(g: Floats, weights: Floats, n: Any, method: Method) -> tuple[dict[str, Any], Any, int]:
    """The kernels' results, which problems to redo, and how many more merit one's warning."""
    problems, _, q = g.shape
    parts, distance, _ = (
        estimate_batch(g, weights, method._estimator) if method._estimator else ((), 0.0, q)
    )
    adjustment: Adjustment = method._adjustment(n, q, parts)
    levels = np.empty((problems, len(adjustment.levels)))
    for k, level in enumerate(adjustment.levels_at(distance)):
        levels[:, k] = level
    anchors = NO_MATRIX
    if adjustment.trim:
        anchors = trimmed_mean(g, weights if len(weights) else None, adjustment.trim)[0]
    answers = attempt_batch(g, weights, levels, np.ascontiguousarray(anchors))
    codes = answers[:, ANSWER_CODE].astype(np.int8)
    redo = (codes > OUTSIDE) | (method.calibration == "bootstrap")
    if len(weights):
        redo |= is_lopsided(weights)
    alike = 0
    if parts:
        redo |= ~np.isfinite(sum(parts) + distance)
        if adjustment.fade is None:
            redo |= np.logical_not(adjustment.divisor > 0)
            doubted = np.flatnonzero(is_meaningless(adjustment.factor, n) & ~redo)
            redo[doubted[:1]] = True  # One is enough to word the warning.
            alike = len(doubted[1:])
    fields = {
        "statistic": answers[:, ANSWER_STATISTIC] / adjustment.divisor,
        "df": np.full(problems, q),
        "_codes": codes,
        "multiplier": answers[:, ANSWER_MULTIPLIER : ANSWER_MULTIPLIER + q],
        "probabilities": answers[:, ANSWER_MULTIPLIER + q :],
        "factor": None if adjustment.factor is None else np.full(problems, adjustment.factor),
        "levels": levels,
    }
    return fields, redo, alike


def _overwrite(fields: dict[str, Any], index: int, result: TestResult | None) -> None:
    """A sample of lower rank may have fewer pseudo-observations; zeros stand for the others."""
    fields["_codes"][index] = _FAILED if result is None else STATUSES.index(result.status)
    if result is not None:
        fields["df"][index] = result.df
    for name in ("statistic", "multiplier", "probabilities", "factor", "levels"):
        column, value = fields[name], getattr(result, name, None)
        if column is None:
            continue
        if value is None or column.ndim == 1:
            column[index] = np.nan if value is None else value
        else:
            column[index] = 0.0
            column[index, : len(value)] = value


def _complain(complaints: list[tuple[bool, int, str]], alike: int, shape: list[int]) -> None:
    """One warning for the whole batch, about a failure if there is one."""
    _, index, message = min(complaints)
    failed = sum(not solved for solved, _, _ in complaints)
    place = [int(i) for i in np.unravel_index(index, shape)]
    warn(
        f"{len(complaints) + alike} of {np.prod(shape)} problems need attention ({failed} failed); "
        f"in problem {place}, {message}"
    )
