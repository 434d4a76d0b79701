"""The coverage and reliable designs: on simulated counties, and on Liechtenstein's real roads."""

import runpy
import sys
from pathlib import Path

import geopandas as gpd
import moocore
import numpy as np
from timing import shared_data, timed, verdict

import geoloc as gl

county = runpy.run_path(str(Path(__file__).parents[1] / "sample_data" / "make_highlands.py"))[
    "county"
]
SEEDS = (21, 1, 2)
SHARED = {"existing": "has_hospital", "cost": "station_cost"}


def simulated(
    towns: int, seed: int, roads: int | None = None, links: int | None = None
) -> tuple[gl.Problem, gpd.GeoDataFrame]:
    layers = county(towns, roads or round(towns * 34 / 28), links or round(towns * 6 / 28), seed)
    network = gl.read_network(layers["roads"], speeds="china_rural")
    places = layers["towns"]
    return gl.Problem.on_network(network, places, places, weight="population"), layers["projects"]


def coverage(towns: int, seed: int, budget_a_town: float) -> tuple[float, gl.Plan]:
    problem, projects = simulated(towns, seed)
    asked = {"p": round(towns / 7), "budget": budget_a_town * towns, "projects": projects, **SHARED}
    return timed(lambda: gl.design_network(problem, within=30, time_limit=55, **asked), runs=1)


def reliable(towns: int, seed: int, p: int, budget: float, **size: int) -> tuple[float, gl.Plan]:
    problem, projects = simulated(towns, seed, **size)
    asked = {"p": p, "budget": budget, "projects": projects, "penalty": 600, **SHARED}
    return timed(
        lambda: gl.reliable_design(problem, failure="failure", time_limit=55, **asked), runs=1
    )


def show(name: str, runs: list[tuple[float, gl.Plan]]) -> tuple[float, bool]:
    """The longest time, and whether all were proven."""
    seconds, proven = [run[0] for run in runs], [plan.status == "optimal" for _, plan in runs]
    ties = [plan.summary().get("ties_proven") for _, plan in runs]
    print(
        f"{name}: {sum(proven)} of {len(runs)} proven"
        + ("" if None in ties else f", {sum(ties)} with ties")
        + f"; median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s"
        + f"; widest gap {max(plan.gap for _, plan in runs):.2%}",
        flush=True,
    )
    return max(seconds), all(proven)


def coverage_targets() -> bool:
    met = True
    for towns, budgets, limit in (
        (28, np.arange(1e5, 5.1e5, 5e4), 2),
        (100, (1.5e5, 2e5, 3e5), 60),
    ):
        runs = [coverage(towns, seed, budget) for seed in SEEDS for budget in budgets]
        seconds, proven = show(f"Coverage, {towns} towns", runs)
        met &= proven and seconds < limit
    runs = [coverage(300, seed, budget) for seed in SEEDS for budget in (1.5e5, 3e5)]
    points = max(
        100 * (plan.objective - plan.bound) / plan.summary()["total_weight"] for _, plan in runs
    )
    met &= show("Coverage, 300 towns", runs)[0] < 60 and points <= 1
    print(f"  at most {points:.3f} points of population from the bound")
    return met


def reliable_targets() -> bool:
    small = {"roads": 17, "links": 23}
    runs = [reliable(15, seed, 3, budget, **small) for seed in SEEDS for budget in (4e6, 1e7, 2e7)]
    seconds, proven = show("Reliable, 15 towns", runs)
    show("Reliable, 60 towns", [reliable(60, seed, 6, 1.5e7) for seed in SEEDS])
    runs = [reliable(200, seed, 10, 4e7) for seed in SEEDS]
    bounded = show("Reliable, 200 towns", runs)[0] < 60 and all(plan.bound for _, plan in runs)
    return proven and seconds < 30 and bounded


def annealing_target() -> bool:
    """Both fronts are scaled by the exact one's range, and measured up to 1.1 on each axis."""
    problem, projects = simulated(28, SEEDS[0])
    asked = {"within": 30, "p": 4, "projects": projects, **SHARED}
    seconds, exact = timed(lambda: gl.design_front(problem, budgets=100, **asked), runs=1)
    print(f"Exact sweep of 100 budgets: {len(exact)} plans in {seconds:.1f} s")
    low, span = exact.table.min(), exact.table.max() - exact.table.min()

    def volume(front: gl.Front, columns: list[str]) -> float:
        return moocore.hypervolume(((front.table - low) / span)[columns], ref=[1.1] * len(columns))

    means = []
    for polish in (True, False):
        method = gl.Annealing(polish=polish)
        runs = [
            timed(
                lambda seed=seed, method=method: gl.design_front(
                    problem, method=method, seed=seed, **asked
                ),
                runs=1,
            )
            for seed in range(10)
        ]
        print(f"Annealing, polish {polish}: median {np.median([run[0] for run in runs]):.1f} s")
        for columns in (["uncovered", "cost"], ["uncovered", "travel", "cost"]):
            shares = [volume(front, columns) / volume(exact, columns) for _, front in runs]
            print(f"  {', '.join(columns)}: mean {np.mean(shares):.2%}, worst {min(shares):.2%}")
            means.append(np.mean(shares))
    return min(means[:2]) >= 0.98


def liechtenstein(model: str, budget: float) -> gl.Plan:
    """From the files to the plan. Prices are assumed, as are 200 people where none are recorded."""
    data = shared_data("liechtenstein")
    network = gl.read_network(data / "roads.shp", road_class="class", speeds="osm")
    places = gl.read_points(data / "settlements.geojson")
    people, capital = places["population"].astype(float).fillna(200), places["name"] == "Vaduz"
    prices = {
        "secondary": 48e3,
        "tertiary": 48e3,
        "unclassified": 8e4,
        "residential": 8e4,
        "track": 12e4,
    }
    projects = gl.propose_projects(
        network,
        speed={"secondary": 70, "tertiary": 60, "unclassified": 50, "residential": 40, "track": 40},
        cost_per_km=prices,
        links=15, places=places, link_cost_per_km=4e5, link_speed=50,
    )  # fmt: skip
    problem = gl.Problem.on_network(network, places, places, weight=people)
    assert len(projects) >= 100
    asked = {"p": 3, "cost": 7e5, "existing": capital, "projects": projects, "budget": budget}
    if model == "Coverage":
        return gl.design_network(problem, within=8, **asked)
    return gl.reliable_design(problem, failure=0.15 * ~capital, **asked)


def real_roads_target() -> bool:
    longest = [
        show(
            f"{model}, Liechtenstein",
            [timed(lambda m=model, b=b: liechtenstein(m, b), runs=1) for b in (2e6, 4e6, 8e6)],
        )[0]
        for model in ("Coverage", "Reliable")
    ]
    return max(longest) < 60


if __name__ == "__main__":
    coverage(28, 0, 2e5), reliable(15, 0, 3, 5e6)  # numba compiles here, the first time
    parts = {
        "coverage": coverage_targets,
        "reliable": reliable_targets,
        "annealing": annealing_target,
        "liechtenstein": real_roads_target,
    }
    names = sys.argv[1:] or list(parts)
    missed = [name for name in names if not parts[name]()]
    verdict(", ".join(missed or names), not missed)
