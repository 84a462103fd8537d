"""The machine-readable files of long formulas. The index page describes their format."""

import json
from collections.abc import Mapping

from ael_symbolic._algebra import Polynomial, lettered, scalar
from ael_symbolic._documents.coverage import CONSTANTS
from ael_symbolic._theory import Derivation, derivation

VERSION = 1
_FILES = {"scalar": (1, 8), "general": (None, 5)}  # the dimension, and the highest order


def _encode(formulas: Mapping[str, Polynomial]) -> str:
    """JSON with one term on each line."""
    entries = []
    for name, polynomial in formulas.items():
        terms = []
        for coefficient, scalars, factors in polynomial.terms():
            tensors = [[factor.name, "".join(factor.indices)] for factor in lettered(factors)]
            powers = {symbol: int(power) for symbol, power in scalars.items()}
            terms.append("\n  " + json.dumps([str(coefficient), powers, tensors]))
        free = "".join(sorted(polynomial.free))
        entries.append(f' "{name}": {{"free": "{free}", "terms": [{",".join(terms)}\n ]}}')
    return f'{{"version": {VERSION}, "formulas": {{\n' + ",\n".join(entries) + "\n}}\n"


def _expansions(theory: Derivation, highest: int) -> dict[str, Polynomial]:
    return {
        f"{name}_{k + shift}{suffix}": series(k + shift, adjusted=adjusted)
        for name, series, shift in [
            ("lambda", theory.multiplier, 0),
            ("W", theory.statistic, 1),
            ("R", theory.root, 0),
        ]
        for adjusted, suffix in enumerate(["", "a"])
        for k in range(1, highest + 1)
    }


def theory_file(name: str) -> str:
    """Everything for q = 1, or for any q."""
    dimension, highest = _FILES[name]
    theory = derivation(dimension)
    formulas = _expansions(theory, highest)
    formulas |= {"mu": -theory.cumulant_term(1, 1), "gamma": theory.cumulant_term(2, 2)}
    for terms, suffix in [(None, ""), (3, "_Q")]:
        for constant, orders in CONSTANTS.items():
            formulas[constant + suffix] = theory.cumulant_term(*orders, terms=terms)
        formulas |= {f"pi_{j}{suffix}": theory.edgeworth(j, terms=terms) for j in range(1, 5)}
    formulas |= {"b": theory.bartlett_factor, "beta": theory.factor_bias}
    for method, estimated in [
        ("el", False),
        *((m, e) for e in (False, True) for m in ("bel", "ael")),
    ]:
        weights = theory.mixture(method, 2, estimated=estimated)
        formulas |= {f"h_{m}_{method}" + "_estimated" * estimated: h for m, h in weights.items()}
    return _encode(formulas)


def cressie_read_file() -> str:
    """The expansions and the 1/n coverage term for any q and a symbolic index."""
    theory = derivation(None, scalar("gamma"))
    weights = {f"h_{m}": h for m, h in theory.mixture("el", 1).items()}
    return _encode(_expansions(theory, 3) | weights)
