"""``ael-symbolic expand``."""

import json
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import click
import sympy

from ael_symbolic._cli.exporting import Exporting, emit, export_options
from ael_symbolic._statistics import Statistic, statistic
from ael_symbolic._statistics.law_text import read_law

_ORDERS = {str(k / 2).removesuffix(".0"): k for k in range(17)} | {f"{k}/2": k for k in range(17)}


def _halves(value: str) -> int:
    if value not in _ORDERS:
        raise click.BadParameter(f"{value!r} is not a multiple of 1/2 from 0 to 8")
    return _ORDERS[value]


def _limits(entries: tuple[str, ...]) -> dict[str, str]:
    pairs = [entry.partition("=") for entry in entries]
    if not all(name.strip() and limit.strip() for name, _, limit in pairs):
        raise ValueError("--at takes an unknown and its limit, as in --at t=0")
    return {name.strip(): limit for name, _, limit in pairs}


def _label(order: Fraction) -> str:
    return str(order).replace("-", "minus_").replace("/", "_over_")


def _results(t: Statistic, depth: int, cumulants: int) -> Iterator[tuple[str, Any]]:
    """Through `depth` terms beyond the first that is random."""
    orders = t.orders(depth)
    yield from ((f"term_{_label(k)}", term) for k in orders if (term := t.term(k)) != 0)
    for k in range(1, cumulants + 1):
        yield f"cumulant_{k}", t.cumulant(k, (k * (orders[-1] - depth) + depth) / 2)
    if not t.has_limit:
        return
    standard = t.centre == 0 and t.scale == 1
    yield from () if standard else {"centre": t.centre, "scale": t.scale}.items()
    for name, polynomial in (("edgeworth", t.edgeworth), ("quantile", t.quantile)):
        yield from ((f"{name}_{j}", polynomial(j)) for j in range(1, depth + 1))
    if t.df and depth >= 2:
        with suppress(ValueError):  # Only χ² itself has one, as the centre and the scale show.
            yield "bartlett_factor", t.bartlett_factor


def _export(t: Statistic, depth: int, results: dict[str, Any], exporting: Exporting) -> None:
    if exporting.of and not exporting.only:  # A sample does not tell its own errors A.
        results = {name: value for name, value in results.items() if not name.startswith("term_")}
    if t.has_limit:
        n = sympy.Symbol("n")
        terms = (t.quantile(j) / n ** sympy.Rational(j, 2) for j in range(1, depth + 1))
        results["corrected_quantile"] = t.centre + t.scale * sympy.Add(t.variable, *terms)
    emit(exporting, results, assumptions=t.conditions)


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("text", metavar="STATISTIC")
@click.option(
    "--where",
    multiple=True,
    metavar="TEXT",
    help="A definition, 'V = mean(X^2) - mean(X)^2', or an equation, 'mean((X - t)^3) = 0'.",
)
@click.option("--at", multiple=True, metavar="NAME=LIMIT", help="The limit of an unknown.")
@click.option(
    "--data", default="X", show_default=True, metavar="NAMES", help="The columns, as in X,Y."
)
@click.option(
    "--law",
    metavar="LAW",
    help="As in 'StudentT(nu)', 'Normal(0, 1), Gamma(2, 1)' or '{-1: 3/8, 0: 1/2, 3: 1/8}'. "
    "By default each column has mean 0 and variance 1.",
)
@click.option(
    "--order",
    "depth",
    type=_halves,
    default="1",
    show_default=True,
    metavar="ORDER",
    help="Go through n^-ORDER times the first random term.",
)
@click.option(
    "--cumulants",
    type=click.IntRange(min=0),
    help="How many. By default 4 for a normal limit, and otherwise 2.",
)
@click.option("--latex", "as_latex", is_flag=True, help="Print LaTeX.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@export_options()
def expand(
    text: str,
    where: tuple[str, ...],
    at: tuple[str, ...],
    data: str,
    law: str | None,
    depth: int,
    cumulants: int | None,
    as_latex: bool,
    as_json: bool,
    exporting: Exporting,
) -> None:
    """Expand a smooth function of sample means, such as 'sqrt(n)*mean(X)/sqrt(mean(X^2))'.

    Prints its terms, cumulants, Edgeworth polynomials (of the density) and Cornish-Fisher
    polynomials, and for a chi-squared limit its Bartlett factor. With --to each is a function, and
    so is corrected_quantile: the statistic's quantile where its limit has the quantile z or x.
    """
    t = statistic(
        text, data=data, where=where, at=_limits(at), law=None if law is None else read_law(law)
    )
    limit = None if not t.has_limit else f"chi-squared({t.df})" if t.df else "normal"
    if cumulants is None:
        cumulants = 4 if limit == "normal" else 2
    results = dict(_results(t, depth, cumulants))
    if exporting.language:
        _export(t, depth, results, exporting)
        return
    show = sympy.latex if as_latex else lambda value: str(value).replace("**", "^")
    formulas = {name: show(value) for name, value in results.items()}
    correctable = t.correctable if "bartlett_factor" in results else None
    conditions = [
        f"{show(c.lhs)} = {show(c.rhs)}" if c.is_Equality else show(c) for c in t.conditions
    ]
    if as_json:
        report = {"limit": limit, "correctable": correctable, "conditions": conditions}
        click.echo(json.dumps({"version": 1, "formulas": formulas, **report}, indent=2))
        return
    lines = [f"{name} = {value}" for name, value in formulas.items()]
    lines.append(f"limit: {limit or 'neither normal nor chi-squared'}")
    if correctable is not None:
        lines.append(f"correctable: {'yes' if correctable else 'no'}")
    click.echo("\n".join(lines + [f"assumes: {', '.join(conditions)}"] * bool(conditions)))
