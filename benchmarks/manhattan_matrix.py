"""From Manhattan's files to the 13,213 × 73 matrix: geoloc beside osmnx with networkx.

The peer snaps to the nearest junction, which is its quickest way; geoloc snaps along edges.
"""

from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
from timing import MANHATTAN_SPEEDS, shared_data, timed, verdict

import geoloc as gl

DATA = shared_data("manhattan")
SITES = [DATA / "hospitals.geojson", DATA / "fire_stations.geojson"]


def with_geoloc() -> np.ndarray:
    network = gl.read_network(
        DATA / "roads.shp", road_class="class", speeds=MANHATTAN_SPEEDS, off_road_speed=np.inf
    )
    sites = pd.concat(map(gl.read_points, SITES), ignore_index=True)
    crashes = gl.read_points(DATA / "incidents.csv")
    return gl.Problem.on_network(network, crashes, sites).times.to_numpy()


def with_osmnx() -> np.ndarray:
    roads = gpd.read_file(DATA / "roads.shp")
    graph, numbers = nx.MultiDiGraph(crs=roads.crs), {}
    for way, (kind, oneway, line) in enumerate(roads[["class", "oneway", "geometry"]].to_numpy()):
        nodes = [numbers.setdefault(xy, len(numbers)) for xy in line.coords]
        runs = {"yes": [nodes], "-1": [nodes[::-1]], "reversible": []}
        for run in runs.get(oneway, [nodes, nodes[::-1]]):
            graph.add_edges_from(pairwise(run), osmid=way, speed_kph=MANHATTAN_SPEEDS[kind])
    nx.set_node_attributes(graph, {n: {"x": x, "y": y} for (x, y), n in numbers.items()})
    graph = ox.add_edge_travel_times(ox.distance.add_edge_lengths(graph))
    graph = ox.truncate.largest_component(ox.simplify_graph(graph), strongly=True)
    graph = ox.project_graph(graph)

    table = pd.read_csv(DATA / "incidents.csv")
    crashes = gpd.GeoSeries.from_xy(table["lon"], table["lat"], crs=4326)
    sites = pd.concat(map(gpd.read_file, SITES)).geometry
    projected = (layer.to_crs(graph.graph["crs"]) for layer in (crashes, sites))
    ends, starts = (ox.nearest_nodes(graph, layer.x, layer.y).tolist() for layer in projected)
    columns = []
    for start in starts:
        seconds = nx.single_source_dijkstra_path_length(graph, start, weight="travel_time")
        columns.append([seconds[end] for end in ends])
    return np.array(columns).T / 60


if __name__ == "__main__":
    gl.read_network, gl.Problem  # noqa: B018 (imports are not timed on either side)
    ours, matrix = timed(with_geoloc)
    theirs, peer = timed(with_osmnx)
    difference = np.median(np.abs(matrix - peer))
    print(f"matrix {matrix.shape}; mean trip {matrix.mean():.1f} min")
    print(f"median difference between the two: {difference:.2f} min")
    print(f"geoloc {ours:.2f} s; osmnx with networkx {theirs:.1f} s; {theirs / ours:.1f} times")
    verdict("15 times faster, with times that agree", theirs / ours >= 15 and difference < 0.5)
