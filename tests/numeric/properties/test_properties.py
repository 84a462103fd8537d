"""Random problems, easy and hard, against the reference, the proofs and the invariants."""

import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import ael
from ael._errors import collected
from ael._methods import bootstrap

from . import checks, problems, textbook

PER_KIND = 8


@pytest.mark.parametrize("kind", problems.KINDS, ids=lambda kind: kind.__name__)
def test_hard_problems(kind):
    answered = 0
    for seed in range(PER_KIND):
        problem = problems.draw(kind, zlib.crc32(f"{kind.__name__} {seed}".encode()))
        result = checks.answer(problem)
        checks.agrees_with_the_proof(problem, result)
        if result is not None:
            answered += 1
            for check in (checks.agrees_with_the_reference, *checks.INVARIANTS):
                check(problem, result)
    assert answered or problem.kind == "few_rows"


@pytest.mark.parametrize("method", problems.METHODS, ids=str)
@pytest.mark.parametrize("q", [1, 2, 3])
def test_every_method_agrees_with_the_reference(method, q):
    rng = np.random.default_rng(q)
    for weights in (None, rng.exponential(2, size=16)):
        x = rng.gamma(4, size=(16, q))
        problem = problems.Problem("", x, 4 + rng.normal(size=q) / 3, weights, method, rng)
        result = checks.answer(problem)
        checks.agrees_with_the_reference(problem, result, accuracy=1e-11)
        proved = checks.answer(problem, digits=15)
        checks.assert_close(result.statistic, proved.statistic, "the statistic", 1e-11)


SKEWED = np.random.default_rng(0).gamma(2, size=20) - 2.5


def plain_statistic(g):
    """EL for one column, by bracketing its multiplier."""
    if not g.min() < 0 < g.max():
        return np.inf
    ends = (1 / len(g) - 1) / np.array([g.max(), g.min()])
    return 2 * np.log1p(g * optimize.brentq(lambda t: (g / (1 + t * g)).sum(), *ends)).sum()


@pytest.fixture
def drawn(monkeypatch):
    """The rows of each resample that the package draws from SKEWED, written out."""
    samples = []

    def recording(*arguments):
        for rows, counts in bootstrap.resamples(*arguments):
            samples.extend(map(np.repeat, rows[..., 0], counts.astype(int)))
            yield rows, counts

    monkeypatch.setattr("ael._methods.sample.resamples", recording)
    return samples


def test_the_bootstrap_p_value_counts_resamples_under_the_hypothesis(drawn):
    result = ael.moment_test(SKEWED, ael.EL(calibration="bootstrap"), rng=1)
    assert np.shape(drawn) == (1999, 20)
    values, counts = np.unique(drawn, return_counts=True)
    np.testing.assert_allclose(values, np.sort(SKEWED - SKEWED.mean()), atol=1e-14)
    assert stats.chisquare(counts).pvalue > 1e-4
    extreme = sum(plain_statistic(g) >= plain_statistic(SKEWED) for g in drawn)
    assert 0 < extreme < 1999
    assert result.pvalue == (1 + extreme) / 2000


@pytest.mark.parametrize("method", [ael.BEL, ael.AEL])
def test_the_bootstrap_factor_matches_the_medians(drawn, method):
    with collected():
        result = ael.moment_test(SKEWED, method("bootstrap"), rng=1)
    assert np.shape(drawn) == (300, 20)
    b = 20 * (np.median([plain_statistic(g) for g in drawn]) / stats.chi2.median(1) - 1)
    assert result.factor == pytest.approx(b, abs=1e-8)
    adjusted = plain_statistic(np.append(SKEWED, -b / 2 * SKEWED.mean()))
    corrected = plain_statistic(SKEWED) / (1 + b / 20)
    assert result.statistic == pytest.approx(adjusted if method is ael.AEL else corrected, rel=1e-9)


@pytest.mark.parametrize("method", textbook.METHODS)
def test_the_named_methods_follow_their_definitions(method):
    g = np.random.default_rng(5).gamma(4, size=(30, 2)) - 4.2
    expected = textbook.statistic(g, method, 15)
    checks.assert_close(ael.moment_test(g, method).statistic, expected, method, 1e-11)


@given(st.integers(0, 2**32), st.integers(1, 4), st.sampled_from(["el", "bel", "ael0", "auto"]))
def test_any_linear_map_leaves_the_statistic(seed, q, method):
    rng = np.random.default_rng(seed)
    g = rng.gamma(3, size=(25, q)) - 3
    rotations = [np.linalg.qr(rng.normal(size=(q, q))).Q for _ in range(2)]
    matrix = rotations[0] * rng.uniform(0.1, 10, size=q) @ rotations[1]
    found, expected = (ael.moment_test(rows, method).statistic for rows in (g @ matrix, g))
    checks.assert_close(found, expected, "the statistic", floor=1e-12)


@given(st.lists(st.tuples(*[st.integers(-2, 2)] * 3), min_size=4, max_size=9))
def test_the_hull_verdict_on_a_lattice(rows):
    problem = problems.Problem("", np.array(rows, float), np.zeros(3), None, "el", None)
    checks.agrees_with_the_reference(problem, checks.answer(problem))


def test_a_wrong_answer_fails_the_checks():
    problem = problems.draw(problems.plain, 0)._replace(method="el")
    result = checks.answer(problem)
    wrong = result._replace(
        statistic=result.statistic * (1 + 1e-8), probabilities=result.probabilities[::-1]
    )
    for check in (
        checks.agrees_with_the_reference,
        checks.agrees_with_the_proof,
        checks.probabilities_meet_the_constraints,
        checks.ignores_row_order,
        checks.ignores_linear_maps,
    ):
        with pytest.raises(AssertionError):
            check(problem, wrong)


@pytest.mark.parametrize(
    ("kind", "seed", "method"),
    [
        (problems.far_outside, 103, ael.AEL(level=1, trim=1)),
        (problems.just_outside, 485, "auto"),
        (problems.mixed_scales, 792, "el"),
        (problems.nearly_collinear, 922, ael.AEL(level=1, trim=1)),
        (problems.rounded_face, 982, "auto"),
        (problems.far_outside, 1783, ael.AEL(level=1, trim=1)),
        (problems.tied, 2418, "ael*"),
        (problems.near_hull, 10148, ael.BEL(factor="unit-free")),
        (problems.near_hull, 12020, "bel"),
        (problems.nearly_collinear, 14122, "auto"),
        (problems.heavy_tails, 52449, "ael*"),
        (problems.near_hull, 60404, "el"),
        (problems.heavy_tails, 63969, "ael*"),
        (problems.distant_origin, 70201, "ael*"),
        (problems.near_hull, 91764, "bel"),
        (problems.rounded_face, 202822, ael.CressieRead(-1.5)),
    ],
)
def test_faults_that_the_stress_test_found(kind, seed, method):
    problem = problems.draw(kind, seed)._replace(method=method)
    result = checks.answer(problem)
    checks.agrees_with_the_proof(problem, result)
    checks.probabilities_meet_the_constraints(problem, result)


@pytest.mark.parametrize("method", ["el", "ael*", "auto", ael.AEL(level=1, trim=1)], ids=str)
def test_a_batch_of_hard_problems_equals_its_members(method):
    rng = np.random.default_rng(8)
    drawn = [kind(rng, 12, 2) for kind in problems.KINDS]
    batch = np.stack([x - null for x, null in drawn if x.shape == (12, 2)])
    with collected():
        together = ael.moment_test(batch, method).statistic
        for g, statistic in zip(batch, together, strict=True):
            proved = ael.moment_test(g, method, digits=15).statistic
            checks.assert_close(statistic, proved, "the statistic in a batch")
