"""The cost of serving each demand from each site, with every row sorted from cheap to dear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numba
import numpy as np

from geoloc._arrays import Bools, Floats, Ints

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compile on first use and keep the result on disk."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # there is nowhere to write the cache
        return cast(_Function, numba.njit(nogil=True)(function))


@dataclass(frozen=True)
class RankedCosts:
    """Searches walk each row from its cheapest site and stop early, which makes them fast."""

    site: Ints
    cost: Floats

    @classmethod
    def of(cls, costs: Floats) -> "RankedCosts":
        """From finite costs, demand × sites."""
        costs = np.ascontiguousarray(costs, dtype=float)
        order = np.argsort(costs, axis=1)
        return cls(order.astype(np.int32), np.take_along_axis(costs, order, axis=1))

    def among(self, sites: Bools) -> "RankedCosts":
        """The same for some of the sites, numbered afresh."""
        kept, shape = sites[self.site], (len(self.site), int(sites.sum()))
        number = (np.cumsum(sites) - 1).astype(np.int32)
        return RankedCosts(number[self.site[kept]].reshape(shape), self.cost[kept].reshape(shape))

    def nearest(self, is_open: Bools) -> Floats:
        """Each row's cost at its best open site."""
        return _nearest(self.site, self.cost, is_open)


@compiled
def _nearest(site: Ints, cost: Floats, is_open: Bools) -> Floats:
    rows, sites = site.shape
    best = np.empty(rows)
    for row in range(rows):
        rank = 0
        while rank < sites - 1 and not is_open[site[row, rank]]:
            rank += 1
        best[row] = cost[row, rank]
    return best
