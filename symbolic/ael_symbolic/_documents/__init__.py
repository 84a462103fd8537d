"""The generated folder derivations/: pages from the templates in pages/, and long formulas."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ael_symbolic._documents import coverage, expansions, factors, formulas
from ael_symbolic._documents.markdown import NOTICE, for_github, page
from ael_symbolic._models.page import general_factor_page
from ael_symbolic._paper import report

_PAGES: dict[str, Callable[[], dict[str, Any]]] = {
    "README.md": dict,
    "scalar.md": expansions.scalar_page,
    "general.md": expansions.general_page,
    "cumulants.md": coverage.cumulants_page,
    "adjustment.md": expansions.adjustment_page,
    "factor.md": factors.factor_page,
    "estimators.md": factors.estimators_page,
    "second-order.md": coverage.second_order_page,
    "cressie-read.md": coverage.cressie_read_page,
}


def _page(name: str) -> str:
    return page(name, _PAGES[name]())


GENERATORS: dict[str, Callable[[], str]] = {
    **{name: partial(_page, name) for name in _PAGES},
    "general-factor.md": lambda: for_github(general_factor_page()),
    "verification.md": lambda: f"{NOTICE}\n\n{for_github(report())}",
    "classical.md": lambda: f"{NOTICE}\n\n{for_github(report('classical'))}",
    "formulas/scalar.json": partial(formulas.theory_file, "scalar"),
    "formulas/general.json": partial(formulas.theory_file, "general"),
    "formulas/cressie-read.json": formulas.cressie_read_file,
}


def document_files() -> dict[Path, Callable[[], str]]:
    """Each document's generator, by path. An installed package has none: they are not shipped."""
    sources = Path(__file__).parents[2]
    if sources.name != "symbolic" or not (sources.parent / "pyproject.toml").is_file():
        return {}
    return {sources.parent / "derivations" / name: text for name, text in GENERATORS.items()}
