"""`coverage` against exact answers, and against a plain loop over the public tests."""

import math
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ael
from ael._solver.plateau import plateau
from ael.study import _tally, coverage


def normal(rng, n):
    return rng.normal(size=n)


def recorded(draw, replications):
    """A sampler, and a function that lists the samples of the study, which follow the pilots."""
    samples = []

    def sampler(rng, n):
        samples.append(draw(rng, n))
        return samples[-1]

    return sampler, lambda: samples[-replications:]


@pytest.mark.parametrize("law", [stats.norm(3, 2), stats.multivariate_normal([1, 2, 3], [1, 9, 4])])
def test_normal_theory_is_exact_for_normal_data(law):
    levels = (0.5, 0.9)
    result = coverage(law, 6, "hotelling", replications=20_000, rng=1, confidence_level=levels)
    assert (abs(result.coverage - levels) < 4 * result.standard_error).all()
    assert result.standard_error[0] == pytest.approx(np.sqrt([0.25 / 2e4, 0.09 / 2e4]), rel=0.03)


def test_students_widths_follow_the_chi_law():
    result = coverage(stats.norm(0, 3), 8, "t", replications=20_000, rng=1)["t"]
    scale = 2 * stats.t.ppf(0.975, 7) * 3 / math.sqrt(7 * 8)
    assert result.mean_width == pytest.approx(scale * stats.chi.mean(7), rel=0.01)
    assert result.median_width == pytest.approx(scale * stats.chi.median(7), rel=0.01)


def test_el_for_a_proportion_has_the_binomial_likelihood_ratios_coverage():
    n, p, k = 12, 0.2, np.arange(1, 12)
    ratio = 2 * (stats.binom.logpmf(k, n, k / n) - stats.binom.logpmf(k, n, p))
    exact = stats.binom.pmf(k, n, p) @ (ratio < stats.chi2.ppf(0.95, 1))
    result = coverage(stats.bernoulli(p), n, "el", replications=5000, rng=1, widths=False)["el"]
    assert abs(result.coverage - exact) < 4 * result.standard_error
    assert result.failed == 0


@pytest.mark.filterwarnings("ignore::ael.AELWarning")
@pytest.mark.parametrize(
    "method", ["el", "bel*", "ael*", "ael0", "auto", ael.AEL(calibration="f"), ael.AEL(5, trim=1)]
)
def test_every_measure_is_that_of_the_intervals(method):
    sampler, samples = recorded(lambda rng, n: rng.chisquare(1, n), 150)
    result = coverage(sampler, 12, {"m": method}, truth=1, replications=150, rng=2)["m"]
    low, high = np.array([ael.mean(x, method).confidence_interval() for x in samples()]).T
    widths = high - low
    assert result.coverage == np.mean((low <= 1) & (high >= 1))
    assert result.unbounded == np.isinf(widths).mean()
    assert result.median_width == pytest.approx(np.median(widths), rel=7e-4)
    if np.isfinite(widths).any():
        assert result.mean_width == pytest.approx(widths[np.isfinite(widths)].mean())


@pytest.mark.filterwarnings("ignore::ael.AELWarning")
def test_a_joint_region_is_unbounded_if_it_holds_a_far_point():
    sampler, samples = recorded(lambda rng, n: rng.exponential(size=(n, 2)), 200)
    result = coverage(sampler, 14, ["ael*", "auto"], truth=1, replications=200, rng=3)
    for label in result.methods:
        far = [ael.mean(x, label).test([1e5, -3e5]).pvalue > 0.05 for x in samples()]
        assert result[label].unbounded == np.mean(far)
    assert 0 < result["ael*"].unbounded < 1
    assert np.isnan(result.median_width).all()


def test_failures_are_counted_and_do_not_cover():
    sampler, samples = recorded(lambda rng, n: rng.binomial(1, 0.2, n), 400)
    with pytest.warns(ael.AELWarning, match=r"some failed \(\d+ for t\).*singular"):
        result = coverage(sampler, 5, "t", truth=0.2, replications=400, rng=1)["t"]
    varied = [x for x in samples() if x.std()]
    assert result.failed == pytest.approx(1 - len(varied) / 400)
    assert result.coverage == sum(stats.ttest_1samp(x, 0.2).pvalue > 0.05 for x in varied) / 400


def test_a_method_is_unaffected_by_the_others():
    resampling = ael.BEL("bootstrap")
    options = {"replications": 30, "rng": 5}
    alone = coverage(normal, 20, [resampling], **options)
    among = coverage(normal, 20, [ael.AEL("bootstrap"), "el", resampling], **options)
    assert among[str(resampling)] == alone[str(resampling)]


def test_samplers_come_in_several_forms():
    options = {"n": 9, "methods": "el", "replications": 50, "rng": 1}
    expected = coverage(normal, **options)
    buffer = np.empty(9)
    assert expected == coverage(lambda n, rng: rng.normal(size=n), **options)
    assert expected == coverage(lambda rng, n: rng.normal(size=(n, 1)).tolist(), **options)
    assert expected == coverage(lambda rng, n: rng.standard_normal(out=buffer), **options)
    assert expected == coverage(stats.norm(), **options)
    assert expected != coverage(normal, **{**options, "rng": 2})


def test_the_reported_seed_repeats_the_study():
    first = coverage(normal, 9, "el", replications=50, rng=np.random.default_rng(4))
    assert first == coverage(normal, 9, "el", replications=50, rng=first.seed)


def test_a_sampler_with_its_own_randomness_is_reported():
    own = np.random.default_rng(1)
    with pytest.warns(ael.AELWarning, match="no seed repeats"):
        coverage(lambda rng, n: own.normal(size=n), 9, "el", replications=5, rng=1)


def test_the_result_prints_converts_and_pickles():
    result = coverage(normal, 9, ["el", "t"], replications=40, rng=1, confidence_level=[0.8, 0.9])
    frame = result.to_frame()
    assert frame.method.tolist() == ["el", "el", "t", "t"]
    assert frame.coverage.tolist() == result.coverage.ravel().tolist()
    assert repr(result).splitlines()[3].split()[:3] == ["el", "0.9", f"{result.coverage[0, 1]:.4f}"]
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(KeyError, match="use one of"):
        result["ael"]


def test_memory_does_not_grow_with_the_replications():
    def peak(replications):
        tracemalloc.start()
        coverage(stats.norm(), 10, ["el", "t"], replications=replications, rng=1, widths=False)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(100_000) < 1.2 * peak(5000)


@given(st.lists(st.sampled_from([0, math.inf]) | st.floats(1e-200, 1e200), min_size=1), st.data())
def test_tallies_add_up_to_the_median(widths, data):
    cut = data.draw(st.integers(0, len(widths)))
    parts = [
        _tally.tally(_tally.Outcomes(np.ones(len(part)), None, np.reshape(part, (-1, 1))), (0.9,))
        for part in (widths[:cut], widths[cut:])
    ]
    with warnings.catch_warnings(action="ignore"):
        expected = np.median(widths)
    bins = _tally.added(*parts)["0.9"]["width_bins"]
    assert _tally.median_width(bins) == pytest.approx(expected, rel=7e-4, abs=0)


def test_a_p_value_equal_to_the_size_rejects():
    assert not _tally.accepted(np.array([0.1, 0.05]), (0.9, 0.95)).diagonal().any()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"sampler": [1, 2]}, TypeError, r"function \(rng, n\)"),
        ({"sampler": lambda n: n}, TypeError, r"function \(rng, n\)"),
        ({"sampler": np.random.default_rng(0).normal}, TypeError, "write lambda"),
        ({"sampler": lambda rng, n: np.ones(n + 1)}, ValueError, r"shape \(10,\)"),
        ({"sampler": lambda rng, n: np.full(n, np.nan)}, ValueError, "NaN or infinity"),
        ({"sampler": lambda rng, n: rng.normal(size=(n, 9))}, ValueError, "too few rows"),
        ({"sampler": stats.cauchy()}, ValueError, "truth="),
        ({"n": 2.5}, ValueError, "whole number"),
        ({"n": 4, "methods": "ael*"}, ValueError, "too few rows"),
        ({"methods": ael.AEL(trim=9)}, ValueError, "trim fewer"),
        ({"methods": []}, ValueError, "empty"),
        ({"methods": ["el", "el"]}, ValueError, "twice"),
        ({"methods": ["elk"]}, ValueError, "unknown"),
        ({"replications": 0}, ValueError, "1 or more"),
        ({"replications": "9"}, TypeError, "whole number"),
        ({"rng": -1}, ValueError, "negative"),
        ({"rng": 1.5}, TypeError, "rng must"),
        ({"rng": None, "checkpoint": "unused.json"}, ValueError, "resumed"),
        ({"confidence_level": 95}, ValueError, "give 0.95"),
        ({"truth": [1, 2]}, ValueError, "2 values for 1"),
        ({"truth": math.nan}, ValueError, "finite"),
        ({"executor": 4}, TypeError, "executor must"),
        ({"progress": True}, TypeError, "progress must"),
        ({"truth": {"mean": 0}}, TypeError, "fit=ael.mean"),
        ({"model": "y ~ x"}, TypeError, "partial"),
        ({"model": ael.mean}, TypeError, "as fit="),
        ({"model": len}, ValueError, "truth="),
        ({"model": len, "fit": len}, ValueError, "not both"),
        ({"fit": ael.mean, "truth": 0, "methods": "t"}, ValueError, "for a mean"),
    ],
)
def test_bad_arguments_are_named(change, error, message):
    arguments = {"sampler": normal, "n": 9, "methods": "el", "replications": 5, "rng": 1}
    with pytest.raises(error, match=message):
        coverage(**arguments | change)


@pytest.mark.parametrize("n", [5, 56, 5000])
def test_the_ceiling_is_the_closed_form(n):
    a = np.geomspace(1e-3, n / 2, 9)
    expected = -2 * n * np.log((n + 1) * a / (n * (1 + a))) - 2 * np.log((n + 1) / (1 + a))
    assert plateau(n, a[:, None]) == pytest.approx(expected, rel=1e-8)
    assert plateau(n, np.array([[0.0], [-1.0]])).tolist() == [math.inf, math.inf]
