"""The text of a formula: which columns it names, and what else it may contain."""

import ast
import re
from collections.abc import Callable, Iterable

FUNCTIONS = (
    *("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos"),
    *("I", "C", "center", "scale", "poly"),
)

_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)`
      | \bQ\(\s*(?P<mark>['"])(?P<called>.*?)(?P=mark)\s*\)
      | '[^']*' | "[^"]*"
      | (?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.])
      | (?P<name>[\w.]+)(?=(?P<after>\s*\(|\s*=(?!=))?)
      | (?P<caret>\^)""",
    re.VERBOSE,
)
_ALIAS = re.compile(r"_([cg])(\d+)_")
_CONSTANTS = ("True", "False", "None", "Treatment", "Sum", "Helmert", "Diff", "Poly")
_NODES = (
    *(ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.keyword, ast.Name),
    *(ast.Constant, ast.Load, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd),
    *(ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE),
)


def rename_columns(formula: str, resolve: Callable[[str], str]) -> str:
    """The formula with each column that it names replaced by `resolve(name)`."""
    return _substitute(formula, (), lambda name: f"`{resolve(name)}`")


def with_aliases(formula: str, labels: list[str]) -> tuple[str, list[str]]:
    """The formula with _c0_, _c1_, ... for its columns, and those columns.

    No column name then reaches a parser, whatever characters it has. A column that is the
    argument of C() becomes _g0_ instead, which stands for its labels and not its numbers.
    """
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ a + b', not {type(formula).__name__}")
    if formula.count("~") != 1 and len(re.sub("`[^`]*`", "", formula).split("~")) != 2:
        raise ValueError(f"formula={formula!r} needs one '~', as in 'y ~ a + b'")
    used: list[str] = []

    def alias(name: str) -> str:
        if name not in used:
            used.append(name)
        return f"_c{used.index(name)}_"

    left, _, right = _substitute(formula, labels, alias).partition("~")
    dot = re.compile(r"(?<![\w.)\]'\"])\.(?![\w.])")
    if dot.search(right):
        responses = {used[int(number)] for _, number in _ALIAS.findall(left)}
        right = dot.sub(f"({' + '.join(alias(n) for n in labels if n not in responses)})", right)
    return re.sub(r"\bC\(\s*_c(\d+_\s*[,)])", r"C(_g\1", f"{left}~{right}"), used


def without_aliases(text: str, used: list[str]) -> str:
    def name(match: re.Match[str]) -> str:
        return used[int(match[2])] if int(match[2]) < len(used) else match[0]

    return _ALIAS.sub(name, text)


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
        if match["after"]:
            owner, _, method = name.rpartition(".")
            return f"{replace(owner)}.{method}" if owner in known else name
        if name not in known and (name in (*_CONSTANTS, ".") or name.startswith(("np.", "contr."))):
            return name
        return replace(name)

    return _TOKEN.sub(token, formula)


def check_factor(code: str, functions: Iterable[str], used: list[str], restricted: bool) -> None:
    """Refuse unknown functions and, if `restricted`, all but arithmetic and `FUNCTIONS`."""
    shown = without_aliases(code, used)
    allowed = FUNCTIONS if restricted else (*FUNCTIONS, *functions)
    for node in ast.walk(ast.parse(code, mode="eval")):
        if isinstance(node, ast.Name) and node.id not in allowed and not _ALIAS.fullmatch(node.id):
            raise ValueError(
                f"{shown!r} in the formula uses {node.id!r}, which is not a known function; "
                f"use {', '.join(FUNCTIONS)}, or add the result to the data as a column"
            )
        if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            raise ValueError(f"{shown!r} in the formula uses a private attribute; leave it out")
        if restricted and not _is_plain(node):
            raise ValueError(
                f"{shown!r} is not allowed in the formula; use columns, numbers, arithmetic, "
                f"comparisons and the functions {', '.join(FUNCTIONS)}"
            )


def _is_plain(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS
    if isinstance(node, ast.BinOp):
        sides = (node.left, node.right)
        if any(isinstance(s, ast.Constant) and isinstance(s.value, str | bytes) for s in sides):
            return False
        if isinstance(node.op, ast.Pow) and not any(
            isinstance(part, ast.Name) and _ALIAS.fullmatch(part.id) for part in ast.walk(node)
        ):
            # Python's integers have no ceiling, so 9**9**9 would not end.
            return all(isinstance(s, ast.Constant) and len(repr(s.value)) < 4 for s in sides)
    return isinstance(node, _NODES)
