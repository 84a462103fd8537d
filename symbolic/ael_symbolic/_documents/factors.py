"""The results on the pages about the Bartlett factor and its estimators."""

from typing import Any

import sympy

from ael_symbolic._algebra import Polynomial, scalar, tensor, to_sympy, total
from ael_symbolic._asymptotics.notation import SCALAR
from ael_symbolic._documents.markdown import equations, table
from ael_symbolic._laws.law import as_law
from ael_symbolic._laws.moments import standardised_moments
from ael_symbolic._laws.tables import table_factors, table_laws
from ael_symbolic._theory import derivation
from ael_symbolic._theory.observation import at_normal, positivity
from ael_symbolic._theory.plug_in import bias, central_moment, plug_in, precision, with_metric
from ael_symbolic._theory.split import Pattern, split

POPULATIONS = {
    "normal": "normal",
    "exponential": "exponential",
    "mixture": "normal mixture",
    "chisq1": r"$\chi^2_1$",
}


def factor_page() -> dict[str, Any]:
    factor, (bound, squares) = derivation(None).bartlett_factor, positivity()
    values = table_factors()

    def decimal(value: Any) -> str:
        return f"{float(value.evalf(30)):.6f}"

    return {
        "factor": factor,
        "roots": equations(
            dict(zip(["U^{rs}", "V", "M^r"], (s.root for s in squares), strict=True))
        ),
        "squares": equations(
            dict(
                zip(
                    ["E[U^{rs} U^{rs}]", "E[V^2]", "M^r M^r"],
                    (s.value for s in squares),
                    strict=True,
                )
            )
        ),
        "bound": bound,
        **{f"weight_{k}": square.weight for k, square in enumerate(squares, start=1)},
        "normal": sympy.factor(to_sympy(at_normal(factor))),
        "univariate": table(
            ["population", "$b$", "rounded"],
            (
                [title, values[name, 1], decimal(values[name, 1])]
                for name, title in POPULATIONS.items()
            ),
        ),
        "multivariate": table(
            ["population", "$q = 2$", "$q = 3$"],
            ([f"({name})", *(decimal(values[name, q]) for q in (2, 3))] for name in "abcd"),
        ),
    }


def _split_table() -> str:
    rows = []
    for pattern in sorted(split(derivation(None).bartlett_factor * scalar("q")), key=_size):
        first, *rest = pattern.moments
        term = rf"(\alpha^{{{first}}})^2" if rest else rf"\alpha^{{{first}}}"
        weights = (sympy.Rational(w) for w in (pattern.b1 - pattern.b2, pattern.b1, pattern.b2))
        rows.append(["$" + r" \lt ".join(pattern.letters) + "$", f"${term}$", *weights])
    return table(["sum over", "term", "in $qb$", "in $qb_1$", "in $qb_2$"], rows)


def _size(pattern: Pattern) -> tuple[int, int]:
    return len(pattern.letters), len(pattern.moments)


def estimators_page() -> dict[str, Any]:
    theory = derivation(None)
    fourth, third = tensor("alpha", "rrss"), tensor("alpha", "rst") ** 2

    def leading(series: Any, order: int = 2) -> Polynomial:
        return total(series[k] for k in range(order + 1))

    def central_mean(rank: int) -> Polynomial:
        moment = SCALAR.convert(leading(central_moment(tuple("rstu"[:rank]))))
        return derivation(1).expectation(moment, 1)

    plain = to_sympy(derivation(1).factor_bias)
    rows = []
    for name, title in POPULATIONS.items():
        value = plain.xreplace(standardised_moments(as_law(table_laws()[name, 1]), 6))
        rows.append(
            [
                title,
                *(f"{float(x):.2f}".replace("-", "−") for x in (table_factors()[name, 1], value)),
            ]
        )
    return {
        "estimator": with_metric(theory.bartlett_factor * scalar("q")),
        "pieces": equations(
            {
                "m^{rs}": leading(central_moment(("r", "s"))),
                "m^{rst}": leading(central_moment(("r", "s", "t"))),
                "P^{rs}": leading(precision("r", "s")),
            }
        ),
        "linear": plug_in(theory.bartlett_factor)[1] * scalar("q"),
        "parts": equations({r"\beta_4": bias(fourth), r"\beta_{33}": bias(third)}),
        "bias": equations({r"q \beta": theory.factor_bias * scalar("q")}),
        "scalar_bias": derivation(1).factor_bias,
        "normal_bias": sympy.factor(to_sympy(at_normal(theory.factor_bias))),
        "populations": table(["population", "$b$", r"$\beta$"], rows),
        "central": equations({f"E[m_{k}]": central_mean(k) for k in (2, 3, 4)}),
        "split": _split_table(),
    }
