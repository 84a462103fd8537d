"""Regressions and over-identified models on public data, against 50-digit answers."""

import json

import numpy as np
import pandas as pd
import pytest

import ael

REGRESSIONS = [
    "lmtest_cars",
    "lmtest_mtcars_sub",
    "lmci_cars",
    "lmci_stackloss",
    "logit_test_mtcars",
    "pois_ci_mtcars",
]


def load(cases, name):
    listed = json.loads((cases / "real_data.json").read_text())
    listed = listed["cases"] if isinstance(listed, dict) else listed
    case = next(case for case in listed if case["id"] == name)
    return case, pd.read_csv(cases / "data" / f"{case['data']}.csv")


@pytest.mark.parametrize("scales", [(1,), (1e6,), (1e-6,), (1e6, 1e-6)])
@pytest.mark.parametrize("name", REGRESSIONS)
def test_regressions_shuffled_and_rescaled(cases, name, scales):
    case, data = load(cases, name)
    predictors = case["formula"].split(" ~ ")[1].split(" + ")
    units = np.append(1, np.resize(scales, len(predictors)))
    if scales != (1,):
        data = data.sample(frac=1, random_state=0)
        data[predictors] = data[predictors] * units[1:]
    fit, known = ael.glm(case["formula"], data, case["family"], "el"), case["reference"]
    if "ci" in known:
        limits = np.array(fit.confidence_interval(case["level"])) * units
        assert limits.T.ravel() == pytest.approx(np.array(known["ci"], float), rel=1e-10)
        assert fit.params * units == pytest.approx(known["coef"], rel=1e-10)
    else:
        null = {j: value / units[j] for j, value in zip(case["tested"], case["null"], strict=True)}
        assert fit.test(null).statistic == pytest.approx(float(known["statistic"]), rel=1e-10)


@pytest.mark.parametrize(("start", "scale"), [(2.8, 1), (0, 1e6), (-50, 1e-6), (1e4, 1)])
def test_the_over_identified_case_from_any_start(cases, start, scale):
    case, data = load(cases, "oi_carb_poisson")

    def poisson(x, theta):
        return np.column_stack([(x - theta) * scale, x**2 - theta - theta**2])

    fit = ael.fit(poisson, data["carb"].sample(frac=1, random_state=0).to_numpy(), start, "el")
    test, known = fit.overidentification_test(), case["reference"]
    assert fit.params == pytest.approx(np.array(known["estimate"], float), rel=1e-9)
    assert (test.statistic, test.df) == (pytest.approx(float(known["statistic"]), rel=1e-10), 1)


def test_air_flow_in_the_stackloss_data(cases):
    case, data = load(cases, "lmci_stackloss")
    limits = ael.lm(case["formula"], data, "el").confidence_interval(0.9, parameters="Air.Flow")
    assert np.round(limits, 3).tolist() == [0.463, 0.949]


def test_a_logistic_statistic_that_levels_off_is_reported(cases):
    fit = ael.glm("am ~ wt + hp", load(cases, "logit_test_mtcars")[1], "binomial", ael.AEL(level=4))
    with pytest.warns(ael.AELWarning, match="unbounded below"):
        low, high = fit.confidence_interval(parameters="wt")
    assert low == -np.inf
    assert fit.test({"wt": high}).statistic == pytest.approx(3.841458820694124)
