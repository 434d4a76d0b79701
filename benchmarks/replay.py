"""A year of simulated calls replayed against a fleet, on Coquimbo's roads."""

from timing import timed, verdict

import geoloc as gl

data = gl.sample_data("coquimbo")
network = gl.read_network(data / "roads.shp", speeds="osm")
hospitals = gl.read_points(data / "simulated_hospitals.geojson")
problem = gl.Problem.on_network(network, data / "simulated_incidents.csv", hospitals)
plan = gl.expected_cover(problem, vehicles=14, within=8, busy=0.4)
asked = {"date": "date", "hour": "hour", "on_scene": 20, "transport": 0.7, "handover": 20}


def replay() -> object:
    return gl.simulate(plan, hospitals=hospitals[hospitals["level"] == "III"], **asked)


print(replay())  # numba compiles here, the first time
seconds, _ = timed(replay)
print(f"{len(problem.demand):,} calls, ten times over, with the routing: {seconds:.2f} s")
verdict("a year in 3 s", seconds < 3)
