"""What the first release gave, and every later one must give. Never regenerate these figures."""

import json
import shutil
from pathlib import Path

import pytest

from pwlars.web.app import create_app
from pwlars.web.link import LINK_VERSION
from pwlars.web.server.config import read_config
from tests.released import links, program

HERE = Path(__file__).parent


def recorded(name):
    return json.loads((HERE / name).read_text(encoding="utf-8"))


def assert_same(found, expected, place="result"):
    if isinstance(expected, dict):
        assert list(found) == list(expected), place
        for key, value in expected.items():
            assert_same(found[key], value, f"{place}[{key!r}]")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, value in enumerate(expected):
            assert_same(found[index], value, f"{place}[{index}]")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-11, nan_ok=True), place
    else:
        assert found == expected, place


@pytest.mark.parametrize("part", program.PARTS)
def test_program_gives_its_released_numbers(part):
    assert_same(part(), recorded("program.json")[part.__name__])


def test_reports_choose_the_released_models(tmp_path):
    assert program.reports(tmp_path) == recorded("program.json")["reports"]


@pytest.mark.parametrize("name", links.LINKS)
def test_version_1_link_shows_what_it_showed(name, tmp_path):
    shutil.copytree(HERE / "uploads", tmp_path / "uploads")
    server = create_app(read_config({"PWLARS_DATA_DIR": str(tmp_path)})).server
    try:
        found = links.shown(server.test_client().post, links.LINKS[name], LINK_VERSION)
    finally:
        server.extensions["pwlars"].jobs.close()
    assert_same(found, recorded("links.json")[name])
