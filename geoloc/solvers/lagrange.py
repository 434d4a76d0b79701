"""Lagrangian bounds for the p-median problem.

Each demand offers a price for being served. A site is worth its own cost less what it could earn
at those prices, and the prices plus the p best sites' worth never exceed the optimum. Subgradient
steps raise the price of demand that nobody serves and lower it where several sites do.
"""

import numpy as np

from geoloc._arrays import Floats, Ints
from geoloc.solvers.ranked import compiled

CLOSED, FREE, OPEN = 0, 1, 2
_MOMENTUM = 0.7


@compiled
def _relax(
    site: Ints, cost: Floats, site_cost: Floats, state: Ints, p: int, prices: Floats, worth: Floats
) -> tuple[float, Ints]:
    """The bound at these prices, and which sites it opens (as 0 or 1). Fills in `worth`."""
    rows, sites = site.shape
    bound = 0.0
    for candidate in range(sites):
        worth[candidate] = site_cost[candidate]
    for row in range(rows):
        price, rank = prices[row], 0
        bound += price
        while rank < sites and cost[row, rank] < price:
            worth[site[row, rank]] += cost[row, rank] - price
            rank += 1
    chosen = np.zeros(sites, np.int64)
    for candidate in range(sites):
        if state[candidate] == OPEN:
            chosen[candidate], bound, p = 1, bound + worth[candidate], p - 1
    for _ in range(p):
        best, least = 0, np.inf
        for candidate in range(sites):
            if worth[candidate] < least and state[candidate] == FREE and not chosen[candidate]:
                best, least = candidate, worth[candidate]
        chosen[best], bound = 1, bound + least
    return bound, chosen


@compiled
def ascend(
    site: Ints,
    cost: Floats,
    weight: Floats,
    site_cost: Floats,
    state: Ints,
    p: int,
    prices: Floats,
    target: float,
    enough: float,
    pace: float,
    steps: int,
) -> tuple[float, Floats, Floats, Floats]:
    """Step towards `target` until the bound is `enough`.

    Returns the best bound, the prices and the sites' worth there, and how often each site was open.
    """
    rows, sites = site.shape
    prices, best_prices, direction = prices.copy(), prices.copy(), np.zeros(rows)
    worth, best_worth, how_often = np.zeros(sites), np.zeros(sites), np.zeros(sites)
    best = -np.inf
    for step in range(steps):
        bound, chosen = _relax(site, cost, site_cost, state, p, prices, worth)
        for candidate in range(sites):
            how_often[candidate] += (chosen[candidate] - how_often[candidate]) / (step + 1)
        if bound > best:
            best = bound
            best_prices, best_worth = prices.copy(), worth.copy()
            if bound >= enough:
                break
        length = 0.0
        for row in range(rows):
            price, rank, unserved = prices[row], 0, 1.0
            while rank < sites and cost[row, rank] < price:
                unserved -= chosen[site[row, rank]]
                rank += 1
            if unserved > 0 and rank < sites and cost[row, rank] == price:
                unserved -= chosen[site[row, rank]]
            direction[row] = _MOMENTUM * direction[row] + (1 - _MOMENTUM) * unserved
            length += weight[row] * direction[row] ** 2
        if length < 1e-30:
            break
        stride = pace * (target - bound) / length
        for row in range(rows):
            moved = prices[row] + stride * weight[row] * direction[row]
            prices[row] = min(max(moved, cost[row, 0]), cost[row, sites - 1])
    return best, best_prices, best_worth, how_often
