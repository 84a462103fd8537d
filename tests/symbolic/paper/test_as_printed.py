"""The entries against the paper's own LaTeX source, where that is at hand."""

import re

import pytest

from ael_symbolic import check
from ael_symbolic._claims.reading import Formula, read
from ael_symbolic._paper import shipped

CLAIMS = shipped().claims
LAYOUT = re.compile(
    r"\\([bB]igg?[lr]|break|qquad|nonumber|cr\b|[,\\]|label\{[^}]*\}|(begin|end)\{\w+\*?\})|[\s&{}%]"
)
DISPLAY = re.compile(r"\\\[(.*?)\\\]|\\begin\{(equation|eqnarray\*?)\}(.*?)\\end\{\2\}", re.DOTALL)


def bare(latex):
    latex = latex.replace(r"\mbox{\textsc{pr}}", r"\mathrm{pr}").replace(r"\dvtx", ":")
    return LAYOUT.sub("", latex.replace(r"\{", "⟨").replace(r"\}", "⟩"))


def sides(printed):
    """A chain of equations or a row of a table is entered as one equation for each link."""
    whole, depth = bare(printed), 0
    for token in re.finditer(r"[{}()=]", printed):
        depth += (token[0] in "{(") - (token[0] in "})")
        if token[0] == "=" and not depth:
            return [bare(printed[: token.start()]), bare(printed[token.end() :])]
    return [whole]


@pytest.fixture
def source(cases):
    path = cases.parent / "paper" / "liu-chen-2010.tex"
    if not path.is_file():
        pytest.skip("the paper's source is not beside the cases")
    text = path.read_text(encoding="utf-8")
    theory = text[text.index(r"\section{The EL and") : text.index(r"\section{Applications}")]
    return theory + text[text.index(r"\begin{appendix}") : text.index(r"\end{appendix}")]


def test_every_entry_is_as_printed(source):
    paper = bare(source)
    parts = [side for claim in CLAIMS for printed in claim.printed for side in sides(printed)]
    assert [part for part in parts if part not in paper] == []


def test_every_display_is_entered(source):
    parts = {side for claim in CLAIMS for printed in claim.printed for side in sides(printed)}
    displays = [bare(match[1] or match[3]) for match in DISPLAY.finditer(source)]
    assert len(displays) > 60
    left_over = []
    for display in displays:
        covered = set()
        for part in parts:
            for match in re.finditer(re.escape(part), display):
                covered.update(range(*match.span()))
        rest = "".join(c for k, c in enumerate(display) if k not in covered)
        # The two tables of estimators also have headings and a column of what is estimated.
        if rest.strip("=,.") and "Parameter" not in display:
            left_over.append(rest)
    assert left_over == []


def test_check_agrees_on_the_rows_of_the_source(source):
    """Each row of an array of equations, pasted with all its markup."""
    rows = [
        row
        for match in DISPLAY.finditer(source)
        for row in re.split(r"\\qquad|\\\\(?!\s*&)", match[1] or match[3])
    ]
    terms = [c for c in CLAIMS if isinstance(c.test, Formula) and read(c.test).setting == "term"]
    expected = {bare(c.printed[0]): c.recorded == "holds" for c in terms if c.printed}
    pasted = {row: expected[key] for row in rows if (key := bare(row).strip(",.")) in expected}
    assert len(pasted) >= 18
    for row, holds in pasted.items():
        if "A^{rs} A^{tu} A^u" in row:
            with pytest.raises(ValueError, match="unbalanced free indices"):
                check(row)
        else:
            assert check(row).holds == holds
