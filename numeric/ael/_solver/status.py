"""How a solve ends."""

from enum import StrEnum


class Status(StrEnum):
    """How a test ended. Members compare equal to their strings.

    Examples
    --------
    >>> import ael
    >>> ael.mean([1, 2, 4, 7, 11], "el").test(12).status
    'outside_hull'
    """

    OK = "ok"
    OUTSIDE_HULL = "outside_hull"
    FAILED = "failed"

    def __repr__(self) -> str:
        return repr(self.value)


# A status in an array of small integers is its place in this tuple.
STATUSES = tuple(Status)
