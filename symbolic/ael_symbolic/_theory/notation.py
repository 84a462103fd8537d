"""Import these from `_asymptotics`."""

from ael_symbolic._asymptotics.notation import INDEXED, SCALAR, Indices, Notation, _Scalar

__all__ = ["INDEXED", "SCALAR", "Indices", "Notation", "_Scalar"]
