"""Sources, settings, and the results that follow from them."""

from pwlars.analysis.results import FIRST_TESTS, RULES, Analysis, Memo, Settings
from pwlars.analysis.sources import Source, bundled_source
from pwlars.analysis.study import Study, prepare, with_default_response

__all__ = [
    "FIRST_TESTS",
    "RULES",
    "Analysis",
    "Memo",
    "Settings",
    "Source",
    "Study",
    "bundled_source",
    "prepare",
    "with_default_response",
]
