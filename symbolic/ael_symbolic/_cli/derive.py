"""``ael-symbolic derive``."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import click

from ael_symbolic._algebra import Polynomial, constant, latex, scalar, substitute, text, to_sympy
from ael_symbolic._claims.quantities import FREE, HIGHEST_ORDER
from ael_symbolic._claims.verdict import latex_name, text_name
from ael_symbolic._cli.exporting import Exporting, emit, export_options
from ael_symbolic._parsing import Index, Name
from ael_symbolic._progress import working
from ael_symbolic._theory import Derivation, derivation
from ael_symbolic._theory.theory import correctable_indices

_SYMBOLIC_INDEX = "gamma"


def _dimension(value: str) -> int | None:
    if value.lower() in ("any", "q", "none"):
        return None
    if not re.fullmatch("[1-9][0-9]{0,5}", value):
        raise click.BadParameter(f"{value!r} is neither a positive integer nor 'any'")
    return int(value)


def _index(value: str) -> Polynomial:
    if value == _SYMBOLIC_INDEX:
        return scalar(value)
    if not re.fullmatch(r"[-+]?[0-9]{1,9}(\.[0-9]{1,9}|/[1-9][0-9]{0,8})?", value):
        raise click.BadParameter(
            f"{value!r} is neither a number, such as -1/2, nor '{_SYMBOLIC_INDEX}'"
        )
    return constant(Fraction(value))


def _results(theory: Derivation, order: int, adjusted: bool) -> Iterator[tuple[Name, Polynomial]]:
    def named(head: str, label: object, value: Polynomial) -> tuple[Name, Polynomial]:
        indices = tuple(Index(letter, 0) for letter in FREE if letter in value.free)
        return Name(head, str(label), indices, 0), value

    for head, series in (("lambda", theory.multiplier), ("R", theory.root)):
        for k in range(1, order + 1):
            name, value = named(head, k, series(k, adjusted=adjusted))
            yield replace(name, label=f"{k}a") if adjusted and k > 2 else name, value
    for j in range(1, min(order, 5)):
        yield named("pi", j, theory.edgeworth(j))
    if not theory.obstruction:
        yield named("b", "", theory.bartlett_factor)
        yield named("a", "", theory.level)


@click.command()
@click.option(
    "--dimension",
    "-q",
    type=_dimension,
    default="1",
    show_default=True,
    metavar="Q",
    help="The number of estimating functions, or 'any' for index notation.",
)
@click.option(
    "--order",
    type=click.IntRange(min=1),
    default=3,
    show_default=True,
    help="How many terms of the multiplier and the signed root; 5 reaches pi_4.",
)
@click.option("--adjusted", is_flag=True, help="Expand AEL's multiplier and root, not EL's.")
@click.option(
    "--divergence",
    type=_index,
    default="0",
    show_default=True,
    metavar="INDEX",
    help=f"The Cressie-Read index: a number, or '{_SYMBOLIC_INDEX}' for a symbol.",
)
@click.option("--latex", "as_latex", is_flag=True, help="Print LaTeX.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@export_options()
def derive(
    dimension: int | None,
    order: int,
    adjusted: bool,
    divergence: Polynomial,
    as_latex: bool,
    as_json: bool,
    exporting: Exporting,
) -> None:
    """Derive the expansions, Edgeworth terms, Bartlett factor b and level a."""
    highest = HIGHEST_ORDER[1 if dimension == 1 else None]
    if order > highest:
        raise ValueError(f"--order goes up to {highest} here; ael_symbolic.derive goes further")
    theory = derivation(dimension, divergence)
    with working(f"deriving through order {order}"):
        results = [
            (name, substitute(value, {"q": dimension}) if dimension else value)
            for name, value in _results(theory, order, adjusted)
        ]
    spell, show = (latex_name, latex) if as_latex else (text_name, text)
    formulas = {spell(name): show(value) for name, value in results}
    if exporting.language:
        if exporting.of and not exporting.only:  # A sample does not tell its own errors A.
            results = [(name, value) for name, value in results if name.head not in ("lambda", "R")]
        named = {
            f"{name.head}_{name.label}".rstrip("_"): to_sympy(value) if dimension == 1 else value
            for name, value in results
        }
        emit(exporting, named, dimension)
    elif as_json:
        click.echo(
            json.dumps({"version": 1, "dimension": dimension, "formulas": formulas}, indent=2)
        )
    else:
        click.echo("\n".join(f"{name} = {value}" for name, value in formulas.items()))
    if theory.obstruction:
        indices = ", ".join(map(str, correctable_indices(dimension)))
        click.echo(f"A Bartlett factor exists only at the index {indices}.", err=True)
