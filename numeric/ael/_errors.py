"""The exception and the warning that are ael's own."""

import os
import sys
import warnings

_PACKAGE = os.path.dirname(__file__) + os.sep


class ConvergenceError(RuntimeError):
    """A solver did not reach an answer that it could confirm."""


class AELWarning(UserWarning):
    """The result is correct, but does not mean what one might assume."""


def warn(message: str) -> None:
    """Issue an `AELWarning` that points at the caller's line, however deep we are."""
    frame, depth = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, AELWarning, stacklevel=depth)
