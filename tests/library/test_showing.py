"""Plots, and the displays in a notebook and a terminal."""

import pickle
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plotly.graph_objects import Figure

import pwlars
from tests.oracles import unpacked


def traces(figure):
    assert isinstance(figure, Figure)
    return {trace.get("name"): trace for trace in figure.to_dict()["data"]}


def outcome(y, family):
    return {
        "gaussian": y,
        "binomial": y > y.median(),
        "poisson": np.round(np.exp(y / 3)),
        "cox": np.column_stack([np.exp(-y / 3), np.arange(len(y)) % 4 > 0]),
    }[family]


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_plots_draw_the_results_own_numbers(farms, family):
    X, y = farms[0], outcome(farms[1], family)
    grid = pwlars.fit(X, y, [1, 0.4], family=family)
    curve = traces(grid[0.4].plot(units="data"))["region = south"]
    for lam, drawn in zip(unpacked(curve["x"])[5::20], unpacked(curve["y"])[5::20], strict=True):
        assert drawn == pytest.approx(grid[0.4].coef(lam)["region = south"], rel=1e-4)

    steps = grid.plot(units="data").layout.sliders[0].steps
    assert [step.label for step in steps] == ["0.40", "1.00"]
    restyle = steps[0].args[0]
    assert restyle["y"][restyle["name"].index("region = south")] == curve["y"]

    validation = pwlars.cross_validate(X, y, [1, 0.4], 3, family=family)
    for alpha in (None, 1):
        drawn, best = traces(validation.plot(alpha)), validation.minimum(alpha)
        assert_allclose([unpacked(drawn["minimum"][own])[0] for own in "xy"], best[1:3], rtol=1e-6)
        assert ("least error" in drawn) == (alpha is None)


def test_a_model_is_marked_where_it_lies_or_not_at_all(prostate):
    path = pwlars.fit(prostate.X, prostate.y, 1)[1]
    assert path.plot(0.1).layout.shapes[0].x0 == pytest.approx(0.1)
    beyond = path.plot(50).layout
    assert not beyond.shapes
    assert "outside" in beyond.title.subtitle.text
    for bad in ({"lam": -1}, {"x_axis": "steps"}, {"units": "raw"}, {"axes": "free"}):
        with pytest.raises(pwlars.PwlarsError, match="must be"):
            path.plot(**bad)


def test_names_stay_text(farms):
    X, y = farms
    name = "<img src=x>\x1b[2J & $a$"
    grid = pwlars.fit(X.rename(columns={"dose": name}).assign(**{"<b>": ["<i>", "x"] * 30}), y, 1)
    for result in (grid, grid[1]):
        page = ElementTree.fromstring(result._repr_html_().replace("\x1b", ""))
        assert "<img src=x>[2J & $a$" in "".join(page.itertext())
        assert not {"img", "b", "i"} & {element.tag for element in page.iter()}
        assert "<img src=x> [2J" in repr(result)
    assert "<img" not in str(grid.plot().to_dict())


def test_displays_are_short_and_quiet():
    data = pwlars.load_dataset("gasoline")
    grid = pwlars.fit(data.X, data.y, np.arange(1, 9) / 8, max_knots=12)
    assert len(repr(grid).splitlines()) == 8
    lines = repr(grid[1]).splitlines()
    assert lines[2].endswith(grid[1].knots["predictor"][0])
    assert lines[12:] == ["… and 2 more steps in .knots.", *grid[1].notes]
    validation = pwlars.cross_validate(data.X, data.y, 1, 3, max_knots=3)
    with warnings.catch_warnings(action="error"):
        assert "still falling" in repr(validation)
    assert repr(pickle.loads(pickle.dumps(validation))) == repr(validation)
