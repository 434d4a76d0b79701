"""Set covering: the cheapest sites that between them reach every row."""

import math

import numpy as np
from scipy import sparse

from geoloc._arrays import Bools, Floats, distinct_rows
from geoloc.solvers.highs import Program
from geoloc.solvers.ranked import RankedCosts
from geoloc.solvers.search import Choice, Limits, progress
from geoloc.solvers.swap import swap_search


def distinct_reach(reach: Bools) -> Bools:
    """Demand with the same sites in reach needs only one row."""
    return reach[distinct_rows(np.packbits(reach, axis=1))[0]]


def solve_cover(reach: Bools, cost: Floats, fixed: Bools, limits: Limits) -> Choice:
    """`reach` is demand × sites, with a site in every row. `fixed` sites stay open."""
    rows = sparse.csr_array(distinct_reach(reach[~reach[:, fixed].any(axis=1)]), dtype=float)
    is_open, bound = _greedy(rows, cost, fixed), float(cost[fixed].sum())
    if rows.shape[0]:
        program = Program()
        opened = program.add_variables(len(cost), lower=fixed, integer=True)
        program.add_constraints((opened, rows), lower=1)
        program.set_objective((opened, cost))
        with progress("Covering the demand") as report:
            outcome = program.solve(limits, start=is_open.astype(float), report=report)
        if outcome.values is not None and cost[outcome.values > 0.5].sum() < cost[is_open].sum():
            is_open = _without_spares(rows, cost, outcome.values > 0.5, fixed)
        dearest_need = np.minimum.reduceat(cost[rows.indices], rows.indptr[:-1]).max()
        bound = max(outcome.bound, bound + float(dearest_need))
    objective = float(cost[is_open].sum())
    if (cost % 1 == 0).all():
        bound = math.ceil(bound - 1e-6)
    return Choice(is_open, objective, min(float(bound), objective))


def _greedy(rows: sparse.csr_array, cost: Floats, fixed: Bools) -> Bools:
    is_open, waiting = fixed.copy(), np.ones(rows.shape[0])
    while waiting.any():
        gain = waiting @ rows
        is_open[np.argmin(np.where(gain > 0, cost / np.maximum(gain, 1), np.inf))] = True
        waiting = (rows @ is_open == 0).astype(float)
    return _without_spares(rows, cost, is_open, fixed)


def _without_spares(rows: sparse.csr_array, cost: Floats, is_open: Bools, fixed: Bools) -> Bools:
    is_open, columns, depth = is_open.copy(), rows.tocsc(), rows @ is_open
    for site in sorted(np.flatnonzero(is_open & ~fixed), key=lambda site: -cost[site]):
        served = columns.indices[columns.indptr[site] : columns.indptr[site + 1]]
        if (depth[served] > 1).all():
            is_open[site] = False
            depth[served] -= 1
    return is_open


def travel_costs(times: Floats, weight: Floats) -> Floats:
    """Weight × time for comparing covers, with no route counted as twice the longest one."""
    longest = times.max(initial=0, where=np.isfinite(times))
    return np.asarray(np.minimum(times, 2 * longest or 1) * weight[:, None])


def less_travel(
    travel: Floats, reach: Bools, cost: Floats, is_open: Bools, fixed: Bools, limits: Limits
) -> Bools:
    """Swap sites for less travel, so long as the cover holds and costs no more."""
    uncovered = ~reach & reach.any(axis=1, keepdims=True)
    penalised = travel + uncovered * (2 * travel.max(axis=1).sum() or 1)
    no_cost = np.zeros(len(cost))
    return swap_search(RankedCosts.of(penalised), no_cost, is_open, fixed, limits, price=cost)
