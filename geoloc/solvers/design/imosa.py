"""Chen and Lai's multi-objective annealing: weight not covered, travel of the covered, and cost."""

import math

import moocore
import numpy as np

from geoloc._arrays import Bools, Floats, Ints
from geoloc.solvers.design.local import Designer
from geoloc.solvers.design.losses import Coverage
from geoloc.solvers.design.moves import Moves
from geoloc.solvers.heuristics.annealing import Annealing
from geoloc.solvers.search import progress

_FIRST_HEAT = 0.1
_MOST_POLISHED = 60


def best_for_cost(scores: Floats) -> Bools:
    """Rows of (uncovered, travel, cost) that no other beats in that order, at no more cost."""
    rank = np.argsort(np.lexsort(scores.T[::-1]))
    order = np.lexsort((rank, scores[:, 2]))
    marks = np.zeros(len(scores), dtype=bool)
    marks[order] = rank[order] == np.minimum.accumulate(rank[order])
    return marks


class _Archive:
    """The designs that no other beats on all three objectives."""

    def __init__(self, designer: Designer, coverage: Coverage) -> None:
        self._rules, self._coverage = designer.rules, coverage
        self._known: dict[bytes, tuple[Bools, Floats]] = {}
        self._new: list[tuple[Bools, Floats]] = []
        self.designs, self.scores = np.zeros((0, len(designer.best)), dtype=bool), np.zeros((0, 3))

    def judge(self, design: Bools) -> tuple[Bools, Floats] | None:
        """The design without the projects that no covered trip uses, and its objectives."""
        if (key := np.packbits(design).tobytes()) not in self._known:
            if not self._rules.allows(design):
                return None
            design, score = self._coverage.in_use(design)
            self._known[key] = design, np.array([*score, self._rules.cost(design)])
            self._new.append(self._known[key])
        return self._known[key]

    def update(self) -> None:
        self.designs = np.vstack([self.designs, *(design for design, _ in self._new)])
        self.scores = np.vstack([self.scores, *(score for _, score in self._new)])
        kept = moocore.is_nondominated(rounded(self.scores))
        self.designs, self.scores, self._new = self.designs[kept], self.scores[kept], []


def rounded(scores: Floats) -> Floats:
    """So that sums which differ only by the order of adding are equal."""
    unit = np.abs(scores).max(axis=0)
    return np.asarray((scores / np.where(unit > 0, unit, 1)).round(11))


def anneal_front(designer: Designer, coverage: Coverage, settings: Annealing, order: Ints) -> Bools:
    """A row for each design found that no other beats."""
    limits, archive = designer.limits, _Archive(designer, coverage)
    rng, searching = np.random.default_rng(limits.seed), limits.share(0.8 if settings.polish else 1)
    moves, cheapest = Moves(designer, order, rng), archive.judge(designer.rules.cheapest)
    assert cheapest is not None
    people = [archive.judge(moves.random()) or cheapest for _ in range(settings.population)]
    heat = _FIRST_HEAT
    with progress("Searching") as report:
        for _ in range(settings.iterations):
            archive.update()
            scale = np.maximum(np.ptp(archive.scores, axis=0), 1e-30)
            leaders = np.flatnonzero(best_for_cost(archive.scores))
            # The paper pairs the population with itself, which then only drifts: its rule of
            # acceptance lets nearly every child through. So one parent comes from the archive.
            mates = rng.choice(leaders, len(people))
            mates[::4] = rng.integers(len(archive.scores), size=len(mates[::4]))
            for place, mate in enumerate(mates):
                own, own_score = people[place]
                parents = [own, archive.designs[mate]][:: rng.choice([1, -1])]
                if child := archive.judge(moves.neighbour(_crossed(*parents, moves=moves))):
                    rise = ((child[1] - [own_score, archive.scores[mate]]) / scale).min()
                    if rise <= heat * rng.standard_exponential():
                        people[place] = child
            heat *= settings.cooling
            report(math.inf, -math.inf)
            if not searching.remaining:
                break
        archive.update()
        if settings.polish:
            _polish(archive, designer)
    return archive.designs


def _crossed(mother: Bools, father: Bools, *, moves: Moves) -> Bools:
    """One-point crossover on the paper's array: the new sites, then a bit for each project."""
    rng, child = moves.rng, father.copy()
    hers, his = (moves.free[parent[moves.free]] for parent in (mother, father))
    cut = int(rng.integers(len(hers) + len(moves.projects) + 1))
    taken = moves.projects[: max(cut - len(hers), 0)]
    child[taken] = mother[taken]
    sites = list(dict.fromkeys([*hers[:cut], *his[cut:], *his, *hers]))
    child[his], child[sites[: len(hers) if cut >= len(hers) else len(his)]] = False, True
    return child


def _polish(archive: _Archive, designer: Designer) -> None:
    """Local search from the best designs for their cost, each within what the next one costs."""
    leaders = np.flatnonzero(best_for_cost(archive.scores))
    leaders = leaders[np.argsort(archive.scores[leaders, 2])]
    leaders = leaders[:: math.ceil(len(leaders) / _MOST_POLISHED)]
    budgets = np.r_[archive.scores[leaders[1:], 2], designer.rules.budget]
    for design, budget in zip(archive.designs[leaders], budgets, strict=True):
        archive.judge(designer.within(float(budget)).polish(design))
    archive.update()
