"""Finds the next event on a segment without ever stepping over one.

Every column has a slack that is positive until it changes state: s·β for an active column, and
γ·b − s·(c − Gβ), over its length, for an inactive one that would enter with sign s. When γ falls
by t, z grows by t·speed / (pole − ratio·t), so a slack is

    f(t) = f(0) + t·(drift + Σ weight / (pole − ratio·t)).

Slacks are not monotone. Each is advanced only as far as a parabola that lies below it stays
positive, and a cheaper bound shared by all columns spares most of them even that.
"""

from typing import NamedTuple

import numpy as np

from pwlars.paths.compiled import kernel, lean_kernel, vector_kernel
from pwlars.paths.spectrum import (
    LOST,
    NULL_SHARE,
    ROUNDING,
    Segment,
    System,
    combine,
    coordinates,
    dot,
    first_knot,
    project,
)

TIE = 1e-11  # Events closer than this share of γ belong to one knot.
POLE_SHARE = 0.5  # A window goes this far towards the nearest pole.
NEVER = np.inf
# Nearly collinear columns blow up as the penalty vanishes, until rounding hides their signs.
BLUR = 0.01  # A path ends where a coefficient's rounding error may reach this,
LATE = 1e-4  # if γ has fallen to this share of its start; before that, they only swap places.


class Workspace(NamedTuple):
    """Arrays that each window of a segment fills anew."""

    poles: np.ndarray
    speeds: np.ndarray
    level: np.ndarray  # By column: β if active, else its unit-length correlation with the residual.
    slope: np.ndarray  # The level's growth as γ falls.
    bounds: np.ndarray  # Of those correlations, over γ.
    weights: np.ndarray  # Of the slack at hand.
    scratch: np.ndarray
    beta: np.ndarray


class Window(NamedTuple):
    """A stretch of a segment, seen from its upper end γ."""

    gamma: float
    at_knot: bool
    length: float
    active_noise: float  # Rounding error of the equations for β.
    noise: float  # Of an inactive column's level.
    slope_noise: float
    floor: float  # Levels below this are lost in rounding.
    blurred: bool
    work: Workspace


@vector_kernel
def _subtract_fit(system: System, active: np.ndarray, beta: np.ndarray, out: np.ndarray) -> None:
    """out = (out − Gβ) / lengths, except that the active columns get β itself."""
    for i in range(active.size):
        column, value = active[i], beta[i]
        for j in range(out.size):
            out[j] -= system.gram[column, j] * value
    for j in range(out.size):
        out[j] /= system.lengths[j]
    for i in range(active.size):
        out[active[i]] = beta[i]


@lean_kernel
def _open_window(
    system: System, segment: Segment, work: Workspace, knot: float, gamma: float, stop: float
) -> Window:
    ratio, z, growth = system.ratio, work.scratch, work.weights
    coordinates(segment, ratio, gamma, z)
    nearest, largest, shortest = NEVER, 0.0, NEVER
    for m in range(z.size):
        # Along a null direction nothing moves, so it has no pole.
        moves = segment.values[m] > 0
        work.poles[m] = segment.values[m] + ratio * gamma if moves else NEVER
        work.speeds[m] = segment.pull[m] + ratio * z[m] if moves else 0.0
        growth[m] = work.speeds[m] / work.poles[m]
        nearest, largest = min(nearest, work.poles[m]), max(largest, segment.values[m])
        shortest = min(shortest, system.lengths[segment.active[m]])
    top, widest = 0.0, 0.0
    for j in range(work.level.size):
        work.level[j], work.slope[j] = system.correlation[j], 0.0
        work.bounds[j] = system.bounds[j] / system.lengths[j]
        top = max(top, abs(system.correlation[j]) / system.lengths[j])
        widest = max(widest, work.bounds[j])
    combine(segment.vectors, z, work.beta)
    _subtract_fit(system, segment.active, work.beta, work.level)
    combine(segment.vectors, growth, work.beta)
    _subtract_fit(system, segment.active, work.beta, work.slope)

    # The decomposition errs alike in all equations, which matters most to the shortest column.
    noise = ROUNDING * (top + largest / shortest * np.sqrt(dot(z, z)))
    slope_noise = 5 * ROUNDING * (widest + largest / shortest * np.sqrt(dot(growth, growth)))
    active_noise = noise * shortest if z.size else noise
    floor = TIE * top + 20 * noise
    length = gamma - max(stop, floor / (widest + ratio / shortest**2 if z.size else widest))
    if ratio > 0:
        length = min(length, POLE_SHARE * nearest / ratio)
    blurred = active_noise * shortest > BLUR * nearest and gamma < LATE * first_knot(system)
    return Window(
        gamma, gamma == knot, length, active_noise, noise, slope_noise, floor, blurred, work
    )


@lean_kernel
def _first_root(
    start: float, drift: float, weights: np.ndarray, window: Window, ratio: float, limit: float
) -> float:
    """The smallest t up to `limit` with f(t) = 0, or NEVER."""
    t = 0.0
    while True:
        value, slope, bend = start + t * drift, drift, 0.0
        for m in range(weights.size):
            pole, weight = window.work.poles[m], weights[m]
            if weight != 0:
                here = 1 / (pole - ratio * t)
                value += t * weight * here
                slope += weight * pole * here * here
                # Terms that bend down do so most at the limit; those that bend up, least here.
                worst = 1 / (pole - ratio * limit) if weight < 0 else here
                bend -= 2 * ratio * weight * pole * worst * worst * worst
        if value <= 0:
            return t
        reach = np.sqrt(slope * slope + 2 * max(bend, 0.0) * value)
        if slope < 0:
            step = 2 * value / (reach - slope)
        else:
            step = (reach + slope) / bend if bend > 0 else NEVER
        t += step
        if not t <= limit:
            return NEVER
        if step <= 4e-16 * window.gamma:
            return t


@lean_kernel
def _exit_time(
    system: System, segment: Segment, window: Window, column: int, sign: float, limit: float
) -> float:
    position = 0
    while segment.active[position] != column:
        position += 1
    weights, noise, scale = window.work.weights, 0.0, 0.0
    for m in range(weights.size):
        part = segment.vectors[m, position]
        weights[m] = sign * part * window.work.speeds[m]
        noise += window.active_noise * abs(part) / window.work.poles[m]
        scale += abs(weights[m]) / window.work.poles[m]
    slack = sign * window.work.level[column]
    if slack <= noise and sign * window.work.slope[column] <= ROUNDING * scale:
        return 0.0
    return _first_root(max(slack, noise), 0.0, weights, window, system.ratio, limit)


@lean_kernel
def _is_spanned(system: System, segment: Segment, column: int, row: np.ndarray) -> bool:
    """Whether a column, whose `row` is VᵀG_Aj, would make the lasso's active set singular."""
    if system.ratio > 0 or system.ridge > 0 or row.size == 0:
        return False
    outside, weight = system.gram[column, column], 1.0
    largest = max(outside, segment.values[-1])
    for m in range(row.size):
        if segment.values[m] > 0:
            outside -= row[m] ** 2 / segment.values[m]
            weight += (row[m] / segment.values[m]) ** 2
    return row.size >= system.max_rank or outside < 4 * NULL_SHARE * largest * weight


@lean_kernel
def _entry_time(
    system: System, segment: Segment, window: Window, column: int, sign: float, limit: float
) -> float:
    weights, bound = window.work.weights, window.work.bounds[column]
    project(segment.vectors, system.gram[column], segment.active, window.work.scratch, weights)
    if _is_spanned(system, segment, column, weights):
        return NEVER
    for m in range(weights.size):
        weights[m] *= sign / system.lengths[column] * window.work.speeds[m]
    slack = window.gamma * bound - sign * window.work.level[column]
    if slack <= window.noise and bound + sign * window.work.slope[column] > window.slope_noise:
        time = 0.0
    else:
        time = _first_root(max(slack, window.noise), -bound, weights, window, system.ratio, limit)
    # A column that has no correlation to speak of does not enter just because γ reaches zero.
    left = window.gamma - time
    if left * max(bound, abs(window.work.slope[column])) < window.floor:
        return NEVER
    if time == 0 and window.at_knot:
        return time
    # Nor does one whose slack only fades away with γ², and so never gets to fall below zero.
    fall = bound
    for m in range(weights.size):
        if weights[m] != 0:
            fall -= (
                weights[m]
                * window.work.poles[m]
                / (window.work.poles[m] - system.ratio * time) ** 2
            )
    return time if fall * left > 4 * window.noise else NEVER


@lean_kernel
def _event_time(
    system: System,
    segment: Segment,
    window: Window,
    signs: np.ndarray,
    column: int,
    side: float,
    limit: float,
) -> float:
    if signs[column] != 0:
        return _exit_time(system, segment, window, column, side, limit)
    return _entry_time(system, segment, window, column, side, limit)


@lean_kernel
def _tangent(window: Window, signs: np.ndarray, column: int, side: float) -> tuple[float, float]:
    """A slack and its slope. An active column has a slack only on the side of its sign."""
    level, slope = side * window.work.level[column], side * window.work.slope[column]
    if signs[column] == 0:
        bound = window.work.bounds[column]
        return window.gamma * bound - level, -bound - slope
    return (level, slope) if signs[column] == side else (NEVER, 0.0)


@lean_kernel
def _departures(segment: Segment, window: Window, ratio: float, t: float) -> tuple[float, float]:
    """How far any active, and any inactive, slack can fall below its tangent by t."""
    active, inactive, nearest = 0.0, 0.0, NEVER
    for m in range(segment.active.size):
        pole = window.work.poles[m]
        gap = t * t * ratio * window.work.speeds[m] / pole / (pole - ratio * t)
        active += gap * gap
        inactive += gap * gap * segment.values[m]
        nearest = min(nearest, pole)
    active_noise = window.active_noise * np.sqrt(segment.active.size) / nearest
    return np.sqrt(active) + active_noise, np.sqrt(inactive) + window.noise


@lean_kernel
def _likeliest(window: Window, signs: np.ndarray, allowed: np.ndarray) -> tuple[int, float]:
    """The slack whose tangent reaches zero first."""
    soonest, found, found_side = NEVER, -1, 0.0
    for column in range(signs.size):
        if allowed[column]:
            for side in (1.0, -1.0):
                slack, slope = _tangent(window, signs, column, side)
                if slope < 0 and slack < -slope * soonest:
                    soonest, found, found_side = slack / -slope, column, side
    return found, found_side


@lean_kernel
def _first_in_window(
    system: System, segment: Segment, window: Window, signs: np.ndarray, allowed: np.ndarray
) -> tuple[float, int, float]:
    tie = TIE * window.gamma
    first, first_side = _likeliest(window, signs, allowed)
    best, found, found_side = NEVER, first, first_side
    if first >= 0:
        best = _event_time(system, segment, window, signs, first, first_side, window.length)
    limit = min(window.length, best + tie)
    for_active, for_inactive = _departures(segment, window, system.ratio, limit)

    for column in range(signs.size):
        if not allowed[column]:
            continue
        for side in (1.0, -1.0):
            slack, slope = _tangent(window, signs, column, side)
            margin = for_inactive if signs[column] == 0 else for_active
            if min(slack, slack + slope * limit) > margin or (column, side) == (first, first_side):
                continue
            time = _event_time(system, segment, window, signs, column, side, limit)
            # Among tied columns the first goes first: that rule makes the pivoting at a knot end.
            if time < best - tie or (time < NEVER and column < found):
                best, found, found_side = min(time, best), column, side
                limit = min(window.length, best + tie)
                for_active, for_inactive = _departures(segment, window, system.ratio, limit)
    return best, found, found_side


@lean_kernel
def _is_optimal_at_zero(
    system: System, segment: Segment, window: Window, signs: np.ndarray, allowed: np.ndarray
) -> bool:
    """Whether no entry can be hiding below the γ at which correlations are lost in rounding."""
    work = window.work
    for value in segment.values:
        if value == LOST:
            return False
    for column in range(signs.size):
        left = work.level[column] + work.slope[column] * window.gamma
        if allowed[column] and signs[column] == 0 and abs(left) > 10 * TIE + window.noise / 10:
            project(
                segment.vectors, system.gram[column], segment.active, work.scratch, work.weights
            )
            if not _is_spanned(system, segment, column, work.weights):
                return False
    return True


@lean_kernel
def _next_event(
    system: System,
    segment: Segment,
    work: Workspace,
    signs: np.ndarray,
    allowed: np.ndarray,
    gamma: float,
    stop: float,
) -> tuple[float, int, float]:
    knot = gamma
    while True:
        window = _open_window(system, segment, work, knot, gamma, stop)
        if window.blurred:
            return gamma, -1, 0.0
        if not window.length > TIE * gamma:
            is_end = stop > 0 or _is_optimal_at_zero(system, segment, window, signs, allowed)
            return stop if is_end else gamma, -1, 0.0
        time, column, side = _first_in_window(system, segment, window, signs, allowed)
        if time < NEVER:
            return gamma - time, column, side if signs[column] == 0 else 0.0
        if stop > 0 and window.length == gamma - stop:
            return stop, -1, 0.0
        gamma -= window.length


@kernel
def _workspace(segment: Segment, signs: np.ndarray) -> Workspace:
    short, long = np.empty((5, segment.active.size)), np.empty((3, signs.size))
    return Workspace(short[0], short[1], long[0], long[1], long[2], short[2], short[3], short[4])


@kernel
def next_event(
    system: System,
    segment: Segment,
    signs: np.ndarray,
    allowed: np.ndarray,
    gamma: float,
    stop: float,
) -> tuple[float, int, float]:
    """The next change at or below γ: where, which column and its new sign.

    Column −1 means none down to the γ returned: `stop`, or where rounding takes over.
    """
    return _next_event(system, segment, _workspace(segment, signs), signs, allowed, gamma, stop)


@lean_kernel
def _enter_tied(
    system: System,
    segment: Segment,
    work: Workspace,
    signs: np.ndarray,
    allowed: np.ndarray,
    gamma: float,
) -> None:
    window = _open_window(system, segment, work, gamma, gamma, 0 * gamma)
    for column in range(signs.size):
        side = np.sign(work.level[column])
        slack, slope = _tangent(window, signs, column, side)
        if allowed[column] and not signs[column] and slack <= window.noise:
            signs[column] = side if -slope > window.slope_noise else 0.0


@kernel
def enter_tied(
    system: System, segment: Segment, signs: np.ndarray, allowed: np.ndarray, gamma: float
) -> None:
    """Let in, all at once, every column whose slack is zero and falling."""
    _enter_tied(system, segment, _workspace(segment, signs), signs, allowed, gamma)
