"""The page in Chromium: start-up, slider steps, first paths on wide data, and what is sent."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from selenium import webdriver
from selenium.webdriver import Keys

from benchmarks import workloads
from benchmarks.timing import verdict
from tests.browser.page import Page, chromium_options
from tests.servers import link, server, upload

EMPTY_APP = (sys.executable, str(Path(__file__).with_name("empty_app.py")))
A_PATH = "#path-plot .scatterlayer path"
WAIT_FOR = """
const [selector, done] = arguments;
const check = () => document.querySelector(selector)
  ? requestAnimationFrame(() => setTimeout(() => done(performance.now()))) : setTimeout(check, 5);
check();
"""
# Both are timed from a key press to the task after the next paint.
TIME_KEYS = """
window.times = [];
addEventListener('keydown', (event) => {
  const figure = window.bare?.shift();
  if (figure) event.preventDefault();
  requestAnimationFrame(() => {
    if (figure) Plotly.react(window.graph, figure.data, figure.layout, window.config);
    const channel = new MessageChannel();
    channel.port1.onmessage = () => times.push(performance.now() - event.timeStamp);
    channel.port2.postMessage(0);
  });
}, true);
"""
KEEP_FIGURE = """
const {data, layout} = window.graph = arguments[0];
window.config = JSON.parse(document.getElementById('boot').textContent).plotConfig;
(window.kept ??= []).push(structuredClone({data, layout}));
"""
FRAME_BYTES = """
return Math.max(...performance.getEntriesByType('resource')
  .filter((entry) => entry.name.includes('/frames')).map((entry) => entry.encodedBodySize));
"""
STEPS = 30


def browser() -> webdriver.Chrome:
    driver = webdriver.Chrome(chromium_options())
    driver.set_script_timeout(180)
    return driver


def launch_seconds(folder: Path, selector: str, **options) -> float:
    """From starting the server to a picture, in a browser that has nothing cached."""
    with browser() as driver:
        time.sleep(2)  # Let the browser finish starting.
        start = time.perf_counter()
        with server(folder, **options) as process:
            driver.get(process.url)
            driver.execute_async_script(WAIT_FOR, selector)
            return time.perf_counter() - start


def start_up(folder: Path) -> None:
    pairs = [
        (launch_seconds(folder, A_PATH), launch_seconds(folder, ".main-svg", command=EMPTY_APP))
        for _ in range(5)
    ]
    ours, empty = map(median, zip(*pairs, strict=True))
    ratio = ours / empty
    print(f"Warm start: {ours:.2f} s, {ratio:.2f}× an empty Dash app ({verdict(ratio <= 2)})")


def slider(page: Page, name: str, dataset: str) -> None:
    page.open(dataset=dataset, entries=1)
    size, slider, graph = (
        page.js(FRAME_BYTES),
        page.find("#alpha-slider input"),
        page.graph("path-plot"),
    )
    page.js(TIME_KEYS)

    def press(key: str, after=lambda: None) -> float:
        page.js("times.length = 0")
        for done in range(STEPS):
            slider.send_keys(key)
            page.until(lambda done=done: page.js("return times.length") > done)
            after()
        return median(page.js("return times"))

    press(Keys.LEFT, lambda: page.js(KEEP_FIGURE, graph))
    ours = press(Keys.RIGHT)
    page.settle()
    page.js("window.bare = kept.reverse()")
    bare = press(Keys.LEFT)
    print(
        f"{name}: slider step {ours:.1f} ms, {ours / bare:.2f}× a bare Plotly.react "
        f"({verdict(ours <= 1.5 * bare)}); "
        f"all frames {size / 2**20:.2f} MB ({verdict(size < 5 * 2**20)})",
        flush=True,
    )


def screen_seconds(page: Page, content: bytes, selector: str, **view: str) -> float:
    """From opening a link, with the page's own files cached. Each upload is fitted anew."""
    address = link(dataset=upload(page.url, content)["dataset"], **view)
    page.driver.get("about:blank")
    time.sleep(2)  # Let the work for the page before stop.
    page.driver.get(f"{page.url}/#{address}")
    return page.driver.execute_async_script(WAIT_FOR, selector) / 1000


def main() -> None:
    arrays = {
        "Prostate": workloads.bundled("prostate"),
        "Gasoline": workloads.bundled("gasoline"),
        "NCI60": workloads.nci60(),
        "Breast cancer, yes/no": workloads.bundled("breast-cancer"),
    }
    files = {name: workloads.as_csv(X, y) for name, (X, y) in arrays.items()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start_up(folder)
        with server(folder) as process, browser() as driver:
            page = Page(driver, process.url, folder)
            page.open()
            first = {
                name: median(screen_seconds(page, content, A_PATH) for _ in range(5))
                for name, content in files.items()
            }
            for name, taken in first.items():
                ratio = taken / first["Prostate"]
                print(
                    f"{name}: first path {taken:.2f} s, "
                    f"{ratio:.2f}× prostate ({verdict(ratio <= 2)})"
                )
            for name, content in files.items():
                slider(page, name, upload(process.url, content)["dataset"])


if __name__ == "__main__":
    main()
