import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import shortest_path

from geoloc.solvers.median import solve_median
from geoloc.solvers.ranked import RankedCosts
from geoloc.solvers.search import Limits
from geoloc.solvers.swap import swap_search
from tests.helpers import shared_data, subsets


def random_case(seed):
    """Costs with no geometry behind them, since those are what forces branching."""
    rng = np.random.default_rng(seed)
    costs, weight = rng.uniform(0, 20, (30, 11)), rng.uniform(0, 3, 30)
    site_cost = rng.normal(0, 8, 11) * (seed % 3 > 0)
    if seed % 2:
        costs, weight, site_cost = costs.round(), weight.round(), site_cost.round()
    if seed % 5 == 0:
        costs[rng.random(costs.shape) < 0.4] = np.inf
    fixed = np.arange(11) < (seed % 4 == 0)

    def value(sites):
        nearest = costs[weight > 0][:, sites].min(axis=1)
        return nearest @ weight[weight > 0] + site_cost[sites].sum()

    return costs, weight, site_cost, fixed, int(rng.integers(1, 7)), value


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize("polish", [True, False])
def test_equals_brute_force(seed, polish, monkeypatch):
    if not polish:  # swap search finds nearly every optimum, and would hide a faulty bound
        monkeypatch.setattr("geoloc.solvers.median.swap_search", lambda _, __, start, *___: start)
    costs, weight, site_cost, fixed, p, value = random_case(seed)
    best = min(value(s) for s in subsets(range(11), [p]) if fixed[s].sum() == fixed.sum())
    found = solve_median(costs, weight, p, Limits(gap=0), site_cost=site_cost, fixed=fixed)
    assert found.objective == pytest.approx(best)
    assert found.open.sum() == p
    assert found.open[fixed].all()
    if np.isfinite(best):
        assert value(found.open) == pytest.approx(best)
        assert found.bound == pytest.approx(best)


@pytest.mark.parametrize("limits", [Limits(gap=0.2), Limits(deadline=0)])
@pytest.mark.parametrize("seed", [1, 2, 3, 7, 11, 13])
def test_an_early_stop_still_gives_a_true_bound(seed, limits):
    costs, weight, site_cost, _, p, value = random_case(seed)
    found = solve_median(costs, weight, p, limits, site_cost=site_cost)
    best = min(map(value, subsets(range(11), [p])))
    assert found.bound - 1e-9 <= best <= found.objective + 1e-9
    assert found.objective == pytest.approx(value(found.open))


@pytest.mark.parametrize("seed", [1, 2, 3, 7, 11, 13])
def test_no_single_swap_improves_on_swap_search(seed):
    costs, weight, site_cost, fixed, p, value = random_case(seed)
    ranked = RankedCosts.of(costs * weight[:, None])
    found = np.flatnonzero(swap_search(ranked, site_cost, np.arange(11) < p, fixed, Limits()))
    neighbours = [s for s in subsets(range(11), [p]) if len(set(s) - set(found)) == 1]
    assert value(found) <= min(map(value, neighbours)) + 1e-9


def test_a_site_that_some_demand_cannot_reach_is_not_chosen():
    found = solve_median(np.array([[1, np.inf], [2, 1]]), np.ones(2), 1, Limits())
    assert (found.open.tolist(), found.objective) == ([True, False], 3)


@pytest.mark.parametrize("name", [f"pmed{number}" for number in (1, 2, 3, 4, 5, 6, 7, 12, 17)])
def test_published_optima(name):
    folder = shared_data("benchmarks/orlib_pmed")
    (size, _, p), *edges = np.loadtxt(folder / f"{name}.txt", dtype=int)
    lengths = np.zeros((size, size))
    for a, b, length in edges:
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    optima = pd.read_csv(folder / "optima.csv").query("parameters.str.contains('p-median')")
    found = solve_median(shortest_path(lengths), np.ones(size), p, Limits(gap=0))
    assert found.objective == found.bound == optima.set_index("instance")["value"][name]
