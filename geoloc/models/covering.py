"""What set covering and maximal covering share: the way with and without capacities."""

from collections.abc import Callable

import numpy as np

from geoloc._arrays import Bools, Floats, any_in_row
from geoloc.models.capacities import unless_full
from geoloc.models.methods import Found
from geoloc.models.request import Request
from geoloc.solvers.most_placed import solve_most_placed
from geoloc.solvers.placement import solve_placement
from geoloc.solvers.transport import Capacity


def cover(
    request: Request,
    reach: Bools,
    capacity: Capacity | None,
    unlimited: Callable[[Request], Found],
    cost: Floats | None = None,
    target: float | None = None,
) -> tuple[Found, Floats | None]:
    """The sites and, with a capacity, demand × sites shares. `unlimited` solves without one.

    With `cost`, the cheapest that place everyone or a `target`; otherwise those that place most.
    """
    if capacity is None:
        return unlimited(request), None
    near = np.where(reach, request.problem._times, np.inf)
    if roomy := unless_full(request, capacity, near, unlimited):
        return roomy
    problem, limits, rules = request.problem, request.limits, request.rules()
    rows = any_in_row(reach)
    times, weight = near[rows], problem._weight[rows]
    room = capacity.among(rows)
    if cost is None:
        choice, placed = solve_most_placed(times, weight, room, rules, limits)
    else:
        choice, placed = solve_placement(times, weight, room, cost, rules, limits, target)
    _place_the_rest(placed, times, room, choice.open)
    shares = np.zeros(reach.shape)
    shares[rows] = placed
    return Found(request.without_idle(choice.open, shares), choice.bound), shares


def _place_the_rest(shares: Floats, times: Floats, capacity: Capacity, is_open: Bools) -> None:
    """Give any spare room to points that the objective had no reason to place."""
    spare = np.where(is_open, capacity.limit - capacity.load @ shares, -np.inf)
    fits = np.isfinite(times) & (capacity.load[:, None] <= spare)
    for row in np.flatnonzero(~shares.any(axis=1) & fits.any(axis=1)):
        options = np.where(capacity.load[row] <= spare, times[row], np.inf)
        if np.isfinite(options[site := options.argmin()]):
            shares[row, site] = 1
            spare[site] -= capacity.load[row]
