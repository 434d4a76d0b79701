"""What set covering and maximal covering share once sites have capacities."""

from contextlib import suppress

import numpy as np

from geoloc._arrays import Bools, Floats, any_in_row
from geoloc.models.capacities import shortest_trips
from geoloc.models.methods import Found
from geoloc.models.request import Request
from geoloc.solvers.cover import whole_bound
from geoloc.solvers.placement import solve_placement
from geoloc.solvers.search import NoPlanError
from geoloc.solvers.transport import Capacity


def cover_with_capacity(
    request: Request,
    reach: Bools,
    capacity: Capacity,
    cost: Floats | None = None,
    target: float | None = None,
    start: Bools | None = None,
) -> tuple[Found, Floats]:
    """The sites, as for `solve_placement`, and demand × sites shares with little travel."""
    problem, limits, rules = request.problem, request.limits, request.rules()
    rows = any_in_row(reach)
    times, weight = np.where(reach, problem._times, np.inf)[rows], problem._weight[rows]
    room, nearest = capacity.among(rows), times.min(axis=1)
    choice, placed = solve_placement(
        reach[rows], weight, room, rules, limits.share(0.8), nearest,
        cost=cost, target=target, start=start,
    )  # fmt: skip
    if target is not None:  # the sites may well have room for more than the target
        with suppress(NoPlanError):
            _, most = solve_placement(
                reach[rows], weight, room, rules.only(choice.open), limits.share(0.5), nearest
            )
            placed = max(placed, most, key=lambda shares: weight @ shares.sum(axis=1))
    _place_the_rest(placed, times, room, choice.open)
    shares = np.zeros(reach.shape)
    shares[rows] = shortest_trips(times, weight, room, choice.open, placed, limits)
    bound = choice.bound if cost is None else whole_bound(choice.bound, cost)
    return Found(choice.open, bound), shares


def _place_the_rest(shares: Floats, times: Floats, capacity: Capacity, is_open: Bools) -> None:
    """Give any spare room to points that the objective had no reason to place."""
    spare = np.where(is_open, capacity.limit - capacity.load @ shares, -np.inf)
    fits = np.isfinite(times) & (capacity.load[:, None] <= spare)
    for row in np.flatnonzero(~shares.any(axis=1) & fits.any(axis=1)):
        options = np.where(capacity.load[row] <= spare, times[row], np.inf)
        if np.isfinite(options[site := options.argmin()]):
            shares[row, site] = 1
            spare[site] -= capacity.load[row]
