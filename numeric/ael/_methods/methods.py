"""The methods, as small values: each turns an estimate of the factor into an `Adjustment`."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from ael._methods import auto
from ael._methods.adjustment import Adjustment, Number
from ael._methods.cressie_read import CressieRead
from ael._methods.method import CALIBRATIONS as CALIBRATIONS
from ael._methods.method import NAMES, Method, check_number_or_name, level_like, like
from ael._methods.method import seed_of as seed_of

ESTIMATORS = ("moment", "reduced-bias", "unit-free", "bootstrap")


@dataclass(frozen=True, repr=False)
class EL(Method):
    """Plain empirical likelihood.

    Parameters
    ----------
    calibration : {"chi2", "f", "bootstrap"}
        The law that the statistic is compared with.

    Examples
    --------
    >>> import ael
    >>> round(ael.moment_test([-2, -1, 1, 4, 8], ael.EL(calibration="f")).pvalue, 4)
    0.2237
    """


@dataclass(frozen=True, repr=False)
class BEL(Method):
    """Bartlett-corrected empirical likelihood: the EL statistic over 1 + b/n.

    Parameters
    ----------
    factor : float or {"moment", "reduced-bias", "unit-free", "bootstrap"}
        The Bartlett factor b, or how to estimate it.
    calibration : {"chi2", "f", "bootstrap"}
        The law that the statistic is compared with.

    Examples
    --------
    >>> import ael
    >>> round(ael.moment_test([-2, -1, 1, 4, 8], ael.BEL(factor=5)).statistic, 4)
    1.0344
    """

    factor: Any = "moment"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number_or_name("factor", self.factor, ESTIMATORS)

    def _adjustment(self, n: Number, df: int, parts: tuple[Number, ...]) -> Adjustment:
        factor = factor_of(parts) if parts else like(n, self.factor)
        if not parts and float(factor) <= -(least := np.min(np.asarray(n, dtype=float))):
            raise ValueError(
                f"factor={self.factor} makes 1 + factor/n zero or negative; give a factor above "
                f"-n = {-least:g}"
            )
        return Adjustment(factor, (), 1 + factor / n)

    @property
    def _description(self) -> str:
        return f"Bartlett-corrected empirical likelihood with the {_source(self)} factor"


@dataclass(frozen=True, repr=False)
class AEL(Method):
    """Adjusted empirical likelihood: EL with the pseudo-observation −a·ḡ.

    Parameters
    ----------
    factor : float or {"moment", "reduced-bias", "unit-free", "bootstrap"}, optional
        The Bartlett factor b, or how to estimate it; the level is a = b/2. The default is
        "moment". For two or more equations, "moment" and "reduced-bias" estimate b as b₁ − b₂ and
        add two pseudo-observations, −b₁ḡ/2 and +b₂ḡ/2.
    level : float or "conventional", optional
        The level a itself, in place of a factor. "conventional" is max(1, log(n)/2).
    trim : int
        Leave this many rows, those of largest norm, out of the ḡ in the pseudo-observations.
        Of equally long rows, the earlier goes first.
    calibration : {"chi2", "f", "bootstrap"}
        The law that the statistic is compared with.

    Examples
    --------
    >>> import ael
    >>> round(ael.mean([1, 2, 4, 7, 11], ael.AEL(level=1)).test(12).statistic, 4)
    2.6733
    """

    factor: Any = None
    _: KW_ONLY
    level: Any = None
    trim: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.level is None and self.factor is None:
            object.__setattr__(self, "factor", "moment")
        if self.level is not None and self.factor is not None:
            raise ValueError("give factor or level, not both: the level is half the factor")
        if self.level is None:
            name, value = "factor", check_number_or_name("factor", self.factor, ESTIMATORS)
        else:
            name, value = "level", check_number_or_name("level", self.level, ("conventional",))
        if not isinstance(value, str) and value < 0:
            raise ValueError(f"{name}={value} is negative; AEL needs a {name} of 0 or more")
        if isinstance(self.trim, bool) or not isinstance(self.trim, Integral) or self.trim < 0:
            raise ValueError(f"trim={self.trim!r} is not a count; give a whole number, 0 or more")

    def _adjustment(self, n: Number, df: int, parts: tuple[Number, ...]) -> Adjustment:
        if self.level is None:
            parts = parts or (like(n, self.factor),)
            return Adjustment(factor_of(parts), tuple([b / 2 for b in parts]), 1, None, self.trim)
        return Adjustment(None, (level_like(n, self.level),), 1, None, self.trim)

    @property
    def _description(self) -> str:
        if self.level is not None:
            return f"adjusted empirical likelihood at the level {self.level}"
        return f"adjusted empirical likelihood with the {_source(self)} factor"


@dataclass(frozen=True, repr=False)
class Auto(Method):
    """The recommended method, under one of the rules that have been released.

    Study checkpoints know a method by its repr, and rule 1 by "Auto()".
    """

    rule: int = 1

    @cached_property
    def _estimator(self) -> str:
        return "directed"

    def _adjustment(self, n: Number, df: int, parts: tuple[Number, ...]) -> Adjustment:
        return auto.for_mean(n, df, parts[0], parts[1], auto.MEAN_CONSTANTS[self.rule])

    @property
    def _model_rule(self) -> auto.ModelRule | None:
        return auto.for_model if self.rule > 1 else None

    @property
    def _description(self) -> str:
        causes = (
            "few rows, long tails and high leverage" if self.rule > 1 else "few rows and long tails"
        )
        return f"empirical likelihood, widened for {causes}"


def _source(method: Method) -> str:
    return f"{method._estimator} estimate of the" if method._estimator else "given"


def require_known_estimator(estimator: Any) -> None:
    if not isinstance(estimator, str) or estimator not in ESTIMATORS:
        raise ValueError(f"estimator={estimator!r} is unknown; use one of {ESTIMATORS}")


def factor_of(parts: tuple[Number, ...]) -> Number:
    """b from (b,) or (b₁, b₂)."""
    return parts[0] if len(parts) == 1 else parts[0] - parts[1]


METHODS: dict[str, Method] = {
    "el": EL(),
    "bel": BEL(),
    "bel*": BEL("reduced-bias"),
    "ael": AEL(),
    "ael*": AEL("reduced-bias"),
    "ael0": AEL(level="conventional"),
    "auto": Auto(2),
    "et": CressieRead(-1),
    "cue": CressieRead(-2),
}
AUTO_RULES: dict[str, Method] = {f"auto-{rule}": Auto(rule) for rule in auto.MEAN_CONSTANTS}
NAMED = METHODS | AUTO_RULES
NAMES.update({method: name for name, method in NAMED.items()})
NAMES[METHODS["auto"]] = f"auto ({NAMES[METHODS['auto']]})"


def as_method(method: Any) -> Method:
    """The method that a name or an object stands for."""
    if isinstance(method, str):
        found = NAMED.get(method) or NAMED.get(method.strip().lower())
        if found is None:
            raise ValueError(
                f"method={method!r} is unknown; use one of {', '.join(NAMED)}, "
                "or an ael.EL, ael.BEL, ael.AEL or ael.CressieRead"
            )
        return found
    if not isinstance(method, Method):
        raise TypeError(
            f"method must be a name such as 'el' or an object such as ael.AEL(), not {method!r}"
        )
    return method
