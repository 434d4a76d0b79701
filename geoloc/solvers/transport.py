"""Share much demand among a few open sites with capacities, at the least cost.

A general solver needs a variable for each demand and site. Here demand starts at its cheapest site,
and what overflows is passed along shortest paths in a graph of the sites alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geoloc._arrays import Bools, Floats, Ints
from geoloc.solvers.highs import Program
from geoloc.solvers.jit import compiled
from geoloc.solvers.search import Limits, relative_gap

_FIRST_PAIRS = 200
_QUICK_PAIRS, _QUICK_NODES = 4000, 200


@dataclass(frozen=True)
class Capacity:
    """What each demand takes, what each site holds, and whether demand may be divided."""

    load: Floats
    limit: Floats
    split: bool

    @cached_property
    def usable(self) -> Floats:
        """The limits, less any part that no sum of loads could fill."""
        limit, load = np.minimum(self.limit, self.load.sum()), self.load[self.load > 0]
        if self.split or not len(load):
            return np.asarray(limit)
        if (load == load[0]).all():
            return np.asarray(np.floor(limit / load[0] + 1e-9) * load[0])
        whole = not (load % 1).any() and load.max() < 2**53
        step = np.gcd.reduce(load.astype(np.int64)) if whole else 0
        return np.asarray(np.floor(limit / step + 1e-9) * step if step else limit)

    def admits(self, times: Floats) -> Bools:
        """Demand × sites: the pairs with a finite time at which the point could fit."""
        return np.asarray(np.isfinite(times) & (self.split | (self.load[:, None] <= self.limit)))

    def among(self, rows: Bools) -> "Capacity":
        return Capacity(self.load[rows], self.limit, self.split)

    def fits(self, shares: Floats) -> bool:
        """Whether demand × sites `shares` keep within the limits, rounding errors aside."""
        return bool((self.load @ shares <= self.limit * (1 + 1e-7) + 1e-9 * self.load.max()).all())


@dataclass(frozen=True)
class Flow:
    shares: Floats | None
    """Demand × sites; None if the demand does not fit."""
    prices: Floats
    """What a unit of each site's capacity is worth."""
    jammed: Bools
    """If the demand does not fit: sites that cannot hold what has nowhere else to go."""


@dataclass(frozen=True)
class Allocation:
    shares: Floats | None
    cost: float
    bound: float


def weighted(times: Floats, weight: Floats) -> Floats:
    """Weight × time, with `inf` kept even for no weight."""
    routed = np.isfinite(times)
    return np.where(routed, np.where(routed, times, 0) * weight[:, None], np.inf)


def transport(costs: Floats, load: Floats, limit: Floats) -> Flow:
    """`costs` are for all of a demand, and `inf` for a barred pair. Each row has a finite one."""
    shares = np.zeros(costs.shape)
    shares[load == 0, costs[load == 0].argmin(axis=1)] = 1
    unit, amount = costs[load > 0] / load[load > 0, None], load[load > 0]
    owner, prices = _rough_prices(unit, amount, limit)
    flow = np.zeros(unit.shape[::-1])
    flow[owner, np.arange(len(owner))] = amount
    jammed = _reroute(unit.T.copy(), flow, flow.sum(axis=1) - limit, prices, 1e-12 * load.sum())
    shares[load > 0] = flow.T / amount[:, None]
    shares[shares < 1e-9], shares[shares > 1 - 1e-9] = 0, 1
    return Flow(None if jammed.any() else shares, prices, jammed)


def allocate(
    costs: Floats,
    capacity: Capacity,
    is_open: Bools,
    limits: Limits,
    cutoff: float = math.inf,
    *,
    thorough: bool = True,
) -> Allocation:
    """The cheapest way for the open sites to serve everyone, if it is cheaper than `cutoff`.

    Unless `thorough`, the effort spent on keeping points whole is capped.
    """
    costs, limit = costs[:, is_open], capacity.usable[is_open]
    if np.isinf(costs).all(axis=1).any():
        return Allocation(None, math.inf, math.inf)
    flow = transport(costs, capacity.load, limit)
    if flow.shares is None:
        return Allocation(None, math.inf, math.inf)
    found = Allocation(flow.shares, *[_cost(costs, flow.shares)] * 2)
    if not capacity.split and (flow.shares % 1).any():
        found = _whole(costs, capacity.load, limit, flow, found.cost, limits, cutoff, thorough)
    if found.shares is None:
        return found
    shares = np.zeros((len(costs), len(is_open)))
    shares[:, is_open] = found.shares
    return Allocation(shares, found.cost, found.bound)


def _cost(costs: Floats, shares: Floats) -> float:
    return float(costs[shares > 0] @ shares[shares > 0])


def _whole(
    costs: Floats,
    load: Floats,
    limit: Floats,
    flow: Flow,
    divided: float,
    limits: Limits,
    cutoff: float,
    thorough: bool,
) -> Allocation:
    """Try the pairs that cost least more than in the `divided` optimum, then more and more."""
    if divided >= cutoff:
        return Allocation(None, math.inf, divided)
    extra = costs + np.outer(load, flow.prices)
    extra -= extra.min(axis=1, keepdims=True)
    extra[np.asarray(flow.shares) > 0] = 0  # but for rounding errors, they are already
    ranked = np.r_[np.sort(extra[np.isfinite(extra)]), np.inf]
    best, bound, count = _rounded(costs, load, limit), divided, _FIRST_PAIRS
    cost = math.inf if best is None else _cost(costs, best)
    nodes, most_pairs = (None, math.inf) if thorough else (_QUICK_NODES, _QUICK_PAIRS)
    while bound < cutoff and count <= most_pairs and limits.remaining:
        if relative_gap(cost, bound) <= limits.gap:
            break
        reach = min(ranked[min(len(costs) + count, len(ranked) - 2)], min(cost, cutoff) - divided)
        allowed = extra <= reach
        shares, least = _assign(costs, allowed, load, limit, limits, min(cost, cutoff), nodes)
        if shares is not None and _cost(costs, shares) < cost:
            best, cost = shares, _cost(costs, shares)
        left_out = divided + ranked[allowed.sum()]
        bound, count = max(bound, min(least, left_out, cost)), 4 * count
        if left_out >= min(cost, cutoff):
            break
    return Allocation(best, cost, bound)


def _rounded(costs: Floats, load: Floats, limit: Floats) -> Floats | None:
    """Keep room for one more point at each site, and then find a place for each divided point."""
    shares = transport(costs, load, np.maximum(limit - load.max(), 0)).shares
    if shares is None:
        return None
    divided = np.flatnonzero((shares % 1).any(axis=1))
    shares[divided] = 0
    spare = limit - load @ shares
    for row in divided:
        options = np.where(load[row] <= spare, costs[row], np.inf)
        if np.isinf(options[site := options.argmin()]):
            return None
        shares[row, site] = 1
        spare[site] -= load[row]
    return shares


def _assign(
    costs: Floats,
    allowed: Bools,
    load: Floats,
    limit: Floats,
    limits: Limits,
    cutoff: float,
    nodes: int | None,
) -> tuple[Floats | None, float]:
    """The best whole allocation among the `allowed` pairs, and a bound on those."""
    undecided = allowed.sum(axis=1) > 1
    shares = (allowed & ~undecided[:, None]).astype(float)
    row, site = np.nonzero(allowed[undecided])
    pair, unit, program = np.arange(len(row)), load.mean(), Program()
    sent = program.add_variables(len(row), integer=True)
    taken = sparse.csr_array((load[undecided][row] / unit, (site, pair)), (len(limit), len(row)))
    program.add_constraints((sent, taken), upper=(limit - load @ shares) / unit)
    program.add_constraints(
        (sent, sparse.csr_array((np.ones(len(row)), (row, pair)))), lower=1, upper=1
    )
    program.set_objective((sent, costs[undecided][row, site]), offset=_cost(costs, shares))
    outcome = program.solve(limits, cutoff=cutoff, strict=True, most_nodes=nodes)
    if outcome.values is None:
        return None, outcome.bound
    shares[np.flatnonzero(undecided)[row], site] = outcome.values.round()
    return shares, outcome.bound


def _rough_prices(unit: Floats, amount: Floats, limit: Floats) -> tuple[Ints, Floats]:
    """Raise each overfull site's price until most of its overflow leaves, many rows at a time."""
    owner, prices = unit.argmin(axis=1), np.zeros(len(limit))
    for _ in range(50 if len(unit) > 1000 else 0):
        moves = 0
        for site in np.flatnonzero(np.bincount(owner, amount, len(limit)) > limit):
            members = np.flatnonzero(owner == site)
            margin = unit[members] + prices - (unit[members, site] + prices[site])[:, None]
            margin[:, site] = np.inf
            least = margin.min(axis=1)
            order = np.argsort(least)
            leaving = amount[members[order]].cumsum() <= amount[members].sum() - limit[site]
            moved = order[leaving & np.isfinite(least[order])]
            owner[members[moved]] = margin[moved].argmin(axis=1)
            prices[site] += least[moved].max(initial=0)
            moves += len(moved)
        if moves < 50:
            break
    return owner, prices


@compiled
def _cheapest_move(unit: Floats, flow: Floats, source: int, target: int) -> tuple[int, float]:
    mover, least = -1, np.inf
    for row in range(unit.shape[1]):
        if flow[source, row] > 0 and unit[target, row] - unit[source, row] < least:
            mover, least = row, unit[target, row] - unit[source, row]
    return mover, least


@compiled
def _reroute(unit: Floats, flow: Floats, excess: Floats, prices: Floats, noise: float) -> Bools:
    """Successive shortest paths, in place, on sites × demand. Returns the jammed sites, if any."""
    sites = len(excess)
    mover, step = np.full((sites, sites), -2), np.zeros((sites, sites))  # -2: not worked out
    for source in range(sites):
        while excess[source] > noise:
            distance, before = np.full(sites, np.inf), np.full(sites, -1)
            settled, last = np.zeros(sites, np.bool_), source
            distance[source] = 0
            while excess[last] >= -noise:
                settled[last], nearest = True, -1
                for site in range(sites):
                    if settled[site]:
                        continue
                    if mover[last, site] == -2:
                        mover[last, site], step[last, site] = _cheapest_move(unit, flow, last, site)
                    onward = distance[last] + step[last, site] + prices[site] - prices[last]
                    if onward < distance[site]:
                        distance[site], before[site] = onward, last
                    if distance[site] < (np.inf if nearest < 0 else distance[nearest]):
                        nearest = site
                if nearest < 0:
                    return settled
                last = nearest
            for site in range(sites):
                if settled[site]:
                    prices[site] += max(distance[last] - distance[site], 0.0)
            amount, site = min(excess[source], -excess[last]), last
            while site != source:
                amount = min(amount, flow[before[site], mover[before[site], site]])
                site = before[site]
            excess[source] -= amount
            excess[last] += amount
            while last != source:
                sender = before[last]
                row = mover[sender, last]
                flow[sender, row] -= amount
                flow[last, row] += amount
                for site in range(sites):
                    if mover[sender, site] == row and flow[sender, row] <= 0:
                        mover[sender, site] = -2
                    if (
                        mover[last, site] != -2
                        and unit[site, row] - unit[last, row] < step[last, site]
                    ):
                        mover[last, site], step[last, site] = row, unit[site, row] - unit[last, row]
                last = sender
    return np.zeros(sites, np.bool_)
