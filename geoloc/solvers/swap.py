"""Swap search: close one site and open another, for as long as that helps.

Each demand's nearest and second nearest open site give the effect of every possible swap in one
pass (Resende and Werneck's form of Whitaker's fast interchange).
"""

import numpy as np

from geoloc._arrays import Bools, Floats, Ints
from geoloc.solvers.ranked import RankedCosts, compiled
from geoloc.solvers.search import Limits


def greedy(costs: RankedCosts, site_cost: Floats, start: Bools, p: int) -> Bools:
    """Add the most helpful site to `start` until `p` are open."""
    is_open = start.copy()
    while is_open.sum() < p:
        gain = _swap_effects(costs.site, costs.cost, is_open)[0] - site_cost
        is_open[np.argmax(np.where(is_open, -np.inf, gain))] = True
    return is_open


def swap_search(
    costs: RankedCosts,
    site_cost: Floats,
    start: Bools,
    fixed: Bools,
    limits: Limits,
    *,
    price: Floats | None = None,
) -> Bools:
    """Improve `start`, never closing a `fixed` site nor swapping one for a higher `price`."""
    is_open = start.copy()
    while limits.remaining and not is_open.all() and (is_open & ~fixed).any():
        gain, loss, regained = _swap_effects(costs.site, costs.cost, is_open)
        opened = np.flatnonzero(is_open)
        saving = (gain - site_cost) - (loss - site_cost[opened])[:, None] + regained
        saving[:, is_open] = saving[fixed[opened]] = -np.inf
        if price is not None:
            saving[price > price[opened, None]] = -np.inf
        out, into = np.unravel_index(np.argmax(saving), saving.shape)
        noise = 1e-12 * (gain[into] + loss[out] + abs(site_cost[into]))
        if not saving[out, into] > noise:
            break
        is_open[opened[out]], is_open[into] = False, True
    return is_open


@compiled
def _swap_effects(site: Ints, cost: Floats, is_open: Bools) -> tuple[Floats, Floats, Floats]:
    """What opening each site saves; what closing each open one costs; and their overlap."""
    rows, sites = site.shape
    slot, opened = np.zeros(sites, np.int64), 0
    for candidate in range(sites):
        slot[candidate] = opened
        opened += is_open[candidate]
    gain, loss, regained = np.zeros(sites), np.zeros(opened), np.zeros((opened, sites))
    for row in range(rows):
        first = 0
        while first < sites - 1 and not is_open[site[row, first]]:
            first += 1
        best = cost[row, first]
        for rank in range(first):
            gain[site[row, rank]] += best - cost[row, rank]
        if opened == 0:
            continue
        # With no second open site, the dearest stands in: any replacement costs no more.
        second = min(first + 1, sites - 1)
        while second < sites - 1 and not is_open[site[row, second]]:
            second += 1
        fallback, owner = cost[row, second], slot[site[row, first]]
        loss[owner] += fallback - best
        for rank in range(second):
            regained[owner, site[row, rank]] += fallback - max(cost[row, rank], best)
    return gain, loss, regained
