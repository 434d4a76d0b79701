"""Manhattan's crashes × sites in minutes, from the files, as users of other packages would find it.

Each snaps to the nearest junction of the largest part that can be driven both ways, which is its
quickest way. The peers do not check their input, and know only this layer's one-way codes.
"""

from itertools import pairwise
from typing import NamedTuple

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandarm
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from timing import MANHATTAN_SPEEDS, shared_data, silenced

DATA = shared_data("manhattan")
SITES = [DATA / "hospitals.geojson", DATA / "fire_stations.geojson"]
UTM = 32618


class Answer(NamedTuple):
    minutes: np.ndarray
    crashes: gpd.GeoSeries
    sites: gpd.GeoSeries
    """The junctions that stood in for the points."""


def with_osmnx() -> Answer:
    roads = _roads()
    graph, numbers = nx.MultiDiGraph(crs=roads.crs), {}
    for way, (kind, oneway, line) in enumerate(roads[["class", "oneway", "geometry"]].to_numpy()):
        nodes = [numbers.setdefault(xy, len(numbers)) for xy in line.coords]
        runs = {"yes": [nodes], "-1": [nodes[::-1]], "reversible": []}
        for run in runs.get(oneway, [nodes, nodes[::-1]]):
            graph.add_edges_from(pairwise(run), osmid=way, speed_kph=MANHATTAN_SPEEDS[kind])
    nx.set_node_attributes(graph, {n: {"x": x, "y": y} for (x, y), n in numbers.items()})
    graph = ox.add_edge_travel_times(ox.distance.add_edge_lengths(graph))
    graph = ox.truncate.largest_component(ox.simplify_graph(graph), strongly=True)
    graph = ox.project_graph(graph, to_crs=UTM)

    ends, starts = (ox.nearest_nodes(graph, *xy.T).tolist() for xy in _points())
    columns = []
    for start in starts:
        seconds = nx.single_source_dijkstra_path_length(graph, start, weight="travel_time")
        columns.append([seconds[end] for end in ends])
    places = ([(graph.nodes[n]["x"], graph.nodes[n]["y"]) for n in own] for own in (ends, starts))
    return Answer(np.array(columns).T / 60, *map(_layer, places))


def with_scipy() -> Answer:
    xy, arcs = _junctions()
    ends, starts = (KDTree(xy).query(points)[1] for points in _points())
    minutes = csgraph.dijkstra(arcs, indices=starts)[:, ends].T
    return Answer(minutes, _layer(xy[ends]), _layer(xy[starts]))


def with_pandarm() -> Answer:
    """A range query for each site, which is quicker here than a query for each pair."""
    xy, arcs = _junctions()
    arcs = arcs.tocoo()
    seconds = pd.DataFrame({"seconds": arcs.data * 60})  # it keeps three decimals
    with silenced():
        network = pandarm.Network(
            *map(pd.Series, (*xy.T, arcs.row, arcs.col)), seconds, twoway=False, crs=UTM
        )
    ends, starts = (network.get_node_ids(*points.T).to_numpy() for points in _points())
    found = network.nodes_in_range(np.unique(starts), 3 * 3600)
    table = found.pivot(index="destination", columns="source", values="seconds")
    return Answer(table.loc[ends, starts].to_numpy() / 60, _layer(xy[ends]), _layer(xy[starts]))


def _roads() -> gpd.GeoDataFrame:
    roads = gpd.read_file(DATA / "roads.shp")
    roads.loc[roads["oneway"].isna() & (roads["junction"] == "roundabout"), "oneway"] = "yes"
    return roads


def _junctions() -> tuple[np.ndarray, sparse.csr_array]:
    roads = _roads().to_crs(UTM)
    xy, road = shapely.get_coordinates(roads.geometry, return_index=True)
    places, place, meeting = np.unique(xy @ [1, 1j], return_inverse=True, return_counts=True)
    opens, closes = np.diff(road, prepend=-1) != 0, np.diff(road, append=-1) != 0
    junction = opens | closes | (meeting[place] > 1)
    first, last = np.flatnonzero(junction & ~closes), np.flatnonzero(junction & ~opens)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))]
    rows = roads.iloc[road[first]]
    minutes = (along[last] - along[first]) * 0.06 / rows["class"].map(MANHATTAN_SPEEDS).to_numpy()
    edges = pd.DataFrame({"a": place[first], "b": place[last], "minutes": minutes})
    forward = edges[~rows["oneway"].isin(["-1", "reversible"]).to_numpy()]
    backward = edges[~rows["oneway"].isin(["yes", "reversible"]).to_numpy()]
    both = pd.concat([forward, backward.rename(columns={"a": "b", "b": "a"})])
    best = both.groupby(["a", "b"], as_index=False).min().astype({"a": "int32", "b": "int32"})
    arcs = sparse.csr_array((best["minutes"], (best["a"], best["b"])), (len(places),) * 2)
    part = csgraph.connected_components(arcs, connection="strong")[1]
    kept = np.flatnonzero(part == np.bincount(part).argmax())
    return np.c_[places.real, places.imag][kept], arcs[kept][:, kept]


def _points() -> list[np.ndarray]:
    table = pd.read_csv(DATA / "incidents.csv")
    crashes = gpd.GeoSeries.from_xy(table["lon"], table["lat"], crs=4326)
    sites = pd.concat(map(gpd.read_file, SITES)).geometry
    return [shapely.get_coordinates(layer.to_crs(UTM)) for layer in (crashes, sites)]


def _layer(xy: np.ndarray) -> gpd.GeoSeries:
    return gpd.GeoSeries(shapely.points(xy), crs=UTM)
