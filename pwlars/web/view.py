"""Everything that decides what the page shows, and the link format that holds it.

A link is URL-encoded name=value pairs after the #, so it never reaches a log or a proxy. Lists of
column names are JSON. Values at their default are left out, so a default must never change
within a version. The version comes last: a link that was cut short is then seen to be damaged.
"""

import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Literal
from urllib.parse import parse_qsl

from pwlars import files
from pwlars.analysis import FIRST_TESTS, RULES, Settings
from pwlars.design import ModelSpec
from pwlars.errors import PwlarsError
from pwlars.figures.path_plot import UNITS, X_AXES, Look
from pwlars.paths.inputs import DEFAULT_ALPHAS
from pwlars.paths.problem import CONVENTIONS
from pwlars.paths.walk import METHODS
from pwlars.simulation.designs import STRUCTURES, Scenario
from pwlars.simulation.study import Experiment

LINK_VERSION = "1"
MAX_KNOTS = 500
MAX_FOLDS = 100
MAX_ENTRIES = 500
TABS = {
    "paths": "Paths",
    "across": "Across α",
    "model": "Model",
    "data": "Data",
    "simulate": "Simulate",
    "guide": "Guide",
}

Parser = Callable[[str], Any]  # Raises ValueError with what it expects.


def _number(least: float = -math.inf, most: float = math.inf, expected: str = "a number") -> Parser:
    def parse(text: str) -> float:
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            raise ValueError(expected + ", with a decimal point" * ("," in text)) from None
        if not (math.isfinite(value) and least <= value <= most):
            raise ValueError(expected)
        return value

    return parse


def _whole(least: int = 0, most: int = 999_999_999) -> Parser:
    def parse(text: str) -> int:
        if not (re.fullmatch(r"[0-9]{1,9}", text.strip()) and least <= int(text) <= most):
            raise ValueError(f"a whole number from {least:,} to {most:,}")
        return int(text)

    return parse


def _one_of(*choices: str) -> Parser:
    def parse(text: str) -> str:
        if text not in choices:
            raise ValueError(f"one of {', '.join(choices)}")
        return text

    return parse


def _list_of(parse_item: Parser, most: int, expected: str) -> Parser:
    def parse(text: str) -> tuple:
        # "1,5" might be one number or two, so a comma needs a space after it.
        items = re.split(r"[,;]?\s+|;", text.strip()) if text.strip() else []
        try:
            if len(items) <= most:
                return tuple(map(parse_item, items))
        except ValueError:
            pass
        raise ValueError(f"up to {most} {expected}, with a space after each comma")

    return parse


def _optional(parse: Parser) -> Parser:
    return lambda text: parse(text) if text.strip() else None


def _grid_alpha(text: str) -> float:
    expected = "one of 1, 0.99, … 0.01"
    if (value := _number(expected=expected)(text)) not in DEFAULT_ALPHAS:
        raise ValueError(expected)
    return value


def _names(text: str) -> tuple[str, ...]:
    try:
        names = json.loads(text)
    except (ValueError, RecursionError):
        names = None
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ValueError("a list of column names")
    return tuple(names)


def _setting(label: str, default: str, parse: Parser) -> Any:
    return field(default=parse(default), metadata={"label": label, "text": default, "parse": parse})


_TEXT = _optional(str)
_POSITIVE = _number(1e-300, expected="a positive number")
_ALPHAS = _list_of(_grid_alpha, 6, "values out of 1, 0.99, … 0.01")


@dataclass(frozen=True)
class View:
    """A link, parsed and checked. A control whose id is a field's name is bound to that field."""

    dataset: str = _setting("The data set", "prostate", str)
    sheet: str | None = _setting("The sheet", "", _TEXT)
    separator: str | None = _setting(
        "The separator", "", _optional(_one_of(*files.SEPARATORS.values()))
    )
    decimal: str | None = _setting(
        "The decimal mark", "", _optional(_one_of(*files.DECIMALS.values()))
    )
    encoding: str | None = _setting("The encoding", "", _TEXT)
    header_row: int | None = _setting("The header row", "", _optional(_whole()))

    response: str | None = _setting("The response", "", _TEXT)
    start: str = _setting("The starting predictors", "default", _one_of("default", "none"))
    include: tuple[str, ...] = _setting("The predictors added", "[]", _names)
    exclude: tuple[str, ...] = _setting("The predictors left out", "[]", _names)
    categorical: tuple[str, ...] = _setting("The categorical columns", "[]", _names)
    adjust_for: tuple[str, ...] = _setting("The covariates", "[]", _names)
    missing: Literal["drop", "mean"] = _setting(
        "The rule for missing values", "drop", _one_of("drop", "mean")
    )
    missing_codes: tuple[float, ...] = _setting(
        "The missing codes", "", _list_of(_number(), 20, "numbers")
    )
    convention: str | None = _setting("The convention", "", _optional(_one_of(*CONVENTIONS)))

    method: str = _setting("The knots", "exact", _one_of(*METHODS))
    max_knots: int | None = _setting("The step limit", "", _optional(_whole(1, MAX_KNOTS)))
    sigma: float | None = _setting("σ", "", _optional(_POSITIVE))
    seed: int = _setting("The seed", "0", _whole())
    folds: int = _setting("The number of folds", "10", _whole(2, MAX_FOLDS))
    level: float = _setting(
        "The ForwardStop level",
        "0.1",
        _number(0.001, 0.5, "a number from 0.001 to 0.5 (0.1 is 10%)"),
    )
    entries: int = _setting(
        "The number of entries tested", str(FIRST_TESTS), _whole(1, MAX_ENTRIES)
    )

    alpha: float = _setting("α", "0.9", _grid_alpha)
    rule: str = _setting("The rule for choosing λ", "stop", _one_of(*RULES))
    lam: float | None = _setting("λ", "", _optional(_number(0, expected="a number of at least 0")))

    tab: str = _setting("The tab", "paths", _one_of(*TABS))
    x_axis: str = _setting("The x axis", "log", _one_of(*X_AXES))
    units: str = _setting("The units", "standardised", _one_of(*UNITS))
    axes: str | None = _setting("The axes", "", _optional(_one_of("fixed", "fitted")))
    focus: str | None = _setting("The highlighted predictor", "", _TEXT)
    step: int | None = _setting("The highlighted step", "", _optional(_whole(1)))
    pin: float | None = _setting("The pinned α", "", _optional(_grid_alpha))
    compare: tuple[float, ...] = _setting("The α to compare", "1, 0.9, 0.5, 0.1", _ALPHAS)
    search: str = _setting("The search", "", str)

    sim_n: int = _setting("The number of rows", "100", _whole())
    sim_p: int = _setting("The number of predictors", "10", _whole())
    sim_structure: str = _setting("The structure", "identity", _one_of(*STRUCTURES))
    sim_rho: float = _setting("ρ", "0.25", _number())
    sim_signals: int = _setting("The number of signals", "0", _whole())
    sim_size: float = _setting("The size of a signal", "3", _number())
    sim_step: int = _setting("The step tested", "1", _whole())
    sim_alphas: tuple[float, ...] = _setting("The simulated α", "1, 0.9, 0.5", _ALPHAS)
    sim_sets: int = _setting("The number of data sets", "1000", _whole())
    sim_seed: int = _setting("The simulation's seed", "0", _whole())
    sim_selective: str = _setting("The selective test", "no", _one_of("no", "yes"))

    def read_options(self) -> files.ReadOptions:
        return files.ReadOptions(**{name: getattr(self, name) for name in READING})

    def model_spec(self) -> ModelSpec:
        shared = {name: getattr(self, name) for name in COLUMNS if name != "start"}
        return ModelSpec(start_empty=self.start == "none", **shared)

    def settings(self) -> Settings:
        names = ("method", "max_knots", "sigma", "seed", "folds", "level", "entries")
        return Settings(**{name: getattr(self, name) for name in names})

    def look(self, default_axes: str) -> Look:
        return Look(self.x_axis, self.units, (self.axes or default_axes) == "fixed")

    def experiment(self) -> Experiment:
        scenario = Scenario(*(getattr(self, name) for name in SCENARIO))
        rest = self.sim_step, self.sim_alphas, self.sim_sets, self.sim_seed
        return Experiment(scenario, *rest, self.sim_selective == "yes")

    def values(self, names: Iterable[str]) -> tuple:
        return tuple(getattr(self, name) for name in names)


_FIELDS = {own.name: own.metadata for own in fields(View)}
DEFAULTS: dict[str, str] = {name: own["text"] for name, own in _FIELDS.items()}
LISTS = [name for name, own in _FIELDS.items() if own["parse"] is _names]

# What each scene of the work depends on.
READING = ("sheet", "separator", "decimal", "encoding", "header_row")
COLUMNS = ("response", "start", *LISTS, "missing", "missing_codes")
STUDY = ("dataset", *READING, *COLUMNS, "convention")
TESTS = (*STUDY, "method", "max_knots", "sigma", "seed")
LOOK = ("x_axis", "units", "axes")
STOP = (*TESTS, "alpha", "level", "entries")
MODEL = (*STOP, "folds", "rule", "lam")
SCENARIO = ("sim_n", "sim_p", "sim_structure", "sim_rho", "sim_signals", "sim_size")
SIMULATION = tuple(name for name in _FIELDS if name.startswith("sim_"))


def link_values(link: str) -> dict[str, str]:
    """A link's values as text, once its version is known to be readable."""
    if not link:
        return {}
    try:
        link.encode()
        pairs = parse_qsl(link, keep_blank_values=True, errors="strict", max_num_fields=200)
    except ValueError:
        raise PwlarsError("Its text is garbled.") from None
    values = dict(pairs)
    if len(values) < len(pairs):
        raise PwlarsError("It gives a setting twice.")
    version = values.pop("v", "")
    if not version:
        raise PwlarsError("Its end is missing.")
    if version != LINK_VERSION:
        raise PwlarsError(f"It has format version {version[:20]}, which needs a newer pwlars.")
    return values


def parse_view(values: dict[str, str]) -> View:
    """Raises one error that names every value that cannot be used."""
    parsed, problems = {}, []
    for name, text in values.items():
        if name not in _FIELDS:
            problems.append(f"There is no setting “{name[:40]}”.")
            continue
        try:
            parsed[name] = _FIELDS[name]["parse"](text)
        except ValueError as expected:
            problems.append(f"{_FIELDS[name]['label']} must be {expected}, not “{text[:40]}”.")
    if problems:
        raise PwlarsError(" ".join(problems[:5]))
    return View(**parsed)
