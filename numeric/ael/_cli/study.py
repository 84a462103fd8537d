"""`ael study`: the tables of Liu & Chen (2010), simulated anew."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from ael._writing import write_atomically

_TABLES = range(1, 8)
_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option(
    "--table",
    "tables",
    type=click.IntRange(_TABLES[0], _TABLES[-1]),
    multiple=True,
    metavar="N",
    help="A table to run; repeat for several. The default is all seven.",
)
@click.option(
    "--replications",
    type=click.IntRange(min=1),
    metavar="R",
    help="Samples for each setting. The default is 10000, and 1000 for Table 7.",
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="S", help="The default is 0."
)
@click.option("--widths", is_flag=True, help="Also find every interval of Tables 4 and 7 (slow).")
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="W",
    help="Local processes. The default is one for each core. Results do not depend on it.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--checkpoint", type=_FILE, help="Save progress here, and resume from it.")
@click.option("--csv", "--output", "-o", "csv", type=_FILE, help="Write every cell as CSV.")
@click.option("--plot", type=_FILE, help="Draw the tables in a .png, .svg, .pdf or .jpg file.")
def study(
    tables: tuple[int, ...],
    replications: int | None,
    seed: int,
    widths: bool,
    workers: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    csv: Path | None,
    plot: Path | None,
) -> None:
    """Simulate the tables of Liu & Chen (2010), beside the printed figures.

    Tables 1 to 3 are average Bartlett factors, and Tables 4 to 7 coverage. Table 7 takes minutes,
    and the others seconds.

    \b
    Example:
      ael study --table 4 --csv table4.csv --plot table4.png
    """
    if scheduler is not None and workers is not None:
        raise ValueError("give --workers or --scheduler, not both: a cluster has its own workers")
    _check_files({"--checkpoint": checkpoint, "--csv": csv, "--plot": plot})

    from ael._kernels.threads import thread_count
    from ael.study import _executors
    from ael.study._paper import picture, report
    from ael.study._paper.cells import run_tables

    if scheduler is None:
        pool = _executors.processes(workers or thread_count())
    else:
        pool = _executors.cluster(scheduler)
    with pool as executor, _progress_bar() as progress:
        options = {"executor": executor, "checkpoint": checkpoint, "progress": progress}
        cells = run_tables(tables or tuple(_TABLES), replications, seed, widths=widths, **options)
    try:
        if csv:
            write_atomically(csv, report.as_csv(cells, seed).encode())
        if plot:
            write_atomically(plot, picture.draw(cells, plot.suffix[1:].lower()))
    finally:  # A full disk must not cost the results, nor a closed pipe the files.
        click.echo(report.text(cells, seed))


def _check_files(options: dict[str, Path | None]) -> None:
    """Refuse what cannot be written before the long work starts."""
    paths = {option: path for option, path in options.items() if path is not None}
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise ValueError(f"two of {', '.join(paths)} name the same file; give each its own")
    for option, path in paths.items():
        folder = path.resolve().parent
        if str(path) == "-" or (path.exists() and not path.is_file()):
            raise ValueError(f"{option} {path} is not a regular file; give a file's name")
        if not folder.is_dir():
            raise ValueError(f"{option} {path}: there is no folder {path.parent}; make it first")
        if not os.access(folder, os.W_OK):
            raise ValueError(f"{option} {path}: the folder cannot be written; choose another")
    if "--plot" in paths:
        if paths["--plot"].suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot {paths['--plot']} must end in one of {', '.join(_PICTURES)}")
        from ael._plots.canvas import require_matplotlib

        require_matplotlib()


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = "replications", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
