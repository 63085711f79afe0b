import pytest

from pwlars.web.app import create_app
from pwlars.web.server.config import read_config
from tests.browser.page import Page
from tests.servers import need


@pytest.fixture(autouse=True, scope="session")
def _browser():
    need("chromedriver")


@pytest.fixture
def page(dash_duo, tmp_path):
    """The dashboard in Chromium. A console error that the test did not take fails it."""
    app = create_app(read_config({"PWLARS_DATA_DIR": str(tmp_path / "store")}))
    dash_duo.start_server(app)
    page = Page(dash_duo.driver, dash_duo.server_url, tmp_path)
    page.open()
    yield page
    errors = page.console_errors()
    dash_duo.driver.get("about:blank")
    app.server.extensions["pwlars"].jobs.close()
    assert errors == []
