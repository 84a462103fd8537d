"""Adjusted empirical likelihood: tests, intervals and regions.

>>> import ael
>>> ael.mean([1, 2, 4, 7, 11], "el").confidence_interval()
ConfidenceInterval(low=2.46182, high=8.33895, confidence_level=0.95)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ael import reference as reference
    from ael._errors import AELWarning as AELWarning
    from ael._errors import ConvergenceError as ConvergenceError
    from ael._fits.anova import Anova as Anova
    from ael._fits.comparison import Comparison as Comparison
    from ael._fits.entry import fit as fit
    from ael._fits.entry import glm as glm
    from ael._fits.entry import lm as lm
    from ael._fits.fit import Fit as Fit
    from ael._fits.interval import ConfidenceInterval as ConfidenceInterval
    from ael._fits.mean import mean as mean
    from ael._fits.ratios import kurtosis as kurtosis
    from ael._fits.ratios import ratio as ratio
    from ael._fits.ratios import skewness as skewness
    from ael._fits.ready import correlation as correlation
    from ael._fits.ready import iv as iv
    from ael._fits.ready import mean_difference as mean_difference
    from ael._fits.ready import quantile as quantile
    from ael._fits.ready import variance as variance
    from ael._fits.region import ConfidenceRegion as ConfidenceRegion
    from ael._fits.summary import Summary as Summary
    from ael._methods.cressie_read import CressieRead as CressieRead
    from ael._methods.methods import AEL as AEL
    from ael._methods.methods import BEL as BEL
    from ael._methods.methods import EL as EL
    from ael._methods.results import TestResult as TestResult
    from ael._models.model import Model as Model
    from ael._moment_test import bartlett_factor as bartlett_factor
    from ael._moment_test import moment_test as moment_test
    from ael._solver.status import Status as Status

__version__ = "0.1.0"

# Names are imported on first use, so that a program pays only for the parts it calls.
_SUBMODULES = ("reference", "study")
_HOMES = {
    "AEL": "_methods.methods",
    "AELWarning": "_errors",
    "Anova": "_fits.anova",
    "BEL": "_methods.methods",
    "Comparison": "_fits.comparison",
    "ConfidenceInterval": "_fits.interval",
    "ConfidenceRegion": "_fits.region",
    "ConvergenceError": "_errors",
    "CressieRead": "_methods.cressie_read",
    "EL": "_methods.methods",
    "Fit": "_fits.fit",
    "Model": "_models.model",
    "Status": "_solver.status",
    "Summary": "_fits.summary",
    "TestResult": "_methods.results",
    "bartlett_factor": "_moment_test",
    "correlation": "_fits.ready",
    "fit": "_fits.entry",
    "glm": "_fits.entry",
    "iv": "_fits.ready",
    "kurtosis": "_fits.ratios",
    "lm": "_fits.entry",
    "mean": "_fits.mean",
    "mean_difference": "_fits.ready",
    "moment_test": "_moment_test",
    "quantile": "_fits.ready",
    "ratio": "_fits.ratios",
    "skewness": "_fits.ratios",
    "variance": "_fits.ready",
}
__all__ = [*_HOMES, *_SUBMODULES]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"ael.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ael' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"ael.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
