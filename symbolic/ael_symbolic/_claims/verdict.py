"""The outcome of checking one formula, as text and as mathematics."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ael_symbolic._algebra import Polynomial, latex_equations, latex_terms, text, to_sympy
from ael_symbolic._claims.counterexample import Counterexample
from ael_symbolic._parsing import Name

_GREEK = ("lambda", "mu", "gamma", "pi")


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a formula agrees with the derivation. It is true when the formula holds.

    Attributes
    ----------
    holds : bool
    scope : str
        How the formula was read, such as ``"q = 1"`` or ``"any q"``.
    difference
        The right side minus the derived value: zero if the formula holds. A SymPy expression for
        q = 1, and otherwise an indexed polynomial.
    correction : str
        The right formula, in a form that `check` accepts.
    counterexample : Counterexample or None
        Small numbers at which a refuted formula is wrong.
    note : str
        Anything else that bears on the verdict.
    """

    scope: str
    counterexample: Counterexample | None
    note: str
    _name: Name = field(repr=False)
    _derived: Polynomial = field(repr=False)
    _difference: Polynomial = field(repr=False)
    _scalar: bool = field(repr=False)

    @property
    def holds(self) -> bool:
        return not self._difference

    @property
    def difference(self) -> Any:
        return to_sympy(self._difference) if self._scalar else self._difference

    @property
    def correction(self) -> str:
        return f"{text_name(self._name)} = {text(self._derived)}"

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        if self.holds:
            return f"holds ({self.scope})"
        details = {
            "difference": text(self._difference),
            "correction": self.correction,
            "counterexample": self.counterexample,
            "note": self.note,
        }
        lines = [f"{label}: {value}" for label, value in details.items() if value]
        return "\n".join([f"refuted ({self.scope})", *lines])

    def _repr_markdown_(self) -> str:
        formula = f"$$\n{_display(latex_name(self._name), self._derived)}\n$$"
        if self.holds:
            return f"**Holds** ({self.scope}).\n\n{formula}"
        parts = [f"**Refuted** ({self.scope}). The right formula is", formula]
        parts += ["Yours exceeds it by", f"$$\n{_display('D', self._difference)}\n$$"]
        if self.counterexample:
            parts.append(f"Counterexample: `{self.counterexample}`.")
        return "\n\n".join([*parts, self.note]).strip()

    def _repr_latex_(self) -> str:
        heading = f"\\text{{{'Holds' if self.holds else 'Refuted; the right formula is'}}}"
        return (
            f"$\\displaystyle {heading} \\quad {_display(latex_name(self._name), self._derived)}$"
        )


def text_name(name: Name) -> str:
    label = f"_{{{name.label}}}" if len(name.label) > 1 else name.label and f"_{name.label}"
    letters = "".join(index.letter for index in name.indices)
    return (
        name.head + label + (f"^{{{letters}}}" if len(letters) > 1 else letters and f"^{letters}")
    )


def latex_name(name: Name) -> str:
    return "\\" * (name.head in _GREEK) + text_name(name)


def _display(left: str, polynomial: Polynomial) -> str:
    return latex_equations([(left, latex_terms(polynomial))])
