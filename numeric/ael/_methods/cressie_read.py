"""The Cressie–Read family of methods."""

from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from ael._divergence import EXPONENTIAL, QUADRATIC, Divergence
from ael._methods.adjustment import Adjustment, Number
from ael._methods.method import Method, check_number_or_name, level_like

# Beyond this, (n p)^-index leaves float64 too few digits for the multiplier in ordinary samples.
_LARGEST_INDEX = 10
_FAMILIAR = {
    0: "empirical likelihood",
    EXPONENTIAL: "exponential tilting",
    QUADRATIC: "Euclidean likelihood (continuous updating)",
}


@dataclass(frozen=True, repr=False)
class CressieRead(Method):
    """The least divergence 2 Σ ((n pᵢ)^−γ − 1) / (γ (γ + 1)) that meets the hypothesis.

    The probabilities pᵢ are positive for γ ≥ 0 and may be zero for γ < 0. At γ = −2 alone they may
    be negative, so that the statistic is finite outside the convex hull.

    Parameters
    ----------
    index : float
        γ, from −10 to 10. 0 is "el"; −1 is "et", exponential tilting; −2 is "cue", Euclidean
        likelihood, whose estimate is that of continuously updated GMM.
    level : float or "conventional", optional
        Add the pseudo-observation −level·ḡ, which keeps the statistic finite. As for `AEL`.
    factor : None
        Anything else is refused: of this family, only EL has a Bartlett correction.
    calibration : {"chi2", "f", "bootstrap"}
        The law that the statistic is compared with.

    References
    ----------
    Baggerly (1998), Biometrika 85, 535–547; Newey & Smith (2004), Econometrica 72, 219–255.

    Examples
    --------
    >>> import ael
    >>> round(ael.mean([1, 2, 4, 7, 11], ael.CressieRead(-0.5)).test(3).statistic, 4)
    1.9227
    >>> round(ael.mean([1, 2, 4, 7, 11], ael.CressieRead(-1, level=1)).test(12).statistic, 4)
    2.9974
    """

    index: Any
    _: KW_ONLY
    level: Any = None
    factor: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.index, str):
            raise TypeError(f"index must be a number, such as -1 for 'et', not {self.index!r}")
        if abs(check_number_or_name("index", self.index, ())) > _LARGEST_INDEX:
            raise ValueError(f"index={self.index} is too extreme; give one from -10 to 10")
        if self.factor is not None:
            self._require_correctable()
            raise ValueError(
                "the index 0 is EL; for its Bartlett correction use ael.BEL or ael.AEL"
            )
        if self.level is not None:
            level = check_number_or_name("level", self.level, ("conventional",))
            if not isinstance(level, str) and level < 0:
                raise ValueError(f"level={level} is negative; give a level of 0 or more")

    @cached_property
    def _divergence(self) -> Divergence:
        if hasattr(self.index, "_mpf_"):
            from ael._precise.numbers import as_fractions

            return Divergence(float(self.index), as_fractions(self.index, "index").item())
        ratio = getattr(self.index, "as_integer_ratio", lambda: (int(self.index), 1))()
        return Divergence(float(self.index), Fraction(*ratio))

    def _adjustment(self, n: Number, df: int, parts: tuple[Number, ...]) -> Adjustment:
        levels = (level_like(n, self.level),) if self.level else ()
        return Adjustment(levels=levels, divergence=self._divergence)

    def _require_correctable(self) -> None:
        if self.index:
            raise ValueError(
                f"the Cressie-Read statistic of index {self.index} has no Bartlett correction: the "
                "third and fourth cumulants of its signed root do not vanish to order 1/n, so no "
                "rescaling removes its 1/n error. Only the index 0, EL, has one; use method='auto' "
                "or 'bel', or keep this index with calibration='bootstrap'"
            )

    @property
    def _description(self) -> str:
        name = _FAMILIAR.get(self.index, f"Cressie-Read divergence of index {self.index}")
        return (
            f"{name}, adjusted at the level {self.level}" if self.level else f"{name}, uncorrected"
        )
