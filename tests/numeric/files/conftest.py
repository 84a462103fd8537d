import pytest

from ael._files.columns import kind_of, take_columns
from ael._files.options import ReadOptions
from ael._files.reading import read_table


@pytest.fixture(scope="session")
def contents():
    """All that is read from a file: each column's kind and values, the rows, and the notes."""

    def read(data, exact=False, **options):
        table = read_table(data, ReadOptions(**options))
        kinds = [kind_of(table, j) for j in range(len(table.names))]
        chosen = [j for j, kind in enumerate(kinds) if kind != "empty"]
        as_text = [kinds[j] in ("text", "categories") for j in chosen]
        columns = take_columns(table, chosen, as_text=as_text, exact=exact, omit_missing=True)
        found = {
            table.names[j]: (kinds[j], [value if value == value else None for value in column])
            for j, column in zip(chosen, columns, strict=True)
        }
        return found, table.row_numbers.tolist(), table.notes

    return read
