"""`--null` to a hypothesis."""

import math
from collections.abc import Sequence
from decimal import Decimal

from ael._files.cells import read_number
from ael._files.names import matching_columns, split_list
from ael._files.options import listed, quoted


def parse_null(texts: Sequence[str], names: Sequence[str]) -> dict[str, Decimal]:
    """A value for each parameter that is tested: all in order, or some by name."""
    items = [item for text in texts for item in split_list(text, names)]
    if not any("=" in item for item in items):
        if len(items) != len(names):
            raise ValueError(
                f"--null has {len(items)} value{'s' * (len(items) != 1)}; give one for each of "
                f"{listed(map(quoted, names))}, with a decimal point and commas between, or test "
                "only some with NAME=VALUE"
            )
        return dict(zip(names, map(_value, items), strict=True))
    null = {}
    for item in items:
        typed, _, value = item.rpartition("=")
        found = matching_columns(typed, names)
        if len(found) != 1:
            raise ValueError(
                f"--null {quoted(item)} does not name one parameter; give NAME=VALUE with one of "
                f"{listed(map(quoted, names), 20)}"
            )
        if names[found[0]] in null:
            raise ValueError(f"--null gives {quoted(names[found[0]])} twice; give it once")
        null[names[found[0]]] = _value(value)
    return null


def _value(text: str) -> Decimal:
    number = read_number(text.strip(), ".")
    if number is None or number.unit or len(number.decimal.partition("e")[2]) > 5:
        raise ValueError(f"--null has {quoted(text)}, which is not a number such as 38 or -1.5e-3")
    if math.isinf(float(number.decimal)):
        raise ValueError(f"--null {quoted(text)} is beyond the range of floating-point numbers")
    return Decimal(number.decimal)
