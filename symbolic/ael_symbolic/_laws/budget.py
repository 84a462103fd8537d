"""A limit on the work of a SymPy search, which may otherwise run for hours.

Work is counted in calls, not seconds, so a busy machine gives the same answers as an idle one.
"""

import inspect
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

Result = TypeVar("Result")

CALLS_PER_SECOND = 1_500_000  # Roughly, in SymPy while it is being counted.

# Stopping one of these would leave a module, or SymPy's table of integrals, half built.
_UNINTERRUPTIBLE = ("<module>", "_create_lookup_table", "__del__")


class _Spent(BaseException):
    """Not an Exception, which SymPy catches here and there."""


def within_budget(seconds: float, search: Callable[[], Result]) -> Result | None:
    """The result of `search`, or None if it takes more than about this much work."""
    left, base, previous = seconds * CALLS_PER_SECOND, inspect.currentframe(), sys.gettrace()

    def can_stop(frame: FrameType | None) -> bool:
        while frame is not None and frame is not base:
            if frame.f_code.co_name in _UNINTERRUPTIBLE:
                return False
            frame = frame.f_back
        return True

    def count(frame: FrameType, event: str, argument: Any) -> None:
        nonlocal left
        left -= 1
        # What a generator raises while it is being discarded is ignored.
        if left < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            if can_stop(frame):
                raise _Spent
            left = 1000

    try:
        sys.settrace(count)
        return search()
    except _Spent:
        return None
    finally:
        sys.settrace(previous)
