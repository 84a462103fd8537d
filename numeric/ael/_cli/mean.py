"""`ael mean`."""

import click

from ael._cli.analysis import Sample, analyse
from ael._cli.options import Request, shared_options
from ael._cli.source import Source, naming, take_data
from ael._files.columns import columns_of_kinds, kind_of
from ael._files.names import find_column, find_columns
from ael._files.options import ReadOptions, listed, quoted
from ael._files.reading import read_table
from ael._files.table import Table
from ael._fits.fit import Fit
from ael._fits.mean import mean as fit_mean


@click.command()
@click.argument("file", required=False, type=click.Path(readable=False, allow_dash=True))
@click.option(
    "--columns",
    multiple=True,
    metavar="A,B",
    help="Names or numbers. By default, every column of measurements.",
)
@shared_options
def mean(
    file: str | None, columns: tuple[str, ...], request: Request, reading: ReadOptions
) -> None:
    """Confidence intervals and tests for the means of columns.

    FILE is CSV or other text, a workbook, Parquet or Stata, or - for standard input. Without it,
    an example runs.
    """

    def build(source: Source) -> Sample:
        with naming(source):
            table = read_table(source.data, reading, all_wanted=not columns)
            weighting = [find_column(request.weights, table.names)] if request.weights else []
            indices = find_columns(columns, table.names) or _measurements(table, weighting)
            values, weights = take_data(table, indices, next(iter(weighting), None), request)
        names = [table.names[index] for index in indices]
        # Columns may share a name; parameters may not.
        names = [
            name if names.count(name) == 1 else f"{name} (column {index + 1})"
            for index, name in zip(indices, names, strict=True)
        ]
        try:
            fit = _fit(dict(zip(names, values, strict=True)), weights, request)
        except ValueError as error:
            if len(names) == 1 or columns:
                raise
            read = f"{source.name} has the columns {listed(map(quoted, names))}"
            raise ValueError(f"{error} ({read}; choose some with --columns)") from None
        return Sample(fit, table.notes)

    analyse(file, build, request, zero_tests=False)


def _measurements(table: Table, excluded: list[int]) -> list[int]:
    """The columns of numbers or, where there is none, those of yes and no."""
    kinds = {kind_of(table, j) for j in range(len(table.names)) if j not in excluded}
    return columns_of_kinds(table, ["numbers" if "numbers" in kinds else "true or false"], excluded)


def _fit(data: dict[str, object], weights: object, request: Request) -> Fit:
    return fit_mean(
        data,
        request.method(),
        weights=weights,
        digits=request.digits,
        nan_policy=request.nan_policy,
        rng=request.seed,
    )
