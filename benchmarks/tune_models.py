"""Choose the three constants of the default's rule for models, on settings that no report uses.

    python benchmarks/tune_models.py [REPLICATIONS]

Each sample is reduced once to plain EL's statistic at the truth and what the rule reads, so a
candidate is judged without solving. The search minimises the mean absolute coverage error, with a
price on any cell more than 3 points short and on width. The optimum is flat.
"""

import sys
import warnings
from contextlib import suppress
from typing import Any

import designs
import numpy as np
from designs import Linear, Model, normal, share, standard
from scipy import optimize, stats

import ael
from ael._methods import auto

LEVELS = np.array([0.9, 0.95, 0.99])
SHORTFALL_PRICE, WIDTH_PRICE = 0.6, 0.8  # for a point beyond 3; for the log of the cut-off
UNIFORM, T4, GAMMA = standard(stats.uniform()), standard(stats.t(4)), standard(stats.gamma(2))
LONG = standard(stats.lognorm(0.8))


def widening(x: Any) -> Any:
    return 0.5 + abs(x) / 1.5


def narrowing(x: Any) -> Any:
    return (0.5 + x * x) ** -0.5


LINEAR = [
    *(Linear(n, p) for n, p in [(15, 1), (60, 1), (40, 6), (60, 12)]),
    Linear(25, 2, UNIFORM),
    Linear(25, 3, errors=GAMMA),
    Linear(40, 3, T4),
    Linear(70, 3, LONG),
    Linear(35, 2, scale=widening),
    Linear(30, 2, scale=narrowing),
    Linear(60, 3, normal, T4, widening),
    Linear(70, 1, LONG, normal, widening),
    Linear(30, 1, first=share(0.2)),
    Linear(60, 2, normal, GAMMA, lambda x: 1 + x, share(0.1)),
    Linear(8, 1, first=normal, spread=0.5, correlation=0.3),
    Linear(12, 2, spread=0.7, correlation=0.2),
    Linear(12, 1, first=share(0.5), spread=0.5, correlation=0.3),
    Linear(24, 1, first=share(0.17), spread=0.9, correlation=0.1),
    Linear(25, 2, normal, GAMMA, widening, normal, 0.9, 0.4),
]
SETTINGS = [
    *(one.as_model() for one in LINEAR),
    Linear(30, 3).as_model(tested=2),
    Linear(60, 5, normal, GAMMA, widening).as_model(tested=3),
    designs.generalised("binomial", 50, [0.8], 0),
    designs.generalised("poisson", 30, [0.4, -0.28], 1),
    designs.generalised("overdispersed", 40, [0.4, -0.28], 1.5),
    designs.variance(20, normal),
    designs.variance(100, GAMMA),
    designs.correlation(18, normal, 0.3),
    designs.correlation(35, GAMMA, 0.5),
    designs.instrumented(50, 1, 1),
]


def reduced(model: Model, count: int, rng: np.random.Generator) -> Any:
    """n, plain EL's statistic, the factor and the unevenness, as rows."""
    found = []
    while len(found) < count:
        with suppress(ValueError):  # Separated outcomes have no estimate.
            fit = model.fit(model.sample(rng, model.n), method="el")
            lhs, inference = fit._selector(list(map(fit.names.index, model.truth))), fit._inference
            if hasattr(inference, "whole"):
                lhs, inference = lhs @ inference.rows, inference.whole
            measures = inference.factor(lhs, "moment"), *inference._pilot.unevenness(lhs)
            found.append((inference.n, fit.test(model.truth).statistic, *measures))
    return np.transpose(found)


def judge(samples: list[Any], values: Any) -> tuple[float, float]:
    """The loss, and the mean absolute error. Near misses count in part, to smooth the search."""
    errors, widths = [], []
    for model, (n, plain, factor, *unevenness) in zip(SETTINGS, samples, strict=True):
        df, constants = len(model.truth), auto.ModelConstants(*values)
        adjustment = auto.for_model(n, df, factor, auto.Unevenness(*unevenness), constants)
        cut_offs = adjustment.excess(stats.chi2.ppf(LEVELS, df)[:, None])
        covered = np.clip(0.5 + 5 * np.log(cut_offs / np.clip(plain, 1e-9, 1e9)), 0, 1)
        errors.append(100 * (covered.mean(axis=1) - LEVELS))
        widths.append(np.log(cut_offs[1]).mean())
    error, shortfall = np.abs(errors).mean(), np.maximum(-3 - np.array(errors), 0).mean()
    return error + SHORTFALL_PRICE * shortfall + WIDTH_PRICE * np.mean(widths), error


def main(count: int = 3000) -> None:
    warnings.simplefilter("ignore", ael.AELWarning)
    rng = np.random.default_rng(1)
    samples = [reduced(model, count, rng) for model in SETTINGS]
    found = optimize.minimize(
        lambda x: judge(samples, abs(x))[0], [5, 200, 2], method="Nelder-Mead"
    )
    for name, values in {
        "found": abs(found.x).round().tolist(),
        "in use": auto.MODEL_CONSTANTS,
    }.items():
        loss, error = judge(samples, values)
        print(f"{name}: {auto.ModelConstants(*values)}, loss {loss:.3f}, error {error:.3f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
