import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import ael
from ael._kernels.compile import kernel
from ael._kernels.factor_estimates import estimate_large
from ael._kernels.state import OK
from ael._kernels.threads import PIECE, batch_pieces, run_pieces, thread_count
from ael._linalg.whitening import whiten
from ael._methods.estimators import parts_from_whitened
from ael._solver.dual import attempt

RNG = np.random.default_rng(0)
BATCH = RNG.exponential(size=(9001, 30, 3)) - 1
LARGE = RNG.exponential(size=(300_001, 2)) - 1.002


def statistics(method="auto"):
    return [ael.moment_test(g, method).statistic for g in (BATCH, LARGE)]


@pytest.mark.filterwarnings("ignore:.*comparable with n")
@pytest.mark.parametrize("method", ["el", "ael*", "auto"])
def test_results_do_not_depend_on_the_thread_count(method, monkeypatch):
    found = []
    for count in ("1", "2", "5"):
        monkeypatch.setenv("AEL_NUM_THREADS", count)
        found.append(np.hstack(statistics(method)))
    assert np.array_equal(found[0], found[1])
    assert np.array_equal(found[0], found[2])


def test_a_large_problem_agrees_with_a_scalar_root_finder():
    g = np.random.default_rng(1).exponential(size=600_000) - 1.01
    root = brentq(lambda t: np.sum(g / (1 + t * g)), -0.99 / g.max(), 0.9, xtol=1e-16)
    result = ael.moment_test(g, "el")
    assert result.statistic == pytest.approx(2 * np.log1p(root * g).sum(), rel=1e-10)
    np.testing.assert_allclose(result.probabilities, 1 / (len(g) * (1 + root * g)), rtol=1e-10)


def test_a_large_problem_is_its_distinct_rows_with_weights():
    rows, counts = LARGE[:40], np.arange(1, 41) * 400
    repeated = np.repeat(rows, counts, axis=0)
    for method in ("el", "ael*", "auto"):
        expected = ael.moment_test(rows, method, weights=counts).statistic
        assert ael.moment_test(repeated, method).statistic == pytest.approx(expected, rel=1e-10)
    assert ael.moment_test(np.abs(repeated), "el").status == "outside_hull"


def test_calls_from_several_threads_agree():
    expected = np.hstack(statistics())
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: np.hstack(statistics()), range(4)):
            assert np.array_equal(found, expected)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a safe fork")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_forked_child_can_compute_after_its_parent_has(monkeypatch):
    monkeypatch.setenv("AEL_NUM_THREADS", "2")
    expected = np.hstack(statistics())
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(not np.array_equal(np.hstack(statistics()), expected)), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_an_error_in_one_piece_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("AEL_NUM_THREADS", "3")
    with pytest.raises(ZeroDivisionError):
        run_pieces(lambda piece: 1 / (piece - 5), range(20))


def test_the_first_usable_setting_gives_the_thread_count(monkeypatch):
    monkeypatch.setenv("AEL_NUM_THREADS", "none")
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert thread_count() == 3


def test_a_kernel_works_with_nowhere_to_cache_it():
    def double(x):
        return 2 * x

    double.__code__ = double.__code__.replace(co_filename="/no/such/folder/kernels.py")
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert kernel(double)(4) == 8


@pytest.mark.parametrize("seed", range(4))
def test_a_large_problem_with_outliers_stays_in_the_kernel(seed):
    g = np.random.default_rng(seed).standard_t(3, size=(600_000, 1))
    code, solution = attempt(g, None, (), None, None)
    assert code == OK
    assert abs(solution.probabilities @ g[:, 0]) < 1e-14
    assert solution.probabilities.sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("estimator", ["directed", "moment", "reduced-bias"])
def test_a_factor_summed_in_pieces_agrees_with_numpy(estimator, weighted):
    rng = np.random.default_rng(2)
    g = rng.exponential(size=(200_003, 3)) @ rng.normal(size=(3, 3)) + 1000
    g[100_000:] += 0.5  # The pieces have different means.
    weights = rng.integers(0, 3, len(g)).astype(float) if weighted else None
    n, shift = weights.sum() if weighted else len(g), np.full(3, 999.0)
    y, probabilities, distance, direction = whiten(g, weights, shift)
    expected = parts_from_whitened(estimator, y, probabilities, float(n), direction)

    found, table = np.empty((1, 3)), weights[None] if weighted else np.empty((0, 0))
    estimate_large(g[None], shift, table, estimator, found)
    np.testing.assert_allclose(found[0], [*expected, distance], rtol=1e-10)


@pytest.mark.filterwarnings("ignore:.*need attention")
@pytest.mark.filterwarnings("ignore:.*comparable with n")
@pytest.mark.parametrize("weights", [None, (30,), (5825, 30)])
@pytest.mark.parametrize("method", ["bel", "ael*", "auto", ael.AEL(trim=2)], ids=str)
def test_every_piece_of_a_batch_gets_its_own_weights_and_factors(method, weights):
    g = BATCH[:5825]
    assert [len(g[piece]) for piece in batch_pieces(len(g), 90)] == [1464, 1464, 1464, 1433]
    weights = weights and np.random.default_rng(3).uniform(1, 3, weights)
    found = ael.moment_test(g, method, weights=weights)
    for k in (0, 1463, 1464, 5824):
        own = weights if np.ndim(weights) < 2 else weights[k]
        alone = ael.moment_test(g[k], method, weights=own)
        assert found.statistic[k] == pytest.approx(alone.statistic, rel=1e-10)
        assert found.factor[k] == pytest.approx(alone.factor, rel=1e-10)
        np.testing.assert_allclose(found.levels[k], alone.levels, rtol=1e-10)


@given(st.integers(0, 20_000), st.integers(2, 600) | st.integers(2, 2 * PIECE))
def test_the_pieces_of_a_batch_cover_it_once_and_none_is_cut_again(problems, size):
    pieces = [range(problems)[piece] for piece in batch_pieces(problems, size)]
    assert [k for piece in pieces for k in piece] == list(range(problems))
    assert all(len(batch_pieces(len(piece), size)) == 1 for piece in pieces)
