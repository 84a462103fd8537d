import itertools
import random
import zlib
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from ael_symbolic._algebra import (
    Factor,
    Series,
    collect,
    constant,
    delta,
    evaluate,
    gradient,
    invariants,
    latex,
    product,
    rename,
    replace,
    scalar,
    substitute,
    tensor,
    to_sympy,
)

KINDS = [
    *(("alpha", (k,), False) for k in (2, 3, 4)),
    *(("A", (k,), False) for k in (1, 2, 3)),
    ("delta", (2,), False),
    ("J", (1, 1), False),
    ("K", (2, 1), False),
    ("m", (2, 2), True),
    ("m", (2, 1, 1), True),
]


def entry(name, groups):
    """A pseudo-random component with exactly the symmetry of its tensor."""
    if name == "delta":
        return int(groups[0][0] == groups[0][1])
    key = [sorted(group) for group in groups]
    return zlib.crc32(repr((name, sorted(key) if name == "m" else key)).encode()) % 1999 - 999


def arrays(dimension):
    def array(name, sizes):
        result = np.empty((dimension,) * sum(sizes), dtype=object)
        for position in np.ndindex(result.shape):
            flat = iter(position)
            result[position] = entry(name, [[next(flat) for _ in range(k)] for k in sizes])
        return result

    return {name: lambda *sizes, name=name: array(name, sizes) for name, _, _ in KINDS}


def brute_force(factors, dimension):
    indices = [i for factor in factors for i in factor.indices]
    names = sorted(set(indices))
    free = [i for i in names if indices.count(i) == 1]
    result = np.zeros((dimension,) * len(free), dtype=object)
    for position in itertools.product(range(dimension), repeat=len(names)):
        at = dict(zip(names, position, strict=True))
        value = 1
        for name, groups, _ in factors:
            value *= entry(name, [[at[i] for i in group] for group in groups])
        result[tuple(at[i] for i in free)] += value
    return result


def wire(kinds, rng, free=0):
    slots = sum(sum(sizes) for _, sizes, _ in kinds)
    free = min(free, slots)
    free += (slots - free) % 2
    indices = [f"i{k}" for k in range((slots - free) // 2)] * 2 + list("rstu"[:free])
    rng.shuffle(indices)
    return [
        Factor(name, tuple(tuple(indices.pop() for _ in range(k)) for k in sizes), exchangeable)
        for name, sizes, exchangeable in kinds
    ]


def disguise(factors, rng):
    dummies = sorted({i for factor in factors for i in factor.indices if i.startswith("i")})
    names = dict(zip(dummies, rng.sample(dummies, len(dummies)), strict=True))
    result = []
    for factor in rng.sample(factors, len(factors)):
        groups = [tuple(rng.sample(g, len(g))) for g in factor.renamed(names).groups]
        if factor.exchangeable:
            rng.shuffle(groups)
        result.append(factor._replace(groups=tuple(groups)))
    return result


def kinds(most):
    return st.lists(st.sampled_from(KINDS), min_size=1, max_size=most)


seeds = st.integers(0, 10**6).map(random.Random)


@given(kinds(5), seeds, st.integers(0, 2))
def test_canonical_form_keeps_the_value(kinds, rng, free):
    factors = wire(kinds, rng, free)
    assert np.all(evaluate(product(factors), arrays(2), 2) == brute_force(factors, 2))


@given(kinds(12), seeds, st.integers(0, 2))
def test_canonical_form_ignores_order_and_dummy_names(kinds, rng, free):
    factors = wire(kinds, rng, free)
    assert product(disguise(factors, rng)) == product(factors)


@given(st.sampled_from(KINDS), st.integers(2, 12), seeds)
def test_regular_graphs_which_colour_refinement_cannot_split(kind, copies, rng):
    factors = wire([kind] * copies, rng)
    assert product(disguise(factors, rng)) == product(factors)


def test_forms_are_equal_exactly_when_values_are():
    rng = random.Random(0)
    forms = {product(wire([("alpha", (3,), False)] * 4, rng)) for _ in range(1500)}
    assert len(forms) == 8  # cubic multigraphs with loops on four vertices, OEIS A129427
    assert len({evaluate(form, arrays(3), 3) for form in forms}) == 8


@given(kinds(6), seeds, st.integers(0, 6))
def test_multiplication_sums_over_shared_indices(kinds, rng, cut):
    factors = wire(kinds, rng, 1)
    assert product(factors[:cut]) * product(factors[cut:]) == product(factors)


def test_a_highly_symmetric_term_is_labelled_without_trying_every_order():
    arms = range(12)
    factors = [Factor("alpha", (tuple(f"i{k}" for k in arms),))]
    factors += [Factor("A", ((f"i{k}", f"ii{k}"),)) for k in arms]
    factors += [Factor("A", ((f"ii{k}",),)) for k in arms]
    assert product(disguise(factors, random.Random(0))) == product(factors)


def test_delta_contracts():
    assert delta("r", "s") * delta("s", "r") == scalar("q")
    assert delta("r", "s") * tensor("alpha", "rst") == tensor("alpha", "tuu")
    assert tensor("J", "r", "s") != tensor("J", "s", "r")


def test_malformed_expressions_fail_when_built():
    with pytest.raises(ValueError, match="occurs 3 times"):
        tensor("alpha", "rrr")
    with pytest.raises(ValueError, match="free indices"):
        tensor("A", "r") + tensor("A", "s")
    with pytest.raises(ValueError, match="not a polynomial"):
        1 / (scalar("n") + 1)
    with pytest.raises(TypeError):
        scalar("n") * 0.5


def test_passes():
    z = tensor("z", "r")
    cubic = tensor("alpha", "rst") * z * tensor("z", "s") * tensor("z", "t")
    laplacian = gradient(gradient(cubic, "z", "r"), "z", "r")
    assert laplacian == 6 * tensor("alpha", "rss") * z
    assert rename(tensor("J", "r", "s"), {"r": "s", "s": "r"}) == tensor("J", "s", "r")
    n, a = scalar("n"), scalar("a")
    assert substitute(a**2 / n * z, {"a": n + 1}) == (n + 2 + 1 / n) * z
    assert collect(a / n + n, "n") == {1: 1, -1: a}


def test_replacement_keeps_the_dummies_of_its_values_apart():
    def square(factor):
        if factor.name == "B":
            first, second = factor.indices
            return tensor("A", (first, "x")) * tensor("A", ("x", second))

    expected = tensor("A", "rs") ** 2 * tensor("A", "tu") * tensor("A", "uv") * tensor("C", "tv")
    assert replace(tensor("B", "rr") * tensor("B", "st") * tensor("C", "st"), square) == expected


def test_printing():
    term = tensor("A", "x") * tensor("alpha", "rxy") * tensor("A", "y") / 3
    assert str(term) == "1/3 alpha^{rst} A^s A^t"
    assert latex(-term) == r"-\tfrac{1}{3} \alpha^{rst} A^s A^t"
    assert str(scalar("n") ** Fraction(-1, 2) * scalar("A_1") ** 2) == "n^{-1/2} A_1^2"
    assert str(constant(0)) == "0"
    scalars = tensor("alpha", "aabb") + tensor("alpha", "abc") ** 2 + tensor("alpha", "abb") ** 2
    assert set(invariants(scalars)) == {"alpha_rrss", "alpha_rst_rst", "alpha_rss_rtt"}
    assert to_sympy(tensor("alpha", "aabb") / scalar("q")) == sympy.sympify("alpha_rrss/q")


def test_a_series_may_define_itself():
    catalan = Series(lambda k: (catalan * catalan)[k - 1] if k else constant(1))
    assert [catalan[k] for k in range(6)] == [1, 1, 2, 5, 14, 42]
    fibonacci = Series.of(1, 1, start=1).compose(lambda j: 1)
    assert [fibonacci[k] for k in range(6)] == [1, 1, 2, 3, 5, 8]
