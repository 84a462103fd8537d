"""All that `derive` prints, `check` accepts and confirms."""

from fractions import Fraction

import sympy
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from ael_symbolic import check, derive
from ael_symbolic._cli import main


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@settings(max_examples=8)
@given(
    st.sampled_from(["1", "2", "7", "any"]),
    st.sampled_from(["0", "-1", "-2", "2/3", "gamma"]),
    st.sets(st.sampled_from(["--latex", "--adjusted"])),
    st.integers(1, 4),
)
def test_the_command(dimension, index, flags, order):
    shared = ["--divergence", index]
    lines = run("derive", "-q", dimension, "--order", str(order), *shared, *flags).stdout
    shared += ["--given", f"q = {dimension}"] * (dimension in "27")
    assert len(lines.splitlines()) >= 2 * order
    for line in lines.splitlines():
        assert run("check", line, *shared).exit_code == 0, line


@settings(max_examples=5)
@given(
    st.sampled_from([0, -1, Fraction(-1, 2), sympy.Symbol("c")]),
    st.sampled_from([str, sympy.latex]),
    st.integers(1, 3),
)
def test_the_results_in_python(index, show, k):
    theory = derive(divergence=index)
    results = {
        f"lambda_{k + 2}": theory.multiplier(k + 2),
        f"R_{{{k + 2}a}}": theory.root(k + 2, adjusted=True),
        f"pi_{k}": theory.edgeworth(k),
    }
    for name, value in results.items():
        assert check(f"{name} = {show(value)}", divergence=index)
    cumulant = show(theory.cumulant(k, order=1, adjusted=False))
    assert check(f"kappa_{k}(sqrt(n) R) = {cumulant} + o(1/n)", divergence=index)


def test_cumulants_for_any_q():
    cumulant = derive(None).cumulant(2, order=1, adjusted=False)
    assert check(f"n Cov(R^r, R^s) = {cumulant} + o(1/n)")
