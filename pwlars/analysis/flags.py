"""The settings as options of the command line."""

import argparse
import shlex
from typing import Any

from pwlars.analysis.declarations import Flag, Stage
from pwlars.analysis.parsers import SWITCH
from pwlars.analysis.settings import DESIGN, READING, Settings
from pwlars.notes import Note

MOST_NAMED = 30
_SECTIONS = {READING: "reading (default: detected)", DESIGN: "columns and rows"}
_FLAGS: dict[str, Flag] = {
    name: own.flag._replace(name=own.flag.name or f"--{name.replace('_', '-')}")
    for name, own in Settings.declarations().items()
    if own.flag
}


def add_flags(parser: argparse.ArgumentParser, *stages: Stage) -> None:
    """An option for each setting that these stages depend on, if it has one."""
    other = parser.add_argument_group("fit and tests")
    sections: dict = {stage: parser.add_argument_group(own) for stage, own in _SECTIONS.items()}
    for name in filter(_FLAGS.__contains__, Settings.names(*stages)):
        own, flag = Settings.declarations()[name], _FLAGS[name]
        takes: dict[str, Any] = {"metavar": flag.value, "choices": own.parser.choices or None}
        if own.parser.join:
            takes |= {"nargs": "+", "action": "extend"}
        if own.parser is SWITCH:
            takes = {"action": "store_const", "const": "yes"}
        sections.get(own.stage, other).add_argument(flag.name, dest=name, help=flag.help, **takes)


def read_flags(arguments: argparse.Namespace) -> Settings:
    """A setting that is not given keeps the default that it was released with."""
    texts = {}
    for name, own in Settings.declarations().items():
        given = getattr(arguments, name, None)
        if given is not None:
            texts[name] = own.parser.join(given) if own.parser.join else given
        elif own.flag and own.flag.default is not None:
            texts[name] = own.flag.default
        elif own.released:
            texts[name] = own.released
    implied = {"start": "none"} if "include" in texts else {}
    implied |= {"rule": "manual"} if "lam" in texts else {}
    return Settings.parse(texts | implied)


def _words(name: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [_FLAGS[name].name]
    values = value if isinstance(value, tuple) else [value]
    shown = [shlex.quote(str(own)) for own in values[:MOST_NAMED]]
    return [_FLAGS[name].name, *shown, *["…"] * (len(values) > MOST_NAMED)]


def remedies_as_flags(note: Note, settings: Settings) -> str:
    """' Use --groups subject.', or nothing where no remedy would change anything."""
    ways = [
        " ".join(word for name in changes for word in _words(name, remedy.changes[name]))
        for remedy in note.remedies
        if (changes := settings.remedied(remedy))
    ]
    verb = "Use" if note.warning else "To change that, use"
    return f" {verb} {', or '.join(ways)}." * bool(ways)
