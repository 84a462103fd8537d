"""`ael regress`."""

from decimal import Decimal

import click

from ael._cli.analysis import Sample, analyse
from ael._cli.extras import anova_of
from ael._cli.formula import Columns, check_outline, fit_formula, has_dot
from ael._cli.options import Request, decimal_number, shared_options
from ael._cli.source import Source, naming
from ael._files.options import ReadOptions, quoted
from ael._files.reading import read_table
from ael._models.families import FAMILIES, LINKS, QuasiScore
from ael._models.formula.text import FUNCTIONS


@click.command(epilog=f"A formula may use arithmetic, comparisons and {', '.join(FUNCTIONS)}.")
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@click.argument("formula")
@click.option(
    "--family", default="gaussian", metavar="NAME", show_default=True, help=", ".join(FAMILIES)
)
@click.option("--link", metavar="NAME", help=f"{', '.join(LINKS)}. By default, the family's own.")
@click.option("--offset", metavar="TERM", help="A term with coefficient 1, such as 'log(hours)'.")
@click.option("--trials", metavar="COLUMN", help="Of a binomial response; a number will do too.")
@click.option(
    "--dispersion",
    type=decimal_number,
    metavar="A",
    help="Of a negative binomial, whose variance is mean + A mean^2.",
)
@click.option("--anova", is_flag=True, help="Also test each term of the formula as a whole.")
@shared_options
def regress(
    file: str,
    formula: str,
    family: str,
    link: str | None,
    offset: str | None,
    trials: str | None,
    dispersion: Decimal | None,
    anova: bool,
    request: Request,
    reading: ReadOptions,
) -> None:
    """Confidence intervals and tests for a regression's coefficients.

    FILE is CSV or other text, a workbook, Parquet or Stata, or - for standard input. FORMULA goes
    in quotes, as in 'y ~ a + log(b)'; write a name with spaces as `air flow` or air_flow.
    """
    check_outline(formula)
    score = QuasiScore.of(family, link)
    typed = {"offset": offset, "trials": trials, "dispersion": dispersion}
    details = {name: value for name, value in typed.items() if value is not None}
    title = f"{score.title}: {formula.strip()}" + "".join(f"; {k} {v}" for k, v in details.items())
    family_name = next(name for name, known in FAMILIES.items() if known is score.family)

    def build(source: Source) -> Sample:
        with naming(source):
            columns = Columns(read_table(source.data, reading, all_wanted=has_dot(formula)))
            resolved = columns.resolve(formula)
            if not columns.used:
                raise ValueError(f"the formula {quoted(formula)} names no column; give 'y ~ a'")
            model = {**typed, "offset": columns.option(offset), "trials": columns.option(trials)}
            if has_dot(resolved):
                columns.use_the_rest(request)
        fit = fit_formula(
            source, columns, resolved, title, request, family=family, link=link, **model
        )
        described = {"formula": formula.strip(), "family": family_name, "link": score.link}
        described |= {name: str(value) for name, value in details.items()}
        return Sample(fit, columns.table.notes, described, anova_of if anova else None)

    analyse(file, build, request, zero_tests=True)
