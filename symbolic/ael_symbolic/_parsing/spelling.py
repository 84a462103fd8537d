"""Bring the many spellings of a formula to those of the grammar, and keep track of each place."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from math import factorial

from ael_symbolic._parsing import limits
from ael_symbolic._parsing.tree import FormulaError, Place
from ael_symbolic._parsing.vocabulary import OPERATORS, Vocabulary

_LOOKALIKES = str.maketrans("−–—‐‑·⋅×∗∕⁄µϕϵ\u200b\ufeff", "-----****//μφε  ")
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar"}
_FONT = r"\\(?:math(?:rm|it|sf|bb|cal)|operatorname|text(?:rm|sc|it)?|mbox)"
_Z = r"\s*(?:\\(?:mathbf|boldsymbol|bm)\s*)?\{?\s*z\s*\}?\s*"
_PARAMETER = r"\s*(?:\\?theta|\\?mu|[θμ])(?:_?0|_\{0\}|₀)?\s*"
_LOG_RATIO = r"R(?:_n|_\{n\})?\s*\(" + _PARAMETER
_Replacement = Callable[[re.Match[str]], str]


def _word(match: re.Match[str]) -> str:
    word = match[match.lastindex or 0]
    return f"`{word}`" if len(word) > 1 else f"{{{word}}}"


# In order of application. Each is a pattern and what replaces it.
_REWRITES: list[tuple[str, _Replacement]] = [
    ("[\U0001d400-\U0001d7ffℙ]", lambda m: unicodedata.normalize("NFKC", m[0])),
    ("[ȲȳḡŶŷ]", lambda m: unicodedata.normalize("NFD", m[0])),
    (r"(\w)([\u0302-\u0305])", lambda m: rf"\{_ACCENTS[m[2]]} {m[1]}"),
    (r"(?<![\w`])([XYZxyzg])_?bar\b(?!`)", lambda m: rf"\bar {m[1]}"),
    (rf"{_FONT}\s*\{{\s*([A-Za-z]\w*)\s*\}}|\{{\\(?:rm|sf|it)\s+([A-Za-z]\w*)\s*\}}", _word),
    (r"(?<![\w`\\])(?:alpha|A)(?:_[0-9]{1,2}){2,12}\b", _word),
    (r"\{\s*(\\sum_\{[^{}]*\}\^(?:\{[^{}]*\}|\w))\s*\}", lambda m: f" {m[1]} "),
    (r"\\math(?:bb|cal)\s+([EOP])", _word),
    (r"(?<![\w.^])([0-9])!(?!=)", lambda m: str(factorial(int(m[1])))),
    (r"\\[lr]?vert(?![A-Za-z])", lambda m: "|"),
    (r"(?<!\\)\|([^|]+)\|", lambda m: f"`abs`({m[1]})"),
    (
        rf"((?:pi|π)(?:_?[0-9]|_\{{[0-9]\}}|[₀-₉]))\s*(?:\\left)?\({_Z}(?:\\right)?\)",
        lambda m: m[1] + " ",
    ),
]
# Liu & Chen's compound symbols, for a formula that has not defined their letters itself.
_COMPOUNDS: dict[str, list[tuple[str, _Replacement]]] = {
    "R": [
        (_LOG_RATIO + r"\)", lambda m: "`statistic`(0)"),
        (_LOG_RATIO + "[;,]", lambda m: "`statistic`("),
    ],
    "g": [
        (
            rf"(?<!lo)g(\^[a-z])?\s*\(\s*[xX](_i)?\s*[;,]{_PARAMETER}\)",
            lambda m: f"g{m[2] or ''}{m[1] or ''} ",
        )
    ],
}


class Spelling:
    """A text as the grammar reads it. ``places[k]`` is where its character k came from."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.original, self.text = text, text.translate(_LOOKALIKES)
        self.places = list(range(len(text) + 1))
        for spelling, replacement in vocabulary.macros:
            self._rewrite(*_macro(spelling, replacement))
        self.without_macros = self.text
        self._quote(vocabulary.words)
        for pattern, rule in _REWRITES:
            self._rewrite(pattern, rule)
        for head, rules in _COMPOUNDS.items():
            for pattern, rule in rules if not {head, f"{head}_n"} & vocabulary.functions else ():
                self._rewrite(pattern, rule)
        operators = "|".join(sorted((w for w in OPERATORS if w[1:]), key=len, reverse=True))
        self._outside_names(rf"(?:\\|(?<![A-Za-z]))(?!kappa|sum(?!\())({operators})(?![A-Za-z])")
        self._outside_names(r"(Var|Cov|mean|log|exp)(?=\s*[(\[])")  # as in nVar(X)

    def place(self, offset: int) -> Place:
        return Place.of(self.places[min(offset, len(self.text))], self.original)

    def _quote(self, words: frozenset[str]) -> None:
        if words:
            alternatives = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
            self._outside_names(rf"\\?(?<![^\W\d])({alternatives})(?!\w)")

    def _outside_names(self, pattern: str) -> None:
        """Quote the words that a pattern finds, unless they are part of some other name."""
        skipped = rf"(?:{_FONT}|\\label)\s*\{{[^{{}}]*\}}|\\[A-Za-z]+"
        self._rewrite(
            rf"`[^`]*`|_\{{[^{{}}]*\}}|\\sum|{pattern}|{skipped}|[_^][a-z]+",
            lambda m: f"`{m[1]}`" if m[1] else m[0],
        )

    def _rewrite(self, pattern: str, rule: _Replacement) -> None:
        pieces, places, done = [], [], 0
        for match in re.finditer(pattern, self.text):
            start, end, new = match.start(), match.end(), rule(match)
            if new != match[0]:
                pieces += [self.text[done:start], new]
                places += self.places[done:start] + [self.places[start]] * len(new)
                done = end
                if len(places) > 4 * limits.LENGTH:
                    reason = f"the notation makes this longer than the limit of {limits.LENGTH}"
                    raise FormulaError(reason, self.place(start))
        self.text, self.places = "".join([*pieces, self.text[done:]]), places + self.places[done:]


@lru_cache(maxsize=1024)
def _macro(spelling: str, replacement: str) -> tuple[str, _Replacement]:
    """A pattern that ignores spaces, and finds whole commands and names only."""
    tokens = re.findall(r"#[1-3]|\\[A-Za-z]+|\\.|\S", spelling.translate(_LOOKALIKES))
    holes = [token for token in tokens if re.fullmatch("#[1-3]", token)]
    if not tokens or len(set(holes)) < len(holes) or {tokens[0], tokens[-1]} & set(holes):
        raise ValueError(
            f"the notation {spelling!r} must begin and end with a symbol, "
            "and have each of #1, #2 and #3 at most once"
        )
    if missing := set(re.findall("#[1-3]", replacement)) - set(holes):
        raise ValueError(f"the notation {spelling!r} has no {min(missing)}")

    def part(token: str) -> str:
        if token in holes:  # atomic groups keep the search linear
            return rf")(?>(?P<hole{token[1]}>(?s:.{{0,{limits.HOLE}}}?))"
        return re.escape(token) + "(?![A-Za-z])" * bool(re.fullmatch(r"\\[A-Za-z]+", token))

    pattern = "(?>" + r"\s*+".join(map(part, tokens)) + ")"
    pattern = r"(?<![A-Za-z\\_^])" * tokens[0].isalpha() + pattern
    pattern += r"(?![A-Za-z0-9])" * tokens[-1].isalnum()
    return pattern, lambda m: re.sub("#([1-3])", lambda h: m[f"hole{h[1]}"], f" {replacement} ")
