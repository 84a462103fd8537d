"""The witness against sums that list every sample, and counterexamples against their laws."""

import ast
from fractions import Fraction
from itertools import product
from math import prod
from pathlib import Path

import flint
import pytest
import sympy
from sympy.stats import Gamma, Normal

from ael_symbolic import check
from ael_symbolic._claims import measured
from ael_symbolic._claims.counterexample import _lattice
from ael_symbolic._claims.measured.rules import given_law
from ael_symbolic._claims.measured.sampled import DIGITS, Sampled
from ael_symbolic._claims.reading import Formula, read
from ael_symbolic._claims.witness import witness
from ael_symbolic._laws.law import as_law

LAW = {1: Fraction(1, 2), 2: Fraction(1, 3), 4: Fraction(1, 6)}


@pytest.fixture
def digits(monkeypatch):
    monkeypatch.setattr(flint.ctx, "dps", DIGITS)


def test_newtons_series_is_the_sum_over_all_samples(digits):
    statement, n = read(Formula("E(1/mean(X)) = 0", law=LAW)), 6
    listed = sum(prod(map(LAW.get, x)) * Fraction(n, sum(x)) for x in product(LAW, repeat=n))
    world = Sampled(statement.sample, given_law(statement.sample.law, {}, 0), n, 30, {})
    assert float(world.value(statement.equation.left)) == pytest.approx(float(listed), rel=1e-14)


def test_a_gauss_rule_has_the_moments_of_its_law(digits):
    (x,), p, *_ = given_law(as_law(Gamma("X", sympy.S.Half, 2)), {}, 4)
    for k in range(8):
        assert abs(p @ x**k - prod(range(1, 2 * k, 2))) < 1e-100


def test_a_chance_agreement_of_one_gauss_rule_is_not_believed():
    formula = Formula("Var(t) = 1/n + O(n^-2)", ("mean((X - t)^3) = 0",), Normal("X", 0, 1))
    assert witness(formula, read(formula)).holds is False


@pytest.mark.parametrize("name", ["rules", "sampled", "shapes", "statistic", "law"])
def test_the_witness_imports_nothing_of_the_algebra(name):
    tree = ast.parse(Path(measured.__file__).with_name(f"{name}.py").read_text(encoding="utf-8"))
    modules = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    algebra = ("_algebra", "_asymptotics", "_statistics", "_theory", "_laws", "derived")
    assert [module for module in modules if set(module.split(".")) & set(algebra)] == []


@pytest.mark.parametrize("number", range(1, 10))
def test_the_laws_of_counterexamples_exist(number):
    law = _lattice(number)
    assert min(law.values()) > 0
    assert [sum(p * x**k for x, p in law.items()) for k in range(3)] == [1, 0, 1]


def test_a_difference_that_vanishes_for_the_exponential_gets_a_finite_law():
    example = check("b = b + (alpha_3^2 - 4) (alpha_4 - 9)").counterexample
    law = sympy.sympify(example.law.removeprefix("the law "))
    for k in (3, 4):
        assert sum(p * x**k for x, p in law.items()) == example.values[f"alpha_{k}"]
