"""The derived quantities that a formula may name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from ael_symbolic._algebra import Polynomial, constant
from ael_symbolic._parsing import Equation, Name, Summation, names_in, walk
from ael_symbolic._theory import Derivation, derivation

FREE = "rstuvw"  # the free indices of a derived quantity, in order
LEVEL = "level"  # what a stands for on the left: the level that removes the 1/n error
HIGHEST_ORDER = {1: 12, None: 6}  # of λ_k and R_k, for q = 1 and for any q

# Which cumulant, and which power of n^(-1/2) in it, each constant of the appendix belongs to.
_CUMULANT_TERMS = {"gamma": (2, 2), "c_1": (1, 3), "c_2": (2, 4), "c_3": (3, 3), "c_4": (4, 4)}
_EDGEWORTH_TERMS = {f"pi_{j}": j for j in range(1, 5)}


@dataclass(frozen=True)
class Root:
    """The signed root of the statistic with this Cressie–Read index: `terms` of it, or all."""

    terms: int | None = None
    index: Polynomial = field(default_factory=lambda: constant(0))

    def theory(self, dimension: int | None) -> Derivation:
        return derivation(dimension, self.index)


def frees_variance(equation: Equation) -> bool:
    """Whether it writes α_2, or α^{rr} with a summation sign, which would otherwise be 1."""
    explicit = any(
        isinstance(node, Summation) and not node.over_sample for node in walk(equation.excess)
    )
    return any(
        name.key == "alpha_2" or (explicit and name.key == "alpha" and len(name.indices) == 2)
        for name in names_in(equation.excess)
    )


def rank(node: Name) -> int | None:
    """How many indices the quantity has; None if the name is not that of a derived quantity."""
    if node.key in _CUMULANT_TERMS:
        return _CUMULANT_TERMS[node.key][0]
    if node.key == "mu" or (node.head in ("lambda", "R") and node.label[:1].isdigit()):
        return 1
    return 0 if node.key in ("b", LEVEL) or node.key in _EDGEWORTH_TERMS else None


def derived(node: Name, dimension: int | None, root: Root) -> Polynomial:
    """The quantity for q = 1 or any q."""
    theory = root.theory(dimension)
    terms = root.terms if (root.terms or 0) < 5 else None  # five give all that is here
    if rank(node) is None:
        raise ValueError(unknown(node.key))
    if node.key == "b":
        return theory.bartlett_factor
    if node.key == LEVEL:
        return theory.level
    if node.key == "mu":  # Liu & Chen define it by κ_r = −n^(-1/2) μ^r + ...
        return -theory.cumulant_term(1, 1, terms=terms)
    if node.key in _CUMULANT_TERMS:
        return theory.cumulant_term(*_CUMULANT_TERMS[node.key], terms=terms)
    if node.key in _EDGEWORTH_TERMS:
        return theory.edgeworth(_EDGEWORTH_TERMS[node.key], terms=terms)
    order = label_number(node, node.label.removesuffix("a"), HIGHEST_ORDER[dimension])
    series = theory.multiplier if node.head == "lambda" else theory.root
    return series(order, adjusted=node.label.endswith("a"))


def label_number(node: Name, digits: str, highest: int) -> int:
    if not digits.isdigit() or len(digits) > 2 or not 1 <= int(digits) <= highest:
        raise ValueError(f"the subscript of {node.head} must be from 1 to the limit of {highest}")
    return int(digits)


def moment_letters(node: Name) -> Sequence[str]:
    """The indices of a moment; for one written with a subscript, as many stand-ins."""
    if node.indices and not node.label:
        return [index.letter for index in node.indices]
    if node.label and not node.indices:
        return "r" * label_number(node, node.label, 40)
    raise ValueError(
        f"{node.head} takes either a subscript, as in {node.head}_3, "
        f"or indices, as in {node.head}^{{rst}}"
    )


def is_known(node: Name) -> bool:
    plain = node.head in ("alpha", "A") or node.key in ("z", "delta", "n", "a", "q")
    return plain or rank(node) is not None


def unknown(word: str) -> str:
    word = word[:20]
    return (
        f"unknown name {word!r}; define it in given, as '{word} = ...', or list it there alone if "
        "it is any constant"
    )


def polynomial_power(base: Polynomial, exponent: object) -> Polynomial:
    """A negative or fractional power, which exists only of a product of scalar symbols."""
    if exponent == 0:
        return constant(1)
    try:
        return base**exponent  # type: ignore[operator]
    except ValueError:
        raise ValueError(
            "only a number or a product of scalar symbols can be a divisor, "
            "and only the latter can be under a root"
        ) from None
