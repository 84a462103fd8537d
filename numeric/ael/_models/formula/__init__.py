"""From a formula and data to the matrices of a regression.

`text` hides the columns' names, `parsing` finds the terms, `evaluation` computes each factor with
the functions of `transforms` and `factors`, `layout` multiplies them out, and `design` runs it all.
"""
