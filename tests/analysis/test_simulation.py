"""The dispatch simulation, against queueing formulas and a day worked by hand."""

import math

import numpy as np
import pytest

import geoloc as gl
from tests.helpers import network, points

STATION = gl.evaluate(gl.Problem.from_matrix([[0]]), sites=True, within=5)


@pytest.mark.parametrize(("vehicles", "calls_per_hour"), [(1, 1), (3, 4), (10, 16)])
def test_one_station_with_no_travel_is_erlangs_queue(vehicles, calls_per_hour):
    load = calls_per_hour / 2
    queued = load**vehicles / math.factorial(vehicles) / (1 - load / vehicles)
    waits = queued / (queued + sum(load**k / math.factorial(k) for k in range(vehicles)))
    clearing = (vehicles - load) / 30
    exact = {
        "waiting_share": waits,
        "mean_wait": waits / clearing,
        "covered_share": 1 - waits * math.exp(-5 * clearing),
        "p90_time": math.log(10 * waits) / clearing,
        "busy_share": load / vehicles,
    }
    table = gl.simulate(
        STATION, vehicles=vehicles, calls_per_hour=calls_per_hour, on_scene=30, variation=1,
        days=2000 / calls_per_hour, runs=20,
    ).table  # fmt: skip
    for name, value in exact.items():
        simulated, low, high = table.loc[name, ["simulated", "low", "high"]]
        assert simulated == pytest.approx(value, rel=0.03)
        assert abs(simulated - value) < high - low < 0.12 * value
    assert table.loc["covered_share", "promised"] == 1


def test_the_intervals_hold_pollaczek_and_khinchines_wait_nineteen_times_in_twenty():
    exact, held = 0.5 * 30 * (1 + 0.5**2) / 2 / (1 - 0.5), 0
    for seed in range(60):
        played = gl.simulate(
            STATION, vehicles=1, calls_per_hour=1, on_scene=30, days=100, runs=4, seed=seed
        )
        held += played.table.loc["mean_wait", "low"] < exact < played.table.loc["mean_wait", "high"]
    assert 52 <= held < 60


def test_a_morning_by_hand():
    when = [f"2024-05-01 {time}" for time in ("08:01", "08:02", "08:03", "08:04", "10:00", "11:00")]
    calls = points((1000, 0), (2000, 0), (9000, 0), (3000, 0), (3000, 0), (0, 9000), when=when)[
        ::-1
    ]
    stations = points((0, 0), (10_000, 0))
    problem = gl.Problem.on_network(
        network([(0, 0), (10_000, 0)]), calls, stations, turnout=1, cutoff=5
    )
    plan = gl.evaluate(problem, sites=True, within=5)
    asked = {"vehicles": 1, "date": "when", "on_scene": 10, "variation": 0}
    played = gl.simulate(plan, **asked, hospitals=points((4000, 0)), handover=5)
    # West: 2 out, 10 there, 3 to hospital, 5 there, 4 home: free at 8:25. East is free at 8:34.
    assert played.calls["demand"].tolist() == [0, 1, 2, 3, 4, 5]
    assert played.calls["site"].tolist()[:5] == [0, 1, 0, 1, 0]
    assert played.calls["wait"].tolist() == pytest.approx([0, 0, 22, 30, 0, 0])
    assert played.calls["response_time"].tolist() == pytest.approx([2, 9, 32, 38, 4, np.inf])
    assert played.table.loc["covered_share"].tolist() == pytest.approx([2 / 6] * 3 + [5 / 6])
    busy = np.array([24 + 34 + 24, 32 + 30]) / 1440
    assert played.tables()["stations"]["busy_share"].tolist() == pytest.approx(busy)
    assert gl.simulate(plan, **asked).calls["busy"].tolist()[:2] == pytest.approx([13, 27])


def test_a_fleet_plan_brings_its_vehicles_and_its_promise():
    plan = gl.expected_cover(
        gl.Problem.from_matrix([[1, 9], [9, 1]], weight=[80, 20]), vehicles=2, within=5, busy=0.5
    )
    played = gl.simulate(plan, calls_per_hour=2, on_scene=28)
    assert played.table.loc["covered_share", "promised"] == pytest.approx(0.6)
    assert played.tables()["stations"]["vehicles"].to_dict() == {0: 2}
    assert (played.calls["demand"] == 0).mean() == pytest.approx(0.8, abs=0.01)
    with pytest.warns(gl.DataWarning, match="queue hardly ever clears"):
        gl.simulate(plan, calls_per_hour=9, on_scene=28, days=9)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"calls_per_hour": 1}, "no fleet"),
        ({"vehicles": 1}, "`date` column"),
        ({"vehicles": 0.5, "calls_per_hour": 1}, "whole numbers"),
        ({"vehicles": 1, "calls_per_hour": 1e6}, "Set `days`"),
        ({"vehicles": 1, "calls_per_hour": 1, "transport": 0.5}, "need `hospitals`"),
        ({"vehicles": 1, "calls_per_hour": 1, "hospitals": points((0, 0))}, "A table has no times"),
    ],
)
def test_refusals(asked, words):
    with pytest.raises(gl.InputError, match=words):
        gl.simulate(STATION, on_scene=9, **asked)
