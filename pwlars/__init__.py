"""Exact elastic net paths, with tests for the order in which predictors enter.

The names here are the public interface. Everything in the sub-packages may change.
"""

from pwlars.errors import PwlarsError, PwlarsWarning
from pwlars.files import example_file, load_dataset, read_table
from pwlars.library.analysing import analyse
from pwlars.library.dashboard import explore
from pwlars.library.fitting import cross_validate, fit
from pwlars.library.inference import covariance_test, refit, selective_test
from pwlars.version import VERSION as __version__

__all__ = [
    "PwlarsError",
    "PwlarsWarning",
    "__version__",
    "analyse",
    "covariance_test",
    "cross_validate",
    "example_file",
    "explore",
    "fit",
    "load_dataset",
    "read_table",
    "refit",
    "selective_test",
]
