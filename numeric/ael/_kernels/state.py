"""The layout of the dual solver's memory, and the codes that a solve ends with.

The state is a table of lanes: vectors of length q, a row of scalars, then the sums of one sweep.
"""

MULTIPLIER, STEP, TRIAL, ANCHOR, SCALE, COEFFICIENTS, SCALARS, TOTALS, GRADIENT, HESSIAN = range(10)

# In the row SCALARS: the objective at MULTIPLIER, its squared Newton decrement, the share of STEP
# that TRIAL takes, the code, the sum of the weights, and how far the last step moves any row.
VALUE, DECREMENT, SHARE, CODE, WEIGHT, CHANGE = range(6)
# In the row TOTALS: Σ w log(1 + λ′g), min λ′g and Σ w, at λ = TRIAL.
SUM_OF_LOGS, LOWEST, SUM_OF_WEIGHTS = range(3)
MINIMUM_WIDTH = 6

# The first two match the public statuses. IMPRECISE has converged, but rounding may have cost more
# digits than we promise.
OK, OUTSIDE, UNDECIDED, IMPRECISE, RUNNING = range(5)

# An answer is one row of floats: the statistic, the code, λ, then the probabilities.
ANSWER_STATISTIC, ANSWER_CODE, ANSWER_MULTIPLIER = range(3)

# Scratch lines of a tile, counted from the line of weights.
SLOPE_LINE, CURVATURE_LINE, PRODUCT_LINE, TILE_EXTRA_LINES = range(1, 5)

EPSILON = 2.0**-52
