import ast
import re
import sys
from importlib.metadata import packages_distributions
from itertools import product
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pwlars.web.server.config import VARIABLES

ROOT = Path(__file__).parents[1]
# Needed only by pwlars.estimators, and offered as an extra.
OPTIONAL = {"scikit-learn"}
PLATFORMS = [
    ("linux", "x86_64"),
    ("linux", "aarch64"),
    ("win32", "AMD64"),
    ("darwin", "arm64"),
    ("darwin", "x86_64"),
]


def listed(*files):
    lines = [line for file in files for line in (ROOT / file).read_text().splitlines()]
    return [Requirement(line) for line in lines if line and not line.startswith("#")]


def imported(folder):
    modules = set()
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    return modules - {*sys.stdlib_module_names, "pwlars", "tests", "benchmarks"}


def test_everything_that_is_imported_is_required():
    providers = packages_distributions()
    for folder, files in {
        "pwlars": ["requirements.txt"],
        "tests": ["requirements.txt", "requirements-dev.txt"],
    }.items():
        required = {canonicalize_name(each.name) for each in listed(*files)} | OPTIONAL
        needed = {name for module in imported(folder) for name in providers.get(module, [module])}
        assert set(map(canonicalize_name, needed)) <= required, folder


@pytest.mark.parametrize(("system", "machine"), PLATFORMS)
def test_each_platform_gets_one_pin_that_meets_each_requirement(system, machine):
    pins = listed("constraints.txt")
    for python, needed in product(["3.11", "3.14", "3.15"], listed("requirements.txt")):
        where = {"sys_platform": system, "platform_machine": machine, "python_version": python}
        if needed.marker is None or needed.marker.evaluate(where):
            (version,) = [
                next(iter(pin.specifier)).version
                for pin in pins
                if canonicalize_name(pin.name) == canonicalize_name(needed.name)
                and (pin.marker is None or pin.marker.evaluate(where))
            ]
            assert version in needed.specifier


def test_compose_takes_every_documented_setting_from_an_ignored_file():
    compose = (ROOT / "compose.yaml").read_text()
    manual = (ROOT / "docs/deployment.md").read_text(encoding="utf-8")
    assert set(re.findall(r"PWLARS_\w+", manual)) == set(VARIABLES)
    assert set(re.findall(r"\$\{(\w+)", compose)) == set(VARIABLES)
    passed_in = set(re.findall(r"(\w+): \$\{\1:", compose))
    assert set(VARIABLES) - passed_in == {"PWLARS_HOST", "PWLARS_DATA_DIR"}
    assert ".env" in (ROOT / ".gitignore").read_text().split()
