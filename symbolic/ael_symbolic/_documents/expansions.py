"""The results on the pages about the expansions and the adjustment."""

from fractions import Fraction
from math import prod
from typing import Any

import sympy

from ael_symbolic._algebra import (
    Polynomial,
    Series,
    collect,
    constant,
    latex,
    scalar,
    substitute,
    tensor,
    to_sympy,
    total,
)
from ael_symbolic._asymptotics.distribution import Distribution, density_multiplier
from ael_symbolic._documents.markdown import equations, table
from ael_symbolic._theory import derivation
from ael_symbolic._theory.expansion import INVERSE_N
from ael_symbolic._theory.plug_in import plug_in

HALF = Fraction(1, 2)


def in_terms_of_b(expression: Any) -> Any:
    """Eliminate the fourth moment from a SymPy expression for any q, in favour of b."""
    b, fourth = sympy.symbols("b alpha_rrss")
    (value,) = sympy.solve(to_sympy(derivation(None).bartlett_factor) - b, fourth)
    return sympy.factor(expression.xreplace({fourth: value}))


def coverage_term(distribution: Distribution, order: int | Fraction) -> Any:
    """The n^-order term of the coverage, over the χ² density."""
    return density_multiplier(distribution.mixture(order), distribution.notation.dimension)


def _means(groups: list[list[Polynomial]], dimension: int | None) -> str:
    theory = derivation(dimension)
    products = (prod(group, start=constant(1)) for group in groups)
    return equations({f"E[{latex(p)}]": theory.expectation(p, 2) for p in products})


def scalar_page() -> dict[str, Any]:
    theory, orders = derivation(1), range(1, 5)
    root = theory.distribution(0, None)

    def through_first_order(series: Series) -> Polynomial:
        terms = (series[j] * scalar("n") ** (-HALF * j) for j in range(3))
        return substitute(total(terms), {"z": 1})

    products = ["11", "12", "13", "111", "112", "1111", "1112", "1113", "1122"]
    return {
        "multiplier": equations({rf"\lambda_{k}": theory.multiplier(k) for k in orders}),
        "statistic": equations({f"W_{k}": theory.statistic(k) for k in range(2, 6)}),
        "root": equations({f"R_{k}": theory.root(k) for k in orders}),
        "means": _means([[scalar(f"A_{k}") for k in ranks] for ranks in products], 1),
        "moments": equations(
            {rf"E[(\sqrt{{n}} R)^{k}]": through_first_order(root.moment(k)) for k in orders}
        ),
        "cumulants": equations(
            {rf"\kappa_{k}": through_first_order(root.cumulant(k)) for k in orders}
        ),
        "edgeworth": equations({rf"\pi_{j}(z)": root.edgeworth(j) for j in (1, 2)}),
        "coverage": equations({"c(x)": theory.coverage("el", 1)}),
        "factor": theory.bartlett_factor,
    }


def general_page() -> dict[str, Any]:
    theory, orders = derivation(None), range(1, 4)
    products = [["r", "s"], ["rs", "t"], ["r", "s", "t"], ["rs", "r", "s"], ["rs", "rt", "s", "t"]]
    counts = [
        [name, *(len(series(k)) for k in range(1, 6))]
        for name, series in [(r"$\lambda_k$", theory.multiplier), ("$R_k$", theory.root)]
    ]
    statistic = total(theory.statistic(k) for k in range(2, 5))
    mean = collect(theory.expectation(statistic, 2) * scalar("n"), "n")
    return {
        "multiplier": equations({rf"\lambda_{k}^r": theory.multiplier(k) for k in orders}),
        "statistic": equations({f"W_{k + 1}": theory.statistic(k + 1) for k in orders}),
        "projections": equations(
            {f"A^r R_{k}^r": theory.root(k) * tensor("A", "r") for k in (2, 3)}
        ),
        "root": equations({f"R_{k}^r": theory.root(k) for k in orders}),
        "counts": table(["$k$", *"12345"], counts),
        "means": _means([[tensor("A", i) for i in indices] for indices in products], None),
        "mean_0": mean[0],
        "mean_1": mean[-1],
        "factor": theory.bartlett_factor,
    }


def adjustment_page() -> dict[str, Any]:
    theory = derivation(None)

    def change(series: Any, k: int, count: int = 1) -> Polynomial:
        return series(k, adjusted=count) - series(k)

    x, estimate = sympy.Symbol("x"), plug_in(theory.level)
    root_n = Series.of(scalar("n") ** -HALF, start=1)
    levels = {
        "$b/2$": Series.of(theory.level),
        r"$\hat b/2$": estimate,
        r"$\hat b/2 + u/n$": estimate + INVERSE_N * scalar("u"),
        r"$\hat b/2 + u/\sqrt{n}$": estimate + root_n * scalar("u"),
        r"$\hat b/3$": estimate * Fraction(2, 3),
    }
    errors = []
    for name, level in levels.items():
        distribution = theory.with_level(level)
        errors.append(
            [name, *(in_terms_of_b(coverage_term(distribution, j * HALF)) for j in (2, 3))]
        )
    first, second = (in_terms_of_b(coverage_term(theory.distribution(k, None), 1)) for k in (1, 2))
    return {
        "multiplier": equations(
            {rf"\Delta\lambda_{k}^r": change(theory.multiplier, k) for k in range(1, 5)}
        ),
        "statistic": equations(
            {rf"\Delta W_{k}": change(theory.statistic, k) for k in range(2, 6)}
        ),
        "root": equations({rf"\Delta R_{k}^r": change(theory.root, k) for k in range(1, 5)}),
        "coverage": first,
        "level": theory.level,
        "two_root": change(theory.root, 3, 2),
        "two_coverage": x * sympy.cancel(second / x),
        "levels": table(["level", "term in $n^{-1}$", "term in $n^{-3/2}$"], errors),
    }
