"""`ael mean`."""

from functools import partial

import click

from ael._cli.analysis import Sample, analyse
from ael._cli.extras import differences_of
from ael._cli.formula import Columns, fit_formula
from ael._cli.options import Request, shared_options
from ael._cli.source import Source, in_file_rows, naming, side_columns, take_data
from ael._files.columns import columns_of_kinds, kind_of
from ael._files.names import find_column, find_columns
from ael._files.options import ReadOptions, listed, quoted
from ael._files.reading import read_table
from ael._files.table import Table
from ael._fits.mean import mean as fit_mean


@click.command()
@click.argument("file", required=False, type=click.Path(readable=False, allow_dash=True))
@click.option(
    "--columns",
    multiple=True,
    metavar="A,B",
    help="Names or numbers. By default, every column of measurements.",
)
@click.option("--by", metavar="COLUMN", help="Give each group's mean, and their differences.")
@shared_options
def mean(
    file: str | None,
    columns: tuple[str, ...],
    by: str | None,
    request: Request,
    reading: ReadOptions,
) -> None:
    """Confidence intervals and tests for the means of columns.

    FILE is CSV or other text, a workbook, Parquet or Stata, or - for standard input. Without it,
    an example runs.
    """

    def build(source: Source) -> Sample:
        with naming(source):
            table = read_table(source.data, reading, all_wanted=not columns)
            groups = [] if by is None else [find_column(by, table.names)]
            others = [*groups, *side_columns(table, request).values()]
            indices = find_columns(columns, table.names) or _measurements(table, others)
        if groups:
            return _of_groups(source, table, indices, groups[0], request)
        return _of_columns(source, table, indices, request, chosen=bool(columns))

    analyse(file, build, request, zero_tests=False)


def _measurements(table: Table, excluded: list[int]) -> list[int]:
    """The columns of numbers or, where there is none, those of yes and no."""
    kinds = (kind_of(table, j) for j in range(len(table.names)) if j not in excluded)
    return columns_of_kinds(table, ["numbers" if "numbers" in kinds else "true or false"], excluded)


def _of_columns(
    source: Source, table: Table, indices: list[int], request: Request, chosen: bool
) -> Sample:
    with naming(source):
        values, weights, clusters = take_data(table, indices, request)
    names = [table.names[index] for index in indices]
    # Columns may share a name; parameters may not.
    names = [
        name if names.count(name) == 1 else f"{name} (column {index + 1})"
        for index, name in zip(indices, names, strict=True)
    ]
    try:
        with in_file_rows(table):
            fit = fit_mean(
                dict(zip(names, values, strict=True)),
                request.method(),
                weights=weights,
                cluster=clusters,
                block=request.block,
                digits=request.digits,
                nan_policy=request.nan_policy,
                rng=request.seed,
            )
    except ValueError as error:
        if len(names) == 1 or chosen:
            raise
        read = f"{source.name} has the columns {listed(map(quoted, names))}"
        raise ValueError(f"{error} ({read}; choose some with --columns)") from None
    return Sample(fit, table.notes, {})


def _of_groups(
    source: Source, table: Table, indices: list[int], by: int, request: Request
) -> Sample:
    """The groups' means are the coefficients of a regression on their indicators."""
    if len(indices) > 1 or by in indices:
        found = listed(quoted(table.names[index]) for index in indices)
        raise ValueError(f"--by compares one other column, not {found}; choose it with --columns")
    columns = Columns(table)
    measured, group = columns.use(indices[0]), columns.use(by)
    is_coded = kind_of(table, by) in ("numbers", "row numbers")
    term = f"C(`{group}`)" if is_coded else f"`{group}`"
    formula, title = f"`{measured}` ~ 0 + {term}", f"Mean of {measured}, by {group}"
    roles = {indices[0]: False} | ({} if is_coded else {by: True})
    fit = fit_formula(source, columns, formula, title, request, roles)
    described = {"column": measured, "by": group}
    return Sample(fit, table.notes, described, partial(differences_of, term.replace("`", "")))
