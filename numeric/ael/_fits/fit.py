"""The one kind of fit that every model gives."""

from copy import copy
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from ael._fits import hypothesis, region, sides
from ael._fits.anova import Anova, anova
from ael._fits.comparison import Comparison, compare
from ael._fits.each import each
from ael._fits.estimate import Estimate
from ael._fits.interval import ConfidenceInterval
from ael._fits.marginal import Marginal
from ael._fits.summary import Summary, summarise
from ael._methods.calibration import check_confidence_level
from ael._methods.methods import as_method, require_known_estimator
from ael._methods.results import TestResult
from ael._methods.sides import direction_of

if TYPE_CHECKING:
    import pandas as pd


class Fit(Estimate):
    """A fitted model: its estimate, and tests, intervals and regions by one method.

    `ael.mean`, `ael.lm`, `ael.glm`, `ael.fit` and the ready models return one. A parameter is
    given by its name or by its position, counting from 0.

    Examples
    --------
    >>> import ael
    >>> fit = ael.mean([1, 2, 4, 7, 11], "el")
    >>> fit.params
    array([5.])
    >>> round(fit.test(3).statistic, 4)
    2.0687
    >>> fit.confidence_interval()
    ConfidenceInterval(low=2.46182, high=8.33895, confidence_level=0.95)
    """

    def test(self, value: Any, *, lhs: Any = None, alternative: str = "two-sided") -> TestResult:
        """Test a hypothesis, with whatever it leaves free profiled out.

        Parameters
        ----------
        value : number, sequence or dict
            A value for every parameter; a dict of values for some; or, with `lhs`, the right-hand
            side.
        lhs : matrix, optional
            Test ``lhs @ params == value``. A row may be a dict, such as ``{"a": 1, "b": -1}``.
        alternative : {"two-sided", "less", "greater"}
            For one quantity, the alternative may be that it is below `value`, or above it.

        Returns
        -------
        TestResult
        """
        lhs, rhs = hypothesis.parse(value, lhs, self.names, self._digits is not None)
        if direction_of(alternative):
            return self._counted(sides.test(self._inference, lhs, rhs, alternative, self._digits))
        return self._counted(self._inference.test(lhs, rhs))

    def confidence_interval(
        self,
        confidence_level: Any = 0.95,
        *,
        parameters: Any = None,
        alternative: str = "two-sided",
    ) -> ConfidenceInterval:
        """For each parameter, the least and greatest value that its own test does not reject.

        Parameters
        ----------
        confidence_level : float
        parameters : name or sequence of names, optional
            Only these. One name by itself gives plain numbers as limits.
        alternative : {"two-sided", "less", "greater"}
            That of the test: "less" gives an upper bound, and "greater" a lower one. The other
            limit is the end of the parameter's range.

        Returns
        -------
        ConfidenceInterval
            It unpacks as (low, high).
        """
        direction = direction_of(alternative)
        level, names = self._level(confidence_level), self._inference.names
        if parameters is None and self._scalar:
            low, high = self._interval(0, level, direction)
        else:
            indices = hypothesis.positions(parameters, names)
            names = tuple([names[index] for index in indices])
            threaded = self._inference.gains_from_threads
            limits = each(lambda index: self._interval(index, level, direction), indices, threaded)
            alone = isinstance(parameters, str | Integral)
            low, high = limits[0] if alone else map(np.array, zip(*limits, strict=True))
        return ConfidenceInterval(low, high, names, confidence_level, self._digits)

    def confidence_region(
        self, parameters: Any = None, confidence_level: Any = 0.95, *, points: int = 64
    ) -> region.ConfidenceRegion:
        """The joint region for two parameters, in float64, with the others profiled out.

        Parameters
        ----------
        parameters : pair of names
            It may be left out if the model has just two.
        confidence_level : float
        points : int
            How many points of the boundary to find.

        Returns
        -------
        ConfidenceRegion
        """
        indices = hypothesis.positions(parameters, self.names)
        if len(indices) != 2:
            raise ValueError(
                f"a region is for two parameters, not {len(indices)}; name two of "
                f"{list(self.names)}, or use confidence_interval for one"
            )
        if isinstance(points, bool) or not isinstance(points, Integral) or points < 4:
            raise ValueError(f"points={points!r} is too few; give a whole number, 4 or more")
        return region.confidence_region(self._inference.rough, indices, confidence_level, points)

    def contrast(self, lhs: Any) -> "Fit":
        """The fit of linear combinations of the parameters, with all else profiled out.

        Parameters
        ----------
        lhs : row, sequence of rows, or dict of rows by name
            A row has a number for each parameter, or is a dict such as ``{"a": 1, "b": -1}``.

        Returns
        -------
        Fit
            With a parameter for each row.

        Examples
        --------
        >>> import ael
        >>> fit = ael.mean({"before": [1, 2, 4, 7, 11], "after": [3, 2, 7, 8, 15]}, "el")
        >>> fit.contrast({"after": 1, "before": -1}).confidence_interval()
        ConfidenceInterval(low=0.841734, high=3.15827, confidence_level=0.95)
        """
        rows = hypothesis.contrasts(lhs, self.names, self._digits is not None)
        return self._derived(Marginal(self._inference, tuple(rows), np.array(list(rows.values()))))

    def transform(self, function: Any) -> "Fit":
        """The fit of a smooth function of the parameters, with all else profiled out.

        Parameters
        ----------
        function : str or callable, or a list or dict of them
            Text such as ``"-Intercept / speed"``, which is parsed and never run as code; or a
            function of the parameters `p`, such as ``lambda p: p["a"] / p["b"]``. A dict gives
            the results their names.

        Returns
        -------
        Fit
            Its parameters are the function's values. Each has its own Bartlett factor.

        References
        ----------
        DiCiccio, Hall & Romano (1991). Empirical likelihood is Bartlett-correctable. Annals of
        Statistics 19, 1053–1061.

        Examples
        --------
        >>> import ael
        >>> fit = ael.mean({"before": [1, 2, 4, 7, 11], "after": [3, 2, 7, 8, 15]}, "el")
        >>> fit.transform("after / before").confidence_interval()
        ConfidenceInterval(low=1.21331, high=1.75874, confidence_level=0.95)
        """
        from ael._fits.transform.inference import transformed

        return self._derived(transformed(self._inference, function))

    def anova(self) -> Anova:
        """For each term of the formula, the test that all of its coefficients are 0."""
        formula = self._layout, self._gaps
        return anova(self._inference, *formula, self._digits, self._heading(), self._notes)

    def compare(
        self, contrasts: Any = None, confidence_level: Any = 0.95, *, reference: Any = None
    ) -> Comparison:
        """Differences or other contrasts, with simultaneous intervals and adjusted p-values.

        Parameters
        ----------
        contrasts : str, or rows as for `contrast`, optional
            A categorical factor of the formula, for the differences of all pairs of its levels.
            The default is the only such factor or, with no formula, all pairs of parameters.
        confidence_level : float
            The probability that all the intervals cover together.
        reference : optional
            Compare each level with this one alone.

        Returns
        -------
        Comparison

        References
        ----------
        Kim, MacEachern & Peruggia (2023). Empirical likelihood for the analysis of experimental
        designs. Journal of Nonparametric Statistics 35, 709–732.
        """
        if self._digits is not None:
            raise ValueError(
                "the simultaneous level is integrated to about three digits, so compare() does not "
                "go with digits=; leave that out, or use contrast() for each difference"
            )
        options = reference, self._level(confidence_level), self._heading(), self._notes
        return compare(self._inference, self._layout, contrasts, *options)

    def overidentification_test(self) -> TestResult:
        """Test that the q equations can all hold, when q exceeds the p parameters; df = q − p."""
        return self._counted(self._inference.overidentification_test())

    def bartlett_factor(self, tested: Any = None, estimator: str = "moment") -> Any:
        """The Bartlett factor b of a test, whose statistic has mean df·(1 + b/n) to order 1/n.

        Parameters
        ----------
        tested : name or sequence of names, optional
            The parameters tested, with the others profiled out. The default is all.
        estimator : {"moment", "reduced-bias", "unit-free", "bootstrap"}

        Returns
        -------
        float
            Or, with `digits`, an mpmath number.
        """
        require_known_estimator(estimator)
        self.method._require_correctable()
        lhs = self._selector(hypothesis.positions(tested, self.names))
        return self._inference.factor(lhs, estimator)

    def with_method(self, method: Any) -> "Fit":
        """The same model and data under another method, reusing what the two share.

        Parameters
        ----------
        method : str or method
            As for `moment_test`.

        Returns
        -------
        Fit
        """
        other = copy(self)
        other._inference = self._inference.with_method(as_method(method))
        return other

    def summary(self, confidence_level: Any = 0.95, *, alternative: str = "two-sided") -> Summary:
        """Estimates, intervals and tests of zero, as a table whose notes explain any warning.

        Parameters
        ----------
        confidence_level, alternative
            As for `confidence_interval`.

        Returns
        -------
        Summary
            Where a p-value is surely below 1e-16, its statistic may be rough; `test` gives it.
        """
        check_confidence_level(confidence_level)
        return summarise(self, confidence_level, alternative=alternative)

    def to_frame(
        self, confidence_level: Any = 0.95, *, alternative: str = "two-sided"
    ) -> "pd.DataFrame":
        """A data frame with a row for each parameter: its estimate, low and high.

        Parameters
        ----------
        confidence_level, alternative
            As for `confidence_interval`.

        Returns
        -------
        pandas.DataFrame
        """
        frame = self.confidence_interval(confidence_level, alternative=alternative).to_frame()
        frame.insert(0, "estimate", self.params)
        return frame

    def plot(
        self,
        parameters: Any = None,
        *,
        kind: str | None = None,
        methods: Any = None,
        value: Any = None,
        confidence_level: Any = 0.95,
        ax: Any = None,
    ) -> Any:
        """Draw the fit and return the matplotlib axes. It needs the ``plot`` extra.

        Parameters
        ----------
        parameters : name or sequence of names, optional
        kind : {"profile", "region", "probabilities", "forest"}, optional
            The statistic against one parameter, the region for two, the probabilities fitted under
            the hypothesis `value`, or a line for each parameter's estimate and interval. By default
            it follows from the other arguments.
        methods : sequence of methods, optional
            The methods to compare.
        value : optional
            A hypothesis, as for `test`.
        confidence_level : float
        ax : matplotlib axes, optional

        Returns
        -------
        matplotlib axes
            Or an array of them, one for each parameter's profile.
        """
        from ael._fits.pictures import plot

        return plot(
            self._inference,
            parameters,
            kind=kind,
            methods=methods,
            value=value,
            confidence_level=confidence_level,
            ax=ax,
        )

    def _interval(self, index: int, level: Any, direction: int = 0) -> tuple[Any, Any]:
        name, row = self._inference.names[index], self._selector([index])[0]
        if direction:
            limits = sides.interval(self._inference, row, name, level, direction)
        else:
            limits = self._inference.interval(row, name, level)
        if self._extent is not None:
            self._extent.check(index, name, level, limits)
        return limits
