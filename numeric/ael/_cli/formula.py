"""A formula on the columns of a file, for `regress` and for `mean --by`."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from ael._cli.options import Request
from ael._cli.source import Source, in_file_rows, naming, side_columns, take_data
from ael._files.cells import is_number, is_text
from ael._files.columns import columns_of_kinds, kind_of
from ael._files.names import find_column
from ael._files.options import listed, quoted
from ael._files.table import Table
from ael._fits.dependence import dependence_of
from ael._fits.fit import Fit
from ael._fits.fitting import fit_problem
from ael._models.formula.text import rename_columns
from ael._models.regression import regression

_QUOTED = re.compile(r"`[^`]*`|'[^']*'|\"[^\"]*\"")


def check_outline(formula: str) -> None:
    bare = _QUOTED.sub("_", formula)
    sides = bare.split("~")
    depths = (bare.count("(", 0, k) - bare.count(")", 0, k) for k, c in enumerate(bare) if c == "|")
    if "`" in bare:
        fault = "opens a ` that it does not close"
    elif len(sides) != 2:
        fault = "has no '~'" if len(sides) == 1 else "has more than one '~'"
    elif not all(map(str.strip, sides)):
        fault = "has nothing on one side of its '~'"
    elif 0 in depths:
        fault = "has a '|', but this command takes no instruments"
    elif re.search(r"[~+]\s*\([^()<>=]*\|", bare):
        fault = "has a random effect, for which this command has --cluster"
    else:
        return
    raise ValueError(f"the formula {quoted(formula)} {fault}; give one such as 'y ~ a + b'")


def has_dot(formula: str) -> bool:
    return bool(re.search(r"(?<![\w.])\.(?![\w.])", _QUOTED.sub("_", formula)))


class Columns:
    """Those that a model uses, by their names in it."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.used: dict[str, int] = {}

    def use(self, index: int) -> str:
        name = self.table.names[index].replace("`", "'")
        if self.table.names.count(self.table.names[index]) > 1:
            name += f" (column {index + 1})"
        self.used[name] = index
        return name

    def resolve(self, text: str) -> str:
        """`text` with the file's own names."""
        return rename_columns(text, lambda typed: self.use(find_column(typed, self.table.names)))

    def option(self, text: str | None) -> Any:
        """The value of --offset or --trials: a column, a number or an expression."""
        if text is None:
            return None
        if text not in self.table.names and re.fullmatch(r"-?[0-9]*\.?[0-9]+", text):
            return Decimal(text)
        # A loose match ignores punctuation, and would take -x or log(x) for a name.
        if text in self.table.names or not re.search(r"[-+*/^(]", text):
            return self.use(find_column(text, self.table.names))
        return self.resolve(text)

    def use_the_rest(self, request: Request) -> None:
        """What the dot of a formula stands for."""
        taken = {*self.used.values(), *side_columns(self.table, request).values()}
        if len(taken) < len(self.table.names):
            kinds = ["numbers", "true or false", "categories"]
            for index in columns_of_kinds(self.table, kinds, list(taken)):
                self.use(index)


def fit_formula(
    source: Source,
    columns: Columns,
    formula: str,
    title: str,
    request: Request,
    known: Mapping[int, bool] | None = None,
    **model: Any,
) -> Fit:
    """The fit of a formula that `columns` has resolved. `known` says which hold categories."""
    table, used = columns.table, columns.used
    with naming(source):
        guessed = {j: _is_categorical(table, j, name, formula) for name, j in used.items()}
        labels = [j for j, is_label in (guessed | dict(known or {})).items() if is_label]
        try:
            values, weights, clusters = take_data(table, list(used.values()), request, labels)
        except ValueError as error:
            is_word = "is not a number" in str(error) and not known
            raise ValueError(str(error) + "; C(name) makes categories" * is_word) from None
    data = dict(zip(used, values, strict=True))
    for name in (name for name in used if used[name] in labels):
        levels = sorted(label for label in set(data[name]) if isinstance(label, str))
        shown = listed(map(quoted, levels))
        table.notes.append(f"column {quoted(name)} is read as {len(levels)} categories: {shown}")
        if all(map(is_number, levels)):  # Or else they would be taken for numbers again.
            from pandas import Categorical

            data[name] = Categorical(data[name], levels)
    with in_file_rows(table):
        options = {"weights": weights, "nan_policy": request.nan_policy, "restricted": True}
        problem = regression(formula, data, **model, **options)
        if problem.event is not None:
            table.notes.append(f"the model is for the probability of {quoted(problem.event)}")
        problem = problem._replace(title=title)
        dependence = dependence_of(data, clusters, request.block, weights, request.nan_policy)
        computing = request.method(), weights, request.digits, request.seed
        return fit_problem(problem, *computing, dependence)


def _is_categorical(table: Table, index: int, name: str, formula: str) -> bool:
    """Text is; so are numbers with words among them (1, 2, "3 or more"), if C() says so."""
    if kind_of(table, index) in ("text", "categories"):
        return True
    declared = re.search(rf"\bC\(\s*`{re.escape(name)}`\s*[,)]", formula)
    return bool(declared) and any(map(is_text, set(table.columns[index].text())))
