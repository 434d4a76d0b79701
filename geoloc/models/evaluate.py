"""Measure a given choice of sites."""

from typing import Any

import numpy as np
import pandas as pd

from geoloc._arrays import Bools
from geoloc.errors import InputError, listing
from geoloc.ingest.columns import PerRow, flags
from geoloc.models import arguments
from geoloc.plan.evaluation import serve
from geoloc.plan.plan import Plan
from geoloc.plan.result import Result
from geoloc.problem.problem import Problem


def evaluate(problem: Problem, *, sites: Any, within: PerRow | None = None) -> Plan:
    """Send all demand to the nearest of the given sites, such as today's. Nothing is optimised.

    Args:
        sites: Index labels of the open sites, or true and false for every site: an array, a
            Series or the name of a column. True opens them all.
        within: A time limit, if coverage is to be measured.

    >>> from geoloc import Problem
    >>> problem = Problem.from_matrix([[3, 5], [4, 4], [2, 1]], weight=[50, 10, 40])
    >>> evaluate(problem, sites=[0], within=3).summary()["covered_weight"]
    90.0
    """
    arguments.require_problem(problem)
    is_open = _open_sites(sites, problem.sites)
    if not is_open.any():
        raise InputError("`sites` opens no site. Name at least one.")
    standard = None if within is None else arguments.time_standard(within, problem)
    notes: list[str] = []
    arguments.report_unreachable(problem, serve(problem._times, problem._weight, is_open), notes)
    return Plan(problem, Result("evaluate", is_open, standard, notes))


def _open_sites(sites: Any, candidates: pd.DataFrame) -> Bools:
    if isinstance(sites, str) and (sites in candidates.columns or sites not in candidates.index):
        return flags(sites, candidates, "sites")
    if isinstance(sites, pd.DataFrame):
        sites = sites.index
    labels = list(sites) if pd.api.types.is_list_like(sites) else [sites]
    if pd.api.types.infer_dtype(labels) == "boolean":
        return flags(sites, candidates, "sites")
    unknown = [label for label in labels if label not in candidates.index]
    if unknown:
        raise InputError(
            f"No site is labelled {listing(unknown)}. The labels are {listing(candidates.index)}."
        )
    if len(labels) == len(candidates) > 2 and set(labels) <= {0, 1}:
        raise InputError(
            "`sites` holds a 0 or 1 for every site, but numbers are read as labels. Pass true and "
            "false instead, with `.astype(bool)`."
        )
    return np.asarray(candidates.index.isin(labels))
