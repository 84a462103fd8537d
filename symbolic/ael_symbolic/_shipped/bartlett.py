"""The generator of ``ael._generated.bartlett``: the factor and its estimators, in plain loops."""

from collections.abc import Callable, Sequence
from math import lcm

import sympy

from ael_symbolic._algebra import Polynomial, invariants, scalar, to_sympy
from ael_symbolic._codegen import Routine, formula, module, shipped_definitions
from ael_symbolic._shipped.layout import INDENT, assignment, function, power, quotient, signed_terms
from ael_symbolic._theory import derivation
from ael_symbolic._theory.split import LETTERS, Pattern, split

_ARRAYS = """The arguments are central sample moments, with divisor n, of uncorrelated columns:
variance[r] = α^{rr}, third[r, s, t] = α^{rst}, fourth[r, s] = α^{rrss}"""

# From the moments of a pattern, the lines that estimate them and their standardised ratio.
Estimator = Callable[[tuple[str, ...]], tuple[list[str], str]]


def formulas() -> dict[str, tuple[Polynomial, str]]:
    """The scalar functions of invariants of the whitened moments, with their docstrings."""
    theory = derivation(None)
    factor, bias = theory.bartlett_factor, theory.factor_bias
    return {
        "bartlett_factor": (factor, "b, from contractions of the moments of whitened data."),
        "factor_bias": (bias, "β, where the moment estimator of b has mean b + β/n + O(n⁻²)."),
        "corrected_factor": (
            factor - bias / scalar("n"),
            "b − β/n. At sample moments it has bias O(n⁻²) and does not depend on units.",
        ),
    }


def _element(array: str, letters: str) -> str:
    return f"{array}[{', '.join(letters)}]"


def _variances(letters: str) -> str:
    return " * ".join(power(f"alpha_{i}{i}", letters.count(i)) for i in sorted(set(letters)))


def _moment(moments: tuple[str, ...]) -> tuple[list[str], str]:
    match moments:
        case [fourth] if len(fourth) == 4 and fourth[::2] == fourth[1::2]:
            letters, numerator = fourth[::2], _element("fourth", fourth[::2])
        case [third, same] if len(third) == 3 and third == same:
            letters, numerator = third, power(_element("third", third), 2)
        case _:
            raise ValueError(f"no estimator is defined for the moments {moments}")
    return [], quotient(numerator, _variances(letters))


def _reduced_bias(moments: tuple[str, ...]) -> tuple[list[str], str]:
    """The definitions in the second table of Liu & Chen (2010), section 3.3."""
    name = f"alpha_{moments[0]}"
    if len(moments) == 1:
        r, s = letters = tuple(moments[0][::2])
        pair, normal = _variances(r + s), 2 + 4 * (r == s)
        sample = _element("fourth", "".join(letters))
        lines = [f"{name} = (n * {sample} - {normal} * {pair}) * fourth_scale"]
        return lines, f"{name} / ({pair} - {name} * inverse_n)"
    square = f"{name}_{moments[0]}"
    lines = [
        f"{name} = third_scale * {_element('third', moments[0])}",
        f"square = {power(name, 2)}",
        f"{square} = square - ({_element('sixth', moments[0])} - square) * inverse_n",
    ]
    return lines, quotient(square, _variances(moments[0]))


def _loops(patterns: Sequence[Pattern], estimator: Estimator, variance: str) -> list[str]:
    common = lcm(*(weight.denominator for p in patterns for weight in (p.b1, p.b2)))
    lines = ["q = len(variance)", "b1 = 0 * variance[0]", "b2 = 0 * variance[0]"]
    for depth, letter in enumerate(LETTERS, start=1):
        first = f"{LETTERS[depth - 2]} + 1, " if depth > 1 else ""
        lines.append(INDENT * (depth - 1) + f"for {letter} in range({first}q):")
        block = [f"alpha_{letter}{letter} = {variance}[{letter}]"]
        ratios = {"ratio_" + "_".join(p.moments): p for p in patterns if len(p.letters) == depth}
        for name, pattern in ratios.items():
            preparation, ratio = estimator(pattern.moments)
            block += [*preparation, f"{name} = {ratio}"]
        for part in ("b1", "b2"):
            terms = [(int(getattr(p, part) * common), [name]) for name, p in ratios.items()]
            if any(weight for weight, _ in terms):
                block += assignment(part, signed_terms([(1, [part]), *terms]), depth + 1)
        lines += [INDENT * depth + line for line in block]
    return [*lines, f"return b1 / ({common} * q), b2 / ({common} * q)"]


def _of_invariants(name: str, polynomial: Polynomial, summary: str) -> Routine:
    """A function of the polynomial's scalars, in alphabetical order, and then its invariants."""
    scalars = sorted({symbol for term in polynomial.terms() for symbol in term.scalars})
    arguments = sympy.symbols([*scalars, *invariants(polynomial)])
    return formula(name, arguments, sympy.together(to_sympy(polynomial)), summary)


def generate() -> str:
    patterns = split(derivation(None).bartlett_factor * scalar("q"))
    scales = [
        "inverse_n = 1 / n",
        "variance_scale = n / (n - 1)",
        "third_scale = n / (n - 3)",
        "fourth_scale = 1 / (n - 4)",
    ]
    splits = [
        function(
            "moment_split",
            ["variance", "third", "fourth"],
            f"The moment estimates of b1 and b2, where b = b1 − b2.\n\n{_ARRAYS}.",
            _loops(patterns, _moment, "variance"),
            "tuple[Any, Any]",
        ),
        function(
            "reduced_bias_split",
            ["n", "variance", "third", "fourth", "sixth"],
            "The reduced-bias estimates of b1 and b2 (Liu & Chen 2010, section 3.3), for n > 4."
            f"\n\n{_ARRAYS}\nand sixth[r, s, t] = α^{{rrsstt}}. Only r ≤ s ≤ t is read.",
            scales + _loops(patterns, _reduced_bias, "variance_scale * variance"),
            "tuple[Any, Any]",
        ),
    ]
    routines = [_of_invariants(name, *described) for name, described in formulas().items()]
    summary = (
        "The Bartlett factor of empirical likelihood, and its estimators.\n\n"
        "Constants are integers, so each function is exact for any type of number and compiles\n"
        "with Numba. A name such as alpha_rst_rst is α^{rst} α^{rst}, summed over its indices."
    )
    return module(summary, [*shipped_definitions(routines, ["generic"]), *splits])
