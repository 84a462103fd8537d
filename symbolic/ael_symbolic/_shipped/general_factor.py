"""The generator of ``ael._generated.general_factor``.

A moment with three indices is formed as an array. Those with four are contracted with themselves,
which is done in each row. So nothing of rank four is ever stored.
"""

from math import lcm

from ael_symbolic._codegen import module
from ael_symbolic._models.contractions import Moment, Variable, contractions
from ael_symbolic._shipped.layout import assignment, function, signed_terms

_SUMMARY = """B in E inf R_n = q − p + B/n + O(n⁻²), for any estimating equations.

The equations are recombined into e, of shape (n, q − p), and t, of shape (n, p), which together
have unit covariance. θ is recombined so that the mean of t has the identity for its derivative,
and the mean of e has zero. Arrays of objects, such as balls, work as well as floats."""

_OUTER = '''def _outer(left: Any, right: Any) -> Any:
    return left[:, :, None] * right[:, None, :]


def _moment(matrices: Any, vectors: Any) -> Any:
    """The sum over rows of a matrix times a vector."""
    rows, *shape = matrices.shape
    flat = matrices.reshape(rows, shape[0] * shape[1])
    return (flat.T @ vectors).reshape(*shape, vectors.shape[1])
'''


def _indices(moment: Moment) -> str:
    return "".join(variable.indices for variable in moment)


def _name(moment: Moment) -> str:
    return "_".join(variable.name for variable in moment)


def _is_array(moment: Moment) -> bool:
    return len(_indices(moment)) == 3


def _connected(moment: Moment) -> list[list[Variable]]:
    parts: list[list[Variable]] = []
    for variable in moment:
        joined = [part for part in parts if set(_indices(tuple(part))) & set(variable.indices)]
        parts = [part for part in parts if part not in joined]
        parts.append([*(other for part in joined for other in part), variable])
    return parts


def _sum(moment: Moment) -> str:
    if _is_array(moment):
        *first, last = (variable.name for variable in moment)
        matrices = first[0] if len(first) == 1 else f"_outer({', '.join(first)})"
        return f"_moment({matrices}, weighted_{last})"
    parts = []
    for part in _connected(moment):
        axes = ",".join(f"n{variable.indices}" for variable in part)
        parts.append(f'np.einsum("{axes}->n", {", ".join(variable.name for variable in part)})')
    return f"weights @ {parts[0]}" if len(parts) == 1 else f"weights @ ({' * '.join(parts)})"


def _contraction(moments: tuple[Moment, ...]) -> str:
    if not _is_array(moments[0]):
        (moment,) = moments
        return _name(moment)
    axes, names = ",".join(map(_indices, moments)), ", ".join(map(_name, moments))
    return f'np.einsum("{axes}->", {names})'


def generate() -> str:
    terms = contractions()
    sums: dict[str, str] = {}
    for moment in (moment for term in terms for moment in term.moments if len(moment) > 1):
        code = _sum(moment)
        if sums.setdefault(_name(moment), code) != code:
            raise NotImplementedError(f"{_name(moment)} is contracted in two ways")
    common = lcm(*(term.coefficient.denominator for term in terms))
    pieces = signed_terms((int(c * common), [_contraction(moments)]) for c, moments in terms)
    row_sums = function(
        "row_sums",
        ["weights", "e", "t", "de"],
        "The share of some rows in each moment; de[i, r, j] is the derivative of e[i, r] by θ[j].",
        [
            "weighted_e, weighted_t = weights[:, None] * e, weights[:, None] * t",
            "return {",
            *(f'    "{name}": {code},' for name, code in sums.items()),
            "}",
        ],
        "dict[str, Any]",
    )
    infimum = function(
        "infimum_term",
        [*sums, "dde"],
        "B, from the totals of `row_sums` and the mean second derivative of e, dde[r, j, k].",
        [*assignment("total", pieces), f"return total / {common}"],
    )
    return module(_SUMMARY, [row_sums, infimum, _OUTER])
