"""`ael regress`."""

import re

import click

from ael._cli.analysis import Sample, analyse
from ael._cli.options import Request, shared_options
from ael._cli.source import Source, naming, take_data
from ael._files.cells import is_text
from ael._files.columns import columns_of_kinds, kind_of
from ael._files.names import find_column
from ael._files.options import ReadOptions, listed, quoted
from ael._files.reading import read_table
from ael._files.table import Table
from ael._fits.fitting import fit_problem
from ael._models.families import FAMILIES
from ael._models.formula.text import FUNCTIONS, rename_columns
from ael._models.regression import regression

_QUOTED = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"")


@click.command(epilog=f"A formula may use arithmetic, comparisons and {', '.join(FUNCTIONS)}.")
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@click.argument("formula")
@click.option(
    "--family",
    type=click.Choice(list(FAMILIES), case_sensitive=False),
    default="gaussian",
    show_default=True,
    help="Linear, logistic or log-linear.",
)
@shared_options
def regress(file: str, formula: str, family: str, request: Request, reading: ReadOptions) -> None:
    """Confidence intervals and tests for a regression's coefficients.

    FILE is CSV or other text, a workbook, Parquet or Stata, or - for standard input. FORMULA goes
    in quotes, as in 'y ~ a + log(b)'; write a name with spaces as `air flow` or air_flow.
    """
    _check_outline(formula)

    def build(source: Source) -> Sample:
        with naming(source):
            table = read_table(source.data, reading, all_wanted=_has_dot(formula))
            weighting = find_column(request.weights, table.names) if request.weights else None
            resolved, used = _resolve(formula, table, weighting)
            labels = [j for name, j in used.items() if _is_categorical(table, j, name, resolved)]
            values, weights = take_data(table, list(used.values()), weighting, request, labels)
        data = dict(zip(used, values, strict=True))
        table.notes.extend(_categories(name, data[name]) for name in used if used[name] in labels)
        problem = regression(
            resolved, data, family, weights=weights, nan_policy=request.nan_policy, restricted=True
        )
        if problem.event is not None:
            table.notes.append(f"the model is for the probability of {quoted(problem.event)}")
        problem = problem._replace(title=problem.title.replace(resolved.strip(), formula.strip()))
        fit = fit_problem(problem, request.method(), weights, request.digits, request.seed)
        return Sample(fit, table.notes)

    analyse(file, build, request, zero_tests=True)


def _check_outline(formula: str) -> None:
    bare = _QUOTED.sub("_", formula)
    sides = bare.split("~")
    if "`" in bare:
        fault = "opens a ` that it does not close"
    elif len(sides) != 2:
        fault = "has no '~'" if len(sides) == 1 else "has more than one '~'"
    elif not all(map(str.strip, sides)):
        fault = "has nothing on one side of its '~'"
    elif "|" in bare:
        fault = "has a '|', but this command takes no instruments"
    else:
        return
    raise ValueError(f"the formula {quoted(formula)} {fault}; give one such as 'y ~ a + b'")


def _has_dot(formula: str) -> bool:
    return bool(re.search(r"(?<![\w.])\.(?![\w.])", _QUOTED.sub("_", formula)))


def _resolve(formula: str, table: Table, weighting: int | None) -> tuple[str, dict[str, int]]:
    """The formula with the file's own names, and the place of each column that it uses."""
    used: dict[str, int] = {}

    def use(index: int) -> str:
        name = table.names[index].replace("`", "'")
        if table.names.count(table.names[index]) > 1:
            name += f" (column {index + 1})"
        used[name] = index
        return name

    resolved = rename_columns(formula, lambda typed: use(find_column(typed, table.names)))
    if not used:
        raise ValueError(f"the formula {quoted(formula)} names no column; give one such as 'y ~ a'")
    if _has_dot(resolved):
        taken = [*used.values(), *([] if weighting is None else [weighting])]
        if len(set(taken)) < len(table.names):
            for index in columns_of_kinds(table, ["numbers", "true or false", "categories"], taken):
                use(index)
    return resolved, used


def _is_categorical(table: Table, index: int, name: str, formula: str) -> bool:
    """Text is; so are numbers with words among them (1, 2, "3 or more"), if C() says so."""
    if kind_of(table, index) in ("text", "categories"):
        return True
    return _is_declared(name, formula) and any(map(is_text, set(table.columns[index].text())))


def _is_declared(name: str, formula: str) -> bool:
    return bool(re.search(rf"\bC\(\s*`{re.escape(name)}`\s*[,)]", formula))


def _categories(name: str, labels: list[object]) -> str:
    levels = sorted(label for label in set(labels) if isinstance(label, str))
    return (
        f"column {quoted(name)} is read as {len(levels)} categories: {listed(map(quoted, levels))}"
    )
