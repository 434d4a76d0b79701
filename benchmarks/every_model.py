"""Every model on Manhattan's 13,213 crashes and 73 sites, after one run to compile."""

from functools import partial

from timing import manhattan, timed

import geoloc as gl

RIVALS = list(range(0, 64, 8))
CALLS = {"reliability": 0.9, "calls_per_hour": 6, "service_time": 50}
CASES = [
    (gl.set_cover, {"within": 5}),
    (gl.set_cover, {"within": 5, "share": 0.9}),
    (gl.set_cover, {"within": 5, "capacity": 1100}),
    (gl.max_cover, {"within": 5, "p": 10}),
    (gl.max_cover, {"within": 5, "p": 10, "capacity": 1100}),
    (gl.backup_cover, {"within": 6}),
    (gl.p_median, {"p": 10}),
    (gl.p_median, {"p": 10, "capacity": 1650}),
    (gl.fixed_charge, {"cost": 2000}),
    (gl.p_center, {"p": 10}),
    (gl.p_dispersion, {"p": 10}),
    (gl.max_attendance, {"p": 10, "within": 10}),
    (gl.market_share, {"p": 5, "competitors": RIVALS}),
    (gl.expected_cover, {"vehicles": 20, "within": 5, "busy": 0.4}),
    (gl.size_fleet, {"within": 8, **CALLS}),
    (gl.size_fleet, {"within": 8, "share": 0.8, **CALLS}),
]

if __name__ == "__main__":
    problem = manhattan()
    for model, settings in CASES:
        model(problem, **settings, time_limit=5)
        seconds, plan = timed(partial(model, problem, **settings, time_limit=30), runs=1)
        print(f"{model.__name__} {settings}: {seconds:.2f} s, {plan.status}, gap {plan.gap:.2%}")
