"""A whole regression table: its shortcuts, its threads, its progress, and Ctrl-C."""

import io
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ael
from ael._fits import each
from ael._methods.adjustment import Adjustment
from ael._methods.methods import Method

DATA = Path(__file__).parents[4] / "shared" / "cases" / "data"


def model(n, slopes, method="auto"):
    rng = np.random.default_rng(n)
    data = {f"x{j}": rng.normal(size=n) for j in range(len(slopes))}
    y = np.dot(slopes, list(data.values())) + rng.standard_t(5, n)
    return ael.lm("y ~ " + " + ".join(data), {**data, "y": y}, method)


@pytest.mark.parametrize("method", ["auto", "el", "bel", "ael*", "auto-1", "et"])
def test_a_table_cuts_short_only_negligible_p_values_and_says_so(method):
    fit = model(3000, [3, 0.4, 0.15, 0.02], method)
    summary = fit.summary()
    table, lines = summary.to_frame(), {line[:2]: line for line in str(summary).splitlines()}
    for name in fit.names[1:]:
        test, cut_short = fit.test({name: 0}), "< 1e-16" in lines[name]
        assert cut_short == (name in ("x0", "x1")) or method == "ael*"
        assert test.pvalue < 1e-16 or not cut_short
        is_rough = cut_short and ">" not in lines[name]
        assert table.statistic[name] == pytest.approx(
            test.statistic, rel=1e-3 if is_rough else 1e-12
        )
        if ">" in lines[name]:
            assert 69 < float(lines[name].split(">")[1].split()[0]) < test.statistic
    assert "Where p < 1e-16" in str(summary) or method == "ael*"


@pytest.mark.skipif(not DATA.is_dir(), reason="the public data are in ../shared/cases")
def test_a_small_table_gets_the_whole_search():
    fit = ael.lm("mpg ~ disp + hp + wt + qsec", pd.read_csv(DATA / "mtcars.csv"), "el")
    statistics = fit.summary().to_frame().statistic
    assert statistics[["wt", "qsec"]].tolist() == pytest.approx([15.02, 2.71], abs=0.005)


def test_threads_change_no_digit_of_a_table(monkeypatch):
    tables = []
    for count in ("1", "3"):
        monkeypatch.setenv("AEL_NUM_THREADS", count)
        fit = model(4000, [0.1, 0.05, 0, 0, 0.02])
        assert fit._inference.gains_from_threads
        tables.append(fit.summary().to_frame().to_numpy().tobytes())
    assert tables[0] == tables[1]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only_and_is_wiped(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(each, "_PATIENCE", -1)
    model(50, [1, 0]).summary()
    *shown, wiped, _ = stream.getvalue().split("\r") if is_terminal else ("", "")
    assert shown == [f"ael: {k} of 3 parameters" for k in (1, 2, 3)] * is_terminal
    assert not wiped.strip() and bool(stream.getvalue()) == is_terminal


LONG_PROFILE = """
import ael, numpy as np
rng = np.random.default_rng(0)
data = {f"x{j}": rng.normal(size=100_000) for j in range(12)}
formula = "y ~ " + " + ".join(data)
data["y"] = 9 * sum(data.values()) + rng.normal(size=100_000)
fit = ael.lm(formula, data, "el")
fit.confidence_interval(parameters="x0")
from ael._fits.each import each
print("ready", flush=True)
try:
    each(lambda name: fit.test({name: 0}), fit.names[1:] * 100, True)
except KeyboardInterrupt:
    print("stopped", flush=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
@pytest.mark.parametrize("threads", ["1", "2"])
def test_ctrl_c_ends_a_long_profile(threads):
    command, environment = [sys.executable, "-c", LONG_PROFILE], {"AEL_NUM_THREADS": threads}
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "stopped\n"
        finally:
            process.kill()


@dataclass(frozen=True, repr=False)
class Third(Method):
    """A method as the manual describes one."""

    def _adjustment(self, n, df, parts):
        return Adjustment(None, (n / (n + n + n),))


@pytest.mark.parametrize("digits", [None, 20])
def test_a_new_method_needs_only_its_adjustment(digits):
    a, b, shock, noise = np.random.default_rng(0).normal(size=(4, 30))
    data = {"y": a + b + 2 * shock + noise, "x": a + b + shock, "a": a, "b": b}
    found, expected, plain = (
        ael.iv("y ~ x | a + b", data, method, digits=digits).to_frame().to_numpy(dtype=float)
        for method in (Third(), ael.AEL(level=1 / 3), "el")
    )
    assert found == pytest.approx(expected, rel=1e-9)
    assert found[:, 0] != pytest.approx(plain[:, 0], rel=1e-6)
