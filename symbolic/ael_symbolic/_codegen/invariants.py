"""The generator of ``ael._generated.invariants``: contractions of moments, straight from data.

A traced pair of indices is a weight |y|². What is left of a moment is formed as an array if its
rank is three at most; otherwise its neighbours are contracted with each observation in turn.
"""

from collections.abc import Callable

from ael_symbolic._algebra import Polynomial, invariants, lettered
from ael_symbolic._codegen.bartlett import formulas
from ael_symbolic._codegen.python import function, module, power

_LARGEST_RANK = 3

_HELPERS = '''def _moment(y: Any, weights: Any, rank: int) -> Any:
    """The sum of weights[i] y[i] ⊗ ... ⊗ y[i], with no temporary larger than y."""
    if rank == 1:
        return weights @ y
    if rank == 2:
        return (y.T * weights) @ y
    return np.stack([_moment(y, weights * column, rank - 1) for column in y.T])


def _quadratic_forms(third: Any, y: Any) -> Any:
    """Row i is third[r, s, t] y[i, s] y[i, t]."""
    return np.stack([((y @ matrix) * y).sum(axis=1) for matrix in third], axis=1)


def _fourth_moment_norm(y: Any, weights: Any) -> Any:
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
    slices = (_moment(y, weights * column, 3).ravel() for column in y.T)
    return sum(entries @ entries for entries in slices)
'''

Operand = tuple[str, str]  # an expression, and the indices of its axes
_MOMENT_NAMES = ("", "first", "second", "third")


def _contract(operands: list[Operand]) -> str:
    """Contract arrays in pairs, always the pair that leaves the fewest axes."""
    while len(operands) > 1:
        pairs = [(i, j) for j in range(len(operands)) for i in range(j)]
        i, j = min(pairs, key=lambda p: len(set(operands[p[0]][1]) ^ set(operands[p[1]][1])))
        (right, right_axes), (left, left_axes) = operands.pop(j), operands.pop(i)
        axes = "".join(k for k in left_axes + right_axes if (k in left_axes) != (k in right_axes))
        if len(axes) > _LARGEST_RANK:
            raise NotImplementedError("this contraction needs an array of rank four")
        if axes:
            # The operands are symmetric, so it does not matter which of their axes are summed.
            if len(axes) > 2 or (len(axes) == 2 and left != right):
                raise NotImplementedError("this contraction has an unsymmetric intermediate")
            shared = len(set(left_axes) & set(right_axes))
            operands.append((f"np.tensordot({left}, {right}, {shared})", axes))
        else:
            operands.append((f"({left} * {right}).sum()", ""))
    return operands[0][0]


def _plan(invariant: Polynomial, define: Callable[[str, str], str]) -> str:
    """An expression for one connected invariant; `define` names what others can reuse."""

    def weights(traces: int) -> str:
        if not traces:
            return "probabilities"
        norms = define("norms", "(y * y).sum(axis=1)")
        return define(f"weights_{traces}", f"probabilities * {power(norms, traces)}")

    def array(traces: int, axes: str) -> str:
        name = _MOMENT_NAMES[len(axes)] + (f"_{traces}" if traces else "")
        return define(name, f"_moment(y, {weights(traces)}, {len(axes)})")

    (term,) = invariant.terms()
    moments = []
    for factor in lettered(term.factors):
        axes = "".join(i for i in factor.indices if factor.indices.count(i) == 1)
        moments.append(((len(factor.indices) - len(axes)) // 2, axes))
    match sorted(moments, key=lambda moment: -len(moment[1])):
        case [(traces, "")]:
            return f"{weights(traces)}.sum()"
        case [(_, axes), *_] if len(axes) <= _LARGEST_RANK:
            return _contract([(array(*moment), moment[1]) for moment in moments])
        case [(traces, axes), other] if len(axes) == 4 and other == (traces, axes):
            return f"_fourth_moment_norm(y, {weights(traces)})"
        case [(traces, axes), *arms] if len(arms) == 2 and all(
            len(arm) == 3 and len(set(arm) & set(axes)) == 2 for _, arm in arms
        ):
            thirds = [array(*arm) for arm in arms]
            left, right = (define(f"{t}_forms", f"_quadratic_forms({t}, y)") for t in thirds)
            return f"{weights(traces)} @ ({left} * {right}).sum(axis=1)"
    raise NotImplementedError(f"no contraction without a rank-four array is known for {invariant}")


def invariants_function(name: str, polynomial: Polynomial) -> str:
    """A function from whitened data to the invariants that a polynomial needs, by name."""
    definitions: dict[str, str] = {}

    def define(variable: str, expression: str) -> str:
        definitions.setdefault(variable, expression)
        return variable

    values = {key: _plan(value, define) for key, value in invariants(polynomial).items()}
    body = [f"{variable} = {expression}" for variable, expression in definitions.items()]
    body += ["return {", *(f'    "{key}": {value},' for key, value in values.items()), "}"]
    docstring = f"The invariants that `bartlett.{name}` takes."
    return function(f"for_{name}", ["y", "probabilities"], docstring, body, "dict[str, Any]")


def generate() -> str:
    summary = (
        "Contractions of the moments of whitened data, with no array of rank four.\n\n"
        "y has shape (n, q), and mean zero and unit covariance under the n probabilities. Arrays\n"
        "of objects, such as fractions or balls, work as well as floats."
    )
    wanted = ("bartlett_factor", "corrected_factor")
    functions = [invariants_function(name, formulas()[name][0]) for name in wanted]
    return module(summary, "from typing import Any\n\nimport numpy as np", [*functions, _HELPERS])
