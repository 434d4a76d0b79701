"""Read a study's layers, and make its problem."""

from collections.abc import Callable, Mapping
from typing import Any

import geopandas as gpd

from geoloc.errors import InputError
from geoloc.ingest.layers import read_layer, read_zones
from geoloc.ingest.points import read_points
from geoloc.ingest.projects import read_projects
from geoloc.ingest.times import read_times
from geoloc.network.network import Network
from geoloc.network.places import candidate_sites, spread_demand
from geoloc.network.proposals import propose_projects
from geoloc.network.reading import read_network
from geoloc.problem.problem import Problem
from geoloc.problem.travel import RoadTravel
from geoloc.study.reading import Study, blame


def study_problem(study: Study, announce: Callable[[str], None]) -> Problem:
    network = zones = None
    if "network" in study:
        announce("Reading roads")
        network = study_network(study)
    announce("Reading demand and sites")
    if "zones" in study:
        with blame("zones"):
            zones = read_zones(**study["zones"])
    demand, sites = study_demand(study, network), study_sites(study, network, zones)
    announce("Finding travel times")
    options = {"weight": study["demand"].get("weight"), "zones": zones, **study.get("problem", {})}
    if "times" in study:
        with blame("times"):
            times = read_times(**study["times"])
            return Problem.from_matrix(times, demand=demand, sites=sites, **options)
    if network is None:
        return Problem.straight_line(demand, sites, **options)
    return Problem.on_network(_changed(network, study), demand, sites, **options)


def study_network(study: Study) -> Network:
    with blame("network"):
        return read_network(**study["network"])


def _changed(network: Network, study: Study) -> Network:
    if "slow" in study:
        with blame("slow"):
            how = {key: value for key, value in study["slow"].items() if key in ("factor", "speed")}
            keys = {key: value for key, value in study["slow"].items() if key not in how}
            network = network.slow(_shapes(keys) if keys else None, **how)
    if "close" in study:
        with blame("close"):
            network = network.close(_shapes(study["close"]))
    return network


def _shapes(keys: Mapping[str, Any]) -> gpd.GeoDataFrame:
    if "source" not in keys:
        raise InputError("The key 'source' is missing. Add a line `source = ...`.")
    return read_layer(role="what-if", notes=[], **keys)


def study_demand(study: Study, network: Network | None) -> gpd.GeoDataFrame:
    keys = {key: value for key, value in study["demand"].items() if key != "weight"}
    with blame("demand"):
        if network is None or "spread" not in study:
            return read_points(**keys)
        if "weight" not in study["demand"]:
            raise InputError("[spread] divides a column among the streets. Name it as `weight`.")
        areas = read_zones(role="areas", **keys)
    with blame("spread"):
        return spread_demand(network, areas, weight=study["demand"]["weight"], **study["spread"])


def study_sites(
    study: Study, network: Network | None, zones: gpd.GeoDataFrame | None
) -> gpd.GeoDataFrame:
    with blame("sites"):
        sites = read_points(**study["sites"]) if "sites" in study else None
    if "candidates" not in study:
        return sites
    keys: dict[str, Any] = {"region": zones, "existing": sites, **study["candidates"]}
    with blame("candidates"):
        return candidate_sites(network, **keys)


def study_projects(keys: dict[str, Any], problem: Problem) -> gpd.GeoDataFrame:
    if "source" in keys:
        return read_projects(**keys)
    assert isinstance(problem._travel, RoadTravel)
    return propose_projects(problem._travel.network, **{"places": problem.demand} | keys)
