"""Small seeded cases, and their answers by trying every plan. None of geoloc's solvers is used."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import linprog

import geoloc as gl
from tests.helpers import subsets


@dataclass
class Case:
    times: np.ndarray
    weight: np.ndarray
    options: dict
    rng: np.random.Generator

    @property
    def problem(self):
        return gl.Problem.from_matrix(self.times, weight=self.weight)

    @property
    def existing(self):
        return self.options.get("existing", np.zeros(self.times.shape[1], dtype=bool))

    @property
    def limit(self):
        return np.broadcast_to(self.options.get("within", np.inf), len(self.times))

    @property
    def reach(self):
        return np.isfinite(self.times) & (self.times <= self.limit[:, None])

    def price(self, sites):
        cost = self.options.get("cost")
        return len(sites) if cost is None else np.where(self.existing, 0, cost)[sites].sum()

    def plans(self):
        """Every set of sites that the options on sites allow."""
        size, options = self.times.shape[1], self.options
        for sites in subsets(range(size), [options["p"]] if "p" in options else range(1, size + 1)):
            closed = self.existing.sum() - self.existing[sites].sum()
            affordable = self.price(sites) <= options.get("budget", np.inf) + 1e-9
            if closed <= options.get("moves", 0) and affordable:
                yield sites

    def allocations(self, sites, rows, usable, *, optional=False):
        """Every way to send `rows` whole to `sites` within capacity, as times; NaN for unserved."""
        load = self.options.get("load", self.weight)[rows]
        choices = [[s for s in sites if usable[row, s]] + [-1] * optional for row in rows]
        sent = np.array(list(itertools.product(*choices)), dtype=int).reshape(-1, len(rows))
        fits = np.ones(len(sent), dtype=bool)
        for site in sites:
            fits &= (sent == site) @ load <= self.options["capacity"][site] + 1e-9
        return np.where(sent[fits] >= 0, self.times[rows, sent[fits]], np.nan)

    def least_split(self, sites, rows, usable, costs, *, optional=False):
        """The least cost of dividing `rows` among `sites`, as a textbook linear program."""
        allowed, load = usable[np.ix_(rows, sites)], self.options.get("load", self.weight)[rows]
        each = np.kron(np.eye(len(rows)), np.ones(len(sites)))
        result = linprog(
            np.where(allowed, costs[np.ix_(rows, sites)], 0).ravel(),
            np.vstack([np.kron(load, np.eye(len(sites))), each, -each]),
            np.r_[self.options["capacity"][sites], np.ones(len(rows)), [optional - 1] * len(rows)],
            bounds=[(0, int(ok)) for ok in allowed.ravel()],
        )
        return result.fun if result.success else np.inf


def make_case(seed, flags, *, p=True, within=False):
    """`flags` names the options to use, joined by "+"."""
    rng, flags = np.random.default_rng(seed), set(flags.split("+"))
    capacitated = bool(flags & {"whole", "split"})
    points, sites = (6, 5) if capacitated else (16, 8)
    times, weight = rng.uniform(0, 20, (points, sites)), rng.uniform(0.2, 5, points)
    cost = rng.uniform(3, 25, sites)
    if seed % 2:  # whole numbers bring ties, and bounds that are rounded up
        times, weight, cost = times.round(), np.ceil(weight), cost.round()
    if seed % 3 == 0:
        weight[1], times[3] = 0, times[2]
    options = {"p": int(rng.integers(2, 4 if capacitated else 5))} if p else {}
    if within or "within" in flags:
        options["within"] = float(rng.integers(7, 13))
    if "limits" in flags:
        options["within"] = rng.choice([7.0, 14.0], points)
    if "gaps" in flags:
        times[rng.random(times.shape) < 0.35] = np.inf
        times[0] = np.inf
    if flags & {"existing", "moves"}:
        options["existing"] = rng.permutation(sites) < (3 if "moves" in flags else 2)
    if "moves" in flags:
        options["moves"] = int(rng.integers(1, 3))
    if flags & {"cost", "budget", "only_budget"}:
        options["cost"] = cost
    if flags & {"budget", "only_budget"}:
        options["budget"] = float(np.sort(cost)[1 : options.get("p", 3) + 1].sum())
    if "only_budget" in flags:
        options.pop("p", None)
    if "load" in flags:
        options["load"] = rng.integers(0, 5, points) * rng.choice([1, 0.7])
    if capacitated:
        total = options.get("load", weight).sum()
        options |= {"capacity": rng.uniform(0.25, 0.65, sites) * total, "split": "split" in flags}
    if "share" in flags:
        options["share"] = float(rng.choice([0.5, 0.7, 0.85]))
    return Case(times, weight, options, rng)


def assert_best(model, case, value, best_of, *, problem=None, **settings):
    """`value` gives a set of sites' objective, or None if it will not do."""
    problem = problem or case.problem
    values = {tuple(sites): value(sites) for sites in case.plans()}
    values = {sites: found for sites, found in values.items() if found is not None}
    if not values:
        with pytest.raises(gl.InfeasibleError):
            model(problem, **case.options, **settings, gap=0)
        return None
    plan, best = model(problem, **case.options, **settings, gap=0), best_of(values.values())
    assert plan.objective == pytest.approx(best)
    assert values[tuple(plan.selected)] == pytest.approx(best)
    assert (plan.status, plan.bound) == ("optimal", pytest.approx(best, rel=2e-6))
    if "capacity" in case.options:
        assert (plan.sites["load"] <= case.options["capacity"] + 1e-6).all()
    return plan
