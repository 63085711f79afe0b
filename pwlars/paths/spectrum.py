"""The closed form of the path between two knots, and the cache that α values share.

The kernels work on a unit-length response, with γ as the path's parameter. Column j has the L1
penalty γ·b_j, and all have the ridge penalty η = ridge + ratio·γ, so α only sets `ratio`. With
the active set A, its signs s and G_AA = V diag(d) Vᵀ, the coefficients are

    β_A = V z,    z = (Vᵀc_A − γ Vᵀ(b·s)) / (d + η).

V and d depend on A alone, which is why neighbouring α can share them.
"""

from typing import NamedTuple

import numpy as np

from pwlars.paths.compiled import kernel, lean_kernel, vector_kernel

# Eigenvalues below this share of the largest are rounding error: the columns are collinear.
NULL_SHARE = 1e-13
LOST = 1e-16  # Stands in for such an eigenvalue when it is known not to be zero.
ROUNDING = 2e-14  # A generous bound on a sum's rounding error, as a share of its terms.


class System(NamedTuple):
    """One path's equations."""

    gram: np.ndarray
    correlation: np.ndarray  # c = Xᵀy
    bounds: np.ndarray  # b: an inactive column's correlation with the residual is within ±γ·b.
    lengths: np.ndarray  # Of the columns. Without penalty factors these and the bounds are 1.
    max_rank: int
    ratio: float
    ridge: float  # Not zero only in the paper's Algorithm 1.


class SpectrumCache(NamedTuple):
    """Eigendecompositions of one Gram matrix's blocks, in a ring that overwrites the oldest."""

    ring: np.ndarray  # Entries: size, columns, eigenvalues, eigenvectors.
    slots: np.ndarray  # By hash of the columns: where the entry starts, counted without wrapping.
    written: np.ndarray  # One number: how far writing has come, counted the same way.


class Segment(NamedTuple):
    """The path between two knots. `vectors` lives in the cache until the next segment is made."""

    active: np.ndarray
    vectors: np.ndarray  # Vᵀ
    values: np.ndarray  # d + ridge
    target: np.ndarray  # Vᵀc_A
    pull: np.ndarray  # Vᵀ(b·s)


def new_cache(floats: int) -> SpectrumCache:
    """An empty cache that holds about so many numbers."""
    slots = np.full(max(16, min(floats // 16, 65521)), -1, dtype=np.int64)
    return SpectrumCache(np.empty(floats), slots, np.zeros(1, dtype=np.int64))


def spectrum(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues that are more than rounding error, and their vectors."""
    values, vectors = np.linalg.eigh(gram)
    real = values > NULL_SHARE * values.max(initial=0.0)
    return values[real], vectors[:, real]


@kernel
def with_correlation(system: System, correlation: np.ndarray) -> System:
    """The same equations for another response."""
    gram, _, bounds, lengths, max_rank, ratio, ridge = system
    return System(gram, correlation, bounds, lengths, max_rank, ratio, ridge)


@lean_kernel
def first_knot(system: System) -> float:
    gamma = 0.0
    for column in range(system.bounds.size):
        gamma = max(gamma, abs(system.correlation[column]) / system.bounds[column])
    return gamma


@vector_kernel
def dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@vector_kernel
def project(
    vectors: np.ndarray,
    values: np.ndarray,
    active: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """out = Vᵀ·values[active]."""
    for i in range(active.size):
        scratch[i] = values[active[i]]
    last = active.size - 1
    for a in range(0, active.size, 4):  # Rows are short, so four at a time is much quicker.
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        sum_a = sum_b = sum_c = sum_d = 0.0
        for i in range(active.size):
            sum_a += vectors[a, i] * scratch[i]
            sum_b += vectors[b, i] * scratch[i]
            sum_c += vectors[c, i] * scratch[i]
            sum_d += vectors[d, i] * scratch[i]
        out[d], out[c], out[b], out[a] = sum_d, sum_c, sum_b, sum_a


@vector_kernel
def combine(vectors: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """out = V·weights."""
    whole = weights.size - weights.size % 4
    for i in range(weights.size):
        out[i] = 0.0
    for m in range(0, whole, 4):
        a, b, c, d = weights[m], weights[m + 1], weights[m + 2], weights[m + 3]
        first, second, third, fourth = vectors[m], vectors[m + 1], vectors[m + 2], vectors[m + 3]
        for i in range(weights.size):
            out[i] += a * first[i] + b * second[i] + c * third[i] + d * fourth[i]
    for m in range(whole, weights.size):
        a = weights[m]
        for i in range(weights.size):
            out[i] += a * vectors[m, i]


@kernel
def _decompose(gram: np.ndarray, active: np.ndarray, entry: np.ndarray) -> None:
    size = active.size
    entry[0] = size
    if size == 0:
        return
    block = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            block[i, j] = gram[active[i], active[j]]
    values, vectors = np.linalg.eigh(block)
    for m in range(size):
        entry[1 + m] = active[m]
        entry[1 + size + m] = values[m] if values[m] > NULL_SHARE * values[-1] else 0.0
        for i in range(size):
            entry[1 + (2 + m) * size + i] = vectors[i, m]


@kernel
def _spectrum(gram: np.ndarray, cache: SpectrumCache, active: np.ndarray) -> np.ndarray:
    """The cache entry for these columns, computed if it is not there."""
    capacity, length = cache.ring.size, (active.size + 1) ** 2
    slot = active.size
    for column in active:
        slot = (slot * 1_000_003 + column + 1) % 2_147_483_647
    slot %= cache.slots.size

    start = cache.slots[slot]
    if start >= 0 and cache.written[0] - start <= capacity:
        entry = cache.ring[start % capacity : start % capacity + length]
        found = entry[0] == active.size
        for i in range(active.size):
            found = found and entry[1 + i] == active[i]
        if found:
            return entry

    if length > capacity:
        entry = np.empty(length)
    else:
        start = cache.written[0]
        if start % capacity + length > capacity:
            start += capacity - start % capacity
        cache.slots[slot], cache.written[0] = start, start + length
        entry = cache.ring[start % capacity : start % capacity + length]
    _decompose(gram, active, entry)
    return entry


@kernel
def make_segment(system: System, cache: SpectrumCache, signs: np.ndarray) -> Segment:
    """The segment on which the coefficients have these signs (0 for inactive)."""
    size = 0
    for sign in signs:
        size += sign != 0
    active, pulls, size, longest = np.empty(size, np.int64), np.empty(signs.size), 0, 0.0
    for column in range(signs.size):
        if signs[column] != 0:
            active[size], pulls[column] = column, signs[column] * system.bounds[column]
            longest = max(longest, system.lengths[column])
            size += 1

    entry = _spectrum(system.gram, cache, active)
    vectors = entry[1 + 2 * size :].reshape((size, size))
    values, target, pull = np.empty(size), np.empty(size), np.empty(size)
    project(vectors, system.correlation, active, values, target)
    project(vectors, pulls, active, values, pull)
    largest, fit = entry[2 * size], 1.0
    for m in range(size):
        values[m] = entry[1 + size + m] + system.ridge
        if values[m] > 0:
            fit += (target[m] / values[m]) ** 2
    for m in range(size):
        if values[m] > 0:
            continue
        noise = 2 * ROUNDING * longest + ROUNDING / 10 * largest * np.sqrt(fit)
        if abs(target[m]) > min(noise, 1e-11 * longest):
            # Nearly collinear, not exactly: the eigenvalue is lost, but is negligible beside η.
            values[m] = LOST
        else:  # These are exactly zero in theory, and would be divided by a vanishing η.
            target[m] = 0.0
            pull[m] = pull[m] if abs(pull[m]) > 1e-12 else 0.0
    return Segment(active, vectors, values, target, pull)


@lean_kernel
def coordinates(segment: Segment, ratio: float, gamma: float, z: np.ndarray) -> None:
    """Fill in z at γ."""
    for m in range(z.size):
        if segment.values[m] > 0:
            pole = segment.values[m] + ratio * gamma
            z[m] = (segment.target[m] - gamma * segment.pull[m]) / pole
        else:
            z[m] = -segment.pull[m] / ratio if ratio > 0 else 0.0


@kernel
def coefficients(segment: Segment, ratio: float, gamma: float) -> np.ndarray:
    """β_A at γ."""
    z, beta = np.empty(segment.active.size), np.empty(segment.active.size)
    coordinates(segment, ratio, gamma, z)
    combine(segment.vectors, z, beta)
    return beta
