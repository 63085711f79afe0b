import base64

import numpy as np
import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pwlars
from pwlars.analysis import Analysis, bundled_source, prepare
from pwlars.design import ModelSpec
from pwlars.figures import across, correlations, resampling, steps, teaching, theme
from pwlars.figures.checks import checks
from pwlars.figures.path_plot import PathPainter
from pwlars.figures.samples import Look
from pwlars.figures.scene import scene_of


def analysis_of(name):
    return Analysis(prepare(bundled_source(name), ModelSpec()))


@pytest.fixture(scope="module")
def analysis():
    return analysis_of("prostate")


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"]).astype(float)


def draw(analysis, alpha, look):
    curve = analysis.curve(alpha)
    return PathPainter(scene_of(analysis), look).draw(
        curve, steps.p_values(curve.solution, analysis.noise())
    )


@pytest.mark.parametrize("name", ["prostate", "diabetes-quadratic"])
def test_drawn_lines_are_the_true_curves(name):
    analysis, data = analysis_of(name), pwlars.load_dataset(name)
    plot = draw(analysis, 0.1, Look("linear", "data", fixed=False))
    path = pwlars.fit(data.X, data.y, 0.1, data.convention)[0.1]
    scale = path.coef(0).abs().max()
    for column, (index, start, end) in list(plot.spans.items())[::5]:
        x, y = (numbers(plot.figure["data"][index][axis])[start:end] for axis in "xy")
        if index:  # Coloured lines are true between their points too.
            x, y = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
        x, y = x[np.isfinite(y)][::4], y[np.isfinite(y)][::4]
        true = [path.coef(lam).iloc[column] for lam in x]
        np.testing.assert_allclose(y, true, atol=1e-3 * scale)


def test_axes_and_colours_stay_put_and_exits_look_different(analysis):
    figures = [draw(analysis, alpha, Look()).figure for alpha in (1, 0.73, 0.5, 0.1)]
    assert all(figure["layout"] == figures[0]["layout"] for figure in figures)
    colours = [{t["name"]: t["line"]["color"] for t in f["data"] if "line" in t} for f in figures]
    assert all(own == colours[0] for own in colours)
    assert figures[2]["data"][-1]["marker"]["symbol"].count("x") == 2


@pytest.mark.parametrize("name", ["prostate", "gasoline"])
def test_region_map_names_the_active_set_at_random_points(name):
    analysis, data = analysis_of(name), pwlars.load_dataset(name)
    bars = across.region_map(list(analysis.grid().values()), scene_of(analysis))["data"][0]
    grid, generator = (
        pwlars.fit(data.X, data.y, convention=data.convention),
        np.random.default_rng(0),
    )
    for i in generator.integers(len(bars["x"]), size=150):
        slopes = grid[bars["x"][i]].coef(
            10 ** (bars["base"][i] + generator.random() * bars["y"][i])
        )
        named = ", ".join(bars["customdata"][i].split("<br>")[1:]).split(", ")
        assert set(filter(None, named)) == set(slopes.index[slopes != 0])
        assert bars["marker"]["color"][i] == np.count_nonzero(slopes)


def test_order_plot_gives_the_papers_orders(analysis):
    solutions = [curve.solution for curve in analysis.grid().values()]
    lines = [t for t in across.order_plot(solutions, scene_of(analysis))["data"] if "line" in t]
    at_half = {numbers(t["y"])[np.isclose(numbers(t["x"]), 0.5)][0]: t["name"] for t in lines}
    order = ["lcavol", "svi", "lweight", "lcp", "pgg45", "lbph", "gleason", "age"]
    assert [at_half[rank] for rank in range(1, 9)] == order


def test_figures_fit_plotlys_schema(analysis):
    model, scene = analysis.model(0.5, "1se"), scene_of(analysis)
    solutions = [curve.solution for curve in analysis.grid().values()]
    for figure in [
        *(draw(analysis, 0.5, Look(x)).figure for x in ("log", "linear", "l1")),
        across.order_plot(solutions, scene),
        resampling.error_map(analysis.cross_validation(), model),
        resampling.error_curve(analysis.cross_validation(), model),
        resampling.stability_bars(analysis.stability(model.alpha, model.lam), model, scene),
        *checks(analysis, model).figures.values(),
        correlations.correlation_map(analysis.study),
    ]:
        assert len(go.Figure(figure).data) == len(figure["data"])


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=12))
def test_labels_keep_their_order_and_their_distance(wanted):
    placed = theme.spread(np.array(wanted), 0.1, -1, 1)[np.argsort(wanted, kind="stable")]
    assert np.all(np.diff(placed) > 0.1 - 1e-12)
    assert np.abs(placed).max() <= 1 + 1e-12


@pytest.mark.parametrize("alpha", [0.01, 0.5, 1])
def test_penalty_outline_has_one_penalty(alpha):
    beta = np.array(teaching.penalty_outline(alpha))
    penalty = alpha * np.abs(beta).sum(axis=0) + (1 - alpha) / 2 * (beta**2).sum(axis=0)
    np.testing.assert_allclose(penalty, (1 + alpha) / 2)


def test_short_names_stay_distinct():
    names = [
        f"Soil nitrogen concentration at {time} (mg per kg dry soil)"
        for time in ("sowing", "harvest")
    ]
    short = theme.short_names([*names, "Cement (component 1)(kg in a mixture)", "age"])
    assert list(short.values()) == ["Soil n…sowing…", "Soil n…harvest…", "Cement…"]
    grid = [f"{'measurement ' * 3}{a}{' of something' * 3} {b}" for a in "ab" for b in "ab"]
    assert len({theme.short_names(grid).get(name, name) for name in grid}) == 4
