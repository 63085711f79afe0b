import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hadamard

import pwlars
from pwlars import PwlarsError, PwlarsWarning
from tests.oracles import design, probes, violation

ORTHOGONAL = hadamard(16)[:, 1:].astype(float)


def events(path):
    return list(zip(path.knots["event"], path.knots["predictor"], strict=True))


@pytest.mark.parametrize("alpha", [1, 0.5])
def test_tied_predictors_share_a_knot_and_a_test(alpha):
    X, y = ORTHOGONAL[:, :4], ORTHOGONAL[:, :5] @ [2, -2, 2, 1, 0.5]
    path = pwlars.fit(X, y, alpha, "paper")[alpha]
    table = pwlars.covariance_test(path, sigma=1)
    np.testing.assert_allclose(table["lambda"] * alpha, [8, 8, 8, 4])
    assert table["tied"].tolist() == [True, True, True, False]
    # Each of three unit-length columns adds c·(c − γ′) = 8·(8 − 4).
    np.testing.assert_allclose(table["statistic"], [96, 96, 96, 16])
    np.testing.assert_allclose(path.coef(0), [2, -2, 2, 1])


def test_duplicates_share_their_coefficient_or_are_aliased(prostate):
    X = prostate.X.assign(again=3 - 2 * prostate.X["svi"])
    grid = pwlars.fit(X, prostate.y, [1, 0.99, 0.3])
    for alpha in (0.99, 0.3):
        for lam in probes(grid[alpha]):
            slopes = grid[alpha].coef(lam)
            assert slopes["svi"] == pytest.approx(-2 * slopes["again"], abs=1e-10)
    assert events(grid[1]) == events(pwlars.fit(prostate.X, prostate.y, 1)[1])
    assert "keeps out: again." in grid[1].notes[0]


def test_one_of_a_full_set_of_dummies_is_aliased():
    X = pd.DataFrame(np.eye(3)[np.arange(30) % 3], columns=["a", "b", "c"])
    y = X @ [5, 0, 1] + np.random.default_rng(0).normal(0, 0.1, 30)
    path = pwlars.fit(X, y, 1)[1]
    assert events(path) == [("enter", "a"), ("enter", "b")]
    assert "keeps out: c." in path.notes[0]


def test_several_leave_at_once_and_return_with_the_other_sign():
    data = pwlars.load_dataset("diabetes")
    block = (data.X - data.X.mean()).to_numpy()
    y = (data.y - data.y.mean()).to_numpy()
    path = pwlars.fit(np.kron(np.eye(2), block), np.tile(y, 2), 1)[1]
    exits, returns = path.knots.iloc[-4:-2], path.knots.iloc[-2:]
    assert events(path)[-4:] == [
        ("leave", "x7"),
        ("leave", "x17"),
        ("enter", "x7"),
        ("enter", "x17"),
    ]
    assert exits["lambda"].nunique() == returns["lambda"].nunique() == 1
    assert path.coef(exits["lambda"].iloc[0] * 1.5)["x7"] < 0 < path.coef(0)["x7"]


@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-8, 0), (1e9, 0), (1e-200, 0), (1e200, 0), (1, 1e7)]
)
def test_units_do_not_change_the_events(prostate, scale, shift):
    plain = pwlars.fit(prostate.X, prostate.y, [1, 0.1])
    X = prostate.X.assign(lcp=prostate.X["lcp"] * scale + shift)
    changed = pwlars.fit(X, prostate.y * scale + shift, [1, 0.1])
    for alpha, path in changed.items():
        assert events(path) == events(plain[alpha])
        ours, theirs = pwlars.covariance_test(path), pwlars.covariance_test(plain[alpha])
        np.testing.assert_allclose(ours["lambda"] / scale, theirs["lambda"], rtol=1e-6)
        np.testing.assert_allclose(ours["p_value"], theirs["p_value"], atol=1e-6)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
@pytest.mark.parametrize("kind", ["correlated", "collinear", "tied"])
def test_paper_convention_is_solved_at_extreme_scales(kind, scale):
    X, y = design(kind, 3)
    for path in pwlars.fit(X, y * scale, [1, 0.5, 0.01], "paper").values():
        assert max(violation(path, X, y * scale, lam) for lam in probes(path)) < 1e-9


def test_constant_column_is_named_but_a_tiny_one_is_kept(prostate):
    X = prostate.X.assign(flat=0.1, lcavol=prostate.X["lcavol"] * 1e-30)
    with pytest.warns(PwlarsWarning, match="constant: flat"):
        path = pwlars.fit(X, prostate.y, 1)[1]
    assert path.knots["predictor"][0] == "lcavol"
    assert path.coef(0)["flat"] == 0


@pytest.mark.parametrize("alpha", [1, 0.5, 0.01])
def test_full_rank_path_ends_at_least_squares(prostate, alpha):
    path = pwlars.fit(prostate.X, prostate.y, alpha)[alpha]
    expected = np.linalg.lstsq(np.column_stack([np.ones(67), prostate.X]), prostate.y)[0]
    np.testing.assert_allclose([path.intercept(0), *path.coef(0)], expected, rtol=1e-10)
    assert not path.cut


def test_nearly_collinear_columns_keep_their_digits():
    data = pwlars.load_dataset("diabetes-quadratic")
    expected = np.linalg.lstsq(np.column_stack([np.ones(442), data.X]), data.y)[0]
    np.testing.assert_allclose(pwlars.fit(data.X, data.y, 1)[1].coef(0), expected[1:], atol=2e-8)


@pytest.mark.parametrize("decimals", range(3, 13))
def test_a_rounded_total_gives_a_true_path_as_far_as_it_goes(decimals):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(50, 4))
        y = X[:, 0] + rng.normal(size=50)
        X = np.column_stack([X, X[:, 0] + X[:, 1], 2.54 * X[:, 3]]).round(decimals)
        for alpha, path in pwlars.fit(X, y, [1, 0.9, 0.4]).items():
            ends = probes(path)
            assert max(violation(path, X, y, lam) for lam in ends) < (3e-6 if alpha == 1 else 1e-8)
            assert ends.min() < 1e-4 * ends.max()
            assert path.cut == any("nearly collinear" in note for note in path.notes)


def test_hundreds_of_duplicates_enter_together(prostate):
    X = np.column_stack([prostate.X] + [prostate.X["lcavol"]] * 150)
    path = pwlars.fit(X, prostate.y, 0.5, max_knots=1)[0.5]
    assert (len(path.knots), path.knots["lambda"].nunique()) == (151, 1)
    assert max(violation(path, X, prostate.y, lam) for lam in probes(path)) < 1e-9


def test_any_collection_of_alphas_will_do(prostate):
    for alphas in ({0.1, 1}, iter([1, 0.1]), np.array([0.1, 1], dtype="float32")):
        assert list(pwlars.fit(prostate.X, prostate.y, alphas, max_knots=10**20)) == [1, 0.1]
    with pytest.warns(PwlarsWarning, match="matched by position"):
        pwlars.fit(prostate.X.iloc[:50], prostate.y.iloc[10:60], 1)


def test_wide_lasso_stops_at_the_rank_and_the_elastic_net_is_cut():
    X, y = design("screened", 1)
    grid = pwlars.fit(X, y, [1, 0.1])
    assert not grid[1].cut
    assert np.count_nonzero(grid[1].coef(0)) == len(y) - 1
    assert grid[0.1].cut
    assert "cut after 100 steps" in grid[0.1].notes[0]
    assert violation(grid[0.1], X, y, grid[0.1].knots["lambda"].min() / 10) < 1e-9


def test_last_entry_of_a_cut_path_gets_its_own_test(prostate):
    cut, whole = (pwlars.fit(prostate.X, prostate.y, 0.5, max_knots=k)[0.5] for k in (3, None))
    assert pwlars.covariance_test(cut).equals(pwlars.covariance_test(whole).head(3))


@pytest.mark.parametrize("kind", ["correlated", "screened"])
@pytest.mark.parametrize("alpha", [1, 0.5])
def test_noise_free_response_has_a_path_but_no_p_values(kind, alpha):
    X, _ = design(kind, 11)
    path = pwlars.fit(X, 3 * X[:, 1], alpha)[alpha]
    table = pwlars.covariance_test(path)
    assert table["predictor"][0] == "x2"
    assert table["p_value"].isna().all()
    assert "fit the response exactly" in table.attrs["notes"][0]
    assert max(violation(path, X, 3 * X[:, 1], lam) for lam in probes(path)) < 1e-9


def test_one_predictor_gives_one_knot(prostate):
    table = pwlars.covariance_test(pwlars.fit(prostate.X["lcavol"], prostate.y)[0.5])
    assert table["predictor"].tolist() == ["lcavol"]
    assert table["p_value"][0] < 1e-6


X5 = np.random.default_rng(0).normal(size=(5, 2))
Y5 = np.arange(5.0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alphas": 0}, "ridge regression, which has no knots"),
        ({"alphas": [0.5, 1.5]}, "at most 1, not 1.5"),
        ({"alphas": [np.nan]}, "above 0"),
        ({"alphas": ["half"]}, "must be a number"),
        ({"alphas": 1e-160}, "swamps"),
        ({"adjust_for": 0}, "no such column"),
        ({"alphas": []}, "empty"),
        ({"y": np.ones(5)}, "response is constant"),
        ({"y": Y5[:4]}, "5 rows but y has 4"),
        ({"y": X5}, "one response"),
        ({"y": [0, 1, np.inf, 2, 3]}, "y has an infinite value in row 3"),
        ({"X": np.where(X5[1, 1] == X5, np.nan, X5)}, r"x2 has a missing value \(NaN\) in row 2"),
        ({"X": X5[:2], "y": Y5[:2]}, "2 rows"),
        ({"X": X5 * 1j}, "real numbers"),
        ({"X": np.ones((5, 2))}, "Every predictor is constant"),
        ({"X": pd.DataFrame({"a": list("vwxyz")})}, "“a” .has a different value in every row"),
        ({"X": pd.DataFrame(X5, columns=["a", "a"])}, "several columns named a"),
        ({"X": pd.DataFrame(X5), "y": pd.Series(Y5)[::-1]}, "different order"),
        ({"convention": "R"}, "'glmnet' or 'paper'"),
        ({"method": "fast"}, "'exact' or 'published'"),
        ({"max_knots": 0}, "at least 1"),
        ({"adjust_for": "age"}, "no such column"),
        ({"adjust_for": ["x1", "x2"]}, "Every column is a covariate"),
        ({"X": X5[:, [0, 0, 1]], "adjust_for": ["x1", "x2"]}, "x2 is collinear"),
        ({"X": np.eye(5)[:, :4], "adjust_for": ["x1", "x2", "x3"]}, "degrees of freedom"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(PwlarsError, match=message):
        pwlars.fit(**{"X": X5, "y": Y5, **changes})


def test_grid_lookup_and_prediction_by_name(prostate):
    grid = pwlars.fit(prostate.X, prostate.y)
    assert len(grid) == 100
    assert grid[0.1 + 0.2].alpha == 0.3
    assert 0.123 not in grid
    with pytest.raises(PwlarsError, match="not on this grid"):
        grid[0.123]
    path, shuffled = grid[0.5], prostate.X_test.iloc[:, ::-1].assign(extra="text")
    np.testing.assert_allclose(
        path.predict(shuffled, 0.1), path.predict(prostate.X_test.values, 0.1)
    )
    with pytest.raises(PwlarsError, match="lacks age"):
        path.predict(shuffled.drop(columns="age"), 0.1)
