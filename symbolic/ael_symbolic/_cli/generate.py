"""``ael-symbolic generate``."""

from __future__ import annotations

import click

from ael_symbolic._codegen import registry
from ael_symbolic._documents import document_files


@click.command()
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if a generated file is stale.")
@click.pass_context
def generate(context: click.Context, check: bool) -> None:
    """Rewrite the formulas in ael/_generated and, in a source tree, derivations/."""
    files = registry.code_files() | document_files()
    paths = registry.stale(files) if check else registry.write(files)
    for path in paths:
        click.echo(f"{'stale' if check else 'wrote'}: {path}")
    if not paths:
        click.echo("All generated files are current.")
    elif check:
        click.echo("Run `ael-symbolic generate` to rewrite them.", err=True)
        context.exit(1)
