"""The ``ael`` command. Results go to standard output, and all else to standard error."""

from importlib import import_module
from typing import Any

import click

from ael._cli.messages import reporting

_COMMANDS = ("mean", "regress", "study")


class _Commands(click.Group):
    """Imports a command when it is asked for, and reports its failures in one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(import_module(f"ael._cli.{cmd_name}"), cmd_name)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with reporting():
            return super().parse_args(ctx, args or ["--help"])

    def invoke(self, ctx: click.Context) -> Any:
        with reporting():
            return super().invoke(ctx)


@click.group("ael", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ael", message="ael %(version)s")
def main() -> None:
    """Confidence intervals and tests by adjusted empirical likelihood.

    Run `ael mean` for an example, and `ael COMMAND --help` for a command's options.
    """
