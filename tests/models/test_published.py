"""A quick part of the published optima. benchmarks/published_optima.py has them all."""

import numpy as np
import pytest

import geoloc as gl
from tests import published
from tests.helpers import shared_data


def value(folder, model, instance):
    return published.optima(folder, model).set_index("instance")["value"][instance]


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 9, 12, 17, 24])
@pytest.mark.parametrize(("name", "model"), [("p-median", gl.p_median), ("p-center", gl.p_center)])
def test_published_optima_on_graphs(number, name, model):
    folder = shared_data("benchmarks/orlib_pmed")
    times, p = published.read_graph(folder / f"pmed{number}.txt")
    plan = model(gl.Problem.from_matrix(times), p=p, gap=0)
    assert plan.objective == plan.bound == value(folder, name, f"pmed{number}")


@pytest.mark.parametrize(
    ("kind", "instance"),
    [("uncapacitated", name) for name in ("cap71", "cap104", "cap131", "capa")]
    + [("capacitated", name) for name in ("cap41", "cap63", "cap92", "cap124")],
)
def test_published_optima_with_fixed_charges(kind, instance):
    folder = shared_data("benchmarks/orlib_cap")
    times, load, capacity, cost = published.read_warehouses(folder / f"{instance}.txt")
    limits = {"capacity": capacity, "load": load, "split": True} if kind == "capacitated" else {}
    plan = gl.fixed_charge(gl.Problem.from_matrix(times), cost=cost, gap=0, **limits)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(
        value(folder, f"{kind}-fixed-charge", instance), rel=1e-7
    )


def test_published_optima_note_that_cap41_needs_splitting():
    times, load, capacity, cost = published.read_warehouses(
        shared_data("benchmarks/orlib_cap") / "cap41.txt"
    )
    with pytest.raises(gl.InfeasibleError, match=r"No site in reach can hold.*split=True"):
        gl.fixed_charge(gl.Problem.from_matrix(times), cost=cost, capacity=capacity, load=load)


@pytest.mark.parametrize("number", [0, 1, 3])
def test_published_optima_with_whole_demand(number):
    path = shared_data("benchmarks/orlib_pmedcap") / "pmedcap1.txt"
    times, load, p, capacity, best = list(published.read_capacitated_medians(path))[number]
    plan = gl.p_median(gl.Problem.from_matrix(times), p=p, capacity=capacity, load=load)
    assert (plan.objective, plan.status) == (best, "optimal")
    assert np.bincount(plan.demand["site"], load).max() <= capacity


@pytest.mark.parametrize("p", [20, 300])
def test_published_optima_of_rl1304(p):
    folder = shared_data("benchmarks/tsplib")
    best = published.optima(folder, "p-median").set_index(["instance", "p"])["value"]
    plan = gl.p_median(gl.Problem.from_matrix(published.read_tsplib(folder / "rl1304.tsp")), p=p)
    assert plan.status == "optimal"
    assert plan.bound <= best["rl1304", str(p)] <= plan.objective


def test_published_optima_of_san_francisco():
    metres, people = published.read_san_francisco(shared_data("benchmarks/san_francisco"))
    tracts, problem = gl.Problem.from_matrix(metres), gl.Problem.from_matrix(metres, weight=people)
    assert [gl.set_cover(problem, within=limit).objective for limit in (5000, 8000)] == [8, 3]
    cover = gl.max_cover(problem, within=5000, p=4, gap=0)
    assert (cover.objective, cover.summary()["uncovered_points"]) == (875_247, 21)
    assert 100 * cover.demand["covered"].mean() == pytest.approx(89.7560975609756)
    median = gl.p_median(problem, p=4, gap=0)
    assert median.objective == pytest.approx(2848268129.7145104)
    assert median.summary()["mean_time"] == pytest.approx(2982.1268579890657)
    assert gl.p_center(problem, p=4, gap=0).objective == pytest.approx(7403.06, abs=0.005)
    # The published figures also count tracts that only one store can reach as covered twice.
    for limit, twice, percent in [(5000, 145, 81.46341463414633), (8000, 140, 69.756)]:
        assert gl.backup_cover(tracts, within=limit).objective == twice
        lone = ((metres <= limit).sum(axis=1) == 1).sum()
        assert 100 * (twice + lone) / len(metres) == pytest.approx(percent, abs=1e-3)


def test_published_optima_of_the_school_placements():
    minutes, schools = published.read_schools(shared_data("benchmarks/san_francisco"))
    # The source fills the first-priority schools. Making all others far dearer does the same.
    first = schools["priority"] == 1
    forced = minutes - 20_000 * first + 20_000
    plan = gl.p_median(
        gl.Problem.from_matrix(forced), p=10, capacity=schools["Count"], existing=first, gap=0
    )
    assert (plan.sites["load"][first] == schools["Count"][first]).all()
    trips = [minutes.loc[student, school] for student, school in plan.demand["site"].items()]
    assert np.mean(trips) == pytest.approx(87.2)
