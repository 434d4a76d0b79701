"""Prove an upper tier of the size in Zhu and others: 50,281 incidents, 46 centres, p 8.

The incidents and hospitals are the simulated ones of the Coquimbo sample. Each time is for all
of two_tier: the payoff table, the weighted optimum, referrals and tables.
"""

import tomllib
from functools import partial

from timing import timed, verdict

import geoloc as gl

if __name__ == "__main__":
    folder = gl.sample_data("coquimbo")
    settings = tomllib.loads((folder.parent / "trauma.toml").read_text(encoding="utf-8"))["network"]
    network = gl.read_network(**{**settings, "source": folder / "roads.shp"})
    centres = gl.read_points(folder / "simulated_hospitals.geojson")[:46]
    problem = gl.Problem.on_network(network, folder / "simulated_incidents.csv", centres)
    solve = partial(
        gl.two_tier, problem, within=8, p=8, quality="quality", cost="cost", existing=True, gap=0
    )
    solve(upper_within=30)  # compiles, on the first run after installing
    print(problem)
    slowest, proven = 0.0, True
    for upper_within in (6, 8, 10, 15, 30):
        seconds, plan = timed(partial(solve, upper_within=upper_within))
        print(f"upper_within {upper_within:2}: {seconds:.1f} s, {plan.status}, gap {plan.gap:.0e}")
        slowest, proven = max(slowest, seconds), proven and plan.status == "optimal"
    verdict("proven in under 10 s", proven and slowest < 10)
