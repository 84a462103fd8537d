"""The command group, and the one place where errors become exit statuses."""

from __future__ import annotations

import io
import sys
from typing import Any, NoReturn

import click

from ael_symbolic._cli.check import check
from ael_symbolic._cli.derive import derive
from ael_symbolic._cli.expand import expand
from ael_symbolic._cli.generate import generate
from ael_symbolic._cli.model import model
from ael_symbolic._cli.verify import verify
from ael_symbolic._parsing import FormulaError

_BAD_INPUT = 2
_INTERRUPTED = 130


def _fail(message: str, status: int = _BAD_INPUT) -> NoReturn:
    visible = "".join(c if c.isprintable() else " " for c in message)
    click.echo(f"error: {visible}", err=True)
    sys.exit(status)


class _Group(click.Group):
    """Reports bad input in one line on standard error."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)  # Generated code quotes them.
        return super().parse_args(ctx, args)

    def main(self, *args: Any, **options: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a console that has no Greek
                stream.reconfigure(errors="backslashreplace")
        try:
            sys.exit(super().main(*args, **{**options, "standalone_mode": False}) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            sys.exit(_BAD_INPUT)
        except click.ClickException as error:
            _fail(error.format_message())
        except FormulaError as error:
            _fail(error.one_line)
        except (ValueError, TypeError, OSError) as error:
            _fail(str(error))
        except click.Abort:
            _fail("interrupted", _INTERRUPTED)


@click.group(
    "ael-symbolic",
    cls=_Group,
    commands=[derive, expand, check, verify, generate, model],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="ael")
def main() -> None:
    """Derive, check and generate the higher-order theory of empirical likelihood.

    Exit status: 0 done or holds, 1 refuted or stale, 2 bad input.
    """
