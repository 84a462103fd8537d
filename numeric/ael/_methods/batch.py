"""Test many samples of one shape at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import ConvergenceError, collected, warn
from ael._kernels.state import ANSWER_CODE, ANSWER_MULTIPLIER, ANSWER_STATISTIC, OUTSIDE
from ael._kernels.threads import batch_pieces, run_pieces
from ael._methods.calibration import Resampled, closed_form
from ael._methods.mean_factor import estimate_batch, is_meaningless, parts_of, require_rows
from ael._methods.methods import Method
from ael._methods.results import TestResult
from ael._solver.dual import NO_MATRIX, attempt_batch, is_lopsided, rows_of
from ael._solver.solution import trimmed_mean
from ael._solver.status import STATUSES, Status

_FAILED = STATUSES.index(Status.FAILED)


def batch_test(
    g: Floats, weights: Floats | None, method: Method, seed: Any, alone: Callable[..., TestResult]
) -> TestResult:
    """Test each of the finite samples g, of shape (..., n, q). Weights are (n,) or (..., n).

    The kernels take all problems first; the few that they cannot vouch for are redone one by one,
    as `alone(rows, weights, n, seed)`.
    """
    *shape, rows, q = g.shape
    g = g.reshape(-1, rows, q)
    table = NO_MATRIX if weights is None else weights.reshape(-1, rows)
    n: Any = float(rows) if weights is None else np.broadcast_to(table.sum(axis=1), len(g))
    require_rows(float(np.min(n)), q, method._estimator, rows)
    fields, redo, alike = _attempt(g, table, n, method)

    seeds = None if seed is None else np.random.SeedSequence(seed).generate_state(len(g), np.uint64)
    laws, complaints = {}, []
    for index in np.flatnonzero(redo).tolist():
        own = None if weights is None else table[index % len(table)]
        size = float(n if weights is None else n[index])
        with collected() as messages:
            try:
                result = alone(g[index], own, size, None if seeds is None else int(seeds[index]))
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
    (problems, rows, q), estimator = g.shape, method._estimator
    # Which fields the method has, and how many levels, does not depend on its estimate.
    form = method._adjustment(float(np.min(n)), q, parts_of(estimator, q, 1.0, 1.0))
    answers = np.empty((problems, ANSWER_MULTIPLIER + q + rows + len(form.levels)))
    statistics, factors = np.empty(problems), None if form.factor is None else np.empty(problems)
    codes, levels = np.empty(problems, np.int8), np.empty((problems, len(form.levels)))
    redo, doubted = np.empty(problems, bool), np.zeros(problems, bool)

    # Each piece goes all the way while its rows are in the cache, and no step waits for the rest.
    def work(piece: slice) -> None:
        with np.errstate(all="ignore"):
            fill(piece)

    def fill(piece: slice) -> None:
        x, own, size = g[piece], rows_of(weights, piece), n[piece] if len(weights) else n
        parts, distance, _ = estimate_batch(x, own, estimator) if estimator else ((), 0.0, q)
        adjustment = method._adjustment(size, q, parts)
        for k, level in enumerate(adjustment.levels_at(distance)):
            levels[piece, k] = level
        anchors = NO_MATRIX
        if form.trim:
            anchors = trimmed_mean(x, own if len(own) else None, form.trim)[0]
        anchors = np.ascontiguousarray(anchors)
        attempt_batch(x, own, levels[piece], anchors, answers[piece], form.divergence)
        statistics[piece] = answers[piece, ANSWER_STATISTIC] / adjustment.divisor
        codes[piece] = answers[piece, ANSWER_CODE]
        redo[piece] = (codes[piece] > OUTSIDE) | (method.calibration == "bootstrap")
        if factors is not None:
            factors[piece] = adjustment.factor
        if len(own):
            redo[piece] |= is_lopsided(own)
        if parts:
            redo[piece] |= ~np.isfinite(sum(parts) + distance)
            if adjustment.fade is None:
                redo[piece] |= np.logical_not(adjustment.divisor > 0)
                doubted[piece] = is_meaningless(adjustment.factor, size) & ~redo[piece]

    run_pieces(work, batch_pieces(problems, rows * q))
    alike = np.flatnonzero(doubted)
    redo[alike[:1]] = True  # One is enough to word the warning.
    fields = {
        "statistic": statistics,
        "df": np.full(problems, q),
        "_codes": codes,
        "multiplier": answers[:, ANSWER_MULTIPLIER : ANSWER_MULTIPLIER + q],
        "probabilities": answers[:, ANSWER_MULTIPLIER + q :],
        "factor": factors,
        "levels": levels,
    }
    return fields, redo, len(alike[1:])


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
