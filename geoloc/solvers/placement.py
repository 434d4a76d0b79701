"""Covering with capacities: demand counts only if a site in reach has room for it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoloc._arrays import Bools, Floats, Ints, distinct_rows
from geoloc.solvers.highs import Program, Term
from geoloc.solvers.rules import Rules, solve_sites
from geoloc.solvers.search import Choice, Limits, NoPlanError, relative_gap
from geoloc.solvers.transport import Capacity

_MOST_LINKS = 20_000


class Placement:
    """A variable for how much of each kind of demand goes to each site in its reach."""

    def __init__(self, reach: Bools, weight: Floats, capacity: Capacity) -> None:
        self._capacity = capacity
        divisible = capacity.split & (capacity.load > 0)
        self._size = np.where(divisible, capacity.load / (capacity.load.mean() or 1), 1)
        load, weight = capacity.load / self._size, weight / self._size
        pattern = distinct_rows(np.packbits(reach, axis=1))[1]
        kinds = np.c_[pattern, _blurred(load), _blurred(weight)]
        first, self._kind = distinct_rows(kinds)
        self._reach, self._total = reach[first], np.bincount(self._kind, self._size)
        self._row, self._site = np.nonzero(self._reach)
        self._load, self._weight = load[first][self._row], weight[first][self._row]

    def add_to(self, program: Program, opened: Ints, *, everyone: bool) -> Term:
        """Returns the weight that is placed."""
        row, site, total = self._row, self._site, self._total
        pairs, sites = len(row), len(opened)
        sent = program.add_variables(pairs, upper=total[row], integer=not self._capacity.split)
        by_kind = sparse.csr_array((np.ones(pairs), (row, np.arange(pairs))), (len(total), pairs))
        program.add_constraints((sent, by_kind), lower=total * everyone, upper=total)
        unit = self._capacity.load.mean() or 1
        taken = sparse.csr_array((self._load / unit, (site, np.arange(pairs))), (sites, pairs))
        room = np.minimum(self._capacity.usable / unit, taken @ total[row])
        program.add_constraints((sent, taken), (opened, -sparse.diags_array(room)), upper=0)
        # Implied by the above where there is a load, but they tighten the relaxation greatly.
        in_reach = sparse.csr_array(self._reach) * total[:, None]
        program.add_constraints((sent, by_kind), (opened, -in_reach), upper=0)
        linked = np.flatnonzero((self._load == 0) | (pairs <= _MOST_LINKS))
        most = sparse.csr_array(
            (total[row[linked]], (np.arange(len(linked)), site[linked])), (len(linked), sites)
        )
        program.add_constraints(
            (sent[linked], sparse.eye_array(len(linked))), (opened, -most), upper=0
        )
        return sent, self._weight

    def shares(self, sent: Floats, priority: Floats) -> Floats:
        """Demand × sites. Within a kind, demand of the lowest `priority` is placed first."""
        sent = np.where(sent > 1e-7, sent, 0) if self._capacity.split else sent.round()
        shares = np.zeros((len(self._kind), self._reach.shape[1]))
        order = np.lexsort((priority, self._kind))
        members = np.split(order, np.cumsum(np.bincount(self._kind))[:-1])
        filled = np.zeros(len(self._total))
        for pair in np.flatnonzero(sent):
            kind = self._row[pair]
            size = self._size[members[kind]]
            ends = size.cumsum() - filled[kind]
            overlap = np.minimum(ends, sent[pair]) - np.maximum(ends - size, 0)
            shares[members[kind], self._site[pair]] = np.maximum(overlap, 0) / size
            filled[kind] += sent[pair]
        shares[shares < 1e-7] = 0
        placed = shares.sum(axis=1, keepdims=True)
        return np.asarray(shares / np.where(placed > 1 - 1e-7, placed, 1))


def _blurred(values: Floats) -> Floats:
    """Without the last digits, in which equal ratios may differ."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(fraction.round(12), exponent))


def solve_placement(
    reach: Bools,
    weight: Floats,
    capacity: Capacity,
    rules: Rules,
    limits: Limits,
    priority: Floats,
    *,
    cost: Floats | None = None,
    target: float | None = None,
    start: Bools | None = None,
) -> tuple[Choice, Floats]:
    """The cheapest sites that place everyone, or a `target` weight; and demand × sites shares.

    Without `cost`, the sites that place the most weight, with minus that as the objective.
    """

    def attempt(
        capacity: Capacity, rules: Rules, limits: Limits, start: Bools | None
    ) -> tuple[Choice, Floats]:
        placement, program = Placement(reach, weight, capacity), Program()
        opened = rules.add_to(program)
        sent, value = placement.add_to(
            program, opened, everyone=cost is not None and target is None
        )
        if target is not None:
            unit = target / 1000
            program.add_constraints((sent, value / unit), lower=target / unit)
        program.set_objective((sent, -value) if cost is None else (opened, cost))
        outcome = solve_sites(
            program, opened, rules.allows, limits, "Placing the demand", start=start, strict=True
        )
        if outcome.values is None:
            raise NoPlanError(proven=outcome.finished)
        is_open = outcome.values[opened] > 0.5
        shares = placement.shares(outcome.values[sent], priority) * is_open
        objective = -weight @ shares.sum(axis=1) if cost is None else cost @ is_open
        return Choice(is_open, float(objective), min(outcome.bound, float(objective))), shares

    if capacity.split:
        return attempt(capacity, rules, limits, start)
    # Dividing demand makes a far easier program, and its sites nearly always serve whole points.
    divided = Capacity(capacity.load, capacity.usable, split=True)
    rough, _ = attempt(divided, rules, limits.share(0.6), start)
    found, bound = [], rough.bound
    with suppress(NoPlanError):
        found.append(attempt(capacity, rules.only(rough.open), limits.share(0.5), None))
    if not found or relative_gap(found[0][0].objective, bound) > limits.gap:
        try:
            found.append(attempt(capacity, rules, limits, rough.open if found else None))
            bound = max(bound, found[-1][0].bound)
        except NoPlanError:
            if not found:
                raise
    best, shares = min(found, key=lambda pair: pair[0].objective)
    return replace(best, bound=min(bound, best.objective)), shares
