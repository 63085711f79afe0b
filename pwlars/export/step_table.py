"""The table of steps as it is printed: rounded, and with notes in place of the page's hover."""

from typing import NamedTuple

from pwlars import text
from pwlars.export.request import Request
from pwlars.figures import steps
from pwlars.figures.scene import SIGNAL_MARK, scene_of
from pwlars.figures.steps import NONE, Row, SelectiveCell
from pwlars.inference.selective import StepTest

METHODS = {"exact": "exact", "published": "as published (Algorithm 1, approximate)"}
UNTESTED = SelectiveCell(NONE, "", False, "")


class Step(NamedTuple):
    row: Row
    selective: SelectiveCell

    @property
    def is_unconfirmed(self) -> bool:
        return self.row.significant and bool(self.selective.remark)

    @property
    def event(self) -> str:
        return self.row.event + " (tied)" * self.row.tied


class StepTable(NamedTuple):
    steps: list[Step]
    with_selective: bool
    notes: list[str]


def _selective_notes(request: Request, tests: dict[int, StepTest]) -> list[str]:
    settings, notes = request.analysis.settings, []
    if kept := [test.kept for test in tests.values() if not test.reason]:
        draws = " to ".join(f"{number:,}" for number in sorted({min(kept), max(kept)}))
        notes.append(f"Selective p-values rest on {draws} draws each (seed {settings.seed}).")
    if any(test.at_floor for test in tests.values()):
        notes.append("≤ marks a step at which no draw was as extreme as the data.")
    by_reason: dict[str, list[str]] = {}
    for step, test in tests.items():
        if test.reason:  # Without each step's own counts, which are in brackets.
            by_reason.setdefault(test.reason.partition(" (")[0], []).append(str(step))
    for reason, numbers in by_reason.items():
        where = f"step{'s' * (len(numbers) > 1)} {text.listing(numbers, len(numbers))}"
        notes.append(f"No selective p-value at {where}: {reason}.")
    if len(tests) < (request.solution.events.sign != 0).sum():
        notes.append(f"The selective test was run on the first {len(tests):,} entries only.")
    return notes


def step_table(request: Request) -> StepTable:
    analysis, solution = request.analysis, request.solution
    noise, tests = analysis.noise(), analysis.selective(request.alpha)
    scene = scene_of(analysis)
    cells = {step: steps.selective_cell(test) for step, test in tests.items()}
    rows = steps.step_rows(solution, noise, scene)

    notes = [f"The knots are {METHODS[solution.method]}.", *steps.table_notes(solution, noise)]
    if not solution.events.sign.all():
        notes.append(steps.EXIT_REASON)
    if tests:
        notes += _selective_notes(request, tests)
    if request.alpha < 1:
        notes.append("For α < 1, covariance p-values are too small once a strong signal is in.")
    if scene.signals:
        notes.append(f"{SIGNAL_MARK.strip()} marks a true signal of the simulation.")
    return StepTable([Step(row, cells.get(row.step, UNTESTED)) for row in rows], bool(tests), notes)
