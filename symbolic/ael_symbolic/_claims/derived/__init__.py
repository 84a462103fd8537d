"""The algebraic verdicts: formulas as series in n^(-1/2), for any law."""
