"""Random problems, easy and hard, against the reference, the proofs and the invariants."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ael
from ael._errors import collected

from . import checks, problems, textbook

PER_KIND = 8


@pytest.mark.parametrize(
    "place", range(len(problems.KINDS)), ids=lambda k: problems.KINDS[k].__name__
)
def test_hard_problems(place):
    answered = 0
    for seed in range(place, PER_KIND * len(problems.KINDS), len(problems.KINDS)):
        problem = problems.draw(seed)
        result = checks.answer(problem)
        checks.agrees_with_the_proof(problem, result)
        if result is not None:
            answered += 1
            for check in (checks.agrees_with_the_reference, *checks.INVARIANTS):
                check(problem, result)
    assert answered or problem.kind == "few_rows"


@pytest.mark.parametrize("method", dict.fromkeys(problems.METHODS), ids=str)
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


@pytest.mark.parametrize(
    "method",
    [ael.BEL("bootstrap"), ael.AEL("bootstrap", trim=2), ael.EL(calibration="bootstrap")],
    ids=str,
)
def test_the_bootstrap_methods_agree_with_the_reference(method):
    rng = np.random.default_rng(0)
    problem = problems.Problem(
        "", rng.gamma(4, size=(25, 2)), np.array([4.0, 4]), None, method, rng
    )
    result = ael.moment_test(problem.x - 4, method, rng=1)
    checks.agrees_with_the_reference(problem, result, accuracy=1e-11)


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
    problem = problems.draw(0)._replace(method="el")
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
    "seed",
    [103, 485, 792, 922, 982, 1783, 2418, 10148, 12020, 14122, 52449, 60404, 63969, 70201, 91764],
)
def test_faults_that_the_stress_test_found(seed):
    problem = problems.draw(seed)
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
