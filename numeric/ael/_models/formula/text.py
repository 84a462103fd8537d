"""The text of a formula: which columns it names, and what else it may contain."""

import ast
import re
from collections.abc import Callable, Iterable, Sequence

FUNCTIONS = (
    *("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos"),
    *("I", "C", "center", "scale", "poly", "bs", "cr", "offset", "cbind"),
)
CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly")
ALIAS = re.compile(r"_([cg])(\d+)_")

_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)`
      | \bQ\(\s*(?P<mark>['"])(?P<called>.*?)(?P=mark)\s*\)
      | '[^']*' | "[^"]*"
      | (?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])
      | (?P<name>[\w.]+)(?=(?P<after>\s*\(|\s*=(?!=))?)
      | (?P<caret>\^)""",
    re.VERBOSE,
)
_CONSTANTS = ("True", "False", "None", *CONTRASTS)
_DOT = re.compile(r"(?<![\w.)\]'\"])\.(?![\w.])")
_NODES = (
    *(ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.keyword, ast.Name),
    *(ast.Constant, ast.Load, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.BitAnd, ast.BitOr),
    *(ast.Mod, ast.FloorDiv, ast.List, ast.Tuple),
)


def rename_columns(formula: str, resolve: Callable[[str], str]) -> str:
    """The formula with each column that it names replaced by `resolve(name)`."""
    return _substitute(formula, (), lambda name: f"`{resolve(name)}`")


def with_aliases(
    formula: str, labels: list[str], options: Sequence[str] = ()
) -> tuple[list[str], list[str]]:
    """The formula and then each of the `options` with _c0_, _c1_, ... for columns, and those.

    No column name then reaches a parser, whatever characters it has. A column that is the
    argument of C() becomes _g0_ instead, which stands for its labels and not its numbers.
    An option is a column's name, or an expression such as log(t).
    """
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ a + b', not {type(formula).__name__}")
    if formula.count("~") != 1 and len(re.sub("`[^`]*`", "", formula).split("~")) != 2:
        raise ValueError(f"formula={formula!r} needs one '~', as in 'y ~ a + b'")
    aliases: dict[str, str] = {}

    def alias(name: str) -> str:
        return aliases.setdefault(name, f"_c{len(aliases)}_")

    left, _, right = _substitute(formula, labels, alias).partition("~")
    if not ALIAS.search(left):
        raise ValueError(f"formula={formula!r} has no response; name a column before the '~'")
    codes = [
        alias(text) if text in labels else _substitute(text, labels, alias) for text in options
    ]
    if _DOT.search(right):
        taken = {match[0] for match in ALIAS.finditer(" ".join([left, *codes]))}
        others = " + ".join(alias(name) for name in labels if aliases.get(name) not in taken)
        right = _DOT.sub(f"({others})", right)
    texts = [f"{left}~{right}", *(code.strip() for code in codes)]
    return [re.sub(r"\bC\(\s*_c(\d+_\s*[,)])", r"C(_g\1", text) for text in texts], list(aliases)


def without_aliases(text: str, used: Sequence[str]) -> str:
    def name(match: re.Match[str]) -> str:
        return used[int(match[2])] if int(match[2]) < len(used) else match[0]

    return ALIAS.sub(name, text)


def _substitute(formula: str, labels: Iterable[str], replace: Callable[[str], str]) -> str:
    known = set(labels)

    def token(match: re.Match[str]) -> str:
        if match["caret"]:
            return "**"  # R's power. Inside I(), Python would take it for exclusive or.
        name = match["name"]
        if name is None:
            quoted = match["quoted"] if match["called"] is None else match["called"]
            return match[0] if quoted is None else replace(quoted)
        if name in ("factor", "as.factor") and "(" in (match["after"] or ""):
            return "C"  # R's name for it.
        if name in known and not match["after"]:
            return replace(name)
        owner = name.rpartition(".")[0]
        while owner and owner not in known:
            owner = owner.rpartition(".")[0]
        if owner and (match["after"] or name.startswith(f"{owner}.dt.")):
            return replace(owner) + name.removeprefix(owner)
        if match["after"] or name in (*_CONSTANTS, ".") or name.startswith(("np.", "contr.")):
            return name
        return replace(name)

    return _TOKEN.sub(token, formula)


def check_plain(code: str, used: Sequence[str]) -> None:
    """Refuse all but columns, constants, arithmetic, comparisons, contrasts and `FUNCTIONS`."""
    try:
        plain = all(map(_is_plain, ast.walk(ast.parse(code, mode="eval"))))
    except SyntaxError:
        plain = False
    if not plain:
        raise ValueError(
            f"{without_aliases(code, used)!r} is not allowed in the formula; use columns, numbers, "
            f"arithmetic, comparisons and the functions {', '.join(FUNCTIONS)}"
        )


def _is_plain(node: ast.AST) -> bool:
    match node:
        case ast.Attribute(value=owner, attr=name):
            return ast.unparse(owner) == "contr" and name.capitalize() in CONTRASTS
        case ast.Name(id=name):
            return name in (*FUNCTIONS, *CONTRASTS, "contr") or bool(ALIAS.fullmatch(name))
    return isinstance(node, _NODES)
