"""Pseudo-observations, −a₁ḡ and +a₂ḡ, as in Liu & Chen (2010), section 3.2.

The numbers may be floats, FLINT rationals or balls, and leading axes of arrays are a batch.
"""

from typing import Any

import numpy as np

LEVEL_SIGNS = (-1, 1)


def multiples(levels: Any) -> Any:
    """−a₁ and +a₂, as far as `levels` goes: an array for an array, and otherwise a list."""
    if isinstance(levels, np.ndarray):
        return levels * LEVEL_SIGNS[: levels.shape[-1]]
    return [sign * level for sign, level in zip(LEVEL_SIGNS, levels, strict=False)]


def fading(rate: Any, distance: Any) -> tuple[Any, Any, Any]:
    """The multiplier 1 / (1 + rate·d²) of a level that fades, and its two derivatives in d."""
    value = 1 / (1 + rate * distance * distance)
    scale = 2 * rate * value * value
    return value, -scale * distance, scale * (3 - 4 * value)


def appended(rows: Any, weights: Any, levels: Any, anchor: Any) -> tuple[Any, Any]:
    """The rows with the pseudo-observations, multiples of `anchor`; and the weights with theirs."""
    signed = np.asarray(multiples(levels), dtype=rows.dtype)
    ones = np.full((*weights.shape[:-1], signed.shape[-1]), type(weights.flat[0])(1))
    added = signed[..., None] * anchor[..., None, :]
    return np.concatenate([rows, added], axis=-2), np.concatenate([weights, ones], axis=-1)


def trimmed_weights(norms: Any, weights: Any, trim: int) -> Any:
    """The weights once `trim` units are taken from the rows of largest norm, the earlier first."""
    if (n := np.min(weights.sum(axis=-1))) <= trim:
        raise ValueError(f"trim={trim} leaves none of the {float(n):g} rows; trim fewer")
    order, kept = np.argsort(-norms, kind="stable"), np.empty_like(weights, order="C")
    ranked = np.take_along_axis(weights, order, axis=-1)
    np.put_along_axis(kept, order, np.clip(ranked.cumsum(axis=-1) - trim, 0 * ranked, ranked), -1)
    return kept
