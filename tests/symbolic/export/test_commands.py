"""``--to LANGUAGE`` on derive, expand and model."""

import shlex

import numpy as np
import pytest
import scipy.stats
from click.testing import CliRunner

from ael_symbolic._cli import main

STUDENT = ["expand", "sqrt(n)*mean(X)/sqrt(V)", "--where", "V = mean(X^2) - mean(X)^2"]
MODEL = ["model", "-mu + `it's`", "--data", "it's", "--params", "mu"]
HOURS = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487])


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def functions(*arguments):
    scope = {}
    exec(run(*arguments, "--to", "numpy").stdout, scope)
    return {name: value for name, value in scope.items() if name[0] != "_" and callable(value)}


@pytest.mark.parametrize(
    ("command", "language"),
    [(["derive", "-q", "any"], "julia"), (STUDENT, "latex"), (MODEL, "R"), (MODEL, "c")],
)
def test_the_header_says_how_to_make_the_file_again(command, language):
    first = run(*command, "--to", language)
    assert first.exit_code == 0, first.stderr
    _, program, *arguments = shlex.split(first.stdout.splitlines()[2])
    assert program == "ael-symbolic"
    assert run(*arguments).stdout == first.stdout


def test_from_a_statistic_to_an_interval_in_r(rscript):
    source = run(*STUDENT, "--to", "r", "--of", "data").stdout
    script = f"""
    x <- c({", ".join(map(str, HOURS))})
    error <- sqrt(mean((x - mean(x))^2)/length(x))
    cat(sprintf("%.15g", mean(x) - error*corrected_quantile(x, qnorm(c(0.975, 0.025)))))
    """
    # Hall (1992), sections 2.5 and 2.6.
    z, skewness, excess = scipy.stats.norm.ppf([0.975, 0.025]), *scipy.stats.describe(HOURS)[4:]
    first = -skewness * (2 * z**2 + 1) / 6
    second = z * (5 * skewness**2 * (4 * z**2 - 1) / 72 - excess * (z**2 - 3) / 12 + (z**2 + 3) / 4)
    expected = HOURS.mean() - HOURS.std() / 12**0.5 * (z + first / 12**0.5 + second / 12)
    np.testing.assert_allclose(np.array(rscript(source + script).split(), float), expected, 1e-12)


def test_names_and_choices():
    assert set(functions("derive", "--of", "data")) == {"pi_1", "pi_2", "b", "a"}
    assert set(functions("derive", "--only", "b,R_2", "--name", "el")) == {"el_b", "el_R_2"}
    only = functions("derive", "--only", "b", "--name", "f", "--arguments", "alpha_4,alpha_3")
    assert only["f"](9, 2) == pytest.approx(19 / 6)
    assert set(functions(*MODEL)) == {"g", "g_jacobian", "g_hessian"}


def test_a_formula_for_one_dimension_refuses_another():
    b = functions("derive", "-q", "2", "--of", "data")["b"]
    assert b([[1, 1], [1, -1], [-1, 1], [-1, -1]]) == pytest.approx(1)
    with pytest.raises(ValueError, match="for q = 2, not 1"):
        b(HOURS)


def test_the_header_states_what_the_law_must_meet():
    source = run("expand", "sqrt(n)*mean(X)", "--law", "StudentT(nu)", "--to", "c").stdout
    assert "// It assumes that nu > 4." in source


def test_it_replaces_only_what_it_exported(tmp_path):
    path = tmp_path / "b.R"
    path.write_text("notes")
    assert (run("derive", "--to", "r", "-o", path).exit_code, path.read_text()) == (2, "notes")
    assert run("derive", "--to", "r", "-o", path, "--force").exit_code == 0
    assert run(*MODEL, "--to", "r", "-o", path).exit_code == 0
    assert "g_jacobian <- function" in path.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["derive", "--of", "data"], "--of goes with --to"),
        (["derive", "--to", "cobol"], "not one of"),
        (["derive", "--to", "c", "--json"], "neither --latex nor --json"),
        (["derive", "--to", "c", "--only", "c"], "choose from lambda_1"),
        ([*MODEL, "--name", "g"], "--name goes with --to"),
    ],
)
def test_bad_options(arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
