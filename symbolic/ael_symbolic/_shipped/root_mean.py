"""The generator of ``ael._generated.root_mean``."""

from math import lcm

from ael_symbolic._codegen import module
from ael_symbolic._models.contractions import Moment, Variable, root_contractions
from ael_symbolic._shipped.layout import assignment, function, signed_terms

_SUMMARY = """m in E R = m/√n + O(n^(-3/2)), for the signed root R of a test of one parameter.

R is the root of the EL statistic with the other parameters profiled out, and has the sign of the
estimate less the null value. t and θ are as in `general_factor`, turned together so that the first
parameter is the tested one. Arrays of objects, such as balls, work as well as floats."""

_DOCSTRING = """m, from weights that sum to 1, t[i, j], dt[i, j, k] and the mean ddt[j, k, l].

The derivatives are of t[:, j], by θ[k] and θ[l]. Only those with j = 0 are read."""


_OF_MEAN = "m for the mean of one column."


def _operand(variable: Variable, rows: list[str]) -> str:
    slots = rows + ["0" if index == "0" else ":" for index in variable.indices]
    while slots and slots[-1] == ":":
        slots.pop()
    return f"{variable.name}[{', '.join(slots)}]" if slots else variable.name


def _expectation(moment: Moment) -> str:
    rows = len(moment) > 1  # The mean of a single derivative is given.
    operands = [_operand(variable, [":"] * rows) for variable in moment]
    axes = ["n" * rows + variable.indices.replace("0", "") for variable in moment]
    if set(axes) <= {"", "n"}:
        return f"(weights @ ({' * '.join(operands)}))" if rows else operands[0]
    code = f'np.einsum("{",".join(axes)}->{"n" * rows}", {", ".join(operands)})'
    return f"(weights @ {code})" if rows else code


def generate() -> str:
    terms = root_contractions()
    common = lcm(*(term.coefficient.denominator for term in terms))
    pieces = signed_terms((int(c * common), list(map(_expectation, m))) for c, m in terms)
    body = [*assignment("total", pieces), f"return total / {common}"]
    general = function("root_mean", ["weights", "t", "dt", "ddt"], _DOCSTRING, body)
    # For a mean, t is minus the standardised X. Its derivative is constant, so those terms vanish.
    (cube,) = (c for c, moments in terms if {v.name for m in moments for v in m} == {"t"})
    body = [f"return {-cube.numerator} * skewness / {cube.denominator}"]
    return module(_SUMMARY, [general, function("root_mean_of_mean", ["skewness"], _OF_MEAN, body)])
