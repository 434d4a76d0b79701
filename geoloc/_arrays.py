"""Array types and index arithmetic that every layer shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Shapes: TypeAlias = NDArray[np.object_]


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of the given lengths: each item's run, and its place in that run.

    >>> [part.tolist() for part in expand(np.array([2, 0, 3]))]
    [[0, 0, 2, 2, 2], [0, 1, 0, 1, 2]]
    """
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def distinct_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first index of each distinct row, and every row's place among those."""
    packed = np.ascontiguousarray(rows)
    keys = packed.view(np.dtype((np.void, packed.dtype.itemsize * packed.shape[1]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first, inverse


def distinct_places(xy: Floats, cell: float) -> tuple[Ints, Ints]:
    """As `distinct_rows`, for coordinates rounded to a grid. Sorting one integer is far quicker."""
    grid = np.rint(xy / cell).astype(np.int64)
    grid -= grid.min(axis=0, initial=np.iinfo(np.int64).max)
    width, height = (int(side) + 1 for side in grid.max(axis=0, initial=0))
    if width * height >= 2**63:
        return distinct_rows(grid)
    keys = grid[:, 0] * height + grid[:, 1]
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first, inverse
