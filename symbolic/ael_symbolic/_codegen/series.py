"""The generator of ``ael._generated.series``: the terms of λ and R, evaluated on data.

Every term is a tree. It is evaluated from its leaves, one product of a matrix and a vector for
each tensor, so no tensor is ever formed.
"""

from collections.abc import Sequence
from math import lcm

from ael_symbolic._algebra import Factor, Polynomial, product, text
from ael_symbolic._algebra.monomial import is_dummy
from ael_symbolic._codegen.python import assignment, function, module, power, signed_terms
from ael_symbolic._theory import derivation

ORDER = 3
_WEIGHTS = {"alpha": "probabilities", "A": "excess"}


class _Trees:
    """Writes each distinct subtree once."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names: dict[Polynomial, str] = {}
        self._projected: set[str] = set()

    def vector(self, factors: Sequence[Factor], index: str) -> tuple[str, list[Factor]]:
        """The variable that holds the subtree which hangs from an index, and its factors."""
        (top,) = [factor for factor in factors if index in factor.indices]
        if len(top.indices) == 1:
            return "mean", [top]
        rest = [factor for factor in factors if factor != top]
        children = [self.vector(rest, i) for i in top.indices if i != index]
        members = [top, *(factor for _, subtree in children for factor in subtree)]
        key = product([f.renamed({index: "r"} if is_dummy(index) else {}) for f in members])
        if key not in self._names:
            names = [self._projection(name) for name, _ in children]
            powers = [power(name, names.count(name)) for name in sorted(set(names))]
            self._names[key] = name = f"v{len(self._names) + 1}"
            weights = " * ".join([_WEIGHTS[top.name], *powers])
            self.lines.append(f"{name} = ({weights}) @ y  # {text(key)}")
        return self._names[key], members

    def _projection(self, name: str) -> str:
        if name not in self._projected:
            self._projected.add(name)
            self.lines.append(f"y_{name} = y @ {name}")
        return f"y_{name}"


def _series_function(name: str, symbol: str, polynomials: Sequence[Polynomial]) -> str:
    trees, results = _Trees(), []
    for k, polynomial in enumerate(polynomials, start=1):
        common = lcm(*(term.coefficient.denominator for term in polynomial.terms()))
        terms = []
        for coefficient, scalars, factors in polynomial.terms():
            if scalars.get("a", 0) + scalars.get("n", 0):
                raise NotImplementedError("the level enters other than through a / n")
            level = [power("a_over_n", int(scalars["a"]))] if scalars else []
            terms.append((int(coefficient * common), [trees.vector(factors, "r")[0], *level]))
        trees.lines += assignment(f"term_{k}", signed_terms(terms))
        results.append(f"term_{k}" + (f" / {common}" if common > 1 else ""))
    return function(
        name,
        ["y", "probabilities", "excess", "mean", "a_over_n"],
        f"The terms {symbol}_1 to {symbol}_{len(polynomials)}, each a vector of length q.",
        [*trees.lines, f"return [{', '.join(results)}]"],
        "list[Any]",
    )


def generate() -> str:
    theory, orders = derivation(None), range(1, ORDER + 1)
    summary = (
        "Series for the Lagrange multiplier λ and the signed root R; the statistic is n R′R.\n\n"
        "The rows of y are points with unit second moment under `probabilities`, which give α.\n"
        "`excess` is the sample's share of each point minus its probability, and gives A^{rs} and\n"
        "A^{rst}; `mean` is the sample mean A^r. To expand about the data themselves, whiten them\n"
        "without centring and let `excess` be zero. `a_over_n` is the level over n, or 0 for EL."
    )
    functions = [
        _series_function("multiplier", "λ", [theory.multiplier(k, adjusted=1) for k in orders]),
        _series_function("root", "R", [theory.root(k, adjusted=1) for k in orders]),
    ]
    return module(summary, "from typing import Any", functions)
