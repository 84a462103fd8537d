"""The numbers that the paper states in sentences and tables, measured."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, product
from math import isqrt
from typing import Any

import numpy as np

from ael_symbolic._claims.measured.law import SmallLaw, skewed_law
from ael_symbolic._claims.measured.samples import EverySampleWorld
from ael_symbolic._claims.measured.world import ROOT_N, LawWorld, number_in, order_of
from ael_symbolic._claims.quantities import Root
from ael_symbolic._paper.parts import tree_of
from ael_symbolic._parsing import Name

_Rule = tuple[np.ndarray, np.ndarray]  # points and their probabilities
_REPLICATIONS = 200_000


@cache
def _edgeworth_world(dimension: int, terms: int) -> EverySampleWorld:
    return EverySampleWorld(skewed_law(dimension), Root(terms), standard=True)


def _powers_of_z(dimension: int, terms: int, order: int) -> set[int]:
    """In what is left of the density at this order, once the earlier terms are taken away."""
    world = _edgeworth_world(dimension, terms)
    rest = world.density - 1
    for j in range(1, order):
        rest -= world.evaluate(Name("pi", str(j), (), 0)).value / ROOT_N**j
    sizes = [(sum(powers), order_of([world.ring.constant(c)])) for powers, c in rest.terms()]
    return {int(power) for power, size in sizes if size <= order}


def degree(terms: int, *orders: int) -> list[int]:
    return [max(_powers_of_z(1, terms, j)) for j in orders]


def parity(*orders: int) -> list[int]:
    return [sum({(-1) ** k for k in _powers_of_z(2, 3, j)}) for j in orders]


def _small_laws(dimension: int) -> Iterator[SmallLaw]:
    """Every law of 4 or 5 points whose probabilities are as the squares of numbers up to 6."""
    for size in (4, 5):
        for roots in combinations_with_replacement(range(1, 7), size):
            squares = sum(root * root for root in roots)
            if isqrt(squares) ** 2 == squares:
                yield SmallLaw(roots, dimension)


def _least(name: str, dimension: int) -> Any:
    tree = tree_of(name)
    laws = _small_laws(dimension)
    worlds = (LawWorld(law, Root(), standard=True, every_sample=False) for law in laws)
    return min(number_in(world.evaluate(tree).value) for world in worlds)


def least_b(*dimensions: int) -> list[Any]:
    return [_least("b", dimension) for dimension in dimensions]


def least_part(name: str) -> list[Any]:
    return [min(_least(name, dimension) for dimension in (2, 3))]


def _gauss(diagonal: list[float], squares: list[float]) -> _Rule:
    """Three points with a law's first five moments, from its Jacobi matrix."""
    points, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(np.sqrt(squares), -1))
    return points, vectors[0] ** 2


def _normal(mean: float, sd: float) -> _Rule:
    return _gauss([mean] * 3, [sd**2, 2 * sd**2])


def _gamma(shape: float) -> _Rule:
    return _gauss([shape, shape + 2, shape + 4], [shape, 2 * (shape + 1)])


def _poisson(rate: float) -> _Rule:
    return _gauss([rate, rate + 1, rate + 2], [rate, 2 * rate])


def _mixture(upper_sd: float, lower_sd: float) -> _Rule:
    (high, p), (low, r) = _normal(5, upper_sd), _normal(-1.25, lower_sd)
    return np.r_[high, low], np.r_[0.2 * p, 0.8 * r]


def _population(name: str, d: float) -> list[_Rule]:
    """The components given D, each up to a scale that b ignores."""
    return {
        "normal": [_normal(0, 1)],
        "exponential": [_gamma(1)],
        "mixture": [_mixture(1, 1)],
        "chisq1": [_gamma(1 / 2)],
        "a": [_normal(0, d), _gamma(1 / d), _gamma(d / 2)],
        "b": [_gamma(d), _gamma(1 / d), _gamma(4 - d)],
        "c": [_mixture(d, 1 / d), _mixture(1 / d, d), _normal(0, d)],
        "d": [_poisson(d), _poisson(1 / d), _poisson(4 - d)],
    }[name]


def _true_factor(name: str, dimension: int) -> float:
    rows = []
    for node, weight in zip(*np.polynomial.legendre.leggauss(10), strict=True):
        rules = [zip(*rule, strict=True) for rule in _population(name, 1.5 + node / 2)[:dimension]]
        for cell in product(*rules):
            points, probabilities = zip(*cell, strict=True)
            rows.append([weight / 2 * np.prod(probabilities), *points])
    p, x = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    y = x - p @ x
    gram = y @ np.linalg.solve((y.T * p) @ y, y.T)
    return float(p @ np.diag(gram) ** 2 / 2 - p @ (gram * gram * gram) @ p / 3) / dimension


def true_factors(dimension: int, *names: str) -> list[float]:
    return [_true_factor(name, dimension) for name in names]


def normal_average(lost: int, *sizes: int) -> list[float]:
    averages = []
    for n in sizes:
        x = np.random.default_rng(n).standard_normal((_REPLICATIONS, n))
        y = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, ddof=lost, keepdims=True)
        squares = y * y
        estimates = (squares * squares).mean(axis=1) / 2 - (squares * y).mean(axis=1) ** 2 / 3
        averages.append(float(estimates.mean()))
    return averages


METHODS = {
    "degree": "exact sum over all samples",
    "parity": "exact sum over all samples",
    "least_b": "least value over small laws",
    "least_part": "least value over small laws",
    "true_factors": "Gaussian quadrature",
    "normal_average": f"{_REPLICATIONS:,} simulated samples",
}
