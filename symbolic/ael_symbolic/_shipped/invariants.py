"""The generator of ``ael._generated.invariants``: contractions of moments, straight from data."""

import sympy

from ael_symbolic._algebra import invariants
from ael_symbolic._codegen import module
from ael_symbolic._codegen.indexed import Tensors
from ael_symbolic._codegen.languages.internal import Arrays
from ael_symbolic._codegen.routine import ROW, element
from ael_symbolic._shipped.bartlett import formulas
from ael_symbolic._shipped.layout import function

_SUMMARY = """Contractions of the moments of whitened data, with no array of rank four.

y has shape (n, q), and mean zero and unit covariance under the n probabilities. Arrays
of objects, such as fractions or balls, work as well as floats."""

# The planner's order for this one costs n q⁴, which small samples need not pay.
_TUNED = {"alpha_rstu_rstu": "_fourth_moment_norm(y, probabilities)"}
_FOURTH_MOMENT_NORM = '''def _fourth_moment_norm(y: Any, weights: Any) -> Any:
    """The fourth moment's squared norm: by pairs of rows, or by slices if that is less work."""
    n, q = y.shape
    if n < q**3:
        total = 0
        for start in range(0, n, 64):
            rows = slice(start, start + 64)
            products = y[rows] @ y.T
            products = products * products
            total = total + weights[rows] @ ((products * products) @ weights)
        return total
    slices = (_moment(weights * column, y, y, y).ravel() for column in y.T)
    return sum(entries @ entries for entries in slices)
'''


def _invariants_of(name: str, printer: Arrays) -> str:
    tensors = Tensors(element(sympy.Symbol("probabilities"), [ROW]))
    printer.open_scope()
    values = {
        key: _TUNED.get(key) or printer.doprint(tensors.expression(invariant, {}))
        for key, invariant in invariants(formulas()[name][0]).items()
    }
    body = ["q = y.shape[1]", *printer.steps(tensors.steps)]
    body += ["return {", *(f'    "{key}": {value},' for key, value in values.items()), "}"]
    docstring = f"The invariants that `bartlett.{name}` takes."
    return function(f"for_{name}", ["y", "probabilities"], docstring, body, "dict[str, Any]")


def generate() -> str:
    printer = Arrays()
    functions = [_invariants_of(name, printer) for name in ("bartlett_factor", "corrected_factor")]
    helpers = ["\n".join(lines) + "\n" for lines in printer.helper_definitions()]
    return module(_SUMMARY, [*functions, *helpers, _FOURTH_MOMENT_NORM])
