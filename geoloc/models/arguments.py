"""Checks and notes that all models share."""

import math
import time
from numbers import Real

import numpy as np

from geoloc._arrays import Bools, Floats
from geoloc.errors import InfeasibleError, InputError, counted, listing, require_choice, warn
from geoloc.ingest.columns import PerRow, numbers, positive
from geoloc.plan.evaluation import Service
from geoloc.problem.problem import Problem
from geoloc.solvers.search import Limits


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"A model's first argument must be a Problem, not {type(problem).__name__}. Make one "
            "with Problem.on_network, Problem.straight_line or Problem.from_matrix."
        )


def search_limits(method: str, time_limit: float | None, gap: float, seed: int | None) -> Limits:
    require_choice("method", method, ("exact",))
    seconds = math.inf if time_limit is None else positive(time_limit, "time_limit", endless=True)
    if positive(gap, "gap", zero=True) >= 1:
        raise InputError(f"gap={gap!r} is too large. It is a share: 0.01 allows 1%.")
    whole_seed = 0 if seed is None else whole_number(seed, "seed", least=0)
    return Limits(time.monotonic() + seconds, float(gap), whole_seed)


def whole_number(value: object, argument: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise InputError(
            f"{argument}={value!r} cannot be used. Give a whole number from {least} up."
        )
    return int(float(value))


def site_count(p: object, problem: Problem) -> int:
    count, sites = whole_number(p, "p", least=1), len(problem.sites)
    if count > sites:
        raise InputError(
            f"p={count} is more than the {counted(sites, 'candidate site')}. "
            f"Lower p to {sites} or fewer, or add sites."
        )
    return count


def time_standard(within: PerRow, problem: Problem) -> Floats:
    """The time limit of each demand point."""
    limit = numbers(within, problem.demand, "within")
    if limit.max() > problem._cutoff:
        raise InputError(
            f"within={limit.max():g} is beyond the problem's cutoff of {problem._cutoff:g}, past "
            "which no times are known. Raise the cutoff, or leave it out."
        )
    return limit


def site_costs(
    cost: PerRow | None, problem: Problem, free: Bools, argument: str = "cost"
) -> Floats:
    """What each site costs. `free` ones cost nothing, and need no figure."""
    if cost is None:
        return np.ones(len(problem.sites))
    return numbers(cost, problem.sites, argument, ignored=free)


def demand_in_reach(problem: Problem, within: Floats, notes: list[str]) -> Bools:
    """Demand × sites: whether the site covers it. Demand that none covers is reported."""
    reach = problem._times <= within[:, None]
    missed = ~reach.any(axis=1)
    if not missed.any():
        return reach
    needs = problem._times[missed].min(axis=1)
    needs, unit = needs[np.isfinite(needs)], problem._unit
    if missed.all():
        nearest = (
            f"The shortest trip takes {needs.min():.3g}{unit}; raise `within`."
            if len(needs)
            else ("No site has a route to any of it; check the roads and the cutoff.")
        )
        raise InfeasibleError(f"No site reaches any demand in time. {nearest}")
    need = f", needing up to {math.ceil(needs.max() * 10) / 10:g}{unit}" if len(needs) else ""
    warn(
        f"Out of reach of every candidate site: {counted(missed.sum(), 'demand point')} (labelled "
        f"{listing(problem.demand.index[missed], 5)}){need}. They are set aside in choosing sites, "
        "and still go to the nearest open one. Raise `within`, or add candidates near them.",
        notes,
    )
    return reach


def report_unreachable(problem: Problem, service: Service, notes: list[str]) -> None:
    lost = ~service.reached
    if lost.any():
        cutoff = (
            f" within the cutoff of {problem._cutoff:g} min" if problem._cutoff < math.inf else ""
        )
        warn(
            f"No route to an open site{cutoff}: {counted(lost.sum(), 'demand point')} (labelled "
            f"{listing(problem.demand.index[lost], 5)}). They count as not covered, and are left "
            "out of mean times.",
            notes,
        )


def report_unproven(notes: list[str]) -> None:
    warn(
        "The search stopped before it had proven this plan optimal. Raise `time_limit` or lower "
        "`gap` for a proof.",
        notes,
    )
