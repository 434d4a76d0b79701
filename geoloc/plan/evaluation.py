"""The one evaluator. Solvers only propose sites; all that a plan claims is worked out here."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoloc._arrays import Bools, Floats, Ints
from geoloc.errors import GeolocError


@dataclass(frozen=True)
class Service:
    """How a set of open sites serves the demand. Demand with no route has site -1."""

    site: Ints
    time: Floats
    weight: Floats
    covered: Bools | None

    @property
    def reached(self) -> Bools:
        return self.site >= 0

    @property
    def total_travel(self) -> float:
        return float(self.weight[self.reached] @ self.time[self.reached])

    @property
    def covered_weight(self) -> float:
        return float(self.weight[self.covered].sum()) if self.covered is not None else np.nan

    @property
    def mean_time(self) -> float:
        weight = self.weight[self.reached].sum()
        return self.total_travel / float(weight) if weight else np.nan

    @property
    def max_time(self) -> float:
        return float(self.time[self.reached].max()) if self.reached.any() else np.nan

    def by_group(self, group: Ints, count: int) -> dict[str, Any]:
        """Load and times for each of `count` groups, such as sites. Group -1 is left out."""

        def total(values: Floats, rows: Bools) -> Floats:
            rows = rows & (group >= 0)
            return np.bincount(group[rows], values[rows], count).astype(float)

        def ratio(part: Floats, whole: Floats) -> Floats:
            return part / np.where(whole > 0, whole, np.nan)

        load = total(self.weight, np.ones(len(group), dtype=bool))
        travel = total(self.weight * np.where(self.reached, self.time, 0), self.reached)
        longest, timed = np.full(count, np.nan), self.reached & (group >= 0)
        np.fmax.at(longest, group[timed], self.time[timed])
        figures = {
            "load": load,
            "mean_time": ratio(travel, total(self.weight, self.reached)),
            "max_time": longest,
        }
        if self.covered is not None:
            figures["covered_share"] = ratio(total(self.weight, self.covered), load)
        return figures


def serve(times: Floats, weight: Floats, is_open: Bools, within: Floats | None = None) -> Service:
    """Send each row of `times` to its nearest open column; of equals, the first."""
    opened = np.flatnonzero(is_open)
    nearest = opened[times[:, opened].argmin(axis=1)]
    time = times[np.arange(len(times)), nearest]
    covered = None if within is None else time <= within
    return Service(np.where(np.isfinite(time), nearest, -1), time, weight, covered)


def common_limit(within: Floats) -> float | None:
    """The time limit that all demand shares, or None if it differs from point to point."""
    return float(within[0]) if (within == within[0]).all() else None


def verify(holds: object, promise: str) -> None:
    """Stop if a solver's answer breaks a constraint, sooner than hand over a wrong plan."""
    if not holds:
        raise GeolocError(
            f"The solver's answer failed the check that {promise}. This is a fault in geoloc; "
            "please report it with the data."
        )


def labels_at(index: pd.Index, positions: Ints) -> Any:
    """Index labels by position, missing at -1. Whole numbers stay whole."""
    labels = index.to_flat_index()
    labels = labels.astype("Int64") if labels.dtype.kind in "iu" else labels
    return labels.array.take(positions, allow_fill=True)
