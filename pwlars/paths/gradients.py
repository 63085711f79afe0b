"""Each column's correlation with the residual, without visiting columns that cannot matter."""

from typing import NamedTuple

import numpy as np

from pwlars.paths.compiled import lean_kernel, vector_kernel
from pwlars.paths.lapack import PLAIN, fortran
from pwlars.paths.spectrum import dot


class Data(NamedTuple):
    """Least squares, by its Gram matrix or, where columns are many, by the columns themselves."""

    table: np.ndarray  # XᵀX if `y` is empty, else X.
    y: np.ndarray
    correlation: np.ndarray  # Xᵀy
    bounds: np.ndarray  # Each column's weight on the L1 term.
    lengths: np.ndarray
    copies: np.ndarray  # As rows, the columns of X that have been needed so far.
    slots: np.ndarray  # By column: its row of `copies`, or -1. Last, the number of rows in use.


class Screen(NamedTuple):
    """The last residual whose correlation with every column was computed."""

    residual: np.ndarray
    gradient: np.ndarray
    visits: np.ndarray  # One number: inactive columns that had to be visited since.
    current: np.ndarray  # Room for the residual in hand,
    doubtful: np.ndarray  # and for the columns that it may bring to their bound.


def new_data(
    table: np.ndarray, y: np.ndarray, correlation: np.ndarray, bounds: np.ndarray
) -> tuple[Data, Screen]:
    n, p = y.size, correlation.size
    lengths = np.sqrt(np.einsum("ij,ij->j", table, table) if n else np.diag(table))
    data = Data(
        table, y, correlation, bounds, lengths, np.empty((p, n)), np.append(np.full(p, -1), 0)
    )
    return data, Screen(y.copy(), correlation.copy(), np.zeros(1), np.empty(n), np.empty(p, int))


@vector_kernel
def add_multiple(total: np.ndarray, weight: float, values: np.ndarray) -> None:
    for i in range(values.size):
        total[i] += weight * values[i]


@lean_kernel
def copy_into(target: np.ndarray, values: np.ndarray) -> None:
    for i in range(values.size):
        target[i] = values[i]


@lean_kernel
def slot_of(data: Data, column: int) -> int:
    """The row of `copies` that holds a column, which is put there if need be."""
    if data.slots[column] < 0:
        slot = data.slots[column] = data.slots[-1]
        data.slots[-1] += 1
        for i in range(data.y.size):
            data.copies[slot, i] = data.table[i, column]
    return data.slots[column]


@lean_kernel
def products(data: Data, column: int, others: np.ndarray, out: np.ndarray) -> None:
    """The inner products of one column with some others."""
    if data.y.size == 0:
        for i in range(others.size):
            out[i] = data.table[column, others[i]]
    else:
        own = data.copies[slot_of(data, column)]
        for i in range(others.size):
            out[i] = dot(own, data.copies[slot_of(data, others[i])])


@lean_kernel
def update_gradient(
    data: Data,
    screen: Screen,
    active: np.ndarray,
    beta: np.ndarray,
    gamma: float,
    gradient: np.ndarray,
) -> None:
    """Xᵀ(y − Xβ), but perhaps 0 for an inactive column that is proved to be within its bound."""
    if data.y.size == 0:
        copy_into(gradient, data.correlation)
        for column in active:
            add_multiple(gradient, -beta[column], data.table[column])
        return
    residual, n, p = screen.current, data.y.size, gradient.size
    copy_into(residual, data.y)
    for column in active:
        add_multiple(residual, -beta[column], data.copies[slot_of(data, column)])

    # By Cauchy–Schwarz, a correlation moves no further than the residual does.
    scale = dot(residual, screen.residual) / (dot(screen.residual, screen.residual) + 1e-300)
    distance = 0.0
    for i in range(n):
        distance += (residual[i] - scale * screen.residual[i]) ** 2
    distance, count = np.sqrt(distance), 0
    for column in range(p):
        most = abs(scale * screen.gradient[column]) + distance * data.lengths[column]
        screen.doubtful[count], gradient[column] = column, 0.0
        count += (most >= gamma * data.bounds[column]) & (beta[column] == 0)

    screen.visits[0] += count
    if screen.visits[0] > p / 2 or count > p / 6 or active.size > p / 2:
        fortran("dgemv", (PLAIN, p, n, 1.0, data.table, p, residual, 1, 0.0, gradient, 1))
        copy_into(screen.gradient, gradient)
        copy_into(screen.residual, residual)
        screen.visits[0] = 0
        return
    for columns in (active, screen.doubtful[:count]):
        for column in columns:
            gradient[column] = dot(residual, data.copies[slot_of(data, column)])
