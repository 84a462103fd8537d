import doctest
import json
import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

from ael import reference
from ael_symbolic import derive
from ael_symbolic._documents import document_files
from ael_symbolic._documents.markdown import for_github, show
from ael_symbolic._shipped import registry

FOLDER = Path(__file__).parents[3] / "derivations"
PAGES = sorted(FOLDER.glob("*.md"))
CODE = re.compile(r"```(\w*)\n(.*?)```|\$`([^`]*)`\$|`[^`]*`", re.DOTALL)


def test_the_committed_documents_are_current():
    files = document_files()
    if not files:
        pytest.skip("the package is installed apart from its source tree")
    assert {path for path in FOLDER.rglob("*") if path.is_file()} == set(files)
    files.pop(FOLDER / "verification.md", None)  # the tests of the paper's claims compare it
    assert registry.stale(files) == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_mathematics_is_fenced_and_balanced(path):
    text = path.read_text(encoding="utf-8")
    assert "$" not in CODE.sub("", text)
    for language, block, inline in CODE.findall(text):
        formula = block if language == "math" else inline
        for opening, closing in [("{", "}"), (r"\left", r"\right"), (r"\begin", r"\end")]:
            assert formula.count(opening) == formula.replace("\\rightarrow", "").count(closing), (
                formula
            )


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere_and_examples_run(path):
    text = path.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([^):#]+)[)#]", CODE.sub("", text)):
        assert (FOLDER / target).exists(), target
    examples = "\n".join(block for language, block, _ in CODE.findall(text) if language == "pycon")
    test = doctest.DocTestParser().get_doctest(examples, {}, path.name, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_fencing_leaves_code_alone():
    fenced = for_github("`$a$` and $x_1\n+ y$\n\n$$z$$\n\n```console\n$ ls $b\n```\n")
    assert fenced == "`$a$` and $`x_1 + y`$\n\n```math\nz\n```\n\n```console\n$ ls $b\n```\n"
    assert for_github(fenced) == fenced


def test_a_squared_contraction_is_refused_rather_than_shown_wrongly():
    assert show(sympy.Symbol("alpha_rst_rst")) == r"\alpha^{rst} \alpha^{rst}"
    with pytest.raises(ValueError, match="power of a contraction"):
        show(sympy.Symbol("alpha_rrss") ** 2)


def formulas(name):
    stored = json.loads((FOLDER / "formulas" / f"{name}.json").read_text())
    assert stored["version"] == 1
    return stored["formulas"]


def test_the_scalar_file_reads_back():
    terms = formulas("scalar")["R_8a"]["terms"]
    read = sympy.Add(
        *(
            sympy.Rational(number) * math.prod(sympy.Symbol(s) ** k for s, k in powers.items())
            for number, powers, _ in terms
        )
    )
    assert read == derive(1).root(8, adjusted=True)


def test_the_general_file_read_as_documented_gives_the_statistic():
    rng = np.random.default_rng(0)
    points = rng.exponential(size=(9, 2))
    points = np.linalg.qr(points - points.mean(axis=0))[0] * 3
    sample = points + 0.003 * rng.normal(size=points.shape)

    def moment(y, rank):
        return np.einsum(*(item for k in range(rank) for item in (y, [9, k])), range(rank)) / 9

    tensors = {
        "alpha": lambda rank: moment(points, rank),
        "A": lambda rank: moment(sample, rank) - moment(points, rank),
    }
    stored, root, errors = formulas("general"), 0, []
    statistic = float(reference.statistic(sample))
    for formula in (stored[f"R_{k}"] for k in range(1, 6)):
        for number, _, factors in formula["terms"]:
            subscripts = ",".join(indices for _, indices in factors) + "->" + formula["free"]
            arrays = (tensors[name](len(indices)) for name, indices in factors)
            root = root + float(Fraction(number)) * np.einsum(subscripts, *arrays)
        errors.append(abs(9 * root @ root / statistic - 1))
    assert errors[0] > 1e-4 and errors[-1] < 1e-11
