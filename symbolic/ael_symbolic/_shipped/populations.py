"""The generator of ``ael._generated.populations``: exact results for the paper's populations."""

from typing import Any

import sympy

from ael_symbolic._codegen import module
from ael_symbolic._laws.factor import coverage_terms
from ael_symbolic._laws.law import as_law
from ael_symbolic._laws.tables import table_factors, table_laws
from ael_symbolic._shipped.layout import INDENT

# Each method by its name in the paper's tables: what it does, and whether it estimates b.
_METHODS = {
    "EL": ("el", False),
    "BEL": ("bel", True),
    "AEL": ("ael", True),
    "BEL_t": ("bel", False),
    "AEL_t": ("ael", False),
}

_SUMMARY = """Exact results, as floats, for the populations of Liu & Chen (2010), section 4.1.

FACTORS[name, q] is the Bartlett factor of the mean. For q = 1, COVERAGE[name][method] holds
polynomials (c1, c2), constant term first, for which
P(statistic ≤ x) = F(x) + f(x) (c1(x)/n + c2(x)/n²) + O(n⁻³), with F and f those of χ²_1.
BEL and AEL use the moment estimator of b; BEL_t and AEL_t use b itself."""


def _number(value: Any) -> float:
    return float(value.evalf(40))


def generate() -> str:
    factors = [f'("{name}", {q}): {_number(b)!r},' for (name, q), b in table_factors().items()]
    x, coverage = sympy.Dummy(), []
    for (name, q), variables in table_laws().items():
        if q > 1:
            continue
        law = as_law(variables)
        coverage.append(f'"{name}": {{')
        for label, (method, estimated) in _METHODS.items():
            terms = (sympy.Poly(c, x) for c in coverage_terms(method, law, estimated, x))
            rows = [f"{INDENT * 2}{[_number(c) for c in t.all_coeffs()[::-1]]}," for t in terms]
            coverage += [f'{INDENT}"{label}": (', *rows, f"{INDENT}),"]
        coverage.append("},")
    tables = [
        "\n".join([f"{name} = {{", *(INDENT + line for line in lines), "}\n"])
        for name, lines in [("FACTORS", factors), ("COVERAGE", coverage)]
    ]
    return module(_SUMMARY, []) + "\n" + "\n".join(tables)
