"""The generator of ``ael._generated.elementary``: what a function of parameters is built from."""

import sympy as sp

from ael_symbolic._codegen import formula, shipped_module
from ael_symbolic._parsing.functions import expit, expm1, log1p

x = sp.Symbol("x", real=True)

_NAMES = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfc"
FUNCTIONS = {
    "reciprocal": 1 / x,
    **{name: getattr(sp, name)(x) for name in _NAMES.split()},
    **{function.__name__: function(x) for function in (expit, expm1, log1p)},
}


def generate() -> str:
    routines = [
        formula(f"{name}_jet", [x], [f, f.diff(x), f.diff(x, 2)], f"{name} and two derivatives.")
        for name, f in FUNCTIONS.items()
    ]
    return shipped_module(
        "Elementary functions and their derivatives.", routines, ["numpy", "ball"]
    )
