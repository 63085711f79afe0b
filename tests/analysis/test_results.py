import numpy as np
import pandas as pd
import pytest

from pwlars import PwlarsError
from pwlars.analysis import Analysis, Source, prepare
from pwlars.design import ModelSpec
from pwlars.files import table_from_frame


@pytest.fixture
def many_twins():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 5))
    frame = pd.DataFrame(X[:, [0] * 25 + [1, 1, 2, 2, 3, 3, 4, 4]]).add_prefix("x")
    table = table_from_frame(frame.assign(y=3 * X[:, 0] + rng.normal(size=60)), "twins")
    return Analysis(prepare(Source(table, "twins"), ModelSpec()))


def test_forward_stop_counts_a_tie_as_one_test(many_twins):
    stop = many_twins.stop(0.5)
    assert stop.kept == [f"x{i}" for i in range(25)]
    assert not stop.exhausted


@pytest.mark.parametrize("lam", [-5, np.nan, np.inf, None])
def test_a_chosen_lambda_is_checked(many_twins, lam):
    with pytest.raises(PwlarsError, match="λ"):
        many_twins.model(0.5, "manual", lam)
