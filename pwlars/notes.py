"""What pwlars tells its user about their data, and what they can do about it."""

from dataclasses import dataclass
from typing import Any, NamedTuple


class Remedy(NamedTuple):
    """A change of settings, by name. The page makes it a button, the command line a flag.

    A tuple is added to what its setting lists already; any other value replaces the setting's.
    """

    label: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class Note:
    """One plain sentence; a warning is one to look into.

    A note with remedies bears on the numbers, and is shown beside them unless it is `routine`.
    It must fit one line.
    """

    text: str
    warning: bool = False
    remedies: tuple[Remedy, ...] = ()
    routine: bool = False
