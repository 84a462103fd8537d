"""Every public member of `Fit`, for every kind of model, named method and precision.

Each call gives an answer that agrees with the others, or a refusal that is foreseen here.
"""

import math
import pickle
from functools import cache
from unittest import mock

import numpy as np
import pytest

import ael
from ael._errors import collected
from ael._methods.methods import METHODS, as_method

from .catalogue import EXAMPLES

LEVEL = 0.8


class Contract:
    """A method for each member of `Fit`, which checks the member that it is given."""

    def __init__(self, fit, example, method):
        self.fit, self.example, self.given = fit, example, method
        self.name, self.estimate = fit.names[-1], fit.params[-1]
        self.low, self.high = fit.confidence_interval(LEVEL, parameters=self.name)

    def names(self, names):
        assert len(set(map(str.strip, names))) == len(names) > 0

    def params(self, params):
        assert params.shape == (len(self.fit.names),)
        assert self.low <= params[-1] <= self.high

    def n(self, n):
        assert 4 < n <= 12

    def omitted(self, omitted):
        assert omitted == 0

    def method(self, method):
        assert method == as_method(self.given) or not self.example.g

    def test(self, test):
        if self.example.g and math.isfinite(self.high):
            result = test({self.name: self.high})
            assert (result.status, result.df) == ("ok", 1)
            assert float(result.pvalue) == pytest.approx(1 - LEVEL, rel=1e-6)
            assert float(sum(result.probabilities)) == pytest.approx(1)
        else:
            assert test({self.name: self.estimate}).pvalue > 1 - LEVEL

    def confidence_interval(self, interval):
        assert interval(LEVEL, parameters=[self.name]).high.tolist() == [self.high]

    def confidence_region(self, region):
        if len(self.fit.names) != 2:
            with pytest.raises(ValueError, match="two parameters"):
                region()
            return
        found = region(confidence_level=LEVEL, points=4)
        assert found.contains(found.estimate)
        if found.bounded:
            edge = self.fit.test(found.boundary[1]).statistic
            assert float(edge) == pytest.approx(found.critical, rel=1e-6)

    def contrast(self, contrast):
        doubled = contrast({self.name: -2})
        del doubled._interval  # The cache was copied with the fit.
        assert float(doubled.params[0]) == pytest.approx(-2 * float(self.estimate))
        if not self.fit._digits:  # Its limits would be refined afresh, which is slow.
            assert doubled.confidence_interval(LEVEL) == pytest.approx(
                (-2 * self.high, -2 * self.low)
            )

    def anova(self, anova):
        if self.fit._layout is not None:
            assert anova().pvalue[-1] == self.fit.test({self.name: 0}).pvalue
        else:
            with pytest.raises(ValueError, match="terms of a formula"):
                anova()

    def transform(self, transform):
        assert float(transform(lambda p: 1 - 2 * p[-1]).params[0]) == pytest.approx(
            1 - 2 * float(self.estimate)
        )

    def compare(self, compare):
        if self.fit._digits:
            with pytest.raises(ValueError, match="does not go with digits"):
                compare()
        else:
            assert compare({self.name: 1}, LEVEL).high == pytest.approx([self.high])

    def overidentification_test(self, test):
        if self.example in (EXAMPLES["iv"], EXAMPLES["function"]):
            assert 0 < test().pvalue < 1
        else:
            with pytest.raises(ValueError, match="over-identified"):
                test()

    def bartlett_factor(self, factor):
        if self.example.g and self.given not in ("et", "cue"):
            plain = self.example.fit("el").bartlett_factor(self.name)
            assert float(factor(self.name)) == pytest.approx(plain, rel=1e-6)
        else:
            with pytest.raises(ValueError, match="no Bartlett"):
                factor()

    def with_method(self, with_method):
        assert with_method("el").params.astype(float) == pytest.approx(
            self.example.fit("el").params
        )

    def summary(self, summary):
        table = summary(LEVEL)
        assert table.to_frame().high.iloc[-1] == self.high
        assert self.name in repr(table)
        assert self.name in table._repr_html_()

    def to_frame(self, to_frame):
        assert to_frame(LEVEL).loc[self.name].tolist() == [self.estimate, self.low, self.high]

    def plot(self, plot):
        pytest.importorskip("matplotlib")
        ax = mock.Mock()  # Real axes take far longer to make than a picture's numbers.
        with mock.patch.multiple("ael._fits.pictures", _POINTS=3, _POINTS_FOR_A_MEAN=3):
            plot(self.name, confidence_level=LEVEL, ax=ax)
        assert ax.plot.call_args_list[1].args[0] == pytest.approx([self.low, self.high], rel=1e-7)
        plot(self.name, kind="forest", confidence_level=LEVEL, ax=ax)
        assert ax.annotate.call_count == 1
        plot(value={self.name: float(self.estimate)}, ax=ax)
        assert 0 < ax.plot.call_args.args[1].mean() <= ax.axhline.call_args.args[0] * (1 + 1e-9)


MEMBERS = [name for name in dir(ael.Fit) if not name.startswith("_")]


def test_the_contract_covers_every_member_and_entry_point():
    assert set(MEMBERS) <= set(dir(Contract))
    returning = {
        name
        for name in ael.__all__
        if getattr(getattr(ael, name), "__annotations__", {}).get("return") in (ael.Fit, "Fit")
    }
    assert returning == {getattr(e.fit, "func", ael.fit).__name__ for e in EXAMPLES.values()}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "digits"),
    [(name, digits) for name, e in EXAMPLES.items() for digits in (None, 12)[: 1 + e.digits]],
)
def test_every_member(name, method, digits):
    example, options = EXAMPLES[name], {"digits": digits} if digits else {}
    if name == "quantile" and as_method(method)._estimator and method != "auto":
        with pytest.raises(ValueError, match="no Bartlett factor"):
            example.fit(method)
        return
    with collected():
        fit = example.fit(method, **options)
        assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
        fit._interval = cache(fit._interval)  # Four members ask for the same.
        contract = Contract(fit, example, method)
        for member in MEMBERS:
            getattr(contract, member)(getattr(fit, member))
        assert fit.names[-1] in fit._repr_html_()
        assert np.isfinite(fit.params.astype(float)).all()
