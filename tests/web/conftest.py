import io

import pytest

from pwlars.web.app import create_app
from pwlars.web.server.config import read_config
from tests.servers import CLIENT, finish


class Site:
    """The application behind Flask's test client."""

    def __init__(self, folder, **variables):
        app = create_app(read_config({"PWLARS_DATA_DIR": str(folder), **variables}))
        self.client, self.workspace = app.server.test_client(), app.server.extensions["pwlars"]

    def task(self, name, **view):
        return finish(self.client.post, name, **view).json

    def post(self, route, **body):
        return self.client.post(f"/_page/{route}", json=body, headers=CLIENT)

    def send(self, route, content, name="data.csv", **form):
        form["file"] = (io.BytesIO(content), name)
        return self.client.post(f"/_page/{route}", data=form, headers=CLIENT)


@pytest.fixture
def make_site(tmp_path):
    sites = []

    def make(**variables):
        sites.append(Site(tmp_path, **variables))
        return sites[-1]

    yield make
    for site in sites:
        site.workspace.jobs.close()


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture
def csv(prostate):
    return prostate.X.assign(lpsa=prostate.y).to_csv(index=False).encode()
