"""Symbols that stand for operators: the whole λ or R, Q_n, powers of e, and χ² probabilities."""

from __future__ import annotations

from dataclasses import replace

from ael_symbolic._claims.quantities import Root
from ael_symbolic._claims.reading.operators import filled, number
from ael_symbolic._parsing import Call, Name, Node, Power, Sum, mapped

_WHOLE = {"lambda": "multiplier", "R": "root", "R_n": "statistic"}
_Q = Name("Q", "n", (), 0)


def with_chi_squared(node: Node) -> Node:
    """P(χ²_d ≤ x) as chi2(d, x), in which d is a formula."""
    node = mapped(node, with_chi_squared)
    match node:
        case Call("P", (Call("<" | "<=", sides),)):
            for (side, bound), template in ((sides, "p"), (sides[::-1], "1 - p")):
                match side:
                    case Power(Name("chi", label), 2) if label:
                        degrees = filled(label if label.isdigit() else f"`{label}`", side.at)
                        return filled(template, node.at, p=Call("chi2", (degrees, bound), node.at))
    return node


def expanded(node: Node, root: Root, level: Node) -> Node:
    at = node.at
    match node:
        case Call("power", (Name("e", "", ()), exponent)):
            return Call("exp", (expanded(exponent, root, level),), at)
        case Call("cumulant", parts) if level == Name("a", "", (), 0) and all(map(_is_of_q, parts)):
            indices = tuple(part.arguments[1].indices[0] for part in parts)  # type: ignore[union-attr]
            return Name("kappa", "", indices, at)
        case Name(key="Q_n"):
            labels = [f"{k}a" if k > 2 else str(k) for k in range(1, (root.terms or 0) + 1)]
            terms = Sum(tuple(replace(node, head="R", label=label) for label in labels), at)
            return filled("sqrt(n) S", at, S=terms)
        case Name(key=key, indices=indices) if key in _WHOLE:
            if [index.letter for index in indices] == ["a"]:  # as in lambda_a
                return Call(_WHOLE[key], (level,), at)
            whole = Call(_WHOLE[key], (number(0, at),), at)
            return Call("component", (whole, Name("", "", indices, at)), at) if indices else whole
    return mapped(node, lambda child: expanded(child, root, level))


def _is_of_q(node: Node) -> bool:
    return isinstance(node, Call) and node.function == "component" and node.arguments[0] == _Q
