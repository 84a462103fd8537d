"""``ael-symbolic model``."""

from __future__ import annotations

import re
from pathlib import Path

import click

from ael._writing import write_atomically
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
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the module to this file, not to standard output.",
)
@click.option("--force", is_flag=True, help="Replace a file that is not a generated model.")
def model(
    equations: tuple[str, ...],
    data: tuple[str, ...],
    params: tuple[str, ...],
    output: Path | None,
    force: bool,
) -> None:
    """Write a Python module that defines `model`, for ael.fit, from EQUATIONS.

    \b
    Example: ael-symbolic model 'x - mu' '(x - mu)^2 - s2' --data x --params mu,s2
    """
    source = module_source(read_system(equations, _names(data), _names(params))).encode()
    if output is None:
        click.echo(source, nl=False)  # As bytes: Python reads UTF-8 whatever the console's code.
        return
    from ael._models.model import is_generated  # It is slow to import.

    target = output.resolve()
    if target.exists():
        if not target.is_file():
            raise ValueError(f"{output} is not an ordinary file; leave out --output to print")
        if not force and not is_generated(target.read_text("utf-8", errors="replace")):
            raise ValueError(f"{output} exists and is not a generated model; --force replaces it")
    write_atomically(target, source)
    click.echo(f"wrote: {output}", err=True)


def _names(lists: tuple[str, ...]) -> list[str]:
    return [name.strip().strip("`") for text in lists for name in text.split(",")]
