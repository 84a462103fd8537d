"""The results on the pages about cumulants, coverage and the Cressie–Read family."""

from typing import Any

import sympy

from ael_symbolic._algebra import Polynomial, Series, replace, scalar, substitute, to_sympy
from ael_symbolic._asymptotics.distribution import density_multiplier
from ael_symbolic._documents.expansions import in_terms_of_b
from ael_symbolic._documents.factors import POPULATIONS
from ael_symbolic._documents.markdown import equations, table
from ael_symbolic._laws import coverage_error
from ael_symbolic._laws.tables import table_laws
from ael_symbolic._theory import derivation
from ael_symbolic._theory.observation import at_normal, normal_tuning
from ael_symbolic._theory.theory import correctable_indices

# The order of each constant's cumulant, and twice the power of 1/n that it multiplies.
CONSTANTS = {"c_1": (1, 3), "c_2": (2, 4), "c_3": (3, 3), "c_4": (4, 4)}
_METHODS = {
    "EL": ("el", False),
    "BEL, true $b$": ("bel", False),
    "AEL, true $b$": ("ael", False),
    r"BEL, $\hat b$": ("bel", True),
    r"AEL, $\hat b$": ("ael", True),
}


def _normal_coverage(mixture: dict[int, Polynomial]) -> Any:
    weights = {m: at_normal(h) for m, h in mixture.items()}
    return sympy.factor(density_multiplier(weights, scalar("q")))


def cumulants_page() -> dict[str, Any]:
    general, plain = derivation(None), derivation(1)

    def constants(terms: int | None) -> str:
        return equations({c: plain.cumulant_term(*kj, terms=terms) for c, kj in CONSTANTS.items()})

    def sizes(terms: int | None) -> list[int]:
        cumulants = [general.cumulant_term(*kj, terms=terms) for kj in CONSTANTS.values()]
        return [*map(len, cumulants), *(len(general.edgeworth(j, terms=terms)) for j in (3, 4))]

    def second_order(terms: int | None) -> Any:
        mixture = general.distribution(1, terms).mixture(2)
        weights = {m: substitute(h, {"a": general.level}) for m, h in mixture.items()}
        return sympy.factor(_normal_coverage(weights).subs("q", 1))

    indices = {1: "r", 2: "rs", 3: "rst", 4: "rstu"}
    higher = {5: 3, 6: 4}
    return {
        "leading": equations(
            {r"\mu^r": -general.cumulant_term(1, 1), r"\gamma^{rs}": general.cumulant_term(2, 2)}
        ),
        "vanishing": r", \qquad ".join(
            rf"\kappa^{{{indices[k]}}}_{{[{k - 2}]}} = {general.cumulant_term(k, k - 2)}"
            for k in (3, 4)
        ),
        "full_constants": constants(None),
        "short_constants": constants(3),
        "first_constant": equations(
            {
                r"c_1^r \text{ of } \sqrt{n} R": general.cumulant_term(1, 3),
                r"c_1^r \text{ of } Q_n": general.cumulant_term(1, 3, terms=3),
            }
        ),
        "higher": table(
            ["coefficient, $q = 1$", r"$\sqrt{n} R$", "$Q_n$"],
            (
                [
                    rf"$\kappa_{{{k}[{j}]}}$",
                    *(plain.cumulant_term(k, j, terms=t) for t in (None, 3)),
                ]
                for k, j in higher.items()
            ),
        ),
        "edgeworth": equations({rf"\pi_{j}": general.edgeworth(j) for j in (1, 2)}),
        "later_edgeworth": equations({rf"\pi_{j}": plain.edgeworth(j) for j in (3, 4)}),
        "sizes": table(
            ["", *(f"${c}$" for c in CONSTANTS), r"$\pi_3$", r"$\pi_4$"],
            [[r"$\sqrt{n} R$", *sizes(None)], ["$Q_n$", *sizes(3)]],
        ),
        "weights": equations(
            {f"h_{m}": h for m, h in general.distribution(1, None).mixture(1).items()}
        ),
        "factor": general.bartlett_factor,
        "full_coverage": second_order(None),
        "short_coverage": second_order(3),
    }


def second_order_page() -> dict[str, Any]:
    general, plain = derivation(None), derivation(1)
    el, bel, ael = (general.coverage(method, 2) for method in ("el", "bel", "ael"))
    faded = plain.coverage("ael", 2, estimated=True, fading=True)
    laws = {POPULATIONS[name]: law for (name, q), law in table_laws().items() if q == 1}

    def estimation(method: str) -> Any:
        return plain.coverage(method, 2, estimated=True) - plain.coverage(method, 2)

    def for_normal_data(method: str, estimated: bool) -> list[Any]:
        term = _normal_coverage(general.mixture(method, 2, estimated=estimated))
        parts = [sympy.expand(term).coeff(sympy.Symbol("x"), k) for k in (1, 2)]
        return [sympy.factor(part) for part in (*parts, term.subs("q", 1))]

    def numbers(method: str, estimated: bool, order: int) -> list[str]:
        errors = (coverage_error(method, law, estimated=estimated) for law in laws.values())
        return [f"{error[order - 1]:.2f}".replace("-", "−") for error in errors]

    offset, slope = (sympy.factor(to_sympy(value)) for value in normal_tuning())
    return {
        "weights": equations({f"h_{m}": h for m, h in general.mixture("el", 2).items()}),
        "scalar": equations({r"c_2^{\mathrm{EL}}(x)": plain.coverage("el", 2)}),
        "bel_minus_el": in_terms_of_b(bel - el),
        "ael_minus_bel": in_terms_of_b(ael - bel),
        "scalar_gain": sympy.factor(in_terms_of_b(ael - bel).subs("q", 1)),
        "estimation": equations(
            {rf"\text{{{m.upper()}:}} \quad \Delta c_2": estimation(m) for m in ("bel", "ael")}
        ),
        "normal": table(
            ["method", "coefficient of $x$", "coefficient of $x^2$", "$c_2(x)$ for $q = 1$"],
            ([name, *for_normal_data(*method)] for name, method in _METHODS.items()),
        ),
        "numbers": table(
            ["method", "term", *laws],
            [
                ["EL", "$1/n$", *numbers("el", False, 1)],
                *([name, "$1/n^2$", *numbers(*method, 2)] for name, method in _METHODS.items()),
            ],
        ),
        "fading": sympy.factor(faded - plain.coverage("ael", 2, estimated=True)),
        "offset": offset,
        "slope": slope,
    }


def cressie_read_page() -> dict[str, Any]:
    index = sympy.Symbol("gamma")
    theory = derivation(None, scalar(index.name))
    weights = theory.mixture("el", 1)
    divided = theory.with_factor(Series.of(scalar("b"))).mixture(1)
    symmetric = replace(weights[2], lambda f: 0 if len(f.indices) == 3 else None)
    (exception,) = sympy.solve(sympy.cancel(to_sympy(symmetric) / index), index)
    (normal,) = sympy.solve(sympy.cancel(to_sympy(at_normal(symmetric)) / index), index)
    return {
        "root": equations({f"R_{k}^r": theory.root(k) for k in (1, 2, 3)}),
        "cumulant": equations({r"\kappa^{rst}_{[1]}": theory.cumulant_term(3, 1)}),
        "weights": equations({f"h_{m}": h for m, h in weights.items()}),
        "division": equations({rf"\Delta h_{m}": divided[m] - h for m, h in weights.items()}),
        "indices": ", ".join(map(str, correctable_indices(None))),
        "exception": sympy.factor(exception),
        "normal": normal,
    }
