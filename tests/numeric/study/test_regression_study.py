"""`ael.study.regression`, and its peers against their definitions in full matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import ael
from ael.study import _least_squares as peers
from ael.study import regression

DOSES = {"dose": [0, 1, 2, 4, 8, 16] * 3, "site": list("aaabbccccddeefffgh")}
RNG = np.random.default_rng(0)
X = np.column_stack([RNG.lognormal(size=30), RNG.normal(size=30), np.ones(30)])
Y, CLUSTERS = RNG.normal(size=30) + 0.2 * X[:, 0], np.arange(30) ** 2 % 13 // 2
CLUSTERS = np.unique(CLUSTERS, return_inverse=True)[1]
WEIGHTS, RESIDUAL_MAKER = np.linalg.pinv(X)[0], np.eye(30) - X @ np.linalg.pinv(X)


def members(units):
    return np.eye(30) if units is None else 1.0 * (np.unique(units)[:, None] == units)


@pytest.mark.parametrize("units", [None, CLUSTERS], ids=["rows", "clusters"])
@pytest.mark.parametrize(("name", "power"), [("hc3", 1), ("bell-mccaffrey", 0.5)])
def test_the_robust_intervals(name, power, units):
    sums = members(units)
    inflation = linalg.fractional_matrix_power(RESIDUAL_MAKER * (sums.T @ sums), -power).real
    scores = sums * (inflation @ WEIGHTS) @ RESIDUAL_MAKER
    error, spectrum = np.linalg.norm(scores @ Y), np.linalg.eigvalsh(scores @ scores.T)
    df = 27 if units is None else len(sums) - 1
    law = stats.t(df if name == "hc3" else spectrum.sum() ** 2 / (spectrum @ spectrum))
    pvalue, width = peers.PEERS[name](peers.LeastSquares(X, Y, units), None)
    assert pvalue == pytest.approx(2 * law.sf(abs(WEIGHTS @ Y) / error))
    assert width(0.9) == pytest.approx(2 * error * law.ppf(0.95))


def test_the_wild_bootstrap_refits_every_resample():
    signs = np.random.default_rng(1).choice([-1.0, 1.0], (999, 30))

    def pvalue(slope):
        y = Y - slope * X[:, 0]
        restricted = y - X[:, 1:] @ np.linalg.lstsq(X[:, 1:], y)[0]
        ys = np.vstack([y, signs * restricted])
        t = abs(ys @ WEIGHTS) / np.linalg.norm(ys @ RESIDUAL_MAKER * WEIGHTS, axis=1)
        return np.mean(t >= t[0])

    found, width = peers.wild(peers.LeastSquares(X, Y), np.random.default_rng(1))
    assert found == pvalue(0)
    accepted = [s for s in np.linspace(-1, 1.5, 251) if pvalue(s) > 0.1]
    assert width(0.9) == pytest.approx(np.ptp(accepted), abs=0.02)


def test_two_equal_groups_get_students_exact_coverage():
    groups = {"group": list("ab") * 4}
    result = regression(
        "~ group", groups, "cr2", parameter="group[T.b]", replications=3000, rng=1, widths=False
    )
    assert abs(result.coverage[0] - 0.95) < 3 * result.standard_error[0]


@pytest.mark.parametrize("cluster", [None, "site"])
def test_it_is_the_study_of_lm_on_the_same_errors(cluster):
    def errors(rng, data):
        return rng.normal(size=18) * (1 + np.array(data["dose"]))

    shared = {"replications": 20, "rng": 3, "confidence_level": 0.6}
    frame = pd.DataFrame({**DOSES, "y": np.nan})
    ours = regression(
        "y ~ log(1 + dose) + dose", frame, ["el", "wild", "auto"],
        parameter="dose", errors=errors, cluster=cluster, **shared,
    )  # fmt: skip
    plain = ael.study.coverage(
        lambda rng, n: {**DOSES, "y": 1 + errors(rng, DOSES)},
        18,
        ["el", "auto"],
        fit=lambda data, method: ael.lm("y ~ log(1 + dose) + dose", data, method, cluster=cluster),
        truth={"dose": 0},
        **shared,
    )
    assert ours.coverage[::2].tolist() == plain.coverage.tolist()
    assert ours.mean_width[::2] == pytest.approx(plain.mean_width)


def test_a_random_design_and_a_law_resume_from_a_checkpoint(tmp_path):
    def study(**more):
        return regression(
            "~ x", lambda rng: {"x": rng.normal(size=12)}, ["hc3", "el"],
            parameter="Intercept", errors=stats.expon(5), replications=20, rng=0, **more,
        )  # fmt: skip

    result = study(checkpoint=tmp_path / "study.json")
    assert result == study(checkpoint=tmp_path / "study.json") == study()
    assert result.coverage.min() > 0.5  # The law was centred.


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameter": "dos"}, "'Intercept', 'dose'"),
        ({"formula": "dose"}, "not a formula"),
        ({"data": np.ones((5, 2))}, "data frame"),
        ({"cluster": "sight"}, "cluster must name"),
        ({"cluster": "site", "data": {**DOSES, "site": [None, *DOSES["site"][1:]]}}, "no label"),
        ({"errors": "normal"}, "distribution or a function"),
        ({"errors": lambda rng, data: rng.normal(size=3)}, "18 finite numbers"),
        ({"methods": ["hc9"]}, "also takes hc3"),
    ],
)
def test_bad_input_is_named(change, message):
    given = {"formula": "~ dose", "data": DOSES, "parameter": "dose", "replications": 2, "rng": 0}
    with pytest.raises((TypeError, ValueError), match=message):
        regression(**{**given, **change})
