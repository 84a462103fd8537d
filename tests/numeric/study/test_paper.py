"""The settings of Liu & Chen (2010), against their definitions and the printed figures."""

import numpy as np
import pytest
from scipy import stats

import ael
from ael._generated.populations import FACTORS
from ael.study._paper import cells, printed, regression, trials
from ael.study._paper.laws import AssetReturns, Population

pytestmark = pytest.mark.filterwarnings("ignore::ael.AELWarning")


def test_the_printed_figures_are_all_there():
    counts = dict.fromkeys(range(1, 8), 0)
    for setting, figures in printed.figures().items():
        counts[setting.table] += len(figures)
    assert counts == {1: 24, 2: 48, 3: 18, 4: 216, 5: 432, 6: 162, 7: 72}


@pytest.mark.parametrize(("name", "q"), FACTORS)
def test_samplers_have_their_exact_means_and_factors(name, q):
    law = Population(name, q)
    x = law.rvs(400_000, np.random.default_rng(1))
    assert (abs(x.mean(axis=0) - law.mean()) < 4 * stats.sem(x)).all()
    factors = [ael.bartlett_factor(part) for part in np.split(x, 20)]
    assert abs(np.mean(factors) - FACTORS[name, q]) < 4 * stats.sem(factors)


def test_the_asset_pricing_equations_hold_at_three():
    x = AssetReturns(3).rvs(400_000, np.random.default_rng(1))
    r = np.exp(-0.72 - 3 * (x[:, 0] + x[:, 1]) + 3 * x[:, 1]) - 1
    g = r[:, None] * np.column_stack([np.ones(len(x)), x[:, 1], x[:, 2] - 1])
    assert (abs(g.mean(axis=0)) < 4 * stats.sem(g)).all()


def test_tables_4_and_5_agree_with_the_paper():
    found = [cell for cell in cells.run_tables((4, 5)) if cell.method != "auto"]
    assert len(found) == 648
    assert np.mean([cell.differs for cell in found]) <= 0.03
    assert not any(cell.failed for cell in found)


def test_table_1_divides_by_the_unbiased_variance():
    found = cells.run_tables((1,))
    columns = {name: [c for c in found if c.method == name] for name in ("b_n (n)", "b_n (n-1)")}
    assert not any(cell.differs for cell in columns["b_n (n-1)"])
    assert all(
        ours.ours > tabled.printed + 0.04 for ours, tabled in zip(*columns.values(), strict=True)
    )


def test_a_table_does_not_depend_on_the_others_or_on_its_methods():
    alone = cells.run_tables((6,), 50, methods={"EL": "el"})
    among = [c for c in cells.run_tables((1, 6), 50) if c.method == "EL"]
    assert [cell.ours for cell in alone] == [cell.ours for cell in among]


def test_z_is_that_of_the_two_sample_test_of_proportions():
    table = stats.chi2_contingency([[930, 70], [9100, 900]], correction=False)
    assert cells.coverage_z(0.93, 1000, 0.91, 10_000) == pytest.approx(np.sqrt(table.statistic))


def test_the_true_factor_of_the_regression_is_that_of_its_law():
    # These three points have the normal law's first five moments.
    errors, weights = np.array([-1, 0, 1]) * np.sqrt(3), np.array([1, 4, 1])
    g = (regression.design(30)[:, None] * errors[:, None]).reshape(-1, 2)
    expected = ael.bartlett_factor(g, weights=np.tile(weights, 30))
    assert regression.true_factor("normal", 30) == pytest.approx(expected)
    # As n grows, the whitened design has E|x|⁴ = 24/5 and squared third moments that sum to 4.
    assert regression.true_factor("exponential", 5000) == pytest.approx(9 / 4 * 4.8 - 4 * 4 / 6)


def test_the_batch_of_regressions_gives_what_lm_gives():
    trial = trials.trial(printed.Setting(6, "regression_exponential", 2, 30), widths=False)
    errors, t = trial.draw(np.random.default_rng(1), 12), regression.design(30)[:, 1]
    judged = trial.judge(errors, 0)
    for label, method in trial.methods.items():
        if label == "normal_theory":
            continue
        fits = [ael.lm("y ~ t", {"y": 1 + t + e, "t": t}, method) for e in errors]
        expected = [fit.test([1, 1]).pvalue for fit in fits]
        assert judged[label].pvalues == pytest.approx(expected, rel=1e-6), label
        far = [max(fit.test(point).pvalue for point in 1e6 * np.eye(2)) > 0.01 for fit in fits]
        assert judged[label].unbounded[:, 2].tolist() == far, label


def test_the_f_test_is_that_of_least_squares():
    ols = pytest.importorskip("statsmodels.regression.linear_model").OLS
    trial = trials.trial(printed.Setting(6, "regression_normal", 2, 30), widths=False)
    errors, x = trial.draw(np.random.default_rng(1), 3), regression.design(30)
    expected = [ols(x.sum(axis=1) + e, x).fit().f_test((np.eye(2), [1, 1])).pvalue for e in errors]
    assert trial.judge(errors, 0)["normal_theory"].pvalues == pytest.approx(expected)


def test_table_7_uses_the_bootstrap_and_the_off_line_factors():
    trial = trials.trial(printed.Setting(7, "asset_pricing", 3, 100), widths=False)
    data = trial.draw(np.random.default_rng(1), 1)
    pvalues = {label: found.pvalues[0] for label, found in trial.judge(data, 5).items()}
    fit = trial.fit(data[0], "el", np.random.default_rng([5, 0]))
    statistic, b = fit.test(3).statistic, fit.bartlett_factor(estimator="bootstrap")
    assert pvalues["BEL_offline"] == pytest.approx(stats.chi2.sf(statistic / 1.58, 1))
    assert pvalues["BEL_bootstrap"] == pytest.approx(stats.chi2.sf(statistic / (1 + b / 100), 1))
    trimmed = trial.fit(data[0], ael.AEL(level=29, trim=5), None)
    assert pvalues["AEL5_offline"] == pytest.approx(trimmed.test(3).pvalue)
