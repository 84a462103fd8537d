"""The outcome of checking one formula, as text and as mathematics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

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
        What the verdict covers, such as ``"q = 1"``, ``"any q"`` or ``"any law"``.
    difference
        The right side minus the left: zero if the formula holds, and for an expansion the first
        term that is too large. An indexed polynomial for any q, and otherwise a SymPy expression.
    correction : str
        A right formula with the same left side, which `check` confirms. It is empty if none can
        be written in the formula's own symbols.
    counterexample : Counterexample or None
        A law and numbers at which a refuted formula is wrong.
    note : str
        Anything else that bears on the verdict.
    meanings : mapping of str to str
        Each built-in name that the verdict rests on, and what it was taken to mean.

    Examples
    --------
    >>> import ael_symbolic
    >>> verdict = ael_symbolic.check("b = alpha_4/2")
    >>> verdict.holds, verdict.difference, list(verdict.meanings)
    (False, alpha_3**2/3, ['alpha', 'b'])
    """

    holds: bool
    scope: str
    difference: Any
    correction: str
    counterexample: Counterexample | None
    note: str
    meanings: Mapping[str, str]
    # The difference as text and as LaTeX, and the correction as LaTeX if it has that form.
    _shown: tuple[str, str, str] = field(default=("", "", ""), compare=False)

    def __bool__(self) -> bool:
        return self.holds

    def __hash__(self) -> int:
        return hash((self.holds, self.scope, self.correction))

    def __repr__(self) -> str:
        details = {
            "difference": self._shown[0],
            "correction": self.correction,
            "counterexample": self.counterexample,
        }
        details = {**({} if self.holds else details), "note": self.note}
        lines = [f"{'holds' if self.holds else 'refuted'} ({self.scope})"]
        lines += [f"{label}: {value}" for label, value in details.items() if value]
        return "\n".join([*lines, *(f"  {name}: {text}" for name, text in self.meanings.items())])

    def _repr_markdown_(self) -> str:
        _, difference, correction = self._shown
        formula = f"$$\n{correction}\n$$" if correction else f"```\n{self.correction}\n```"
        if self.holds:
            parts = [f"**Holds** ({self.scope}).", formula]
        else:
            parts = [f"**Refuted** ({self.scope}). The right side exceeds the left by"]
            parts += [f"$$\n{difference}\n$$"]
            parts += ["A right formula is", formula] if self.correction else []
        if self.counterexample:
            parts.append(f"Counterexample: `{self.counterexample}`.")
        meanings = "\n".join(f"- `{name}`: {text}" for name, text in self.meanings.items())
        return "\n\n".join(filter(None, [*parts, self.note, meanings]))

    def _repr_latex_(self) -> str:
        _, difference, correction = self._shown
        wrong = "Refuted; the right formula is" if correction else "Refuted; the sides differ by"
        shown = correction if self.holds else correction or difference
        return f"$\\displaystyle \\text{{{'Holds' if self.holds else wrong}}} \\quad {shown}$"


def text_name(name: Name) -> str:
    label = f"_{{{name.label}}}" if len(name.label) > 1 else name.label and f"_{name.label}"
    letters = "".join(index.letter for index in name.indices)
    return (
        name.head + label + (f"^{{{letters}}}" if len(letters) > 1 else letters and f"^{letters}")
    )


def latex_name(name: Name) -> str:
    return "\\" * (name.head in _GREEK) + text_name(name)
