"""From a matrix to a plan: geoloc beside spopt, both on HiGHS and both asked for a full proof."""

from functools import partial

import numpy as np
import pulp
from spopt.locate import LSCP, MCLP, PCenter, PMedian
from timing import manhattan, shared_data, timed, verdict

import geoloc as gl
from tests.published import read_graph

PEERS = {
    "set_cover": lambda times, within: LSCP.from_cost_matrix(times, within),
    "max_cover": lambda times, within, p: MCLP.from_cost_matrix(
        times, np.ones(len(times)), within, p
    ),
    "p_median": lambda times, p: PMedian.from_cost_matrix(times, np.ones(len(times)), p),
    "p_center": lambda times, p: PCenter.from_cost_matrix(times, p),
}


def with_spopt(model: str, times: np.ndarray, settings: dict[str, int]) -> float:
    # Its tables of who is served by whom are left out, which favours it.
    solved = PEERS[model](times, **settings).solve(pulp.HiGHS(msg=False, gapRel=0), results=False)
    return solved.problem.objective.value()


def with_geoloc(model: str, times: np.ndarray, settings: dict[str, int]) -> float:
    return getattr(gl, model)(gl.Problem.from_matrix(times), **settings, gap=0).objective


if __name__ == "__main__":
    city = manhattan().times.to_numpy()
    # spopt takes no infinite times, and has no plan if any demand is out of reach.
    routed = np.minimum(city[np.isfinite(city).any(axis=1)], 1000)
    graph, p = read_graph(shared_data("benchmarks/orlib_pmed") / "pmed1.txt")
    cases = [
        ("set_cover", routed[routed.min(axis=1) <= 5], {"within": 5}, 50),
        ("max_cover", routed, {"within": 5, "p": 10}, 50),
        ("p_median", routed[:2000], {"p": 10}, 300),
        ("p_center", graph, {"p": p}, 50),
    ]
    met = True
    for model, times, settings, target in cases:
        with_geoloc(model, times, settings)
        with_spopt(model, times[:20], settings)
        ours, our_best = timed(partial(with_geoloc, model, times, settings), runs=5)
        theirs, their_best = timed(partial(with_spopt, model, times, settings), runs=1)
        print(
            f"{model} {times.shape}: geoloc {ours:.3f} s, spopt {theirs:.1f} s, "
            f"{theirs / ours:.0f} times (target {target}); optima {our_best:.8g}, {their_best:.8g}",
            flush=True,
        )
        met &= theirs / ours >= target and bool(np.isclose(our_best, their_best, rtol=1e-6))
    verdict("the same optima, and each ratio", met)
