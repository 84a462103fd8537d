"""Tables 1 to 3: the average estimates of the Bartlett factor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ael._arrays import Floats
from ael._errors import collected
from ael._generated.bartlett import bartlett_factor
from ael._methods.methods import Method
from ael._moment_test import moment_test
from ael.study._tally import Tally

MOMENT, MOMENT_AS_TABLED, REDUCED_BIAS = "b_n (n)", "b_n (n-1)", "b_n*"


@dataclass(frozen=True)
class FactorTrial:
    """Estimate b on the samples of a coverage trial."""

    source: Any  # A coverage trial that has `for_factor`.

    @property
    def chunk(self) -> int:
        return self.source.chunk

    def describe(self) -> dict[str, Any]:
        return self.source.describe()

    def under(self, rule: Method) -> "FactorTrial":
        return FactorTrial(self.source.under(rule))

    def run(self, rng: np.random.Generator, count: int) -> Tally:
        g = self.source.for_factor(self.source.draw(rng, count))
        with collected():
            moment, reduced = (moment_test(g, method).factor for method in ("bel", "bel*"))
        centred = g - g.mean(axis=1, keepdims=True)
        estimates = {
            MOMENT: moment,
            MOMENT_AS_TABLED: bartlett_factor(g.shape[2], *contractions(centred, g.shape[1] - 1)),
            REDUCED_BIAS: reduced,
        }
        return {name: _sums(values[np.isfinite(values)]) for name, values in estimates.items()}


def _sums(values: Floats) -> Tally:
    return {"count": len(values), "sum": float(values.sum()), "squares": float(values @ values)}


def contractions(rows: Floats, divisor: int) -> tuple[Any, Any]:
    """α^{rrss} and α^{rst}α^{rst} of a batch, whitened by the sum of squares over `divisor`."""
    y = np.linalg.svd(rows, full_matrices=False)[0] * np.sqrt(divisor)
    third = np.einsum("...ir,...is,...it->...rst", y, y, y) / y.shape[-2]
    return np.square((y * y).sum(axis=-1)).mean(axis=-1), np.square(third).sum(axis=(-3, -2, -1))
