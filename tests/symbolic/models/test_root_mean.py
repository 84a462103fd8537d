"""The generated mean of the signed root, against the root written out as a statistic."""

import numpy as np
import pytest
import sympy
from flint import arb
from sympy import Rational

from ael._generated.root_mean import root_mean
from ael._linalg import bases
from ael_symbolic import statistic

x, a, b = sympy.symbols("X a b")
LAW = {-2: Rational(1, 8), -1: Rational(1, 4), 0: Rational(1, 4), 1: Rational(1, 4), 2: 0}
LAW |= {2: Rational(1, 16), 4: Rational(1, 16)}


def centred(*equations):
    """Each less its mean at a = b = 0."""
    return [g - sum(p * g.subs({x: v, a: 0, b: 0}) for v, p in LAW.items()) for g in equations]


CURVED = centred(x - a - b * x**2 + a * b + b**2 * x**2, (x - a) ** 2 * sympy.exp(b) + a**2)
MODELS = {"just identified": CURVED, "over-identified": CURVED + centred((x - b) ** 3 + a * x**2)}


def generated(equations, number=float):
    """For the test of a + 2b."""

    def values(array):
        rows = [sympy.Array(array).subs({x: v, a: 0, b: 0}).tolist() for v in LAW]
        return np.vectorize(lambda r: number(r.p) / r.q)(np.array(rows, dtype=object))

    weights = np.array([number(p.p) / p.q for p in LAW.values()])
    first = [[g.diff(u) for u in (a, b)] for g in equations]
    g, dg = values(equations), values(first)
    ddg = values([[[d.diff(u) for u in (a, b)] for d in row] for row in first])
    left = bases.whitening(g * np.sqrt(weights)[:, None], "")
    jacobian = left.T @ np.tensordot(weights, dg, 1)
    right = bases.whitening(jacobian, "")
    tested = (np.array([1, 2]) @ right)[:, None]
    right = right @ np.hstack([tested / np.sqrt(tested.T @ tested), bases.complement(tested)])
    to_t = left @ left.T @ np.tensordot(weights, dg, 1) @ right
    dt = np.tensordot(dg, to_t[:, 0], (1, 0)) @ right
    ddt = right.T @ np.tensordot(to_t[:, 0], np.tensordot(weights, ddg, 1), 1) @ right
    return root_mean(weights, g @ to_t, dt[:, None], ddt[None])


def expanded(equations):
    where, null = [], {a: -2 * sympy.Symbol("c"), b: sympy.Symbol("c")}
    for name, model, free in (
        ("l", equations, "ab"),
        ("m", [g.subs(null) for g in equations], "c"),
    ):
        where.append(f"D{name} = 1 + " + "+".join(f"{name}{k}*({g})" for k, g in enumerate(model)))
        unknowns = [*free, *(f"{name}{k}" for k in range(len(model)))]
        where += [f"diff(mean(log(D{name})), {unknown}) = 0" for unknown in unknowns]
    root = statistic("sign(a + 2*b) * sqrt(2*n*mean(log(Dm) - log(Dl)))", where=where, law=LAW)
    return root.cumulant(1, order=0.5).subs("n", 1)


@pytest.mark.parametrize("name", MODELS)
def test_it_is_the_mean_of_the_profiled_root(name):
    expected = expanded(MODELS[name])
    assert abs(expected) > 0.05
    assert generated(MODELS[name]) == pytest.approx(float(expected), rel=1e-12)
    ball = generated(MODELS[name], arb)
    assert ball.rad() < 1e-8
    assert ball.overlaps(arb(str(expected.evalf(30))))
