"""The files of claims that come with the package, and the figures of Liu & Chen (2010)."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

from ael_symbolic._claims.files.claim import Paper, Source, read_paper
from ael_symbolic._claims.files.judge import Outcome, verify
from ael_symbolic._claims.files.report import report as _report
from ael_symbolic._paper import derived_figures, measured_figures
from ael_symbolic._paper.parts import LIU_CHEN, text_of

SHIPPED = (LIU_CHEN, "classical")


def _source(name: str, *arguments: Any) -> Source:
    derive, measure = (getattr(module, name) for module in (derived_figures, measured_figures))
    method = measured_figures.METHODS[name]
    return Source(partial(derive, *arguments), partial(measure, *arguments), method)


# What the paper says in sentences and tables, which no formula can state.
FIGURES = {
    "least b, q = 1": _source("least_b", 1),
    "least b, q = 2, 3": _source("least_b", 2, 3),
    "least b_1": _source("least_part", "b_1"),
    "least b_2": _source("least_part", "b_2"),
    "b of Table 1": _source("true_factors", 1, "normal", "exponential", "mixture", "chisq1"),
    "b of Table 2, q = 2": _source("true_factors", 2, *"abcd"),
    "b of Table 2, q = 3": _source("true_factors", 3, *"abcd"),
    "mean estimate, divisor n": _source("normal_average", 0, 20, 30),
    "mean estimate, divisor n - 1": _source("normal_average", 1, 20, 30),
    "degrees of pi_3, pi_4": _source("degree", 3, 3, 4),
    "degrees of pi_3, pi_4, full root": _source("degree", 5, 3, 4),
    "parities of pi_1, pi_3, pi_4": _source("parity", 1, 3, 4),
}


@cache
def shipped(name: str = LIU_CHEN) -> Paper:
    return read_paper(text_of(name), FIGURES)


@cache
def outcomes(name: str = LIU_CHEN) -> tuple[Outcome, ...]:
    return verify(shipped(name))


def report(name: str = LIU_CHEN) -> str:
    return _report(shipped(name), outcomes(name))
