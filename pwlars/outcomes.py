"""Which of a column's two values is the event."""

from collections.abc import Sequence
from typing import TypeVar

Value = TypeVar("Value")

_EVENT = (
    "yes y true t 1 event case positive pos present dead died death deceased relapse relapsed "
    "recurrence progressed failed failure disease diseased sick ill affected malignant tumour "
    "tumor cancer abnormal responder"
)
_NO_EVENT = (
    "no n false 0 none non not control negative neg absent alive living censored healthy normal "
    "benign unaffected nonresponder"
)
_MEANINGS = dict.fromkeys(_EVENT.split(), True) | dict.fromkeys(_NO_EVENT.split(), False)


def is_event_word(value: object) -> bool | None:
    """Whether a word says that something happened, or None if it does not tell."""
    words = str(value).lower().replace("-", " ").replace("_", " ").split()
    meanings = [_MEANINGS[word] for word in words if word in _MEANINGS]
    # One word of denial decides: "no relapse", "non-responder".
    return all(meanings) if meanings and isinstance(value, str) else None


def likely_event(values: Sequence[Value]) -> Value:
    """Of two values in sorted order: the one that its word marks, or else the later, as in R."""
    rank = {False: 0, None: 1, True: 2}
    return max(reversed(values), key=lambda value: rank[is_event_word(value)])
