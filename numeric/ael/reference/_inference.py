"""Tests, intervals and Bartlett factors of any smooth model, from the definitions."""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import Any

from mpmath import mp

from ael._errors import ConvergenceError
from ael.reference._fractions import check_digits
from ael.reference._saddle import Lagrangian, Vector, numbers

Equations = Callable[[Vector], Any]

_SPARE_DIGITS = 6
_LIMIT_STEPS = 60


def profile(
    g: Equations,
    start: Any,
    tested: Any = None,
    value: Any = (),
    *,
    levels: Sequence[Any] = (),
    weights: Any = None,
    units: Any = None,
    index: Any = 0,
    signed: bool = False,
    digits: int = 30,
) -> Any:
    """The least statistic under a hypothesis, less the least over all θ.

    Each is a local minimum: the one next to `start`, and the one that it moves to as the tested
    quantities move to `value`. mpmath's global precision is raised for the length of the call.

    Parameters
    ----------
    g : callable
        From θ, a list of `mpf`, to the rows, of shape (n,) or (n, q), computed with mpmath.
    start : sequence of numbers
        A θ near the estimate.
    tested : int, sequence of int or callable, optional
        Positions in θ, or a function from θ to one or more numbers. Without it the result is the
        least statistic itself, which tests over-identification.
    value : number or sequence of numbers
        What the hypothesis says they are.
    levels, weights, index, digits
        As for `statistic`.
    units : sequence of sequences of int, optional
        The rows of each cluster or block. The units are their weighted sums, and the statistic is
        multiplied by the weight of all rows over that of all units' rows.
    signed : bool
        Give the square root, positive if the estimate exceeds `value`, for a one-sided test.

    Returns
    -------
    mpmath.mpf

    References
    ----------
    Qin & Lawless (1994), Ann. Statist. 22, 300–325; Kitamura (1997), Ann. Statist. 25, 2084–2102.

    Examples
    --------
    >>> import ael.reference, mpmath
    >>> def variance(theta):
    ...     return [(x - theta[0], (x - theta[0]) ** 2 - theta[1]) for x in (1, 2, 4, 7, 11)]
    >>> mpmath.nstr(ael.reference.profile(variance, [5, 13], 1, 10), 20)
    '0.34144758501073998336'
    """
    with mp.workdps(4 * (check_digits(digits) + _SPARE_DIGITS)):
        model = Lagrangian(g, start, tested, levels, weights, units, index)
        null = numbers(value, "value")
        if len(null) != model.k or (signed and model.k != 1):
            raise ValueError("give one value for each tested quantity, and only one if signed")
        centre = model.estimate()
        least = model(centre, [])
        rise = max(model(model.follow(centre, null), null) - least if null else least, mp.zero)
        return mp.sign(model.hypothesis(centre)[0] - null[0]) * mp.sqrt(rise) if signed else rise


def interval(
    g: Equations,
    start: Any,
    tested: Any = 0,
    confidence_level: Any = "0.95",
    *,
    factor: Any = 0,
    levels: Sequence[Any] = (),
    weights: Any = None,
    units: Any = None,
    index: Any = 0,
    digits: int = 30,
) -> tuple[Any, Any]:
    """The values on each side of the estimate at which `profile` reaches the χ² critical value.

    Parameters
    ----------
    g, start, tested, levels, weights, units, index, digits
        As for `profile`. One quantity is tested.
    confidence_level : number
        A float counts as the decimal that it prints as. A one-sided bound at the level L is a limit
        at the level 2L − 1.
    factor : number
        A Bartlett factor b: the statistic is divided by 1 + b/n.

    Returns
    -------
    (mpmath.mpf, mpmath.mpf)
        The low and the high limit. Where there is none, `ael.ConvergenceError` is raised.

    References
    ----------
    Owen (2001), Empirical Likelihood, section 2.9.

    Examples
    --------
    >>> import ael.reference, mpmath
    >>> limits = ael.reference.interval(lambda t: [x - t[0] for x in (1, 2, 4, 7, 11)], [5])
    >>> [mpmath.nstr(limit, 15) for limit in limits]
    ['2.46181671571476', '8.33894819160333']
    """
    with mp.workdps(4 * (check_digits(digits) + _SPARE_DIGITS)):
        model = Lagrangian(g, start, tested, levels, weights, units, index)
        level, b = numbers([str(confidence_level), factor], "confidence_level or factor")
        if model.k != 1 or not 0 < level < 1 or b <= -sum(model.weights):
            raise ValueError(
                "test one quantity, at a level between 0 and 1, with a factor above -n"
            )
        root = mp.erfinv(level) * mp.sqrt(2 + 2 * b / sum(model.weights))
        centre = model.estimate()
        return _limit(model, centre, -root, digits), _limit(model, centre, root, digits)


def _limit(model: Lagrangian, z: Vector, root: Any, digits: int) -> Any:
    """Newton's method on the statistic's square root; the statistic's slope is −ν."""
    least, (estimate,) = model(z, []), model.hypothesis(z)
    z = [*z, mp.zero]
    curvature = -mp.inverse(model.hessian(z, [estimate]))[len(z) - 1, len(z) - 1]
    value, move = estimate, root * mp.sqrt(2 / curvature) / model.sizes[-1] / 2  # about halfway
    for _ in range(_LIMIT_STEPS):
        try:
            z, value = model.saddle(z, [value + move]), value + move
        except ArithmeticError:
            move /= 2
            continue
        here, reach = mp.sqrt(model(z, [value]) - least), abs(value - estimate) / 2
        move = min(abs(2 * here * (here - abs(root)) / z[-1]), reach)
        move *= mp.sign(root) * mp.sign(abs(root) - here)
        if abs(move) < min(reach, abs(value) or reach) / 10 ** (digits + 2):
            return value + move
    raise ConvergenceError("the reference found no limit on one side; it may be infinite")


def bartlett_factor(
    g: Equations,
    start: Any,
    tested: Any = None,
    *,
    levels: Sequence[Any] = (),
    weights: Any = None,
    units: Any = None,
    digits: int = 15,
) -> Any:
    """The b in E statistic = df (1 + b/n), for samples from the law that EL fits to the rows.

    The statistic is n Q(p̂), for a smooth function Q of the rows' shares p̂ in a sample. With δ and
    δ′ the moves of the shares toward two independent rows, Taylor's theorem gives
    df b = E Q‴(δ, δ, δ)/6 + E Q⁗(δ, δ, δ′, δ′)/8. These derivatives are taken numerically, so the
    cost grows as the cube of the number of rows.

    Parameters
    ----------
    g, start, tested, weights, units, digits
        As for `profile`.
    levels : (), (a₁,) or (a₁, a₂)
        Fit the law at the θ that minimises the statistic with these pseudo-observations.

    Returns
    -------
    mpmath.mpf

    References
    ----------
    DiCiccio, Hall & Romano (1991), Ann. Statist. 19, 1053–1061.

    Examples
    --------
    For a mean, b = α₄/2 − α₃²/3.

    >>> import ael.reference, mpmath
    >>> b = ael.reference.bartlett_factor(lambda t: [-1 - t[0], 2 - t[0]], [0], 0, weights=[2, 1])
    >>> mpmath.nstr(b * 12, 15)
    '7.0'
    """
    with mp.workdps(6 * (check_digits(digits) + _SPARE_DIGITS)):
        fitted = Lagrangian(
            g, start, range(len(numbers(start, "start"))), levels, weights, units, 0
        )
        theta = fitted.estimate()[: fitted.p]
        fitted.levels = []
        z = fitted.follow(fitted.estimate(), theta)
        # The differences below magnify any error in E g = 0, so one more step squares it.
        terms = fitted.terms(fitted.step(z, theta, mp.inverse(fitted.hessian(z, theta)))[0])
        law = [
            w * r / sum(fitted.weights) for w, (_, r, _) in zip(fitted.weights, terms, strict=True)
        ]

        model = Lagrangian(g, theta, tested, (), weights, units, 0)
        model.scale, df = 1, model.k or model.q - model.p
        if not df:
            raise ValueError("the model is not over-identified; say what is tested")
        free = _mean_term(model, law, [], digits) if model.q > model.p else 0
        return (
            _mean_term(model, law, model.hypothesis(theta), digits) - free if model.k else free
        ) / df


def _mean_term(model: Lagrangian, law: Vector, null: Vector, digits: int) -> Any:
    """The 1/n term in the mean of the least statistic under `null`, which holds under `law`."""
    model.weights, epsilon = law, mp.mpf(10) ** -(digits + _SPARE_DIGITS)
    centre = [*model.start, *[mp.zero] * (1 + model.q + len(null))]
    inverse, rows = mp.inverse(model.hessian(centre, null)), [i for i, p in enumerate(law) if p]

    def newton(z: Vector, size: Any, *toward: int) -> Vector:
        model.weights = [p + size * (toward.count(i) - len(toward) * p) for i, p in enumerate(law)]
        return model.step(z, null, inverse)[0]

    # The first step from the centre is linear in the shares. A second is right to order size².
    first = {i: (mp.matrix(newton(centre, epsilon, i)) - mp.matrix(centre)) / epsilon for i in rows}

    def moved(size: Any, *toward: int) -> Any:
        """Q after a move of this size toward each of these rows, times the chance of those."""
        z = newton(list(sum((size * first[i] for i in toward), mp.matrix(centre))), size, *toward)
        return mp.fprod(law[i] for i in toward) * model(z, null)

    up, down = (mp.fsum(moved(size, i) for i in rows) for size in (epsilon, -epsilon))
    pairs = combinations_with_replacement(rows, 2)
    both = mp.fsum((1 + (i != j)) * moved(epsilon, i, j) for i, j in pairs)
    return (up - down) / (2 * epsilon**3) + (both - 2 * up) / (2 * epsilon**4)
