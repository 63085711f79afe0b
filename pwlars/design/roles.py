"""Gives each column its part in the model: response, predictor, covariate or none."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

from pwlars.design.profiles import Kind, Profile, profile_columns
from pwlars.design.spec import ModelSpec
from pwlars.files.table import Table

Role = Literal["response", "predictor", "covariate", "left out"]
NOT_CHOSEN = "not chosen"

_RESPONSE_NAME = re.compile(r"(?i)y|dv|(target|response|outcome|dependent)([\W_]?var(iable)?)?")
_OUTCOME_NAME = re.compile(r"(?i)price|salary|wage|sales|yield|score")
_CALENDAR_NAME = re.compile(r"(?i)year|month|week|day|hour")


@dataclass(frozen=True)
class ColumnInfo:
    """One column of a table, as the pickers and the Data tab show it.

    `reason` says why a column is left out, as a phrase such as "holds dates". `usable` columns
    can be predictors if asked for. `levels` is empty unless the column enters as indicators, of
    which the first, `reference`, gets none.
    """

    name: str
    kind: Kind
    role: Role
    reason: str
    usable: bool
    in_by_default: bool
    can_be_response: bool
    missing: int
    levels: tuple[str, ...] = ()
    suspected_codes: tuple[float, ...] = ()

    @property
    def reference(self) -> str | None:
        return self.levels[0] if self.levels else None


def describe_columns(table: Table, spec: ModelSpec = ModelSpec()) -> list[ColumnInfo]:  # noqa: B008
    """Every column's kind and role. Names in `spec` that the table lacks are ignored."""
    profiles = profile_columns(table, spec)
    response = _guess(table, profiles) if spec.response is None else spec.response
    if isinstance(spec.left_out, tuple):
        pinned = set(spec.left_out)
        profiles = [_pin(profile, profile.name in pinned) for profile in profiles]
    include = {*spec.include, *spec.adjust_for}
    exclude, covariates = set(spec.exclude), set(spec.adjust_for)

    def part(profile: Profile) -> tuple[Role, str]:
        name = profile.name
        if name == response:
            return "response", ""
        if profile.usable and name in covariates:
            return "covariate", ""
        if name in exclude or (spec.start_empty and name not in include):
            return "left out", NOT_CHOSEN
        if profile.objection and not (profile.usable and name in include):
            return "left out", profile.objection
        return "predictor", ""

    return [
        ColumnInfo(
            profile.name,
            profile.kind,
            *part(profile),
            usable=profile.usable,
            in_by_default=not profile.objection,
            can_be_response=_can_be_response(table, profile),
            missing=profile.missing,
            levels=profile.levels,
            suspected_codes=profile.suspected_codes,
        )
        for profile in profiles
    ]


def resolve(table: Table, spec: ModelSpec) -> ModelSpec:
    """The same model with every guess written down, so that later guesses cannot change it."""
    columns = describe_columns(table, spec)
    return replace(
        spec,
        response=spec.response or next(c.name for c in columns if c.role == "response"),
        left_out=tuple(c.name for c in columns if c.usable and not c.in_by_default),
        family=spec.family or "gaussian",
    )


def _pin(profile: Profile, out: bool) -> Profile:
    if not profile.usable:
        return profile
    return profile._replace(objection=(profile.objection or NOT_CHOSEN) if out else "")


def guess_response(table: Table) -> str:
    """The column that a reader of the table would most likely take for the response."""
    return _guess(table, profile_columns(table, ModelSpec()))


def _can_be_response(table: Table, profile: Profile) -> bool:
    if profile.levels:
        return len(profile.levels) == 2 or profile.name in table.codes
    return profile.usable and profile.kind != "date"


def _guess(table: Table, profiles: list[Profile]) -> str:
    possible = [profile for profile in profiles if _can_be_response(table, profile)]
    for profile in reversed(possible):
        if _RESPONSE_NAME.fullmatch(profile.name):
            return profile.name
    numbers = [p.name for p in possible if p.kind == "number" and not p.objection]
    if not numbers:
        return (possible or profiles)[-1].name
    # Responses stand at one end of a table, at times before a last column of group codes.
    outcomes = filter(_OUTCOME_NAME.fullmatch, numbers)
    for name in [*_outside_series(numbers), numbers[-1], *outcomes, *numbers[-2:], numbers[0]]:
        values = table.frame[name].iloc[:10_000]
        if values.nunique() > min(5, values.count() // 2) and not _CALENDAR_NAME.fullmatch(name):
            return name
    return numbers[-1]


def _outside_series(names: list[str]) -> list[str]:
    """The few names, last first, that stand apart from a numbered series such as a spectrum."""
    stems = [re.sub(r"[\d.,]+", "#", name) for name in names]
    stem, members = Counter(stems).most_common(1)[0]
    if members < max(3, 0.75 * len(names)):
        return []
    return [name for name, own in zip(names, stems, strict=True) if own != stem][::-1]
