"""What the library puts into a notebook, on a page from another origin."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from selenium.webdriver import ActionChains

import pwlars

DRAWN = """
const graph = document.querySelector('.js-plotly-plot');
return graph._fullData.filter((own) => own.visible === true)
  .map((own) => [own.mode, own.line?.color, own.text, Array.from(own.y, String)]);
"""


@pytest.fixture
def show(visitor, tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        page = visitor(f"http://127.0.0.1:{server.server_port}")

        def show(html):
            head = '<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,">'
            (tmp_path / "cell.html").write_text(head + html, encoding="utf-8")
            page.driver.get(f"{page.url}/cell.html")
            return page

        yield show
        server.shutdown()


def test_the_slider_of_a_grid_draws_each_path_without_a_server(show, prostate):
    grid = pwlars.fit(prostate.X, prostate.y, [1, 0.1], max_knots=5)
    alone = grid[0.1].plot().to_html(full_html=False, include_plotlyjs=False)
    page = show(grid.plot().to_html(full_html=False) + alone)
    rail, of_lasso = page.find(".slider-rail-touch-rect"), page.js(DRAWN)
    ActionChains(page.driver).move_to_element_with_offset(rail, -300, 0).click().perform()
    page.until(lambda: "0.10" in page.text(".gtitle"))
    expected = page.js(
        DRAWN.replace("Selector('.js-plotly-plot')", "SelectorAll('.js-plotly-plot')[1]")
    )
    assert page.js(DRAWN) == expected != of_lasso
    assert page.label_faults() == []


def test_the_dashboard_works_inside_a_frame(show, prostate):
    with pwlars.explore(prostate.X.assign(psa=prostate.y), "psa", block=False) as dashboard:
        page = show(dashboard._repr_html_())
        page.driver.switch_to.frame(page.find("iframe"))
        page.until(lambda: page.order()[:1] == ["lcavol"])
        page.settle()
        assert page.text("#dataset") == "DataFrame"
        assert "frame:" not in page.js("return JSON.stringify(localStorage)")
        page.driver.get("about:blank")
