"""What the built-in names mean, and when an author may have meant something else by them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ael_symbolic._parsing import Call, Equation, Name, Node, calls_in, names_in
from ael_symbolic._parsing.tree import children

_OF_ROOT = "of the adjusted signed root"
# A pattern of keys, the name to show, and its meaning.
_THEORY = [
    (r"alpha(_\d+)?", "alpha", "a moment of the standardised observation"),
    (r"A(_\d+)?", "A", "a sample moment of the standardised observation, minus alpha"),
    (r"hat alpha(_\d+)?", "hat alpha", "a central sample moment"),
    (r"(bar )?g(_i|_n)?|Y(_i)?", "g", "the standardised observation"),
    (r"lambda_\d+a?", "lambda_k", "the term of order n^(-k/2) in {0}'s multiplier"),
    (r"R_\d+a?", "R_k", "the term of order n^(-k/2) in {0}'s signed root"),
    ("lambda(_a)?", "lambda", "{0}'s multiplier"),
    ("R", "R", "{0}'s signed root, whose square is the statistic over n"),
    ("R_n", "R_n", "{0}'s statistic"),
    ("Q_n", "Q_n", "sqrt(n) times the first terms of the adjusted signed root"),
    ("kappa", "kappa", "a joint cumulant of Q_n"),
    ("b", "b", "{0}'s Bartlett factor"),
    ("a(_n)?", "a", "any level of the pseudo-observation"),
    ("level", "a", "the level of the pseudo-observation that removes the 1/n error"),
    ("a_[12]", "a_1, a_2", "levels of two pseudo-observations that remove the 1/n error"),
    ("mu", "mu", f"minus the 1/sqrt(n) term in the mean {_OF_ROOT}"),
    ("gamma", "gamma", f"the 1/n term in the variance {_OF_ROOT}"),
    ("c_[1-4]", "c_k", f"the last term through n^-2 in the k-th cumulant {_OF_ROOT}"),
    ("pi_[1-4]", "pi_k", f"the n^(-k/2) term in the density {_OF_ROOT}, over the normal one"),
    ("q", "q", "the number of estimating functions"),
    ("n|z|delta|", "", ""),
]
_POPULATION = [
    (r"mu(_[XYZxyz])?", "mu", "the mean of the data"),
    (r"sigma(_[XYZxyz])?", "sigma", "the standard deviation of the data"),
    (r"mu_\d+", "mu_k", "the k-th central moment of the data"),
    (r"mu'_\d+", "mu'_k", "the k-th moment of the data about zero"),
    (r"kappa_\d+", "kappa_k", "the k-th cumulant of the data"),
    (r"alpha(_\d+){2,}", "alpha_j_k", "E X^j Y^k, for the standardised columns"),
    (r"A(_\d+){2,}", "A_j_k", "the sample mean of X^j Y^k minus its expectation, likewise"),
    ("rho", "rho", "the correlation of the first two columns"),
    ("pi|e", "", ""),
]
_CUMULANT_TERMS = r"mu|gamma|c_[1-4]|pi_[1-4]"
_RANDOM = r"A(_\d+)?|hat alpha.*|(bar )?g(_.)?|R(_.+)?|Q_n|lambda(_[12a])?"

# What other authors mean by these names.
RIVALS = {
    "gamma": ("alpha_3", "alpha_4", "alpha_4 - 3"),
    "mu": ("E(X)",),
    "a": ("b", "alpha_3/6", "alpha_3/(6 sqrt(n))"),
    "lambda_3": ("alpha_3",),
    "lambda_4": ("alpha_4 - 3",),
}


def of_theory(name: Name, statistic: str = "EL") -> tuple[str, str] | None:
    """How to show a name of Liu & Chen (2010), and what it means; None for any other."""
    if name.key in ("alpha", "A", "hat alpha", "kappa", "delta") and not name.indices:
        return None
    found = (row for row in _THEORY if re.fullmatch(row[0], name.key))
    return next(((shown, text.format(statistic)) for _, shown, text in found), None)


def of_population(name: Name) -> tuple[str, str] | None:
    key = name.key + "".join(f"_{index.letter}" for index in name.indices)
    return next((row[1:] for row in _POPULATION if re.fullmatch(row[0], key)), None)


def is_adjusted(name: Name) -> bool:
    """Whether a name's value depends on the level a."""
    return bool(re.fullmatch(r"(R|lambda)_\d*a|gamma|c_[1-4]|pi_[2-4]|Q_n|kappa", name.key))


def doubtful(equation: Equation, *, own_statistics: bool) -> Iterator[Name]:
    """The built-in names that stand where the theory would not have them.

    Such letters are common in other senses, so that no formula is refuted on their account.
    """
    names, calls = names_in(equation.left, equation.right), calls_in(equation.excess)

    def any_of(pattern: str, among: list[Name] = names) -> bool:
        return any(re.fullmatch(pattern, name.key) for name in among)

    statistics = [call for call in calls if call.function == "statistic"]
    of_root = any_of(_CUMULANT_TERMS, names_in(equation.left)) or any_of("Q_n|kappa")
    of_likelihood = bool(statistics) or any_of(r"R(_.+)?|Q_n|lambda.*|a_[12]")
    averaged = bool(calls) and any_of(_RANDOM)
    adjusted = any(map(is_adjusted, names)) or any(names_in(call) for call in statistics)
    only_factors = {name.key for name in names} <= {"level", "b"}
    outside = [*_not_averaged(equation.right)]
    left_random = any(map(_is_random, _not_averaged(equation.left)))
    for name in names:
        if (
            (
                re.fullmatch(_CUMULANT_TERMS, name.key)
                and (own_statistics or not (of_root or name.indices))
            )
            or (name.key == "b" and (own_statistics or averaged) and not of_likelihood)
            or (name.key == "a" and not adjusted)
            or (name.key in ("R", "R_n", "Q_n", "lambda") and own_statistics)
            or (name.key == "level" and name != equation.left and not only_factors)
            or (re.fullmatch("lambda(_[3-9])?", name.key) and name in outside and not left_random)
        ):
            yield name


def _is_random(node: Node) -> bool:
    if isinstance(node, Name):
        return node.head == "lambda" or bool(re.fullmatch(f"{_RANDOM}|bar .*|.*_i", node.key))
    return not isinstance(node, Call) or node.function in ("mean", "statistic", "multiplier")


def _not_averaged(node: Node) -> Iterator[Node]:
    """The names, unknowns and calls that stand outside every expectation."""
    if isinstance(node, Name | Call) or getattr(node, "role", "") == "unknown":
        yield node
    if not (isinstance(node, Call) and node.function in ("E", "P", "Var", "Cov", "cumulant")):
        for child in children(node):
            yield from _not_averaged(child)
