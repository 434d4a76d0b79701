"""The p-median problem with site costs, solved exactly.

Swap search finds a plan. A Lagrangian bound then rules sites in and out by their reduced cost,
and branching settles the rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geoloc._arrays import Bools, Floats, Ints
from geoloc.solvers.lagrange import CLOSED, FREE, OPEN, ascend
from geoloc.solvers.ranked import RankedCosts
from geoloc.solvers.search import Choice, Limits, progress
from geoloc.solvers.swap import greedy, swap_search

_STEPS = 20
"""Subgradient steps between looks at the clock, the relaxation's plan and the reduced costs."""
_ROOT_SLOWEST_PACE, _NODE_SLOWEST_PACE = 0.002, 0.1
_WORTHWHILE_GAIN = 0.05
"""The pace halves when a round closes less than this share of the gap."""


def solve_median(
    costs: Floats,
    weight: Floats,
    p: int,
    limits: Limits,
    *,
    site_cost: Floats | None = None,
    fixed: Bools | None = None,
    start: Bools | None = None,
    task: str = "Choosing sites",
) -> Choice:
    """Open `p` sites for the least site cost plus weight × cost to the best open site.

    `costs` is demand × sites, with `inf` for a pair that cannot be used. The objective is `inf` if
    the plan leaves any weight unserved. `start` is kept unless something is strictly better.
    """
    sites = costs.shape[1]
    site_cost = np.zeros(sites) if site_cost is None else np.array(site_cost, dtype=float)
    fixed = np.zeros(sites, dtype=bool) if fixed is None else fixed.copy()
    weighted = costs[weight > 0] * weight[weight > 0, None]
    barred = np.isinf(weighted)
    weighted[barred] = 0
    whole = bool((weighted % 1 == 0).all() and (site_cost % 1 == 0).all())
    # Dearer than any plan that serves everyone, so such a plan always wins.
    unserved = 4 * (np.abs(weighted).max(axis=1).sum() + np.abs(site_cost).sum()) or 1
    weighted[barred] = unserved
    tree = _Tree(RankedCosts.of(weighted), weight[weight > 0], site_cost, fixed, p, limits, whole)
    for first in [fixed] if start is None else [start, fixed]:
        tree.try_plan(greedy(tree.costs, site_cost, first, p), polish=True)
    bound = tree.search(task)
    served = not barred[:, tree.best].all(axis=1).any()
    return Choice(tree.best, tree.objective if served else math.inf, bound)


@dataclass(frozen=True)
class _Node:
    state: Ints
    prices: Floats
    bound: float


class _Tree:
    """A depth-first search over which sites are open."""

    def __init__(
        self,
        costs: RankedCosts,
        weight: Floats,
        site_cost: Floats,
        fixed: Bools,
        p: int,
        limits: Limits,
        whole: bool,
    ) -> None:
        self.costs, self._weight, self._site_cost = costs, weight / weight.mean(), site_cost
        self._fixed, self._p, self._limits, self._whole = fixed, p, limits, whole
        self._sites = np.arange(len(fixed))
        self._tried: set[bytes] = set()
        self._least_discarded = math.inf
        self.best, self.objective = fixed.copy(), math.inf

    def try_plan(self, is_open: Bools, *, polish: bool) -> None:
        objective = self._cost_of(is_open)
        if objective < self.objective or (polish and is_open.tobytes() not in self._tried):
            self._tried.add(is_open.tobytes())
            is_open = swap_search(self.costs, self._site_cost, is_open, self._fixed, self._limits)
            objective = self._cost_of(is_open)
        if objective + 1e-12 * abs(objective) < self.objective:
            self.best[:] = False
            self.best[self._sites[is_open]], self.objective = True, objective

    def search(self, task: str) -> float:
        """Improve `best`, and return a bound on every plan."""
        state = np.where(self._fixed, OPEN, FREE).astype(np.int8)
        floor = self.costs.cost[:, 0].sum() + np.sort(self._site_cost)[: self._p].sum()
        stack = [_Node(state, self.costs.nearest(self.best), float(floor))]
        with progress(task) as report:
            at_root = True
            while stack and self._limits.remaining:
                node, how_often = self._tighten(stack, at_root, report)
                if node is not None:
                    if at_root:
                        how_often = how_often[node.state != CLOSED]
                        node = self._drop_closed(node)
                    stack += self._branches(node, how_often)
                at_root = False
        bound = min([self.objective, self._least_discarded, *(node.bound for node in stack)])
        return float(math.ceil(bound - 1e-6) if self._whole else bound)

    @property
    def _enough(self) -> float:
        """A bound this high shows that a branch holds nothing worth finding."""
        slack = max(self._limits.gap, 1e-10) * abs(self.objective)
        return self.objective - max(slack, 1 - 1e-4 if self._whole else 0)

    def _cost_of(self, is_open: Bools) -> float:
        return float(self.costs.nearest(is_open).sum() + self._site_cost[is_open].sum())

    def _tighten(
        self, stack: list[_Node], at_root: bool, report: Callable[[float, float], None]
    ) -> tuple[_Node | None, Floats]:
        """Take the top node, raise its bound and fix what it can. None if that settles the node."""
        node = stack.pop()
        waiting = min((other.bound for other in stack), default=math.inf)
        pace, slowest = 1.0, _ROOT_SLOWEST_PACE if at_root else _NODE_SLOWEST_PACE
        state, prices, best = node.state.copy(), node.prices, -math.inf
        how_often = np.zeros(len(state))
        while pace >= slowest and self._limits.remaining:
            if self._settled(state, max(best, node.bound)):
                return None, how_often
            bound, prices, worth, how_often = ascend(
                self.costs.site, self.costs.cost, self._weight, self._site_cost, state, self._p,
                prices, self.objective, self._enough, pace, _STEPS,
            )  # fmt: skip
            if bound - best < _WORTHWHILE_GAIN * (self.objective - bound):
                pace /= 2
            best = max(best, bound)
            if best < self._enough:
                self._use_relaxation(state, bound, worth, polish=at_root)
            report(self.objective, min(waiting, max(best, node.bound)))
        if self._settled(state, max(best, node.bound)):
            return None, how_often
        return _Node(state, prices, max(best, node.bound)), how_often

    def _settled(self, state: Ints, bound: float) -> bool:
        if bound >= self._enough:
            self._least_discarded = min(self._least_discarded, bound)
            return True
        for only_plan in (state == OPEN, state != CLOSED):
            if only_plan.sum() == self._p:
                self.try_plan(only_plan, polish=False)
                return True
        return False

    def _use_relaxation(self, state: Ints, bound: float, worth: Floats, *, polish: bool) -> None:
        """Try the relaxation's sites as a plan; then fix each site whose opposite is too dear."""
        free = np.flatnonzero(state == FREE)
        free = free[np.argsort(worth[free], kind="stable")]
        chosen, spare = np.split(free, [self._p - (state == OPEN).sum()])
        plan = state == OPEN
        plan[chosen] = True
        self.try_plan(plan, polish=polish)
        if_closed = bound + worth[spare[0]] - worth[chosen]
        if_opened = bound + worth[spare] - worth[chosen[-1]]
        for sites, otherwise, verdict in ((chosen, if_closed, OPEN), (spare, if_opened, CLOSED)):
            decided = otherwise >= self._enough
            state[sites[decided]] = verdict
            self._least_discarded = otherwise[decided].min(initial=self._least_discarded)

    def _drop_closed(self, node: _Node) -> _Node:
        kept = node.state != CLOSED
        self.costs, self._sites = self.costs.among(kept), self._sites[kept]
        self._site_cost, self._fixed = self._site_cost[kept], self._fixed[kept]
        return replace(node, state=node.state[kept])

    def _branches(self, node: _Node, how_often: Floats) -> list[_Node]:
        doubt = np.where(node.state == FREE, -np.abs(how_often - 0.5), -np.inf)
        branches = []
        for verdict in (CLOSED, OPEN):
            state = node.state.copy()
            state[np.argmax(doubt)] = verdict
            branches.append(replace(node, state=state))
        return branches
