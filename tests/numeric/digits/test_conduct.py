"""Precision settings, threads, limits and interruption."""

import _thread
import sys
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest

import ael
from ael._digits import moments
from ael._precise import dual

G = np.random.default_rng(0).gamma(4, size=(30, 2)) - 4


def work(digits):
    fit = ael.mean(G, "ael*", digits=digits)
    result = fit.test([0, 0])
    return result.statistic, result.enclosure, fit.confidence_interval(parameters=0)


def test_global_precision_is_neither_read_nor_changed(monkeypatch):
    expected = work(40)
    monkeypatch.setattr(flint.ctx, "prec", 11)
    with mpmath.workprec(7):
        assert work(40) == expected
        with pytest.raises(ValueError, match="constant"):
            ael.bartlett_factor([1, 1, 1], digits=40)
        assert (mpmath.mp.prec, flint.ctx.prec) == (7, 11)


def test_threads_at_different_precisions():
    requests, before = [20, 200, 50, 120] * 3, flint.ctx.prec
    expected = {digits: work(digits) for digits in set(requests)}
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(work, requests))
    finally:
        sys.setswitchinterval(interval)
    assert found == [expected[digits] for digits in requests]
    assert flint.ctx.prec == before


def test_ctrl_c_stops_a_call_and_leaves_nothing_behind(monkeypatch):
    expand, steps, before = dual._expand, [], flint.ctx.prec

    def interrupted(*arguments):
        steps.append(_thread.interrupt_main())
        return expand(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(dual, "_expand", interrupted)
        ael.moment_test(G, digits=5000)
    assert (len(steps) <= 1, flint.ctx.prec) == (True, before)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(work, 20).result(timeout=60) == work(20)


@pytest.mark.parametrize("function", [ael.moment_test, ael.mean, ael.bartlett_factor])
def test_limits_are_refused_before_the_data_is_read(function, monkeypatch):
    monkeypatch.setattr("ael._digits.inputs.as_rationals", None)
    with pytest.raises(ValueError, match="1 to 10,000"):
        function(G, digits=10**9)
    with pytest.raises(ValueError, match="100 equations"):
        function(np.zeros((200, 101)), digits=30)


@pytest.mark.parametrize("method", [ael.AEL("bootstrap"), ael.EL(calibration="bootstrap")], ids=str)
def test_the_bootstrap_has_no_digits_to_give(method):
    with pytest.raises(ValueError, match="bootstrap"):
        ael.moment_test(G, method, digits=30)
    with pytest.raises(ValueError, match="bootstrap"):
        ael.mean(G, digits=30).with_method(method)


def test_one_failure_does_not_spoil_a_batch(monkeypatch):
    exact_test = moments.exact_test

    def fragile(rows, *options):
        if rows[0, 0] == 7:
            raise ael.ConvergenceError("it did not settle")
        return exact_test(rows, *options)

    monkeypatch.setattr(moments, "exact_test", fragile)
    with pytest.warns(ael.AELWarning, match="1 of the 2 .*failed"):
        result = ael.moment_test(np.stack([G, G * 0 + 7]), digits=20)
    assert result.status.tolist() == ["ok", "failed"]
    assert mpmath.isnan(result.statistic[1])
