"""What the pictures draw is what the tests compute."""

import io

import numpy as np
import pytest

import ael

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

HOURS = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487.0])
CLOUD = np.random.default_rng(0).exponential(size=(25, 3))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(ax, label):
    (line,) = [line for line in ax.lines if line.get_label().startswith(label)]
    return line.get_xydata()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_profile_shows_the_statistic_the_cut_off_and_the_hull():
    ax = ael.mean({"hours": HOURS}).plot(methods=["el", "ael*", "auto"])
    assert legend(ax)[:2] == ["el: 55.09 to 208.5", "ael*: unbounded"]
    assert ax.get_xlabel() == "mean of hours"
    cut_off = drawn(ax, "95% cut-off")[0, 1]
    assert cut_off == pytest.approx(3.841458820694124)
    plain = drawn(ax, "el")
    inside = (plain[:, 0] > 3) & (plain[:, 0] < 487)
    for x, y in plain[inside][10::20]:
        assert y == pytest.approx(float(ael.reference.statistic(HOURS - x)), abs=1e-9)
    assert (plain[~inside, 1] > ax.get_ylim()[1]).all()
    assert drawn(ax, "ael*")[:, 1].max() < 1.740944894
    assert drawn(ax, "auto")[[0, -1], 1].min() > cut_off
    left, right = (patch.get_bbox() for patch in ax.patches)
    assert (left.x1, right.x0) == pytest.approx((3, 487))


def test_each_calibration_gets_its_own_cut_off():
    ax = ael.mean(HOURS).plot(methods=[ael.EL(), ael.EL(calibration="f")])
    heights = [line.get_ydata()[0] for line in ax.lines if list(line.get_xdata()) == [0, 1]]
    assert heights == pytest.approx([3.841458820694124, 2.200985160082949**2])
    assert len({text.partition(":")[0] for text in legend(ax)[:2]}) == 2


def test_a_region_s_outline_has_the_critical_value():
    ax = ael.mean(CLOUD, "el").plot(["mean2", "mean0"], confidence_level=0.9)
    for point in drawn(ax, "el")[::24]:
        statistic = ael.reference.statistic(CLOUD[:, [2, 0]] - point)
        assert float(statistic) == pytest.approx(-2 * np.log(0.1), rel=1e-6)
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), CLOUD[:, [2, 0]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mean2", "mean0")


def test_an_unbounded_region_says_so():
    ax = ael.mean(CLOUD[:6, :2], ael.AEL(level=2)).plot()
    assert any(text.endswith("unbounded") for text in legend(ax))


def test_a_thin_unbounded_region_is_shaded_where_the_test_accepts():
    x = np.linspace(-2, 2, 14)
    data = {"x": x + 100, "y": [0, 0, 0, 0, 0, 1, 0, 1, 0, 1, 1, 1, 1, 1]}
    fit = ael.glm("y ~ x", data, family="binomial", method="ael0")
    ax = fit.plot()
    assert "ael0: unbounded" in legend(ax)
    (shaded,) = ax.collections[0].get_paths()
    for point in np.outer([-1, 0.8, 1.3, 1.7], fit.params):
        assert shaded.contains_point(point) == (fit.test(point).pvalue > 0.05)


def test_collinear_columns_have_no_region():
    with pytest.raises(ValueError, match="lie on one line"):
        ael.mean(np.column_stack([HOURS, 2 * HOURS])).plot()


def test_a_large_sample_s_region_is_more_than_a_dot():
    ax = ael.mean(np.random.default_rng(0).normal(size=(2000, 2)), "el").plot()
    assert np.ptp(drawn(ax, "el")[:, 0]) > np.ptp(ax.get_xlim()) / 10


def test_the_probabilities_meet_the_hypothesis():
    ax = ael.mean(HOURS, "el").plot(value=150)
    x, probabilities = drawn(ax, "el").T
    assert (probabilities.sum(), probabilities @ x) == pytest.approx((1, 150))
    assert drawn(ax, "1/n")[0, 1] == pytest.approx(1 / 12)


def test_weighted_probabilities_are_per_observation():
    weights = np.arange(12) % 3
    ax = ael.mean(HOURS, "el", weights=weights).plot(value=150)
    repeated = ael.mean(HOURS.repeat(weights), "el").plot(value=150)
    np.testing.assert_allclose(drawn(ax, "el"), np.unique(drawn(repeated, "el"), axis=0))


def test_digits_change_nothing_in_a_picture():
    precise, plain = (ael.mean(HOURS, "el", digits=digits).plot() for digits in (30, None))
    np.testing.assert_allclose(drawn(precise, "el"), drawn(plain, "el"), atol=1e-8)
    assert legend(precise) == legend(plain)


def test_a_regression_s_profile():
    fit = ael.lm("y ~ x", {"x": CLOUD[:, 0], "y": CLOUD[:, 1]}, "el")
    x, y = drawn(fit.plot("x"), "el")[30]
    assert y == pytest.approx(fit.test({"x": x}).statistic)


def test_a_forest_shows_each_method_s_intervals():
    fit = ael.mean({"a": CLOUD[:, 0], "b": -CLOUD[:, 1], "c": CLOUD[:, 2]})
    ax = fit.plot(kind="forest", methods=["el", "auto"], confidence_level=0.9)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b", "c"]
    assert legend(ax) == ["el", "auto"]
    for method, bars in zip(legend(ax), ax.collections, strict=True):
        limits = np.transpose(fit.with_method(method).confidence_interval(0.9))
        np.testing.assert_allclose(np.array(bars.get_segments())[:, :, 0], limits)
        np.testing.assert_allclose(drawn(ax, method)[:, 0], fit.params)


def test_a_forest_in_mixed_units_keeps_each_line_visible_and_its_side_of_zero():
    ax = ael.mean(CLOUD * [1e6, -1e-3, 1], "el").plot(kind="forest")
    assert "own scale" in ax.get_xlabel()
    limits = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert (np.diff(limits) > np.ptp(ax.get_xlim()) / 10).all()
    assert np.sign(limits).tolist() == [[1, 1], [-1, -1], [1, 1]]


def test_an_unbounded_line_of_a_forest_runs_off_both_edges():
    ax = ael.mean(HOURS, "ael*").plot(kind="forest")
    assert ax.collections[0].get_segments()[0][:, 0] == pytest.approx(ax.get_xlim())
    assert ax.texts[0].get_text() == "108.1  (unbounded)"


def test_axes_are_taken_and_returned():
    _, panels = pyplot.subplots(1, 3)
    fit = ael.mean(CLOUD, "el")
    assert list(fit.plot(ax=panels)) == list(panels)
    assert fit.plot("mean1", ax=panels[0]) is panels[0]
    assert len(pyplot.get_fignums()) == 1


@pytest.mark.parametrize("options", [{}, {"kind": "profile"}, {"value": [1, 1]}])
def test_names_stay_text(options):
    fit = ael.mean({r"$\nonsense{$": CLOUD[:, 0], "_b": CLOUD[:, 1]}, "el")
    ax = np.ravel(fit.plot(**options))[0]
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert r"$\nonsense{$" in ax.get_xlabel() + ax.get_title()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "unknown"),
        ({"kind": "region"}, "two parameters"),
        ({"kind": "probabilities"}, "give it as value"),
        ({"kind": "profile", "value": 100}, "leave it out"),
        ({"value": 1000}, "outside the hull"),
        ({"methods": []}, "empty"),
        ({"ax": "left"}, "matplotlib axes"),
        ({"confidence_level": 95}, "confidence_level"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        ael.mean(HOURS, "el").plot(**options)
