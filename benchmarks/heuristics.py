"""The heuristics on Manhattan maximal covering (5 min, p 10), over ten seeds.

Without the polish, each is set beside random search that scores as many sets of sites.
"""

import numpy as np
from timing import manhattan, verdict

import geoloc as gl

WITHIN, P, SEEDS = 5, 10, range(10)
METHODS = {"ant_colony": gl.AntColony, "bee_colony": gl.BeeColony, "genetic": gl.Genetic}


def random_search(covers: np.ndarray, evaluations: int, seed: int) -> int:
    """The most crashes covered by any of so many random plans. `covers` has a bit for each."""
    rng, best = np.random.default_rng(seed), 0
    for done in range(0, evaluations, 500):
        plans = rng.random((min(500, evaluations - done), len(covers))).argpartition(P)[:, :P]
        covered = covers[plans[:, 0]]
        for sites in plans.T[1:]:
            covered |= covers[sites]
        best = max(best, int(np.bitwise_count(covered).sum(axis=1).max()))
    return best


if __name__ == "__main__":
    problem = manhattan()
    reach = np.pad(problem.times.to_numpy().T <= WITHIN, ((0, 0), (0, -len(problem.demand) % 64)))
    covers = np.ascontiguousarray(np.packbits(reach, axis=1)).view(np.uint64)
    optimum = gl.max_cover(problem, within=WITHIN, p=P, gap=0).objective

    def runs(method: object) -> tuple[np.ndarray, np.ndarray, float]:
        table = gl.sweep(
            gl.max_cover, problem, {"seed": SEEDS}, within=WITHIN, p=P, method=method
        ).table
        return 1 - table["objective"] / optimum, table["evaluations"], table["seconds"].median()

    met = True
    for name in ["swap", *METHODS]:
        gaps, _, seconds = runs(name)
        print(f"{name}: {gaps.mean():.3%} short, {gaps.max():.3%} at worst, {seconds:.2f} s")
        met &= gaps.max() <= 0.005
        if name in METHODS:
            gaps, evaluations, _ = runs(METHODS[name](polish=False))
            chance = [random_search(covers, evaluations[seed], seed) for seed in SEEDS]
            chance_gaps = 1 - np.array(chance) / optimum
            print(
                f"  no polish: {gaps.mean():.3%} and {gaps.max():.3%}; random search with "
                f"{evaluations.mean():,.0f} evaluations: {chance_gaps.mean():.3%} on average, "
                f"{chance_gaps.min():.3%} at best; won {(gaps < chance_gaps).sum()} of {len(SEEDS)}"
            )
            met &= gaps.mean() < chance_gaps.mean()
    verdict("within 0.5% by default, and better than random search without the polish", met)
