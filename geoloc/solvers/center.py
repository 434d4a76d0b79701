"""The p-center problem: the least radius within which the sites cover everyone.

Each radius of a bisection is a covering problem. A local search settles most of those that have an
answer. For the rest, HiGHS is given the few rows that were hardest to cover, and more as needed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geoloc._arrays import Bools, Floats, any_in_row
from geoloc.solvers.highs import Program
from geoloc.solvers.jit import compiled
from geoloc.solvers.objective import Objective
from geoloc.solvers.reductions import essential_rows, useful_sites
from geoloc.solvers.reweigh import seek_cover
from geoloc.solvers.rules import Rules, solve_sites
from geoloc.solvers.search import Choice, Limits, NoPlanError, progress, relative_gap

_TASK = "Shortening the longest trip"
_TIE_BREAK = 1e-9


@dataclass(frozen=True)
class LongestTrip(Objective):
    """The longest trip, plus a trace of the mean, which leads a search across its plateaus."""

    times: Floats

    @classmethod
    def of(cls, times: Floats) -> "LongestTrip":
        longest = times.max(initial=0, where=np.isfinite(times))
        return cls(np.ascontiguousarray(np.minimum(times, 2 * longest + 1)))

    def loss(self, is_open: Bools) -> float:
        nearest = self._nearest(is_open)
        return float(nearest.max() + _TIE_BREAK * nearest.mean())

    def additions(self, is_open: Bools) -> Floats:
        return _longest_after(self.times, self._nearest(is_open))

    def _nearest(self, is_open: Bools) -> Floats:
        return np.asarray(self.times[:, is_open].min(axis=1, initial=np.inf))


@compiled
def _longest_after(times: Floats, nearest: Floats) -> Floats:
    rows, sites = times.shape
    longest, total = np.zeros(sites), np.zeros(sites)
    for row in range(rows):
        for site in range(sites):
            time = min(times[row, site], nearest[row])
            longest[site] = max(longest[site], time)
            total[site] += time
    longest += _TIE_BREAK * total / rows
    return longest


def bisect_radius(
    times: Floats,
    start: Choice,
    attempt: Callable[[float, Bools], tuple[Bools, float]],
    limits: Limits,
) -> Choice:
    """`attempt` gives a plan within a radius and its longest trip, or raises NoPlanError."""
    radii = np.unique(times[(times >= start.bound) & (times <= start.objective)])
    best, low, high, failed = start.open, 0, len(radii) - 1, False
    with progress(_TASK) as report:
        while limits.remaining and relative_gap(radii[high], radii[low]) > limits.gap:
            # After a failure the best plan is often optimal, and one proof then ends the search.
            middle = high - 1 if failed else (low + high) // 2
            try:
                best, longest = attempt(float(radii[middle]), best)
                high, failed = int(np.searchsorted(radii, longest)), False
            except NoPlanError as failure:
                if not failure.proven:
                    break
                low, failed = middle + 1, True
            report(radii[high], radii[low])
    return Choice(best, float(radii[high]), float(radii[low]))


def solve_center(times: Floats, rules: Rules, start: Bools, limits: Limits) -> Choice:
    """`start` is allowed, and has a finite time for every row."""
    rng = np.random.default_rng(limits.seed)

    def longest(is_open: Bools) -> float:
        return float(times[:, is_open].min(axis=1).max())

    def rows_at(radius: float) -> Bools:
        reach = times <= radius
        reach = reach[~reach[:, rules.fixed].any(axis=1)]
        return reach[essential_rows(reach)]

    def guess(radius: float, best: Bools) -> tuple[Bools, float]:
        plan, _ = seek_cover(rows_at(radius), rules, best, rng)
        if longest(plan) > radius:
            raise NoPlanError(proven=True)  # it is not, so this search's bound is thrown away
        return plan, longest(plan)

    def attempt(radius: float, best: Bools) -> tuple[Bools, float]:
        plan = _cover(rows_at(radius), rules, best, rng, limits)
        return plan, longest(plan)

    best = Choice(start, longest(start), float(times.min(axis=1).max()))
    if math.isfinite(limits.deadline):  # a good plan first, in case a proof takes all the time
        rough = replace(limits.share(0.5), gap=max(limits.gap, 0.005))
        best = replace(bisect_radius(times, best, guess, rough), bound=best.bound)
    return bisect_radius(times, best, attempt, limits)


def _cover(
    reach: Bools, rules: Rules, start: Bools, rng: np.random.Generator, limits: Limits
) -> Bools:
    plan, trouble = seek_cover(reach, rules, start, rng)
    hardest, chosen = np.argsort(-trouble, kind="stable"), np.zeros(len(reach), dtype=bool)
    batch = 20 + 3 * int(start.sum())
    chosen[hardest[:batch]] = True
    while (missed := ~any_in_row(reach[:, plan])).any():
        chosen[hardest[missed[hardest]][:batch]] = True
        plan = _cover_exactly(reach[chosen], rules, limits)
        if reach[:, plan].any(axis=1).all():
            break
        searched, _ = seek_cover(reach, rules, plan, rng)
        missed = ~any_in_row(reach[:, searched])
        chosen |= missed & (missed.sum() <= batch)
        plan = plan if missed.any() else searched
    return plan


def _cover_exactly(reach: Bools, rules: Rules, limits: Limits) -> Bools:
    if not rules.interchangeable or rules.p is None:
        return rules.needing(reach).any_plan(limits)
    # Asking for the fewest sites gives HiGHS a bound to prune with, and lets weak sites go.
    useful = useful_sites(reach, np.zeros(rules.sites)) | rules.fixed
    fewest = replace(Rules.of(rules.fixed), closed=~useful).needing(reach)
    program = Program()
    opened = fewest.add_to(program)
    program.set_objective((opened, np.ones(rules.sites)))
    outcome = solve_sites(
        program, opened, fewest.allows, replace(limits, gap=0), _TASK, cutoff=rules.p + 0.5
    )
    if outcome.values is None or (plan := outcome.values[opened] > 0.5).sum() > rules.p:
        raise NoPlanError(proven=outcome.finished)
    plan[np.flatnonzero(~plan)[: rules.p - plan.sum()]] = True
    return np.asarray(plan)
