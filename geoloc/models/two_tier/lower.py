"""The lower tier: the cheapest cover, and of those the one with the least travel."""

from dataclasses import dataclass

import numpy as np

from geoloc._arrays import Bools, Floats, Ints
from geoloc.solvers.benders import TIE_BREAK, ServiceCost, solve_with_cuts
from geoloc.solvers.cover import distinct_reach, less_travel, solve_cover
from geoloc.solvers.highs import Program
from geoloc.solvers.search import Choice, Limits


@dataclass(frozen=True)
class LowerTier:
    reach: Bools
    travel: Floats
    price: Floats
    fixed: Bools

    def cheapest(self, limits: Limits) -> Choice:
        return solve_cover(self.reach[self.reach.any(axis=1)], self.price, self.fixed, limits)

    def add_to(self, program: Program, budget: float, keep: Bools) -> Ints:
        """Variables for a cover that holds `keep` and costs no more than `budget`."""
        opened = program.add_variables(len(self.price), lower=self.fixed | keep, integer=True)
        program.add_constraints(
            (opened, distinct_reach(self.reach[self.reach.any(axis=1)])), lower=1
        )
        unit = budget / 1000 or 1.0  # so that the solver's tolerance is a billionth of the budget
        program.add_constraints((opened, self.price / unit), upper=budget / unit)
        return opened

    def least_travel(self, start: Bools, keep: Bools, at_least: int, limits: Limits) -> Bools:
        """A cover that costs no more than `start`, with `at_least` sites if there is such a one."""
        start = less_travel(self.travel, self.reach, self.price, start, self.fixed | keep, limits)
        if not limits.remaining:
            return start
        program = Program()
        opened = self.add_to(program, float(self.price[start].sum()), keep)
        program.add_constraints((opened, np.ones(len(opened))), lower=at_least)
        travel = ServiceCost(program, opened, self.travel)
        program.set_objective(travel.term(), offset=travel.constant)
        feasible = [(opened, start)] if start.sum() >= at_least else []
        values, _ = solve_with_cuts(
            program, [travel], limits, "Shortening trips", start=feasible, effort=TIE_BREAK
        )
        return start if values is None else values[opened] > 0.5
