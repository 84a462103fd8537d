"""One method's numbers, computed once for either kind of report."""

from decimal import Decimal
from typing import NamedTuple

from ael._cli.options import Request
from ael._errors import ConvergenceError, warn
from ael._fits.fit import Fit
from ael._fits.summary import OUTSIDE_HULL, Summary, summarise
from ael._methods.results import TestResult
from ael._solver.status import Status


class Outcome(NamedTuple):
    method_name: str
    fit: Fit
    summary: Summary
    test: TestResult | None


def compute(
    name: str, fit: Fit, request: Request, null: dict[str, Decimal], zero_tests: bool
) -> Outcome:
    """What there is to say beside the numbers is issued as warnings."""
    summary = summarise(fit, request.level, zero_tests=zero_tests, alternative=request.alternative)
    # In JSON a limit of null is infinite, so one that was not found cannot pass.
    if any(line.low is None for line in summary._lines):
        raise ConvergenceError("; ".join(summary.notes))
    for note in summary.notes:
        warn(note)
    test = fit.test(null, alternative=request.alternative) if null else None
    if test and test.status == Status.OUTSIDE_HULL:
        warn(OUTSIDE_HULL)
    return Outcome(name, fit, summary, test)
