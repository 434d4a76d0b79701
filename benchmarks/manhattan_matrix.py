"""From Manhattan's files to the 13,213 × 73 matrix: geoloc beside three peers.

The runs take turns, so that a slow minute on the machine falls on all alike. geoloc snaps along
edges, and so the answers are compared at the junctions to which each peer snapped.
"""

import statistics

import numpy as np
import pandas as pd
from peers import DATA, SITES, with_osmnx, with_pandarm, with_scipy
from timing import MANHATTAN_SPEEDS, timed, verdict

import geoloc as gl

PEERS = {"osmnx with networkx": with_osmnx, "pandarm": with_pandarm, "scipy": with_scipy}
ROUNDS = 5
TOLERANCE = 0.005
"""As a share of the trip, or of one minute. osmnx measures on a sphere, and the others in UTM."""


def read_roads() -> gl.Network:
    return gl.read_network(
        DATA / "roads.shp", road_class="class", speeds=MANHATTAN_SPEEDS, off_road_speed=np.inf
    )


def with_geoloc() -> np.ndarray:
    sites = pd.concat(map(gl.read_points, SITES), ignore_index=True)
    crashes = gl.read_points(DATA / "incidents.csv")
    return gl.Problem.on_network(read_roads(), crashes, sites).times.to_numpy()


if __name__ == "__main__":
    jobs = {"geoloc": with_geoloc, **PEERS}
    answers = {name: job() for name, job in jobs.items()}  # imports and compiling are not timed
    rounds = [{name: timed(job, runs=1)[0] for name, job in jobs.items()} for _ in range(ROUNDS)]
    seconds = {name: statistics.median(one[name] for one in rounds) for name in jobs}
    matrix, network, agree = answers.pop("geoloc"), read_roads(), True
    print(f"geoloc: {seconds['geoloc']:.2f} s; {matrix.shape}; mean trip {matrix.mean():.1f} min")
    for name, peer in answers.items():
        ours = network.travel_times(peer.sites, peer.crashes).to_numpy().T
        apart = np.abs(ours - peer.minutes) / np.maximum(peer.minutes, 1)
        agree &= bool(apart.max() <= TOLERANCE)
        print(
            f"{name}: {seconds[name]:.2f} s, {seconds[name] / seconds['geoloc']:.2f} times ours; "
            f"between the same junctions, at most {apart.max():.4%} apart; with its own snapping, "
            f"a median of {np.median(np.abs(matrix - peer.minutes)):.2f} min"
        )
    ahead = seconds["geoloc"] < min(seconds["osmnx with networkx"] / 25, seconds["pandarm"])
    verdict("25 times osmnx's speed, ahead of pandarm, and the same times", ahead and agree)
