"""Pseudo-observations, −a₁ḡ and +a₂ḡ, as in Liu & Chen (2010), section 3.2."""

LEVEL_SIGNS = (-1, 1)
