"""The ways in which Suffice turns something down. The API and the command line render them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Self

MOST_FAULTS_SHOWN = 100


class Fault(NamedTuple):
    field: str
    """Where it is, such as `items[2].lower` or `row 14`. Empty for the input as a whole."""
    message: str
    """What is wrong and what to do."""

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class SufficeError(Exception):
    """Has a message that a user can act on."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = tuple(faults[:MOST_FAULTS_SHOWN])

    def __reduce__(self) -> tuple[object, ...]:
        """So that it can come from another process, whatever its own class takes."""
        return Exception.__new__, (type(self), *self.args), vars(self)

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> Self:
        more = f" (and {len(faults) - 1:,} more)" if len(faults) > 1 else ""
        return cls(f"{faults[0]}{more}", faults)

    @classmethod
    def at(cls, field: str, message: str) -> Self:
        return cls.of([Fault(field, message)])


class InvalidError(SufficeError):
    """The input was understood, but is not acceptable."""


class UnreadableError(SufficeError):
    """The input is not in the format that it should be in."""


class LimitError(SufficeError):
    """The input is past a stated limit."""

    def __init__(self, what: str, *, setting: str, limit: int) -> None:
        super().__init__(f"{what}; the limit is {limit:,} (SUFFICE_{setting.upper()})")


class ConflictError(SufficeError):
    """The input contradicts what is stored."""


class NotFoundError(SufficeError):
    pass


class UnauthenticatedError(SufficeError):
    pass


class ForbiddenError(SufficeError):
    pass


class ThrottledError(SufficeError):
    def __init__(self, what: str, seconds: int) -> None:
        super().__init__(f"{what}; try again in {seconds} seconds")
        self.seconds = seconds


class UnavailableError(SufficeError):
    """Nothing is wrong with the request, which can be sent again."""


class TamperedError(SufficeError):
    """A log, or what is derived from it, is not as it was written."""


class SetupError(SufficeError):
    """The home, the database or the signing key is not fit to use."""


@contextmanager
def blaming(index: int) -> Iterator[None]:
    """For whatever goes wrong in making sense of an entry, which may have any shape at all."""
    try:
        yield
    except TamperedError:
        raise
    except (SufficeError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise TamperedError(f"entry {index} breaks the log's rules: {error}") from error


def quoted(text: object) -> str:
    """Someone's input, cut short and with control characters escaped, to go into a message."""
    shown = repr(text)
    return shown if len(shown) <= 80 else shown[:77] + "..."
