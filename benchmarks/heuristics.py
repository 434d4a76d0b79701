"""The heuristics on Manhattan maximal covering (5 min, p 10), over ten seeds.

Without the polish, each is set beside random search that scores as many sets of sites.
"""

import numba
import numpy as np
from timing import manhattan, verdict

import geoloc as gl

WITHIN, P, SEEDS = 5, 10, range(10)
METHODS = {"ant_colony": gl.AntColony, "bee_colony": gl.BeeColony, "genetic": gl.Genetic}


@numba.njit
def random_search(covers: np.ndarray, weight: np.ndarray, evaluations: int, seed: int) -> int:
    """`covers` is sites × kinds of demand."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator)
    sites, best = np.arange(len(covers)), 0
    covered = np.empty(len(weight), np.bool_)
    for _ in range(evaluations):
        covered[:] = False
        for place in range(P):
            other = np.random.randint(place, len(sites))  # noqa: NPY002
            sites[place], sites[other] = sites[other], sites[place]
            for kind in range(len(weight)):
                covered[kind] |= covers[sites[place], kind]
        total = 0
        for kind in range(len(weight)):
            total += weight[kind] * covered[kind]
        best = max(best, total)
    return best


if __name__ == "__main__":
    problem = manhattan()
    kinds, weight = np.unique(problem.times.to_numpy() <= WITHIN, axis=0, return_counts=True)
    optimum = gl.max_cover(problem, within=WITHIN, p=P, gap=0).objective

    def runs(method: object) -> tuple[np.ndarray, np.ndarray, float]:
        table = gl.sweep(
            gl.max_cover, problem, {"seed": SEEDS}, within=WITHIN, p=P, method=method
        ).table
        return 1 - table["objective"] / optimum, table["evaluations"], table["seconds"].median()

    met = True
    for name in ["swap", *METHODS]:
        gaps, _, seconds = runs(name)
        print(
            f"{name}: {gaps.mean():.3%} short on average, {gaps.max():.3%} at worst, {seconds:.2f} s"
        )
        met &= gaps.max() <= 0.005
        if name in METHODS:
            gaps, evaluations, _ = runs(METHODS[name](polish=False))
            chance = [
                random_search(kinds.T.copy(), weight, evaluations[seed], seed) for seed in SEEDS
            ]
            chance_gaps = 1 - np.array(chance) / optimum
            print(
                f"  no polish: {gaps.mean():.3%} and {gaps.max():.3%}; random search with "
                f"{evaluations.mean():,.0f} evaluations: {chance_gaps.mean():.3%} on average, "
                f"{chance_gaps.min():.3%} at best; won {(gaps < chance_gaps).sum()} of {len(SEEDS)}"
            )
            met &= gaps.mean() < chance_gaps.mean()
    verdict("within 0.5% by default, and better than random search without the polish", met)
