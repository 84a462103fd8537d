"""The Bartlett factor of a fit's test, estimated once, at the pilot.

With nuisance parameters or spare equations only the plug-in estimate has a closed form. The other
closed-form estimators add to it the correction that they make for the mean of the test's influence
rows, which is all of it when the model is a mean.
"""

import numpy as np

from ael._arrays import Floats
from ael._methods.mean_factor import estimate, require_rows
from ael._methods.methods import factor_of
from ael._models.general_factor import general_factor
from ael._profile import resampling
from ael._profile.fitted import Fitted
from ael._profile.linear import jacobian_at, linearise

Parts = tuple[float, ...]


def parts(fitted: Fitted, lhs: Floats | None, estimator: str, toward: Floats | None) -> Parts:
    """The estimate for the test of the user's `lhs`, or for None the over-identification test.

    `toward` leads from the pilot to the hypothesis, in the coordinates of the plane of `lhs`.
    """
    key = None if lhs is None else lhs.tobytes()
    if estimator != "directed":
        return fitted.once(("parts", key, estimator), lambda: _parts(fitted, lhs, estimator))
    factor, lean = factor_of(parts(fitted, lhs, "moment", None)), 0.0
    if lhs is not None and toward is not None and toward.any():
        rows = fitted.once(("influence",), lambda: _influence(fitted)) @ fitted.plane(lhs).lhs.T
        # Only the direction counts, and at the rows' own size nothing overflows.
        toward = toward / abs(toward).max()
        toward = toward / abs(toward / abs(rows).max(axis=0)).max()
        shift = np.average(rows, axis=0, weights=fitted.weights) + toward
        lean = estimate(rows, fitted.weights, estimator, shift).parts[1]
    return factor, lean


def _parts(fitted: Fitted, lhs: Floats | None, estimator: str) -> Parts:
    equations, weights, axes = fitted.equations, fitted.weights, fitted.frame.axes
    require_rows(fitted.n, equations.q, estimator, equations.n)
    if estimator == "bootstrap":
        return (resampling.factor(fitted, lhs),)
    if resampling.is_mean_of_g(fitted, lhs):
        g = equations.values(fitted.pilot)
        natural = g if fitted.unmix is None else g @ fitted.unmix
        found = estimate(natural, weights, estimator)
        if fitted.unmix is None:
            return found.parts
        # Only the split of b depends on the user's units, in which g may be nearly collinear.
        working = estimate(g, weights, estimator)
        if estimator == "unit-free" or found.rank < equations.q:
            return working.parts
        slip = factor_of(working.parts) - factor_of(found.parts) if estimator == "moment" else 0.0
        return (found.parts[0] + slip, *found.parts[1:])
    if estimator == "moment":
        inward = None if lhs is None else fitted.plane(lhs).lhs
        return (general_factor(equations, fitted.pilot, fitted.law, inward),)
    if lhs is None:
        rows = _residual_rows(fitted)
    else:
        rows = _influence(fitted) @ (lhs if axes is None else lhs @ axes).T
    corrected, plain = (
        factor_of(estimate(rows, weights, name).parts) for name in (estimator, "moment")
    )
    return (parts(fitted, lhs, "moment", None)[0] + corrected - plain,)


def _influence(fitted: Fitted) -> Floats:
    """Rows whose mean is, to first order, the estimate less the truth."""
    g, slopes, spread, basis = _at_pilot(fitted)
    whitened = np.linalg.solve(spread.T, slopes @ basis)
    return g @ (np.linalg.solve(spread, whitened) @ basis.T * -fitted.n)


def _residual_rows(fitted: Fitted) -> Floats:
    """The combinations of the equations that no parameter moves."""
    g, slopes, _, basis = _at_pilot(fitted)
    if fitted.unmix is not None:
        g, slopes = g @ fitted.unmix, fitted.unmix.T @ slopes
    return g @ np.linalg.qr(slopes @ basis, mode="complete")[0][:, len(basis) :]


def _at_pilot(fitted: Fitted) -> tuple[Floats, Floats, Floats, Floats]:
    equations, weights, pilot = fitted.equations, fitted.weights, fitted.pilot
    picture = linearise(equations, weights, pilot)
    slopes = jacobian_at(equations, pilot).total(
        np.ones(equations.n) if weights is None else weights
    )
    return equations.values(pilot), slopes, picture.spread, picture.basis
