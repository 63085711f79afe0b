"""The `pwlars` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pwlars import files, text
from pwlars.analysis import RULES, Analysis, Settings, Source, bundled_source, prepare
from pwlars.design import ModelSpec
from pwlars.errors import PwlarsError
from pwlars.inference.covariance import covariance_table
from pwlars.inference.selective import selective_table, step_tests
from pwlars.paths.inputs import DEFAULT_ALPHAS, check_alpha, check_whole
from pwlars.paths.problem import CONVENTIONS
from pwlars.paths.walk import METHODS
from pwlars.progress import Progress
from pwlars.simulation import paper
from pwlars.version import VERSION


def _analysis_options() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument(
        "source", metavar="FILE_OR_DATASET", help=f"a file, or {', '.join(files.catalogue())}"
    )
    add = parser.add_argument_group("fit").add_argument
    add("--alpha", type=float, default=1.0, metavar="A", help="the mix; default 1, the lasso")
    add("--convention", choices=CONVENTIONS, help="default: paper for prostate, else glmnet")
    add("--method", choices=METHODS, default="exact", help="published: the paper's Algorithm 1")
    add("--max-knots", type=int, metavar="N", help="cut the path after N steps")
    add("--sigma", type=float, metavar="S", help="the noise's standard deviation, if known")
    add("--selective", action="store_true", help="add selective p-values (a report always does)")
    add("--seed", type=int, default=0, help="for all that is random; default 0")

    add = parser.add_argument_group("columns").add_argument
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}
    add("--response", metavar="NAME", help="default: a guess, which is reported")
    add("--predictors", **names, help="use only these")
    add("--exclude", **names, help="leave these out")
    add("--categorical", **names, help="treat these numbers as categories")
    add("--adjust-for", **names, help="keep these in the model, unpenalised")
    add("--missing", choices=("drop", "mean"), default="drop", help="drop rows, or fill in means")
    add("--missing-codes", nargs="+", type=float, default=[], metavar="CODE", help="such as -999")

    add = parser.add_argument_group("reading (default: detected)").add_argument
    add("--separator", help=", ".join(files.SEPARATORS.values()))
    add("--decimal", help=", ".join(files.DECIMALS.values()))
    add("--encoding", help="such as utf-8 or cp1252")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 for no header")
    add("--sheet", metavar="NAME", help="of a workbook")
    return parser


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pwlars",
        description="Exact elastic net paths. Without a command, serves the dashboard.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pwlars {VERSION}")
    parser.add_argument("--host", help="the address to listen on; default 127.0.0.1")
    parser.add_argument("--port", help="default 8050")
    parser.set_defaults(run=_serve)
    commands, shared = parser.add_subparsers(metavar="COMMAND"), [_analysis_options()]

    def command(name: str, purpose: str, run: Any, parents: list) -> argparse.ArgumentParser:
        own = commands.add_parser(
            name, parents=parents, help=purpose, description=purpose, allow_abbrev=False
        )
        own.set_defaults(run=run)
        return own

    command("table", "print the knots and their tests as CSV", _table, shared)
    add = command("report", "write a one-file HTML report", _report, shared).add_argument
    add("--output", type=Path, required=True, metavar="F.html")
    rules = [rule for rule in RULES if rule != "manual"]
    add("--rule", choices=rules, default="stop", help="ForwardStop, or a cross-validation rule")
    add("--lambda", dest="lam", type=float, metavar="L", help="choose the model at this λ instead")
    add = command("reproduce", "recompute a table of the paper as CSV", _reproduce, []).add_argument
    add("table", choices=("table1", "table2"))
    return parser


def _say(message: str) -> None:
    print(message, file=sys.stderr)


def _print_table(table: pd.DataFrame) -> None:
    from pwlars.export import csv_text

    sys.stdout.buffer.write(csv_text(table).encode())
    sys.stdout.buffer.flush()


def _source(arguments: argparse.Namespace) -> Source:
    name, bundled = arguments.source, files.catalogue()
    options = ("separator", "decimal", "encoding", "header_row", "sheet")
    reading = files.ReadOptions(**{option: getattr(arguments, option) for option in options})
    if name in bundled:
        if reading != files.ReadOptions():
            raise PwlarsError(
                f"{name} is a bundled data set. For a file of that name, use ./{name}."
            )
        return bundled_source(name)
    if not Path(name).exists():
        raise PwlarsError(
            f"There is no file {name}. Give a file's path, or one of {text.listing(list(bundled))}."
        )
    return Source(files.read_file(name, reading), Path(name).name)


def _analysis(arguments: argparse.Namespace, alphas: Sequence[float]) -> Analysis:
    spec = ModelSpec(
        response=arguments.response,
        start_empty=bool(arguments.predictors),
        include=arguments.predictors,
        exclude=arguments.exclude,
        categorical=arguments.categorical,
        adjust_for=arguments.adjust_for,
        missing=arguments.missing,
        missing_codes=arguments.missing_codes,
    )
    study = prepare(_source(arguments), spec, arguments.convention)
    _say(f"{study.source.title}: {study.size()}; response {study.design.response}.")
    for note in study.notes:
        _say("Warning: " * note.warning + note.text)
    settings = Settings(
        arguments.method,
        arguments.max_knots,
        arguments.sigma,
        check_whole("The seed", arguments.seed, 0),
        alphas=tuple(sorted(set(alphas), reverse=True)),
    )
    return Analysis(study, settings)


def _table(arguments: argparse.Namespace) -> None:
    alpha = check_alpha(arguments.alpha)
    analysis = _analysis(arguments, [alpha])
    solution, noise = analysis.curve(alpha).solution, analysis.noise()
    if arguments.selective:
        table = selective_table(solution, noise, dict(step_tests(solution, seed=arguments.seed)))
    else:
        table = covariance_table(solution, noise)
    convention = analysis.problem.convention
    _say(f"α = {text.alpha(alpha)}, {convention} convention, {arguments.method} knots.")
    for note in table.attrs["notes"]:
        if note not in analysis.problem.notes:
            _say(note)
    _print_table(table)


def _report(arguments: argparse.Namespace) -> None:
    from pwlars.export import EXPORTS, Request

    alpha, output = check_alpha(arguments.alpha), arguments.output
    if output.exists() and Path(arguments.source).exists() and output.samefile(arguments.source):
        raise PwlarsError("The report would overwrite the data. Choose another --output.")
    analysis = _analysis(arguments, [*DEFAULT_ALPHAS, alpha])
    rule = arguments.rule if arguments.lam is None else "manual"
    if rule == "manual":
        analysis.model(alpha, rule, arguments.lam)  # A report would leave out a model that fails.
    report = EXPORTS["report"].make(Request(analysis, alpha, rule, arguments.lam))
    try:
        output.write_bytes(report.content)
    except OSError as error:
        raise PwlarsError(f"Cannot write {output}: {error.strerror}. Choose another.") from None
    _say(f"Wrote {output}.")


def _progress_in_tenths(label: str) -> Progress:
    said = set[int]()

    def report(share: float) -> None:
        if (tenth := int(share * 10)) not in said:
            said.add(tenth)
            _say(f"{label}: {tenth * 10}%")

    return report


def _reproduce(arguments: argparse.Namespace) -> None:
    make = paper.table_1 if arguments.table == "table1" else paper.table_2
    _print_table(make(_progress_in_tenths(arguments.table)))


def _serve(arguments: argparse.Namespace) -> None:
    from pwlars.web.server.config import read_config
    from pwlars.web.server.serve import serve

    flags = {"PWLARS_HOST": arguments.host, "PWLARS_PORT": arguments.port}
    serve(read_config({**os.environ, **{name: flag for name, flag in flags.items() if flag}}))


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except PwlarsError as error:
        _say(f"pwlars: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has all it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
