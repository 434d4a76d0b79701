"""Each model against every possible plan, without options and with each."""

import itertools

import numpy as np
import pytest

import geoloc as gl
from tests.helpers import subsets
from tests.models.oracle import assert_best, make_case

seeds = pytest.mark.parametrize("seed", range(6))
ON_SITES = ["plain", "existing", "moves", "budget", "only_budget", "gaps", "moves+budget+gaps"]
CAPACITIES = ["whole", "split", "whole+load+existing", "split+load+gaps", "whole+moves+limits"]


def options(*flags):
    return pytest.mark.parametrize("flags", flags)


def covered_weight(case, sites):
    rows = np.flatnonzero(case.reach.any(axis=1))
    if "capacity" not in case.options:
        return case.weight[case.reach[:, sites].any(axis=1)].sum()
    if case.options["split"]:
        gains = -case.weight[:, None] * case.reach
        return -case.least_split(sites, rows, case.reach, gains, optional=True)
    times = case.allocations(sites, rows, case.reach, optional=True)
    return (np.isfinite(times) @ case.weight[rows]).max()


def least_travel(case, sites, rows, usable):
    """None if the rows cannot all be served."""
    if "capacity" not in case.options:
        times = np.where(usable, case.times, np.inf)[np.ix_(rows, sites)].min(axis=1)
        total = times @ case.weight[rows] if np.isfinite(times).all() else np.inf
    elif case.options["split"]:
        costs = np.where(usable, case.times, 0) * case.weight[:, None]
        total = case.least_split(sites, rows, usable, costs)
    else:
        total = (case.allocations(sites, rows, usable) @ case.weight[rows]).min(initial=np.inf)
    return total if np.isfinite(total) else None


def trips(case, *, weightless=False):
    """The rows that must be served, and the pairs that may be used."""
    routed, reach = np.isfinite(case.times), case.reach
    counts = (case.weight > 0) | (case.options.get("load", case.weight) > 0)
    counts |= weightless or "within" in case.options
    return np.flatnonzero(routed.any(axis=1) & counts), routed & (
        reach | ~reach.any(axis=1)[:, None]
    )


@seeds
@options("plain", "existing", "moves", "cost", "cost+existing", "limits", "gaps", *CAPACITIES)
@pytest.mark.parametrize("share", ["", "+share"])
def test_set_cover(seed, flags, share):
    case = make_case(seed, flags + share, p=False, within=True)

    def value(sites):
        if share:
            met = covered_weight(case, sites) >= case.options["share"] * case.weight.sum() - 1e-9
        else:
            rows = np.flatnonzero(case.reach.any(axis=1))
            met = least_travel(case, sites, rows, case.reach) is not None
        return case.price(sites) if met else None

    assert_best(gl.set_cover, case, value, min)


@seeds
@options(*ON_SITES, "limits", *CAPACITIES, "whole+only_budget")
def test_max_cover(seed, flags):
    case = make_case(seed, flags, within=True)
    assert_best(gl.max_cover, case, lambda sites: covered_weight(case, sites), max)


@seeds
@options(*ON_SITES, "limits", "least", "least+cost", "least+existing", "least+moves")
def test_backup_cover(seed, flags):
    case = make_case(seed, flags, p="least" not in flags, within=True)
    reach = case.reach[case.reach.any(axis=1)]
    covers = [sites for sites in case.plans() if reach[:, sites].any(axis=1).all()]
    if "least" in flags:
        least = min(map(case.price, covers))
        covers = [sites for sites in covers if case.price(sites) < least + 1e-9]

    def value(sites):
        return case.weight[case.reach[:, sites].sum(axis=1) > 1].sum() if sites in covers else None

    assert_best(gl.backup_cover, case, value, max)


@seeds
@options(*ON_SITES, "within", "limits", *CAPACITIES, "whole+budget", "split+only_budget")
def test_p_median(seed, flags):
    case = make_case(seed, flags)
    assert_best(gl.p_median, case, lambda sites: least_travel(case, sites, *trips(case)), min)


@seeds
@options("plain", "existing", "budget", "gaps", "limits", "p", "p+moves", *CAPACITIES[:4])
def test_fixed_charge(seed, flags):
    case = make_case(seed, f"cost+{flags}", p="p" in flags.split("+"))

    def value(sites):
        travel = least_travel(case, sites, *trips(case))
        return None if travel is None else travel + case.price(sites)

    assert_best(gl.fixed_charge, case, value, min)


@seeds
@options(*ON_SITES, "limits", *CAPACITIES)
def test_p_center(seed, flags):
    case = make_case(seed, flags)
    rows, usable = trips(case, weightless=True)

    def value(sites):
        times = case.times[np.ix_(rows, sites)]
        for radius in np.unique(times[times >= times.min(axis=1).max()]):
            if least_travel(case, sites, rows, usable & (case.times <= radius)) is not None:
                return radius
        return None

    # With a time limit, local search comes first.
    assert_best(gl.p_center, case, value, min, time_limit=600 if seed < 3 else None)


@seeds
@options("plain", "existing", "moves", "budget", "gaps")
def test_p_dispersion(seed, flags):
    case = make_case(seed, flags)
    apart = case.times[1:9]
    problem = gl.Problem.from_matrix(case.times, site_times=apart)

    def value(sites):
        return min(apart[a, b] for a, b in itertools.permutations(sites, 2))

    assert_best(gl.p_dispersion, case, value, max, problem=problem)


DECAYS = {
    "linear": ({"decay": "linear"}, lambda time, limit: 1 - time / limit),
    "power": ({"decay": "power", "beta": 1.5}, lambda time, _: max(time, 1) ** -1.5),
    "exponential": ({"decay": "exponential", "beta": 0.2}, lambda time, _: np.exp(-0.2 * time)),
    "function": (
        {"decay": lambda t: 0.9 if t < 4 else 0.2},
        lambda time, _: 0.9 - 0.7 * (time >= 4),
    ),
    "points": ({"decay": [[0, 1], [10, 0.5]]}, lambda time, _: 1 - min(time, 10) / 20),
}


def decayed(case, curve):
    left = np.zeros(case.times.shape)
    for row, site in np.argwhere(case.reach):
        left[row, site] = curve(case.times[row, site], case.limit[row])
    return left


@seeds
@options(*ON_SITES, "limits")
def test_max_attendance(seed, flags):
    name = list(DECAYS)[seed % 5]
    case = make_case(seed, flags, within=name == "linear")
    left = decayed(case, DECAYS[name][1])

    def value(sites):
        return case.weight @ left[:, sites].max(axis=1)

    assert_best(gl.max_attendance, case, value, max, **DECAYS[name][0])


@seeds
@options(*ON_SITES, "limits", "share", "share+cost", "share+existing", "share+moves+gaps")
def test_market_share(seed, flags):
    name = list(DECAYS)[seed % 5]
    case = make_case(seed, flags, p="share" not in flags, within=name == "linear")
    rivals, size = list(np.flatnonzero(~case.existing)[:2]), case.rng.uniform(1, 4, 8)
    pull = decayed(case, DECAYS[name][1]) * size

    def value(sites):
        ours, theirs = pull[:, sites].sum(axis=1), pull[:, rivals].sum(axis=1)
        won = case.weight[ours > 0] @ (ours / np.where(ours > 0, ours + theirs, 1))[ours > 0]
        if set(sites) & set(rivals) or won < case.options.get("share", 0) * case.weight.sum():
            return None
        return case.price(sites) if "share" in flags else won

    settings = {"competitors": rivals, "attractiveness": size, **DECAYS[name][0]}
    assert_best(gl.market_share, case, value, min if "share" in flags else max, **settings)


def fleets(sites, size, most):
    """Every way to station `size` vehicles at exactly these sites."""
    if size < len(sites):
        return
    for extra in itertools.combinations_with_replacement(sites, size - len(sites)):
        placed = np.bincount([*sites, *extra], minlength=len(most))
        if (placed <= most).all():
            yield placed


@seeds
@options("plain", "p", "existing", "moves", "budget", "limits+gaps", "bays", "p+bays+moves+budget")
def test_expected_cover(seed, flags):
    case = make_case(seed, flags, p="p" in flags.split("+"), within=True)
    busy, most = [0, 0.3, 0.7][seed % 3], np.full(8, np.inf)
    if "bays" in flags:
        most = case.rng.integers(1, 3, 8)

    def value(sites):
        chances = [1 - busy ** (case.reach @ placed) for placed in fleets(sites, 5, most)]
        return max((case.weight @ chance for chance in chances), default=None)

    assert_best(gl.expected_cover, case, value, max, vehicles=5, busy=busy, max_vehicles=most)


@seeds
@options("plain", "existing", "moves", "limits+gaps", "share", "bays", "share+bays+existing")
def test_size_fleet(seed, flags):
    case = make_case(seed, flags + "+split", p=False, within=True)
    del case.options["capacity"], case.options["split"]
    total, reliability = case.rng.uniform(0.4, 1.8), case.rng.choice([0.6, 0.8, 0.9])
    most = case.rng.integers(1, 3, 5) if "bays" in flags else np.full(5, np.inf)
    work, reach = total * case.weight / case.weight.sum(), case.reach
    wanted = case.options["share"] * total if "share" in flags else work[reach.any(axis=1)].sum()

    def will_do(placed, depth):
        busiest, deep = (1 - reliability) ** (1 / depth), reach @ placed >= depth
        if placed.sum() * busiest < total or not (
            "share" in flags or deep[reach.any(axis=1)].all()
        ):
            return False
        # The most that stations can carry is the smallest cut between calls and vehicles.
        cuts = [
            busiest * placed[cut].sum() + work[deep & np.delete(reach, cut, 1).any(axis=1)].sum()
            for cut in subsets(range(5), range(6))
        ]
        return min(cuts) >= wanted - 1e-9

    best = next(
        (
            size
            for size in range(1, 11)
            for sites in case.plans()
            for placed in fleets(sites, size, most)
            if any(will_do(placed, depth) for depth in range(1, size + 1))
        ),
        None,
    )
    settings = {"calls_per_hour": 2 * total, "service_time": 30, "max_vehicles": most}
    if best is None:
        with pytest.raises(gl.InfeasibleError):
            gl.size_fleet(case.problem, reliability=reliability, **case.options, **settings)
        return
    plan = gl.size_fleet(case.problem, reliability=reliability, **case.options, **settings)
    assert (plan.objective, plan.bound, plan.status) == (best, best, "optimal")
    assert will_do(plan.sites["vehicles"].to_numpy(), plan.summary()["least_in_reach"])
