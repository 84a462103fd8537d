"""Liu & Chen (2010), claim by claim.

``claims`` holds the formulas as printed. ``derived`` decides each one algebraically, and
``measured`` decides it again on numbers, from the reference solver or an exact sum over samples.
"""
