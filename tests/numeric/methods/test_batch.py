import numpy as np
import pytest

import ael
from ael._solver import rescue

METHODS = ["el", "bel", "bel*", "ael", "ael*", "ael0", "auto", ael.AEL(level=1, trim=2)]


@pytest.mark.filterwarnings("ignore::ael.AELWarning")
@pytest.mark.parametrize("method", [*METHODS, ael.AEL("unit-free", calibration="f")], ids=str)
@pytest.mark.parametrize("shape", [(3, 5, 9, 2), (11, 20, 1), (3, 400, 4)])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_batch_is_its_problems_one_by_one(method, shape, weighted):
    rng = np.random.default_rng(0)
    g = rng.exponential(size=shape) - 0.7
    weights = rng.integers(1, 4, shape[:-1]) if weighted else None
    batch = ael.moment_test(g, method, weights=weights)
    for index in np.ndindex(shape[:-2]):
        alone = ael.moment_test(g[index], method, weights=weights[index] if weighted else None)
        assert batch.status[index] == alone.status
        for name in ("statistic", "pvalue", "df", "multiplier", "probabilities", "levels"):
            np.testing.assert_allclose(getattr(batch, name)[index], getattr(alone, name), 1e-9)


def test_each_problem_omits_its_own_rows():
    g = np.random.default_rng(0).normal(size=(3, 12, 2))
    g[1, [2, 5], 0] = np.nan
    batch = ael.moment_test(g, nan_policy="omit")
    assert batch.omitted.tolist() == [0, 2, 0]
    alone = ael.moment_test(np.delete(g[1], [2, 5], axis=0))
    assert batch.statistic[1] == pytest.approx(alone.statistic, rel=1e-12)
    with pytest.raises(ValueError, match=r"row 2 .* of problem \[1\]"):
        ael.moment_test(g)


def test_a_failed_solve_spoils_one_entry_and_warns_once(monkeypatch):
    def give_up(*_):
        raise ael.ConvergenceError("no answer")

    monkeypatch.setattr(rescue, "rescue", give_up)
    g = np.random.default_rng(0).normal(size=(4, 12, 2))
    g[[1, 3], :, 1] = 2 * g[[1, 3], :, 0]
    with pytest.warns(ael.AELWarning, match="2 failed") as caught:
        batch = ael.moment_test(g, "el")
    assert len(caught) == 1
    assert batch.status.tolist() == ["ok", "failed", "ok", "failed"]
    assert np.isnan(batch.pvalue).tolist() == [False, True, False, True]
    with pytest.raises(ael.ConvergenceError):
        ael.moment_test(g[1], "el")


def test_one_warning_counts_every_meaningless_factor():
    g = np.random.default_rng(0).chisquare(1, (200, 12, 1)) - 1
    with pytest.warns(ael.AELWarning, match="comparable with n") as caught:
        batch = ael.moment_test(g, "ael*")
    count = np.sum((batch.factor > 6) | (batch.factor < 0))
    assert count > 1
    assert [str(w.message).split()[0] for w in caught] == [str(count)]
