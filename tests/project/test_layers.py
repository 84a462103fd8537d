"""Imports follow the flow of docs/architecture.md, and files stay small."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# A part may import only from its own layer and earlier ones.
LAYERS = {
    "numeric/ael": [
        {"_arrays", "_errors", "_writing", "_inputs", "_tables", "_pseudo"},
        {"_generated", "_linalg", "_kernels", "_precise", "reference"},
        {"_solver"},
        {"_methods"},
        {"_models"},
        {"_profile"},
        {"_fits", "_digits", "_moment_test", "_plots"},
        {"study", "_files"},
        {"_cli", "__main__", "__init__"},
    ],
    "symbolic/ael_symbolic": [
        {"_algebra"},
        {"_parsing", "_asymptotics", "_theory"},
        {"_laws", "_models", "_codegen", "_claims", "_paper", "_documents"},
        {"_cli", "__main__", "__init__"},
    ],
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_point_one_way(folder):
    package = ROOT / folder
    depth = {part: k for k, layer in enumerate(LAYERS[folder]) for part in layer}
    wrong = []
    for path in package.rglob("*.py"):
        own = depth[path.relative_to(package).parts[0].removesuffix(".py")]
        for name in imported(path):
            top, part, *_ = [*name.split("."), ""]
            if top == package.name and depth.get(part, -1) > own:
                wrong.append(f"{path.relative_to(ROOT)} imports {name}")
    assert not wrong


def test_the_numeric_package_never_imports_the_symbolic_one():
    tops = {name.split(".")[0] for path in ROOT.glob("numeric/**/*.py") for name in imported(path)}
    assert "numba" in tops
    assert not tops & {"sympy", "ael_symbolic"}


def test_the_reference_shares_no_code_with_the_solvers():
    own = [name for name in imported(ROOT / "numeric/ael/reference.py") if name.startswith("ael")]
    assert own == ["ael._errors.ConvergenceError"]


def test_a_mean_loads_no_heavy_library():
    program = (
        "import sys, ael; print('numba' in sys.modules); ael.mean([1, 2, 4]).summary(); "
        "print({'pandas', 'scipy.stats', 'flint', 'mpmath', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "set()"], done.stderr
