"""The exception and the warning that are ael's own."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


class ConvergenceError(RuntimeError):
    """A solver did not reach an answer that it could confirm."""


class UndefinedError(ValueError):
    """A hypothesis lies outside the model's domain."""


class NotEstimableError(ValueError):
    """A hypothesis is about coefficients that the data cannot judge."""


class AELWarning(UserWarning):
    """The result is correct, but does not mean what one might assume."""


def warn(message: str) -> None:
    """Issue an `AELWarning` that points at the caller's line, however deep we are."""
    messages = _collector.get()
    if messages is not None:
        return messages.append(message)
    frame, depth = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, AELWarning, stacklevel=depth)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list; `warnings.catch_warnings` would affect them all."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


@contextmanager
def noted() -> Iterator[list[str]]:
    """Issue each warning once, and list them too, for a summary to repeat."""
    with collected() as messages:
        yield messages
    messages[:] = dict.fromkeys(messages)
    for message in messages:
        warn(message)
