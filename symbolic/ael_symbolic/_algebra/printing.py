"""Plain text and LaTeX for polynomials."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, count
from typing import Protocol

from ael_symbolic._algebra.monomial import Factor, Term, is_dummy

_LINE = 60  # visible characters on a line of displayed mathematics
_LETTERS = "rstuvwxyijklmbcdefghop"
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi|"
    "psi|omega|ell|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega"
)


class HasTerms(Protocol):
    def terms(self) -> Iterator[Term]: ...


def lettered(factors: Sequence[Factor]) -> list[Factor]:
    """Put the factors in reading order and name the dummies r, s, t, ... as they appear."""
    ordered = sorted(factors, key=_reading_order)
    free = {i for factor in ordered for i in factor.indices if not is_dummy(i)}
    supply = (i for i in chain(_LETTERS, (f"r{k}" for k in count(1))) if i not in free)
    names: dict[str, str] = {}
    for factor in ordered:
        for group in factor.groups:
            for index in sorted(group, key=group.count):  # traces last, as in alpha^{rss}
                if is_dummy(index) and index not in names:
                    names[index] = next(supply)
    renamed = [factor.renamed(names) for factor in ordered]
    tidy = [
        factor._replace(groups=tuple(tuple(sorted(g, key=_alphabetical)) for g in factor.groups))
        for factor in renamed
    ]
    return sorted(tidy, key=lambda f: (_kind(f), [_alphabetical(i) for i in f.indices]))


def _alphabetical(index: str) -> tuple[int, str]:
    return _LETTERS.index(index) if index in list(_LETTERS) else len(_LETTERS), index


def _kind(factor: Factor) -> tuple[bool, str, int]:
    return not _GREEK.fullmatch(factor.name), factor.name, -len(factor.indices)


def _reading_order(factor: Factor) -> tuple[object, ...]:
    return _kind(factor), min((i for i in factor.indices if not is_dummy(i)), default="~")


def _scalars(term: Term) -> list[tuple[str, int | Fraction]]:
    def order(item: tuple[str, int | Fraction]) -> tuple[object, ...]:
        stem, _, subscript = item[0].partition("_")
        return bool(subscript), not _GREEK.fullmatch(stem), stem, len(subscript), subscript

    return sorted(term.scalars.items(), key=order)


def _superscript(factor: Factor) -> str:
    separator = "" if all(len(index) == 1 for index in factor.indices) else " "
    body = ",".join(separator.join(group) for group in factor.groups)
    return body if len(body) == 1 else f"{{{body}}}"


def _text_term(term: Term) -> str:
    size = abs(term.coefficient)
    parts = [
        name if k == 1 else f"{name}^{k}" if k > 0 and k.denominator == 1 else f"{name}^{{{k}}}"
        for name, k in _scalars(term)
    ]
    parts += [f"{factor.name}^{_superscript(factor)}" for factor in lettered(term.factors)]
    return " ".join(parts if parts and size == 1 else [str(size), *parts])


def _latex_name(name: str) -> str:
    stem, _, subscript = name.partition("_")
    symbol = stem
    if len(stem) > 1:
        symbol = f"\\{stem}" if _GREEK.fullmatch(stem) else f"\\mathrm{{{stem}}}"
    return f"{symbol}_{{{subscript}}}" if subscript else symbol


def _latex_term(term: Term) -> str:
    size = abs(term.coefficient)
    number = str(size)
    if size.denominator != 1:
        number = f"\\tfrac{{{size.numerator}}}{{{size.denominator}}}"
    parts = [_latex_name(name) + ("" if k == 1 else f"^{{{k}}}") for name, k in _scalars(term)]
    parts += [f"{_latex_name(f.name)}^{_superscript(f)}" for f in lettered(term.factors)]
    return " ".join(parts if parts and size == 1 else [number, *parts])


def _signed(polynomial: HasTerms, show: Callable[[Term], str]) -> Iterator[str]:
    for k, term in enumerate(polynomial.terms()):
        negative = term.coefficient < 0
        sign = ("- " if negative else "+ ") if k else ("-" if negative else "")
        yield sign + show(term)


def text(polynomial: HasTerms) -> str:
    """Plain text, such as ``1/3 alpha^{rst} A^s A^t``."""
    return " ".join(_signed(polynomial, _text_term)) or "0"


def latex_terms(polynomial: HasTerms) -> list[str]:
    """The LaTeX of each term with its sign, for callers that break lines."""
    return list(_signed(polynomial, _latex_term)) or ["0"]


def latex(polynomial: HasTerms) -> str:
    """LaTeX, without delimiters."""
    return " ".join(latex_terms(polynomial))


def latex_lines(terms: Iterable[str]) -> list[str]:
    """Join signed terms into lines that fit a page."""
    lines, width = [""], 0.0
    for term in terms:
        size = _width(term)
        if lines[-1] and width + size > _LINE:
            lines.append("")
            width = 0
        lines[-1] = f"{lines[-1]} {term}".strip()
        width += size
    return lines


def _width(term: str) -> float:
    """Roughly, in characters: scripts are small and a fraction is stacked."""
    term = re.sub(r"\\t?frac\{([^{}]*)\}\{([^{}]*)\}", lambda m: max(m.groups(), key=len), term)
    term = re.sub(r"\\[a-zA-Z]+", "x", term)
    scripts = "".join(re.findall(r"[_^]\{([^{}]*)\}", term))
    return len(re.sub("[{}^_ ]", "", term)) - len(scripts) / 3 + 1


def latex_equations(rows: Iterable[tuple[str, Iterable[str]]]) -> str:
    """Aligned equations, each a left side and the signed terms of its right side."""
    broken = (f"{left} &= " + " \\\\\n&\\quad {} ".join(latex_lines(terms)) for left, terms in rows)
    return "\\begin{aligned}\n" + " \\\\\n".join(broken) + "\n\\end{aligned}"
