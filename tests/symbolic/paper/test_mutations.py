"""A verdict that no change to its formula can turn would be worth nothing."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import pytest

from ael_symbolic._claims.derived.verdict import derive_statement
from ael_symbolic._claims.files.claim import Figure
from ael_symbolic._claims.files.judge import compared
from ael_symbolic._claims.reading import Formula, read
from ael_symbolic._claims.witness import witness
from ael_symbolic._paper import shipped
from ael_symbolic._parsing import (
    Call,
    Equation,
    Index,
    Name,
    Number,
    Power,
    Product,
    Sum,
    Summation,
    free_indices,
    mapped,
    walk,
)

CLAIMS = shipped().claims
HOLDING = [claim for claim in CLAIMS if claim.recorded == "holds"]
FORMULAS = {claim.id: claim.test for claim in HOLDING if isinstance(claim.test, Formula)}
FORMULAS |= {f"{claim.id}, corrected": claim.correction for claim in CLAIMS if claim.correction}
FIGURES = {claim.id: claim.test for claim in HOLDING if isinstance(claim.test, Figure)}

# How many mutants are true as well, and why. The witness must confirm each of them.
TRUE_MUTANTS = {
    "el-coverage": 1,  # AEL at level 1 has the same order of error
    "lambda-1-order": 1,  # λ₂ is smaller still
    "factor-by-patterns": 2,  # the sum over s of (α^{rs})² is (α^{rr})²
    "factor-regrouped": 2,
    "root-3": 4,  # other names for the same dummies
    "score-taylor": 2,  # f(λ) is zero
    "adjusted-dual-form": 8,  # the factor 1 − a/n changes only the remainder
    "pseudo-observation-term": 4,
    "sample-term": 5,  # and this remainder is smaller than stated
    "pi-1-integral": 1,  # twice zero
    "pi-3-integral": 1,
    "profile-root-1": 1,  # no level changes the leading term
    "cumulant-6, corrected": 1,  # it becomes the corrected claim on κ₅
}


def times(number, node):
    return Product((Number(Fraction(number), 0), node), 0)


def is_remainder(node):
    return isinstance(node, Call) and node.function in ("O", "o")


def is_chi(node):
    return isinstance(node, Name) and node.head == "chi"


def changes(node):
    """Each change of a coefficient, a sign, a power, an index or a subscript of this node."""
    match node:
        case Number(value):
            yield replace(node, value=value + 1)
        case Sum(terms):
            for k, term in enumerate(terms):
                for number in () if is_remainder(term) else (-1, 2):
                    yield replace(node, terms=(*terms[:k], times(number, term), *terms[k + 1 :]))
        case Power(exponent=exponent) if not is_chi(node.base):
            yield replace(node, exponent=exponent - 1)
        case Name(indices=indices, label=label):
            for k, index in enumerate(indices):
                other = Index("s" if index.letter == "r" else "r", 0)
                yield replace(node, indices=(*indices[:k], other, *indices[k + 1 :]))
            if label.isdigit() and len(label) == 1:
                yield replace(node, label=str(int(label) - 1 or 2))
        case Call("cumulant", arguments) if len(set(arguments)) == 1 < len(arguments):
            yield replace(node, arguments=arguments[1:])
        case Product(factors):
            yield from exchanges(node, factors)
        case Summation(relations=relations):
            for k, relation in enumerate(relations):
                other = "!=" if relation == "<" else "<"
                yield replace(node, relations=(*relations[:k], other, *relations[k + 1 :]))
            if node.upper and not node.over_sample:
                yield replace(node, upper=Number(Fraction(1), 0))


def exchanges(node, factors):
    """Swap an index between two factors, which leaves the term well formed."""
    indexed = [k for k, factor in enumerate(factors) if isinstance(factor, Name) and factor.indices]
    for j, k in combinations(indexed, 2):
        first, second = factors[j].indices, factors[k].indices
        if first[0] != second[-1] and len(first) > 1 and first[0] not in second:
            swapped = list(factors)
            swapped[j] = replace(factors[j], indices=(second[-1], *first[1:]))
            swapped[k] = replace(factors[k], indices=(*second[:-1], first[0]))
            yield replace(node, factors=tuple(swapped))


def with_change(tree, target, changed):
    return changed if tree is target else mapped(tree, lambda x: with_change(x, target, changed))


def mutants(equation):
    left, right = equation.left, equation.right
    found = []
    if not isinstance(right, Sum) and not is_remainder(right) and right != Number(0, 0):
        found += [Equation(left, times(number, right)) for number in (-1, 2)]
    remainders = [x for node in walk(right) if is_remainder(node) for x in walk(node)]
    # Tightening a probability's remainder would need the whole n^-2 theory.
    if remainders and not any(isinstance(x, Call) and x.function == "P" for x in walk(left)):
        found.append(
            Equation(left, with_change(right, remainders[0], replace(remainders[0], function="o")))
        )
    for node in (*walk(left), *walk(right)):
        if not any(node is x for x in remainders):
            found += [
                Equation(with_change(left, node, changed), with_change(right, node, changed))
                for changed in changes(node)
            ]
    return [mutant for mutant in dict.fromkeys(found) if mutant != equation]


def holds(formula, mutant):
    try:
        return derive_statement(read(formula, mutant)).holds
    except ValueError:
        return False


def is_well_formed(mutant):
    try:
        free_indices(mutant.left, mutant.right)
    except ValueError:
        return False
    return True


@pytest.mark.parametrize("name", FORMULAS)
def test_every_false_mutant_is_refuted(name):
    formula = FORMULAS[name]
    changed = mutants(read(formula).written)
    survivors = [mutant for mutant in changed if holds(formula, mutant)]
    assert changed
    assert all(witness(formula, read(formula, mutant)).holds for mutant in survivors)
    assert len(survivors) == TRUE_MUTANTS.get(name, 0)


@pytest.mark.parametrize("name", FIGURES)
def test_a_changed_figure_is_refuted(name):
    figure = FIGURES[name]
    values = figure.source.derive()
    for k, value in enumerate(figure.stated):
        step = 3 * figure.tolerance or 1
        for changed in (value + step,) if figure.relation == ">" else (value + step, -value):
            stated = (*figure.stated[:k], changed, *figure.stated[k + 1 :])
            assert not compared(replace(figure, stated=stated), values, "").holds


@pytest.mark.parametrize(
    "name", ["scalar-root-3", "lambda-2", "gamma", "pi-2", "fourth-moment-bias"]
)
def test_the_witness_refutes_on_its_own(name):
    formula = FORMULAS[name]
    equation = read(formula).written
    for mutant in mutants(equation):
        if mutant.left == equation.left:
            assert (
                not is_well_formed(mutant) or witness(formula, read(formula, mutant)).holds is False
            )
