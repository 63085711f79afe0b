"""Frames of every library, categories, single rows and sparse matrices."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from arro3.core import ChunkedArray, Table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import sparse

import pwlars
from pwlars import PwlarsError, PwlarsWarning
from pwlars.design import ModelSpec, build_design
from pwlars.files import table_from_frame

pytestmark = pytest.mark.filterwarnings("error")
INDICATORS = ["region = north", "region = south"]


def polars(frame):
    if isinstance(frame, pd.Series):
        return pl.Series(frame.name, frame.tolist())
    return pl.DataFrame(frame.to_dict("list"))


def arrow(frame):
    return (ChunkedArray if isinstance(frame, pd.Series) else Table).from_arrow(polars(frame))


def dummies(X):
    made = pd.get_dummies(X, prefix_sep=" = ", drop_first=True)
    return made[["rain", *INDICATORS, "dose", "fenced"]]


def lasso(X, y, **options):
    return pwlars.fit(X, y, 1, **options)[1]


@pytest.mark.parametrize("convert", [pd.DataFrame.copy, polars, arrow])
def test_every_library_gives_the_fit_of_indicators_and_predicts_by_name(farms, convert):
    X, y = farms
    path, expected = lasso(convert(X), y), lasso(dummies(X), y)
    assert_frame_equal(path.knots, expected.knots)
    assert_series_equal(path.coef(0.05), expected.coef(0.05))
    assert "“east” for “region”" in path.notes[0]
    southern = X[X["region"] == "south"].iloc[:, ::-1].assign(extra="?")
    predicted = expected.predict(dummies(X).loc[southern.index], 0.05)
    assert_allclose(path.predict(convert(southern), 0.05), predicted)


@pytest.mark.parametrize("convert", [polars, arrow])
def test_other_libraries_columns_serve_as_every_argument_by_row(farms, convert):
    X, y = farms
    X, y = X.sample(frac=1, random_state=0), y.sample(frac=1, random_state=0)
    rows = np.arange(len(X))
    by_row = {"weights": 1 + rows % 3, "offset": rows / 50, "folds": rows % 3}
    by_row["groups"] = [f"g{row % 12}" for row in rows]
    by_row = {name: pd.Series(values, X.index, name=name) for name, values in by_row.items()}
    expected = pwlars.cross_validate(X, y, 1, **by_row).errors
    converted = {name: convert(values) for name, values in by_row.items()}
    assert_frame_equal(pwlars.cross_validate(X, convert(y), 1, **converted).errors, expected)
    assert_frame_equal(pwlars.cross_validate(convert(X), y, 1, **converted).errors, expected)


def test_survival_in_polars():
    data = pwlars.load_dataset("gbsg2")
    X, y = data.X[:80], data.y[:80]
    expected = lasso(X, y, family="cox").knots
    assert_frame_equal(lasso(polars(X), polars(y), family="cox").knots, expected)


def test_columns_are_named_and_ordered_as_on_the_page(farms):
    X, y = farms
    X = X.assign(**{"region = north": X["rain"] ** 2, "fenced": np.where(X["fenced"], "b", "a")})
    design = build_design(table_from_frame(X.assign(crop=y), "farms"), ModelSpec("crop"))
    assert "region = north (2)" in design.X
    assert_series_equal(lasso(X, y).coef(0.02), lasso(design.X, y).coef(0.02))


def test_a_declared_order_sets_the_reference_and_codes_stay_levels(farms):
    X, y = farms
    order = ["west", "south", "north", "east"]
    enum = polars(X).with_columns(pl.col("region").cast(pl.Enum(order)))
    assert list(lasso(enum, y).coef(1).index[1:3]) == ["region = north", "region = east"]
    coded = X.assign(dose=pd.Categorical(X["dose"], [4, 3, 2, 1, 0]))
    path = lasso(coded, y)
    assert list(path.coef(1).index[3:7]) == [f"dose = {level}" for level in (3, 2, 1, 0)]
    for plain in (X, X.astype({"dose": float})):
        assert_allclose(path.predict(plain, 0.01), path.predict(coded, 0.01))


def test_numbers_held_as_objects_stay_numbers(farms):
    X, y = farms
    boxed = X.assign(dose=[Decimal(int(own)) for own in X["dose"]], rain=X["rain"].astype(object))
    assert_series_equal(lasso(boxed, y).coef(0.05), lasso(X, y).coef(0.05))


def test_a_column_stands_for_its_indicators(farms):
    X, y = farms
    adjusted = lasso(dummies(X), y, adjust_for=INDICATORS)
    assert_frame_equal(
        pwlars.refit(lasso(X, y, adjust_for="region"), 0.2), pwlars.refit(adjusted, 0.2)
    )
    assert_frame_equal(
        pwlars.cross_validate(X, y, 1, adjust_for=iter(["region"])).errors,
        pwlars.cross_validate(dummies(X), y, 1, adjust_for=INDICATORS).errors,
    )
    for factors, spelt_out in [
        ([1, 3, 2, 1], [1, 3, 3, 2, 1]),
        ({"region": 3}, [1, 3, 3, 1, 1]),
        ({"region = south": 5, "region": 3}, [1, 3, 5, 1, 1]),
    ]:
        expected = lasso(dummies(X), y, penalty_factors=spelt_out).knots
        assert_frame_equal(lasso(X, y, penalty_factors=factors).knots, expected)


def test_a_level_without_weight_is_no_level(farms):
    X, y = farms
    kept = X["region"] != "east"
    with pytest.warns(PwlarsWarning, match="weight of zero"):
        path = lasso(X, y, weights=kept)
    assert_series_equal(path.coef(0.05), lasso(X[kept], y[kept]).coef(0.05))


def test_labels_and_dates_are_left_out_aloud_and_not_needed_again(farms):
    X, y = farms
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(row) for row in range(len(X))]
    more = X.assign(name=[f"farm {row}" for row in X.index], sown=days)
    with pytest.warns(PwlarsWarning, match=r"“name” .has a different.*“sown” .holds dates") as said:
        path = lasso(more, y)
    assert said[0].filename == __file__
    assert_allclose(path.predict(X, 0.05), lasso(X, y).predict(X, 0.05))
    dated = lasso(more.drop(columns="name"), y, adjust_for="sown")
    counted = X.assign(sown=np.arange(len(X)))
    expected = lasso(counted, y, adjust_for="sown").predict(counted, 0.05)
    assert_allclose(dated.predict(more, 0.05), expected)


@pytest.mark.parametrize("columns", [["rain", "dose"], ["rain", "region", "dose"], ["region"]])
def test_a_single_row_in_any_form(farms, columns):
    X, y = farms
    path, row = lasso(X[columns], y), X[columns].iloc[4]
    expected = path.predict(X, 0.05)[[4]]
    for form in (row, X.iloc[4][::-1], row.to_dict(), row.tolist(), row.to_numpy(), polars(X)[4]):
        assert_allclose(path.predict(form, 0.05), expected, strict=True)


def test_one_dimension_is_still_a_column_where_the_fit_had_one(farms):
    X, y = farms
    for given in (X["rain"], X["rain"].to_numpy(), pd.DataFrame(X["rain"].to_numpy())):
        path = lasso(given, y)
        expected = path.intercept(0.1) + X["rain"] * path.coef(0.1).iloc[0]
        for column in (X["rain"], X["rain"].tolist()):
            assert_allclose(path.predict(column, 0.1), expected)


def test_matching_a_frame_by_position_is_never_silent(farms):
    X, y = farms
    X = X[["rain", "dose"]]
    path = lasso(X.to_numpy(), y)
    with pytest.warns(PwlarsWarning, match="by position") as said:
        assert_allclose(path.predict(polars(X), 0.1), path.predict(X.to_numpy(), 0.1))
    assert said[0].filename == __file__


def test_sparse_matrices_within_the_cell_limit(farms):
    X, y = dummies(farms[0]).to_numpy(float), farms[1]
    path = lasso(sparse.csc_matrix(X), y)
    assert_allclose(path.predict(sparse.coo_array(X), 0.1), lasso(X, y).predict(X, 0.1))
    with pytest.raises(PwlarsError, match=r"sparse matrix has 10,000 rows.*50,000,000 cells"):
        lasso(sparse.eye_array(10_000), np.arange(10_000))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X: X.assign(region="west")[:2], "“region” has “west”, which .* rows 1 and 2"),
        (lambda X: X.assign(region=None), "region has a missing value .* row 1"),
        (lambda X: X.assign(dose="high"), "takes “dose” as numbers"),
        (lambda X: polars(X).drop("dose"), "lacks dose"),
        (lambda X: X.iloc[0].drop("rain"), "lacks rain"),
        (lambda X: [1, "north"], "2 columns but the fit had 4"),
        (lambda X: X[["rain", *X]], "several columns named rain"),
        (lambda X: 3, "Pass a table, or one of its rows"),
    ],
)
def test_new_rows_that_cannot_be_predicted(farms, change, message):
    with pytest.raises(PwlarsError, match=message):
        lasso(*farms).predict(change(farms[0]), 0.1)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda X: polars(X).lazy(), {}, "Collect it first"),
        (lambda X: X.assign(region=X["region"].shift()), {}, "region has a missing .* row 1"),
        (lambda X: arrow(X.assign(dose=[None, *X["dose"][1:]])), {}, "dose has a missing"),
        (lambda X: X.assign(wait=pd.Timedelta("1h")), {}, "“wait” holds values such as"),
        (lambda X: X.assign(tags=[[1]] * len(X)), {}, "“tags” holds values such as"),
        (lambda X: X.assign(a="x"), {"adjust_for": "a"}, "Cannot adjust for “a”: it has only one"),
        (lambda X: X, {"adjust_for": "regio"}, "no such column"),
        (lambda X: X, {"penalty_factors": [1] * 5}, "X has 4 columns but"),
        (lambda X: X, {"penalty_factors": {"regio": 2}}, "no such column"),
        (lambda X: X, {"weights": [1, 2]}, "60 rows but weights has 2"),
        (lambda X: X[:0], {}, "0 rows"),
    ],
)
def test_frames_that_cannot_be_fitted(farms, change, options, message):
    with pytest.raises(PwlarsError, match=message):
        lasso(change(farms[0]), farms[1], **options)
