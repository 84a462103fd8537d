"""``ael-symbolic generate``."""

from __future__ import annotations

import click

from ael_symbolic._documents import document_files
from ael_symbolic._shipped import registry


@click.command()
@click.argument("names", nargs=-1)
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if a generated file is stale.")
@click.pass_context
def generate(context: click.Context, names: tuple[str, ...], check: bool) -> None:
    """Rewrite the formulas in ael/_generated and, in a source tree, derivations/.

    NAMES, such as bartlett, limit it to the files with those stems.
    """
    files = registry.code_files() | document_files()
    if unknown := set(names) - {path.stem for path in files}:
        raise ValueError(f"no generated file is named {min(unknown)!r}; leave it out to take all")
    files = {path: make for path, make in files.items() if not names or path.stem in names}
    paths = registry.stale(files) if check else registry.write(files)
    for path in paths:
        click.echo(f"{'stale' if check else 'wrote'}: {path}")
    if not paths:
        click.echo("All generated files are current.")
    elif check:
        click.echo("Run `ael-symbolic generate` to rewrite them.", err=True)
        context.exit(1)
