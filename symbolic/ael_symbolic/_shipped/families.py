"""The generator of ``ael._generated.families``: the quasi-scores of generalised linear models.

A link is its inverse and a family its variance function; the chain rule joins any two at run time.
The usual pairs are also joined here, where terms cancel that would overflow or lose their digits.
"""

from itertools import pairwise
from typing import Any

import sympy as sp

from ael_symbolic._codegen import Routine, formula, shipped_module
from ael_symbolic._codegen.special import erfcx
from ael_symbolic._parsing.functions import expit, expm1, exprel

ORDER = 2
index, y, other = sp.symbols("index y other", real=True)
mean = sp.Symbol("mean", positive=True)

LINKS = {
    "identity": index,
    "log": sp.exp(index),
    "logit": expit(index),
    "probit": sp.erfc(-index / sp.sqrt(2)) / 2,
    "cloglog": -expm1(-sp.exp(index)),
    "inverse": 1 / index,
    "inverse_squared": 1 / sp.sqrt(index),
    "sqrt": index**2,
}
# Each family's deviation from the mean, and its variance function.
FAMILIES = {
    "gaussian": (y - mean, sp.S.One),
    "binomial": (y * (1 - mean) - other * mean, mean * (1 - mean)),
    "poisson": (y - mean, mean),
    "gamma": (y - mean, mean**2),
    "inverse_gaussian": (y - mean, mean**3),
    "negative_binomial": (y - mean, mean * (1 + other * mean)),
}
_JOINED = [("poisson", "log"), ("gamma", "log"), ("gaussian", "log"), ("binomial", "logit")]
# μ′/μ and μ′/(1 − μ), which are 0/0 in the tails unless they are written so.
_HAZARDS = {
    "probit": [sp.sqrt(2 / sp.pi) / erfcx(sign * index / sp.sqrt(2)) for sign in (-1, 1)],
    "cloglog": [1 / exprel(sp.exp(index)), sp.exp(index)],
}

_SUMMARY = """Inverse links and quasi-scores (y − μ) μ′/V(μ), with their derivatives in the index.

`other` is a binomial's failures, beside y successes, or a negative binomial's dispersion."""


def _derivatives(value: Any, rates: dict[Any, Any], order: int) -> list[Any]:
    """`rates` are the derivatives of the symbols that change with the index."""
    found = [value]
    for _ in range(order):
        found.append(sp.Add(*(found[-1].diff(symbol) * rate for symbol, rate in rates.items())))
    return found


def _link(name: str) -> Routine:
    found = _derivatives(LINKS[name], {index: 1}, ORDER + 1)
    return formula(f"{name}_link", [index], found, "The mean and its derivatives.")


def _family(name: str) -> Routine:
    deviation, variance = FAMILIES[name]
    means = [mean, *sp.symbols(f"mean_1:{ORDER + 2}", real=True)]
    rates = dict(pairwise(means))
    found = _derivatives(deviation * means[1] / variance, rates, ORDER)
    return formula(name, [y, other, *means], found, "The score, from the mean's derivatives.")


def _joined(family: str, link: str) -> Routine:
    deviation, variance = FAMILIES[family]
    inverse = LINKS[link]
    complement = expit(-index) if link == "logit" else 1 - inverse
    score = (deviation * inverse.diff(index) / variance).xreplace(
        {1 - mean: complement, mean: inverse}
    )
    found = [sp.expand(part) for part in _derivatives(score, {index: 1}, ORDER)]
    found = [sp.factor(part) if family == "binomial" else part for part in found]
    return formula(f"{family}_{link}", [y, other, index], found, "The score.")


def _binomial(link: str) -> Routine:
    """The score is y μ′/μ − other μ′/(1 − μ), and each hazard's derivative is a multiple of it."""
    inverse = _written_out(LINKS[link])
    slope = inverse.diff(index)
    hazards, rates = sp.symbols("success failure"), {index: sp.S.One}
    for symbol, stable, share in zip(hazards, _HAZARDS[link], (inverse, 1 - inverse), strict=True):
        if sp.simplify((_written_out(stable) - slope / share).rewrite(sp.erf)) != 0:
            raise ArithmeticError(f"{stable} is not a hazard of the {link} link")
        growth = sp.simplify(slope.diff(index) / slope) - symbol * share.diff(index) / slope
        elementary = sp.simplify(growth.subs(symbol, stable))
        rates[symbol] = symbol * (elementary if elementary.is_number else growth)
    found = _derivatives(y * hazards[0] - other * hazards[1], rates, ORDER)
    found = [part.subs(dict(zip(hazards, _HAZARDS[link], strict=True))) for part in found]
    return formula(f"binomial_{link}", [y, other, index], found, "The score.")


def _written_out(value: Any) -> Any:
    return value.replace(lambda f: hasattr(f, "written_out"), lambda f: f.written_out(*f.args))


def generate() -> str:
    routines = [*map(_link, LINKS), *map(_family, FAMILIES)]
    routines += [*(_joined(*pair) for pair in _JOINED), *map(_binomial, _HAZARDS)]
    return shipped_module(_SUMMARY, routines, ["numpy", "ball"])
