"""``ael-symbolic model``."""

from __future__ import annotations

import re

import click

from ael_symbolic._cli.exporting import Exporting, emit, export_options, listed, write
from ael_symbolic._models.source import module_source
from ael_symbolic._models.system import read_system


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # An equation may start with a minus sign; after a space it is not taken for an option.
        spaced = [f" {arg}" if re.match(r"-[^-].", arg) else arg for arg in args]
        return super().parse_args(ctx, spaced)


@click.command(cls=_Command)
@click.argument("equations", nargs=-1, required=True)
@click.option("--data", required=True, multiple=True, metavar="A,B", help="The columns, in order.")
@click.option("--params", required=True, multiple=True, metavar="A,B", help="The parameters.")
@export_options(formulas=False)
def model(
    equations: tuple[str, ...], data: tuple[str, ...], params: tuple[str, ...], exporting: Exporting
) -> None:
    """Write a Python module that defines `model`, for ael.fit, from EQUATIONS.

    With --to it writes g and its first and second derivatives in that language instead.

    \b
    Example: ael-symbolic model 'x - mu' '(x - mu)^2 - s2' --data x --params mu,s2
    """
    system = read_system(equations, listed(*data), listed(*params))
    if exporting.language:
        emit(exporting, system)
    else:
        write(exporting, module_source(system))
