import pytest
from hypothesis import HealthCheck, settings

import pwlars

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def prostate():
    return pwlars.load_dataset("prostate")
