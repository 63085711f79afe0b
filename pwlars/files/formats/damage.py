"""Turns whatever a format's library raises into one plain refusal."""

from collections.abc import Iterator
from contextlib import contextmanager

from pwlars.errors import PwlarsError


@contextmanager
def refusing_damage(message: str) -> Iterator[None]:
    try:
        yield
    except PwlarsError:
        raise
    except BaseException as error:
        # A panic in Rust code is not an Exception, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise PwlarsError(message) from error
