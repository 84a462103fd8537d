"""Simulate the coverage error against n, and draw the derived curves over it.

    python benchmarks/theorem.py docs/theorem.png [--checkpoints FOLDER] [--workers W]

The curves are not fitted: they are the generated n⁻¹ and n⁻² terms of each population.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from scipy import stats

import ael
from ael._generated.populations import COVERAGE, FACTORS

LEVEL, SEED = 0.95, 0
LAWS = {"normal": stats.norm(), "exponential": stats.expon()}
SIZES = {"normal": (10, 14, 20, 28, 40, 56, 80), "exponential": (20, 40, 80, 160, 320)}
STYLES = {"EL": ("#0072B2", "o"), "BEL_t": ("#D55E00", "s"), "AEL_t": ("#009E73", "^")}
STYLES |= {"BEL": ("#CC79A7", "D"), "AEL": ("#000000", "v")}


def replications(name: str, n: int) -> int:
    """An error of order n⁻² needs more samples as n grows."""
    return max(8_000_000 * n**2 // SIZES[name][-1] ** 2, 500_000)


def derived(name: str, method: str) -> list[float]:
    """(c₁, c₂) in coverage = level + c₁/n + c₂/n²."""
    x = stats.chi2.ppf(LEVEL, 1)
    return [stats.chi2.pdf(x, 1) * np.polyval(c[::-1], x) for c in COVERAGE[name][method]]


def simulate(name: str, n: int, executor: ProcessPoolExecutor, folder: Path | None) -> np.ndarray:
    """Each method's shortfall from the level, and its standard error."""
    b = FACTORS[name, 1]
    methods = {"EL": "el", "BEL_t": ael.BEL(b), "AEL_t": ael.AEL(b), "BEL": "bel", "AEL": "ael"}
    result = ael.study.coverage(
        LAWS[name],
        n,
        methods,
        replications=replications(name, n),
        rng=SEED + n,
        confidence_level=LEVEL,
        widths=False,
        executor=executor,
        checkpoint=folder and folder / f"{name}-{n}.json",
    )
    shortfall = LEVEL - result.coverage
    for method, found, error in zip(methods, shortfall, result.standard_error, strict=True):
        one, two = derived(name, method)
        print(
            f"{name} n={n} R={result.replications} {method}: {100 * found:.4f} ± {100 * error:.4f}"
            f" points short, derived {-100 * (one / n + two / n**2):.4f}",
            flush=True,
        )
    return np.array([shortfall, result.standard_error])


def draw(found: dict[str, np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    for ax, (name, sizes) in zip(figure.subplots(1, 2), SIZES.items(), strict=True):
        grid = np.geomspace(sizes[0], sizes[-1])
        for k, (method, (colour, marker)) in enumerate(STYLES.items()):
            one, two = derived(name, method)
            shortfall, error = 100 * found[name][:, :, k].T
            style = {"color": colour, "markersize": 4, "linewidth": 1}
            ax.errorbar(sizes, shortfall, 2 * error, fmt=marker, label=method, **style)
            ax.plot(grid, -100 * (one / grid + two / grid**2), **style)
            if method == "EL":
                ax.plot(grid, -100 * one / grid, "--", label="EL, $n^{-1}$ term alone", **style)
        ax.set(xscale="log", yscale="log", xlabel="n", ylabel="95 − coverage, in points")
        ax.set_title(f"{name.capitalize()} mean: simulated (points) and derived (lines)")
        ax.set_xticks(sizes, map(str, sizes))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter("{x:g}")
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(frameon=False, loc="lower left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw the coverage error against n.")
    parser.add_argument("picture", type=Path)
    parser.add_argument("--checkpoints", type=Path, help="a folder to resume from")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if options.checkpoints:
        options.checkpoints.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(options.workers) as executor:
        found = {
            name: np.array([simulate(name, n, executor, options.checkpoints) for n in sizes])
            for name, sizes in SIZES.items()
        }
    draw(found, options.picture)


if __name__ == "__main__":
    main()
