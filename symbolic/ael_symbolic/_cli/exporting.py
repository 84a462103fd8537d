"""The options with which a command writes its results as code."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ael._writing import write_atomically
from ael_symbolic._export.source import LANGUAGES, SIGNATURE, routines, source
from ael_symbolic._models.system import System

Command = Callable[..., Any]


@dataclass(frozen=True)
class Exporting:
    language: str | None
    name: str | None
    output: Path | None
    force: bool
    of: str | None = None
    only: tuple[str, ...] = ()
    arguments: str | None = None


_FOR_ALL = [
    click.option(
        "--to",
        "language",
        type=click.Choice(list(LANGUAGES), case_sensitive=False),
        help="Write code in this language, which needs nothing of this library.",
    ),
    click.option("--name", help="With --to, the function's name, or the prefix of several."),
    click.option(
        "-o",
        "--output",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Write the code to this file, not to standard output.",
    ),
    click.option("--force", is_flag=True, help="Replace a file that was not generated."),
]
_FOR_FORMULAS = [
    click.option(
        "--of",
        type=click.Choice(["data"]),
        help="With --to, write plug-in estimators: functions of a data matrix.",
    ),
    click.option("--only", multiple=True, metavar="A,B", help="With --to, just these results."),
    click.option("--arguments", metavar="A,B", help="With --to, the order of the arguments."),
]


def export_options(*, formulas: bool = True) -> Callable[[Command], Command]:
    """Add the options to a command, which receives them together as `exporting`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathered(*arguments: Any, **options: Any) -> Any:
            given = {f.name: options.pop(f.name) for f in fields(Exporting) if f.name in options}
            own = [key for key in given if formulas or key == "name"]
            if not given["language"] and (stray := [key for key in own if given[key]]):
                raise click.UsageError(f"--{stray[0]} goes with --to LANGUAGE; add that")
            if given["language"] and (options.get("as_latex") or options.get("as_json")):
                raise click.UsageError("--to goes with neither --latex nor --json; leave one out")
            return command(*arguments, **options, exporting=Exporting(**given))

        for option in reversed(_FOR_ALL + _FOR_FORMULAS * formulas):
            gathered = option(gathered)
        return gathered

    return decorate


def listed(*texts: str) -> list[str]:
    return [name.strip().strip("`") for text in texts for name in text.split(",")]


def emit(
    exporting: Exporting,
    results: System | Mapping[str, Any],
    dimension: int | None = None,
    assumptions: Sequence[Any] = (),
) -> None:
    """Write a model, or a function for each formula."""
    name = exporting.name
    if not isinstance(results, System):
        chosen = listed(*exporting.only) or list(results)
        if unknown := [key for key in chosen if key not in results]:
            raise ValueError(f"there is no result {unknown[0]!r}; choose from {', '.join(results)}")
        if not chosen:
            raise ValueError("there is no result to write; raise the order")
        prefix = f"{name}_" if name else ""
        results = {name if name and len(chosen) == 1 else prefix + k: results[k] for k in chosen}
    order = None if exporting.arguments is None else listed(exporting.arguments)
    found = routines(results, name or "g", order, exporting.of, dimension)
    write(exporting, source(found, str(exporting.language), [_command_line()], assumptions))


def write(exporting: Exporting, text: str) -> None:
    """To standard output, or to a file, which replaces only what was generated."""
    if (output := exporting.output) is None:
        click.echo(text.encode(), nl=False)  # As bytes: code is UTF-8 whatever the console's is.
        return
    target = output.resolve()
    if target.exists():
        if not target.is_file():
            raise ValueError(f"{output} is not an ordinary file; leave out --output to print")
        if not (
            exporting.force or _is_generated(target.read_text("utf-8", errors="replace"), text)
        ):
            raise ValueError(f"{output} exists and was not generated as it is; --force replaces it")
    write_atomically(target, text.encode())
    click.echo(f"wrote: {output}", err=True)


def _is_generated(old: str, new: str) -> bool:
    if SIGNATURE in new.partition("\n")[0]:
        return SIGNATURE in old.partition("\n")[0]
    from ael._models.model import is_generated  # It is slow to import.

    return is_generated(old)


def _command_line() -> str:
    return shlex.join(["ael-symbolic", *click.get_current_context().meta["arguments"]])
