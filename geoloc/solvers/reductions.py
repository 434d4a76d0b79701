"""Shrink a covering problem without changing its answer."""

import numpy as np
from numpy.typing import NDArray

from geoloc._arrays import Bools, Floats, Ints, distinct_rows
from geoloc.solvers.jit import compiled

_MOST_COMPARED = 20_000
_WORTH_COMPILING = 200
"""With fewer rows than this, HiGHS's own presolve is as quick."""


def distinct_reach(reach: Bools) -> Bools:
    """Demand with the same sites in reach needs only one row."""
    return reach[distinct_rows(np.packbits(reach, axis=1))[0]]


def merged_reach(reach: Bools, weight: Floats, *, weightless: bool = False) -> tuple[Bools, Floats]:
    """One row for each set of sites in reach, with its total weight.

    Rows with no site are left out, and so are those with no weight unless `weightless`.
    """
    first, kind = distinct_rows(np.packbits(reach, axis=1))
    reach, weight = reach[first], np.bincount(kind, weight, len(first)).astype(float)
    counts = reach.any(axis=1) & ((weight > 0) | weightless)
    return reach[counts], weight[counts]


def merged_times(times: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """One row for each place, with its total weight."""
    # Sorting one checksum a row is far quicker than sorting the rows, and nearly always as good.
    factors = np.random.default_rng(0).integers(2**63, size=times.shape[1], dtype=np.uint64) | 1
    _, first, kind = np.unique(
        times.view(np.uint64) @ factors, return_index=True, return_inverse=True
    )
    twins = np.flatnonzero(first[kind] != np.arange(len(times)))
    if (times[twins] != times[first[kind[twins]]]).any():
        first, kind = distinct_rows(times)
    return times[first], np.bincount(kind, weight, len(first)).astype(float)


def essential_rows(reach: Bools) -> Ints:
    """The rows to cover so that all are: one that holds all of another's sites is left out."""
    first = distinct_rows(np.packbits(reach, axis=1))[0]
    if not _WORTH_COMPILING <= len(first) <= _MOST_COMPARED:
        return first
    first = first[np.argsort(reach[first].sum(axis=1), kind="stable")]
    return first[_minimal(_as_words(reach[first]), np.zeros(len(first)))]


def useful_sites(reach: Bools, cost: Floats) -> Bools:
    """False for a site if another reaches all that it does and costs no more."""
    if len(cost) > _MOST_COMPARED or max(reach.shape) < _WORTH_COMPILING:
        return np.ones(len(cost), dtype=bool)
    order = np.lexsort((cost, -reach.sum(axis=0)))
    useful = np.zeros(len(cost), dtype=bool)
    useful[order] = _minimal(_as_words(~reach.T[order]), cost[order].astype(float))
    return useful


def _as_words(sets: Bools) -> NDArray[np.uint64]:
    packed = np.packbits(sets, axis=1)
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)


@compiled
def _minimal(sets: NDArray[np.uint64], cost: Floats) -> Bools:
    """Whether each set holds no earlier one that costs no more."""
    count, words = sets.shape
    minimal, kept, found = np.ones(count, np.bool_), np.empty(count, np.int64), 0
    for item in range(count):
        for other in kept[:found]:
            word = 0
            while word < words and not sets[other, word] & ~sets[item, word]:
                word += 1
            if word == words and cost[other] <= cost[item]:
                minimal[item] = False
                break
        if minimal[item]:
            kept[found] = item
            found += 1
    return minimal
