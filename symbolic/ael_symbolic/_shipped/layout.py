"""Pieces of Python for the generators that lay out loops or tables of their own.

Their arithmetic has integer literals only, so it is exact for any type of number.
"""

from collections.abc import Iterable, Sequence

from ael_symbolic._codegen.language import WIDTH

INDENT = "    "


def function(
    name: str, arguments: Sequence[str], docstring: str, body: Iterable[str], returns: str = "Any"
) -> str:
    """A function whose arguments are all annotated ``Any``. Lines of `body` are not indented."""
    annotated = [f"{argument}: Any" for argument in arguments]
    head = [f"def {name}({', '.join(annotated)}) -> {returns}:"]
    if len(head[0]) > WIDTH:
        head = [f"def {name}(", *(f"{INDENT}{item}," for item in annotated), f") -> {returns}:"]
    quoted = f'"""{docstring}' + ('\n"""' if "\n" in docstring else '"""')
    lines = [INDENT + line if line else "" for line in [*quoted.split("\n"), *body]]
    return "\n".join([*head, *lines]) + "\n"


def signed_terms(terms: Iterable[tuple[int, Sequence[str]]]) -> list[str]:
    """The pieces of a sum of products with integer coefficients, each with its sign."""
    pieces: list[str] = []
    for weight, factors in terms:
        if weight:
            number = [str(abs(weight))] if abs(weight) != 1 or not factors else []
            sign = ("- " if weight < 0 else "+ ") if pieces else "-" * (weight < 0)
            pieces.append(sign + " * ".join([*number, *factors]))
    return pieces or ["0"]


def assignment(target: str, pieces: Sequence[str], depth: int = 1) -> list[str]:
    """``target = sum of pieces``, broken into lines for a statement indented `depth` times."""
    room, line = WIDTH - depth * len(INDENT), " ".join(pieces)
    if len(f"{target} = {line}") <= room:
        return [f"{target} = {line}"]
    inner = [line] if len(INDENT + line) <= room else pieces
    return [f"{target} = (", *(INDENT + piece for piece in inner), ")"]


def power(name: str, exponent: int) -> str:
    """A product, because in python-flint any power of a ball that holds zero is NaN."""
    return " * ".join([name] * exponent)


def quotient(numerator: str, denominator: str) -> str:
    """`numerator`, a product, over `denominator`, another."""
    return f"{numerator} / " + (f"({denominator})" if " " in denominator else denominator)
