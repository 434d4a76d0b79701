"""The cost of serving each demand from each site, with every row sorted from cheap to dear."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geoloc._arrays import Bools, Floats, Ints
from geoloc.solvers.jit import compiled


@dataclass(frozen=True)
class RankedCosts:
    """Searches walk each row from its cheapest site and stop early, which makes them fast.

    A row lists only the sites that beat its `fallback`: what it costs if none of them is open.
    """

    start: Ints
    site: Ints
    cost: Floats
    fallback: Floats
    sites: int

    @classmethod
    def of(cls, costs: Floats, fallback: Floats | None = None) -> "RankedCosts":
        """From demand × sites. By default a row falls back on its dearest site."""
        costs = np.ascontiguousarray(costs, dtype=float)
        fallback = costs.max(axis=1) if fallback is None else np.array(fallback, dtype=float)
        order = np.argsort(costs, axis=1)
        ranked = np.take_along_axis(costs, order, axis=1)
        listed = ranked < fallback[:, None]
        start = np.r_[0, np.cumsum(listed.sum(axis=1))]
        return cls(start, order[listed].astype(np.uint32), ranked[listed], fallback, costs.shape[1])

    @classmethod
    def of_reach(cls, reach: Bools, weight: Floats) -> "RankedCosts":
        """A row costs minus its weight if a site in reach is open, and otherwise nothing."""
        site: Any = np.nonzero(reach)[1].astype(np.uint32)
        start = np.r_[0, np.cumsum(reach.sum(axis=1))]
        cost = -np.repeat(np.asarray(weight, dtype=float), np.diff(start))
        return cls(start, site, cost, np.zeros(len(reach)), reach.shape[1])

    @property
    def arrays(self) -> tuple[Ints, Ints, Floats, Floats]:
        return self.start, self.site, self.cost, self.fallback

    @cached_property
    def row(self) -> Ints:
        """The row of each listed pair."""
        return np.repeat(np.arange(len(self.fallback)), np.diff(self.start))

    @cached_property
    def least(self) -> Floats:
        return self.nearest(np.ones(self.sites, dtype=bool))

    @cached_property
    def by_site(self) -> tuple[Ints, Ints, Floats]:
        """The same pairs by column: where each site's start, their rows and their costs."""
        order = np.argsort(self.site, kind="stable")
        start = np.r_[0, np.cumsum(np.bincount(self.site, minlength=self.sites))]
        return start, self.row[order], self.cost[order]

    def nearest(self, is_open: Bools, skip: int = 0) -> Floats:
        """Each row's cost at its best open site, or at the best after `skip` of them."""
        return _nearest(*self.arrays, is_open, skip)

    def narrowed(self, usable: Bools, is_open: Bools, ceiling: Floats) -> "RankedCosts":
        """For when only `usable` sites may open, `is_open` ones will, and no row tops `ceiling`."""
        return RankedCosts(*_narrowed(*self.arrays, usable, is_open, ceiling), self.sites)


@compiled
def _nearest(
    start: Ints, site: Ints, cost: Floats, fallback: Floats, is_open: Bools, skip: int
) -> Floats:
    best = fallback.copy()
    for row in range(len(best)):
        seen = 0
        for pair in range(start[row], start[row + 1]):
            seen += is_open[site[pair]]
            if seen > skip:
                best[row] = cost[pair]
                break
    return best


@compiled
def _narrowed(
    start: Ints,
    site: Ints,
    cost: Floats,
    fallback: Floats,
    usable: Bools,
    is_open: Bools,
    ceiling: Floats,
) -> tuple[Ints, Ints, Floats, Floats]:
    new_start, new_site, new_cost = start.copy(), np.empty_like(site), np.empty_like(cost)
    fallback, kept = fallback.copy(), 0
    for row in range(len(fallback)):
        for pair in range(start[row], start[row + 1]):
            if not usable[site[pair]]:
                continue
            if is_open[site[pair]] or cost[pair] > ceiling[row]:
                fallback[row] = cost[pair]
                break
            new_site[kept], new_cost[kept] = site[pair], cost[pair]
            kept += 1
        new_start[row + 1] = kept
    return new_start, new_site[:kept].copy(), new_cost[:kept].copy(), fallback
