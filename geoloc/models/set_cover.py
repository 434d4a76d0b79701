"""Location set covering."""

from geoloc.ingest.columns import PerRow
from geoloc.models import arguments
from geoloc.plan.evaluation import serve, verify
from geoloc.plan.plan import Plan
from geoloc.plan.result import Proof, Result
from geoloc.problem.problem import Problem
from geoloc.solvers.cover import less_travel, solve_cover, travel_costs


def set_cover(
    problem: Problem,
    *,
    within: PerRow,
    cost: PerRow | None = None,
    existing: PerRow | None = None,
    method: str = "exact",
    time_limit: float | None = None,
    gap: float = 1e-4,
    seed: int | None = None,
) -> Plan:
    """Open the fewest sites, or the cheapest, that reach all demand in time.

    Demand that no candidate can reach in time is set aside, reported, and still sent to its
    nearest open site. Among equally good plans, a swap search then looks for less travel.
    This is location set covering, as in Zhu and others (2016), equations 1 to 3.

    Args:
        within: The time limit, for all demand or for each point.
        cost: What each site costs. The objective is their sum; without it, the number open.
        existing: True for sites that must stay open, or a list of their labels. They cost nothing.
        method: "exact".
        time_limit: Seconds after which to return the best plan so far, with its gap.
        gap: Stop once provably within this share of the optimum; 0 asks for a full proof.
        seed: Seeds the solver. The same seed gives the same plan.

    >>> from geoloc import Problem
    >>> problem = Problem.from_matrix([[2, 9, 4], [9, 3, 5], [8, 1, 9]])
    >>> plan = set_cover(problem, within=5, cost=[10, 1, 3])
    >>> plan.selected.tolist(), plan.objective, plan.status
    ([1, 2], 4.0, 'optimal')
    """
    arguments.require_problem(problem)
    limits = arguments.search_limits(method, time_limit, gap, seed)
    standard = arguments.time_standard(within, problem)
    fixed = arguments.chosen_sites(existing, problem, "existing")
    price = arguments.site_costs(cost, problem, free=fixed)
    notes: list[str] = []
    reach = arguments.demand_in_reach(problem, standard, notes)
    coverable = reach.any(axis=1)

    cover = solve_cover(reach[coverable], price, fixed, limits.share(0.95))
    travel = travel_costs(problem._times, problem._weight)
    is_open = less_travel(travel, reach, price, cover.open, fixed, limits)

    service = serve(problem._times, problem._weight, is_open, standard)
    verify((service.time <= standard)[coverable].all(), "all demand in reach is covered")
    verify(is_open[fixed].all(), "existing sites stay open")
    objective = float(price[is_open].sum())
    proof = Proof(objective, min(cover.bound, objective), limits.proves(objective, cover.bound))
    arguments.report_unreachable(problem, service, notes)
    if not proof.optimal:
        arguments.report_unproven(notes)
    return Plan(problem, Result("set_cover", is_open, standard, notes, proof))
