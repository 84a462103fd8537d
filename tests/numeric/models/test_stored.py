"""Modules that users have stored. Never regenerate those in stored/: add one for a new format."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from flint import arb

import ael
from ael._models.binding import bind

FORMAT_1 = Path(__file__).with_name("stored") / "format_1.py"
DATA = np.array([[1, 0.1], [3, -2], [0.5, 1], [4, 0]])


def by_hand(data, theta):
    (x, y), (rate, slope) = data.T, theta
    second = 1 / (1 + np.exp(-slope * y)) - np.minimum(x, 2) * (y <= 0.1) - rate**2
    return np.column_stack([x - rate, second, (x - rate) ** 2 * y - slope])


def test_format_1_still_opens():
    model = runpy.run_path(str(FORMAT_1))["model"]
    assert (model.params, model.data) == (("lambda", "E"), ("x", "y"))
    assert model.source == FORMAT_1.read_text(encoding="utf-8")
    assert pickle.loads(pickle.dumps(model)).equations == model.equations
    theta, coefficients = np.array([1.5, -0.5]), np.arange(12.0).reshape(4, 3)
    stored, plain = (bind(m, DATA, theta).equations for m in (model, by_hand))
    g, first, second = (a.astype(float) for a in stored.balls([*map(arb, theta)], 2))
    for found in (stored.values(theta), g):
        np.testing.assert_allclose(found, by_hand(DATA, theta))
    for found in (stored.jacobian(theta), first):
        np.testing.assert_allclose(found, plain.jacobian(theta), atol=1e-9)
    for found in (stored.curvature(theta, coefficients), np.tensordot(coefficients, second, 2)):
        np.testing.assert_allclose(found, plain.curvature(theta, coefficients), atol=1e-6)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    later = FORMAT_1.read_text(encoding="utf-8").replace(
        "    1,  # The v", "    99, new=1, # The v"
    )
    (tmp_path / "later.py").write_text(later, encoding="utf-8")
    with pytest.raises(ValueError, match=r"format 99.*upgrade ael"):
        runpy.run_path(str(tmp_path / "later.py"))


@pytest.mark.parametrize("arguments", [(), (by_hand,), (["x - mu"], ["x"], ["mu"]), (1,)])
def test_a_model_is_not_made_by_hand(arguments):
    with pytest.raises(TypeError, match=r"ael_symbolic\.model"):
        ael.Model(*arguments)
