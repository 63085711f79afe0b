import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def farms():
    """Numbers on very different scales, text and truths; and a response that depends on them."""
    generator, n = np.random.default_rng(3), 60
    X = pd.DataFrame(
        {
            "rain": generator.normal(500, 100, n),
            "region": generator.choice(["north", "south", "east"], n),
            "dose": generator.integers(0, 5, n),
            "fenced": generator.random(n) < 0.5,
        }
    )
    y = X["rain"] / 100 + 2 * (X["region"] == "south") - X["dose"] + generator.normal(size=n)
    return X, y.rename("crop")
