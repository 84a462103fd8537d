"""Redraw the pictures in this folder: python docs/draw_pictures.py."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot

import ael

# Hours between failures of an aircraft's air conditioning: Proschan (1963), Technometrics 5.
HOURS = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]


def proschan() -> Any:
    ax = ael.mean({"hours between failures": HOURS}).plot(methods=["el", "ael*", "auto"])
    plain, paper, default = (line.get_color() for line in ax.get_legend().get_lines()[:3])
    ax.set(ylim=(0, 20), yticks=range(0, 21, 5))
    ax.set_title("Proschan's 12 air-conditioner failures", fontsize="medium")
    ax.text(36, 17.2, "EL is infinite\nbeyond the hull", color=plain)
    ax.text(255, 2.15, "AEL* never reaches the cut-off", color=paper)
    ax.text(310, 4.5, "auto crosses it\non both sides", color=default)
    return ax


def region_and_probabilities() -> Any:
    _, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    x, noise = np.random.default_rng(0).exponential(size=(2, 20))
    ael.mean({"x": x, "y": x + noise}).plot(methods=["el", "auto"], ax=left)
    ael.mean({"hours": HOURS}).plot(value=180, methods=["el", "auto"], ax=right)
    return left


if __name__ == "__main__":
    for draw in (proschan, region_and_probabilities):
        path = Path(__file__).with_name(f"{draw.__name__}.png")
        draw().figure.savefig(path, dpi=130, metadata={"Software": None})
