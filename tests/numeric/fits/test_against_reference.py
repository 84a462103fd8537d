"""Float64 and `digits=` against `ael.reference`, for every kind of model."""

import mpmath
import numpy as np
import pytest

import ael
from ael import reference
from ael._errors import collected

from .catalogue import EXAMPLES, GROUPED, LINKED

DIGITS = 18
SMOOTH = [name for name, example in EXAMPLES.items() if example.g and name not in GROUPED]
WEIGHTS = [1, 2, 0, 1, 3, 1, 1, 0.5, 2, 1, 1, 2]


def fits(example, method, **options):
    """Each precision's fit, with the relative error that it promises."""
    yield example.fit(method, **options), 1e-9 if example.digits else 1e-7
    if example.digits:
        yield example.fit(method, digits=DIGITS, **options), 10.0**-DIGITS


def model(example):
    start = example.fit("el").params if example.start is None else example.start
    return example.g, start, example.tested


def assert_agree(found, expected, accuracy):
    with mpmath.workdps(50):
        assert abs(found - expected) <= accuracy * abs(expected), (found, expected)


def check_test(example, method, options=None, **given):
    """At a value near the estimate, where there is one minimum. `given` is for the reference."""
    options = options or {}
    rough = example.fit(method, **options)
    name = rough.names[-1]
    value = rough.confidence_interval(0.6, parameters=name).high
    given = given | options | (example.options or {})
    expected = reference.profile(*model(example), value, digits=DIGITS + 2, **given)
    for fit, accuracy in fits(example, method, **options):
        assert_agree(fit.test({name: value}).statistic, expected, accuracy)


def check_interval(example, method, **given):
    given |= example.options or {}
    expected = reference.interval(*model(example), 0.9, digits=DIGITS + 2, **given)
    for fit, accuracy in fits(example, method):
        found = fit.confidence_interval(0.9, parameters=fit.names[-1])
        for pair in zip(found, expected, strict=True):
            assert_agree(*pair, accuracy)


@pytest.mark.parametrize("name", SMOOTH)
def test_the_profile(name):
    check_test(EXAMPLES[name], "el")


@pytest.mark.parametrize("name", SMOOTH)
def test_the_interval(name):
    check_interval(EXAMPLES[name], "el")


@pytest.mark.parametrize("name", LINKED)
def test_other_links(name):
    check_interval(LINKED[name], "el")
    check_test(LINKED[name], ael.AEL(level=0.75), {"weights": WEIGHTS}, levels=[0.75])


@pytest.mark.parametrize("name", [*SMOOTH, *LINKED])
def test_the_factor(name):
    example = (EXAMPLES | LINKED)[name]
    with mpmath.workdps(40):
        pilot = [max(1, mpmath.log(example.fit("el").n) / 2)]
    options = example.options or {}
    expected = reference.bartlett_factor(*model(example), levels=pilot, digits=DIGITS, **options)
    for fit, accuracy in fits(example, "el"):
        assert_agree(fit.bartlett_factor(fit.names[-1]), expected, accuracy)


@pytest.mark.parametrize("name", ["mean", "variance", "poisson", "iv"])
def test_weights_and_a_pseudo_observation(name):
    check_test(EXAMPLES[name], ael.AEL(level=0.75), {"weights": WEIGHTS}, levels=[0.75])


@pytest.mark.parametrize(
    ("name", "index"), [("mean", -3), ("variance", -2), ("lm", 1), ("poisson", -0.5), ("iv", -1)]
)
def test_other_divergences(name, index):
    check_interval(EXAMPLES[name], ael.CressieRead(index), index=index)
    adjusted = ael.CressieRead(index, level=0.5)
    check_test(EXAMPLES[name], adjusted, {"weights": WEIGHTS}, levels=[0.5], index=index)


def test_a_corrected_interval():
    check_interval(EXAMPLES["lm"], ael.BEL(2.5), factor=2.5)


@pytest.mark.parametrize("name", ["iv", "function"])
def test_over_identification_and_its_factor(name):
    example = EXAMPLES[name]
    g, start, _ = model(example)
    expected = reference.profile(g, start)
    for fit, accuracy in fits(example, "el"):
        assert_agree(fit.overidentification_test().statistic, expected, accuracy)
    with collected():
        found = example.fit("bel").overidentification_test().factor
    assert_agree(found, reference.bartlett_factor(g, start, levels=[np.log(fit.n) / 2]), 1e-6)


def test_a_joint_test_and_a_contrast():
    g, start, _ = model(example := EXAMPLES["poisson"])
    joint = reference.profile(g, start, [0, 1], [0.125, 0.25])
    contrast = reference.profile(g, start, lambda theta: theta[0] + 4 * theta[1], 1.25)
    for fit, accuracy in fits(example, "el"):
        assert_agree(fit.test([0.125, 0.25]).statistic, joint, accuracy)
        assert_agree(fit.test(1.25, lhs=[1, 4]).statistic, contrast, accuracy)


def test_a_quantile_s_limits_are_the_last_values_accepted():
    y = np.sort(EXAMPLES["quantile"].fit.args[0])
    accepted = [
        reference.statistic((y <= value) - 0.5, digits=9) <= 3.841458820694124 for value in y
    ]
    first, last = np.flatnonzero(accepted)[[0, -1]]
    assert ael.quantile(y).confidence_interval() == (y[first], y[last + 1])
