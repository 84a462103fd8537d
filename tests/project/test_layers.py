"""Imports follow the layers of docs/architecture.md, and never run in a circle."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# A part may import from its own layer and earlier ones. No two parts import each other.
LAYERS = {
    "numeric/ael": [
        {
            "_arrays",
            "_errors",
            "_writing",
            "_frames",
            "_inputs",
            "_tables",
            "_pseudo",
            "_generated",
        },
        {"_divergence", "_linalg", "_kernels", "_precise", "reference"},
        {"_solver"},
        {"_methods"},
        {"_models"},
        {"_profile"},
        {"_digits"},
        {"_plots"},
        {"_fits", "_moment_test"},
        {"study", "_files"},
        {"_cli", "__main__", "__init__"},
    ],
    "symbolic/ael_symbolic": [
        {"_algebra", "_progress"},
        {"_parsing"},
        {"_asymptotics"},
        {"_theory"},
        {"_codegen"},
        {"_models"},
        {"_laws"},
        {"_shipped", "_statistics", "_export"},
        {"_claims", "_paper", "_documents"},
        {"_cli", "__main__", "__init__"},
    ],
}
# Past this many lines a file that people write has more than one job.
MOST_LINES = 400


def imported(path, package=()):
    """Dotted names, wherever the statement stands: in a function or for type checking too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = list(package[: len(package) + 1 - node.level]) if node.level else []
            source = base + ([node.module] if node.module else [])
            yield from (".".join([*source, alias.name]) for alias in node.names)


def import_graph(package):
    """For each file below `package`, the files there that it imports."""
    files = {}
    for path in package.rglob("*.py"):
        parts = path.relative_to(package.parent).with_suffix("").parts
        files[parts[:-1] if parts[-1] == "__init__" else parts] = path

    # The top `__init__` is an index of public names, each of which counts as its home.
    index = files.get((package.name,))
    public = {name.rpartition(".")[2]: name for name in imported(index)} if index else {}

    def home(name):
        parts = tuple(public.get(name.removeprefix(f"{package.name}."), name).split("."))
        found = (files[parts[:k]] for k in range(len(parts), 1, -1) if parts[:k] in files)
        return next(found, None)

    graph = {}
    for path in files.values():
        names = imported(path, path.relative_to(package.parent).parent.parts)
        homes = set(map(home, names))
        graph[path.relative_to(package)] = {h.relative_to(package) for h in homes - {None, path}}
    return graph


@cache
def part_of(file):
    """Its top folder; but a generated model, unlike a generated formula, is one of the models."""
    is_model = file.parts[0] == "_generated" and "ael.Model" in imported(
        ROOT / "numeric/ael" / file
    )
    return "_models" if is_model else file.parts[0].removesuffix(".py")


def cycle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " <- ".join(map(str, error.args[1]))
    return None


@pytest.fixture(scope="module", params=LAYERS)
def package(request):
    return LAYERS[request.param], import_graph(ROOT / request.param)


def test_imports_point_one_way(package):
    layers, graph = package
    depth = {part: k for k, layer in enumerate(layers) for part in layer}
    assert not {part_of(file) for file in graph} - set(depth), "give each part a layer"
    wrong = [
        f"{file} imports {other}"
        for file, others in graph.items()
        for other in others
        if depth[part_of(other)] > depth[part_of(file)]
    ]
    assert not wrong


def test_no_files_import_each_other(package):
    assert cycle(package[1]) is None


def test_no_folders_import_each_other(package):
    parts = {}
    for file, others in package[1].items():
        parts.setdefault(part_of(file), set()).update({*map(part_of, others)} - {part_of(file)})
    assert cycle(parts) is None


@pytest.mark.parametrize(
    "closing",
    ["import p.f.a", "from p.f import a", "from .a import x", "def f():\n from p.f.a import x"],
)
def test_a_cycle_inside_a_folder_is_seen(tmp_path, closing):
    (folder := tmp_path / "p" / "f").mkdir(parents=True)
    (folder / "a.py").write_text("from p.f.b import y")
    (folder / "b.py").write_text("import math")
    assert cycle(import_graph(folder.parent)) is None
    (folder / "b.py").write_text(closing)
    assert "b.py" in cycle(import_graph(folder.parent))


@pytest.mark.parametrize("folder", LAYERS)
def test_files_stay_small(folder):
    written = [path for path in (ROOT / folder).rglob("*.py") if "_generated" not in path.parts]
    lengths = {path: len(path.read_text(encoding="utf-8").splitlines()) for path in written}
    assert lengths
    assert not {path.relative_to(ROOT): n for path, n in lengths.items() if n > MOST_LINES}


def test_the_numeric_package_never_imports_the_symbolic_one():
    tops = {name.split(".")[0] for path in ROOT.glob("numeric/**/*.py") for name in imported(path)}
    assert "numba" in tops
    assert not tops & {"sympy", "ael_symbolic"}


def test_the_reference_shares_no_code_with_the_solvers():
    graph = import_graph(ROOT / "numeric/ael")
    used = {
        part_of(other) for file in graph if part_of(file) == "reference" for other in graph[file]
    }
    assert used - {"reference"} == {"_errors"}


def test_a_mean_loads_no_heavy_library():
    program = (
        "import sys, ael; print('numba' in sys.modules); ael.mean([1, 2, 4]).summary(); "
        "print({'pandas', 'scipy.stats', 'flint', 'mpmath', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "set()"], done.stderr
