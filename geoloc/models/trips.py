"""What the models that serve everyone share: which trips may be made, and the least travel."""

import math
from dataclasses import dataclass

import numpy as np

from geoloc._arrays import Bools, Floats, any_in_row
from geoloc.errors import InfeasibleError, warn
from geoloc.ingest.columns import PerRow
from geoloc.models import arguments
from geoloc.models.blame import Need, explained
from geoloc.models.capacities import Allotment, allot, nearest_shares
from geoloc.models.methods import Found
from geoloc.models.request import Request
from geoloc.plan.evaluation import verify
from geoloc.problem.problem import time_standard
from geoloc.solvers.capacitated import solve_capacitated
from geoloc.solvers.objective import NearestCost
from geoloc.solvers.reductions import distinct_reach, merged_times
from geoloc.solvers.rules import Rules
from geoloc.solvers.transport import Capacity


@dataclass(frozen=True)
class Trips:
    """The `rows` of demand that must be served, and their `times`: `inf` where a trip is barred."""

    request: Request
    rows: Bools
    times: Floats
    within: Floats | None
    capacity: Capacity | None

    @property
    def weight(self) -> Floats:
        return self.request.problem._weight[self.rows]

    def rules(self) -> Rules:
        usable = np.isfinite(self.times)
        return self.request.rules().needing(distinct_reach(usable[~usable.all(axis=1)]))

    def need(self) -> Need:
        reach = np.zeros(self.request.problem._times.shape, dtype=bool)
        reach[self.rows] = np.isfinite(self.times)
        if self.within is not None:
            goal = "serve all demand in time"
        elif self.request.problem._cutoff < math.inf:
            goal = "serve all demand within the problem's cutoff"
        else:
            goal = "serve all demand" if self.capacity else "give all demand a route to one"
        return Need(goal, reach, self.capacity)

    def allot(self, is_open: Bools, placed: Floats | None) -> Allotment:
        """From shares for `rows`, if there are capacities. The rest go to their nearest site."""
        shares = None
        if placed is not None:
            shares = nearest_shares(self.request.problem._times, is_open)
            shares[self.rows] = placed
        allotted = allot(self.request, self.capacity, is_open, shares, self.within)
        service = allotted.service
        made = self.rows[service.point]
        row, site = (np.cumsum(self.rows) - 1)[service.point[made]], service.site[made]
        verify((site >= 0).all(), "all demand with a route is served")
        verify(np.isfinite(self.times[row, site]).all(), "no trip is over its limit")
        return allotted


def read_trips(
    request: Request, within: PerRow | None, capacity: Capacity | None, *, weightless: bool = False
) -> Trips:
    """Points of no weight and no load must be served only under a limit, or if `weightless`."""
    problem, standard = request.problem, None
    times = problem._times
    rows = any_in_row(np.isfinite(times))
    if within is not None:
        standard = time_standard(within, problem)
        fate = "is still served, but not held to the limit"
        reach = arguments.demand_in_reach(problem, standard, request.notes, fate)
        times = np.where(reach | ~reach.any(axis=1, keepdims=True), times, np.inf)
    elif not weightless:
        rows &= (problem._weight > 0) | (capacity is not None and capacity.load > 0)
    if not problem._weight[rows].any():
        raise InfeasibleError(
            "No demand with any weight has a route to a site. Check the roads and the cutoff."
        )
    if problem._cutoff < math.inf:
        warn(
            f"The problem's cutoff of {problem._cutoff:g} min acts as a limit on every trip, which "
            "may change the best plan. Leave it out if that is not meant.",
            request.notes,
        )
    return Trips(request, rows, times[rows], standard, capacity)


def least_travel(trips: Trips, site_cost: Floats) -> tuple[Found, Allotment]:
    """The least site cost plus weight × time."""
    request, rules, placed = trips.request, trips.rules(), None
    with explained(request, trips.need()):
        if trips.capacity:
            choice, placed = solve_capacitated(
                trips.times, trips.weight, trips.capacity.among(trips.rows), site_cost,
                rules, request.limits,
            )  # fmt: skip
            found = Found(request.without_idle(choice.open, placed), choice.bound)
        else:
            travel = NearestCost.of(*merged_times(trips.times, trips.weight), site_cost)
            found = request.search(travel, rules)
            if request.moves:
                found = request.with_less_travel(found, travel, rules)
    return found, trips.allot(found.open, placed)
