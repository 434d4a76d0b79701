import math

import numpy as np
import pandas as pd
import pytest

import geoloc as gl
from tests.helpers import read_set_cover, shared_data, subsets

SCP = [
    f"scp{s}{n}"
    for s, count in zip("456ab", (10, 10, 5, 5, 5), strict=True)
    for n in range(1, count + 1)
]


@pytest.mark.parametrize("seed", range(60))
def test_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 20, (18, 9))
    times[rng.random(times.shape) < 0.15] = np.inf
    within = rng.uniform(4, 9, 18) if seed % 5 == 0 else np.full(18, 6.0)
    cost = [None, rng.uniform(0, 5, 9), rng.integers(0, 3, 9)][seed % 3]
    existing = rng.random(9) < 0.2 * (seed % 2)
    price = np.ones(9) if cost is None else np.where(existing, 0, cost)
    reach = times <= within[:, None]
    covers = [
        sites
        for sites in subsets(range(9), range(1, 10))
        if (reach[:, sites].any(axis=1) == reach.any(axis=1)).all()
        and existing[sites].sum() == existing.sum()
    ]
    problem = gl.Problem.from_matrix(times, weight=rng.integers(0, 3, 18))
    plan = gl.set_cover(problem, within=within, cost=cost, existing=existing, gap=0)
    assert plan.selected.tolist() in covers
    assert plan.objective == pytest.approx(min(price[sites].sum() for sites in covers))
    assert (plan.status, plan.gap) == ("optimal", 0)
    assert plan.demand["travel_time"].tolist() == times[:, plan.selected].min(axis=1).tolist()


@pytest.mark.parametrize("name", SCP)
def test_published_optima(name):
    folder = shared_data("benchmarks/orlib_scp")
    times, cost = read_set_cover(folder / f"{name}.txt")
    plan = gl.set_cover(gl.Problem.from_matrix(times), within=1, cost=cost)
    published = pd.read_csv(folder / "optima.csv", index_col="instance").loc[name]
    assert (plan.objective, plan.status) == (published["value"], published["status"])


def test_demand_out_of_reach_is_set_aside_reported_and_still_allocated():
    with pytest.warns(gl.DataWarning, match=r"1 demand point \(labelled 1\), needing up to 9"):
        plan = gl.set_cover(gl.Problem.from_matrix([[1], [9]], weight=[99, 1]), within=5)
    assert plan.demand.loc[1].tolist() == [0, 9, False, True, 9]
    assert plan.summary()[["covered_share", "out_of_reach_points"]].tolist() == [0.99, 1]


def test_of_equal_covers_the_one_with_less_travel_wins():
    problem = gl.Problem.from_matrix([[4, 1, 3], [4, 2, 1]], weight=[1, 1])
    assert gl.set_cover(problem, within=5).selected.tolist() == [1]
    assert gl.set_cover(problem, within=5, cost=[1, 2, 1]).selected.tolist() == [2]


def test_an_existing_site_stays_open_and_needs_no_cost():
    problem = gl.Problem.from_matrix([[1, 99]])
    plan = gl.set_cover(problem, within=5, existing=["no", "Yes"], cost=[3, np.nan])
    assert (plan.selected.tolist(), plan.objective) == ([0, 1], 3)
    assert gl.set_cover(problem, within=5, existing=True).objective == 2


@pytest.mark.parametrize("existing", [[0, 2], pd.Index([2, 0]), [1, 0, 1], {0, 2}, ["y", "", "y"]])
def test_existing_sites_by_label_or_flag(existing):
    plan = gl.set_cover(gl.Problem.from_matrix([[1, 1, 9]]), within=5, existing=existing)
    assert plan.selected.tolist() == [0, 2]


def test_nothing_in_reach_is_an_error_and_not_an_empty_plan():
    with pytest.raises(gl.InfeasibleError, match="shortest trip takes 7"):
        gl.set_cover(gl.Problem.from_matrix([[7], [9]]), within=5)


@pytest.mark.parametrize("options", [{"time_limit": 1e-9}, {"time_limit": 0.3}, {"gap": 0.6}])
def test_stopping_early_gives_a_true_cover_that_is_not_called_optimal(options):
    times = np.where(np.random.default_rng(0).random((400, 600)) < 0.03, 1, math.inf)
    with pytest.warns(gl.DataWarning, match="before it had proven"):
        plan = gl.set_cover(gl.Problem.from_matrix(times), within=1, **options)
    assert plan.status == "feasible"
    assert np.isfinite(times[:, plan.selected]).any(axis=1).all()
    assert plan.gap == pytest.approx(1 - plan.bound / len(plan.selected))
    assert "Not proven optimal" in repr(plan)


def test_a_wrong_answer_from_the_solver_is_caught(monkeypatch):
    monkeypatch.setattr("geoloc.models.set_cover.less_travel", lambda *_: np.array([True, False]))
    with pytest.raises(gl.GeolocError, match="failed the check"):
        gl.set_cover(gl.Problem.from_matrix([[1, 9], [9, 1]]), within=5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": -1}, "within=-1 is negative"),
        ({"within": [1, 2, 3]}, "3 values for 2 rows"),
        ({"cost": [1, -2]}, r"negative in 1 row \(labelled 1\)"),
        ({"cost": [1, None]}, "is empty in 1 row"),
        ({"cost": [1, "dear"]}, "not a finite number.*'dear'"),
        ({"cost": "price"}, "names no column"),
        ({"cost": pd.Series([1], index=[0])}, "no value for the rows labelled 1"),
        ({"existing": [3, 4]}, "true or false"),
        ({"existing": 1}, r"Write \[1\]"),
        ({"existing": [True]}, "1 value for 2 rows"),
        ({"method": "magic"}, "Choose from 'exact', 'swap'"),
        ({"time_limit": 0}, "above zero"),
        ({"gap": 5}, "share"),
        ({"seed": 1.5}, "whole number"),
    ],
)
def test_bad_arguments_name_the_cause(options, message):
    with pytest.raises(gl.InputError, match=message):
        gl.set_cover(gl.Problem.from_matrix([[1, 9], [9, 1]]), **{"within": 5, **options})
