"""The same sites and roads, with other demand."""

from dataclasses import replace

import numpy as np

from geoloc._arrays import Floats, Ints
from geoloc.errors import InputError
from geoloc.ingest.columns import PerRow
from geoloc.ingest.layers import Source
from geoloc.problem.problem import Problem, once, read_layers
from geoloc.problem.travel import MappedTravel, MatrixTravel, RoadTravel, StraightTravel


def with_demand(problem: Problem, source: Source, weight: PerRow | None) -> Problem:
    """It has no cutoff."""
    travel = problem._travel
    notes: list[str] = []
    if not isinstance(travel, RoadTravel | StraightTravel):
        raise InputError(
            "A table has no times for other demand. Make a second problem from its own table, and "
            "evaluate the plan's sites on that."
        )
    demand, _, weights = read_layers(source, problem.sites, weight, notes)
    travel = replace(travel, demand_xy=travel.plane.points(demand))
    if isinstance(travel, RoadTravel):
        snapper = travel.network._snapper
        attached = snapper.attach(demand, "demand point", notes, sites=False, required=True)
        travel = replace(travel, demand=attached)
        times, notes = travel.times(np.inf), [*travel.network.notes, *notes]
    else:
        times = travel.times_at(travel.site_xy)
    return Problem(demand, problem.sites, problem.zones, once(notes), times, weights, travel)


def with_rows(problem: Problem, rows: Ints, weight: Floats) -> Problem:
    travel = problem._travel
    if isinstance(travel, MatrixTravel):
        travel = replace(travel, times=travel.times[rows])
    if isinstance(travel, MappedTravel):
        travel = replace(travel, demand_xy=travel.demand_xy[rows])
    if isinstance(travel, RoadTravel):
        travel = replace(travel, demand=travel.demand[rows])
    demand, times = problem.demand.iloc[rows], problem._times[rows]
    return replace(problem, demand=demand, _times=times, _weight=weight, _travel=travel)
