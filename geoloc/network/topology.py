"""Cut lines into edges wherever they share a vertex."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geoloc._arrays import Ints, distinct_places, expand
from geoloc.errors import InputError
from geoloc.ingest.crs import Plane
from geoloc.ingest.roads import Roads
from geoloc.network.graph import Graph

SAME_PLACE = 0.001
"""Metres within which two vertices are one."""


def build_graph(roads: Roads, plane: Plane) -> Graph:
    parts, road_of_part = shapely.get_parts(roads.layer.geometry.to_numpy(), return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    xy = plane.to_metres(xy, roads.layer.crs)
    if not np.isfinite(xy).all():
        raise InputError("Some roads lie far from the rest. Remove them, or check the CRS.")
    _, place = distinct_places(xy, SAME_PLACE)

    moved = np.r_[True, (np.diff(place) != 0) | (np.diff(part) != 0)]
    keep = moved & (np.bincount(part, moved)[part] > 1)
    if not keep.any():
        raise InputError("No road is longer than a millimetre. Check the layer's CRS.")
    xy, part, place = xy[keep], part[keep], place[keep]

    opens = np.diff(part, prepend=-1) != 0
    closes = np.diff(part, append=-1) != 0
    junction = opens | closes | (np.bincount(place)[place] > 1)
    first, last = np.flatnonzero(junction & ~closes), np.flatnonzero(junction & ~opens)
    _, nodes = np.unique(np.r_[place[first], place[last]], return_inverse=True)

    steps = np.r_[np.hypot(*np.diff(xy, axis=0).T), 0]
    steps[closes] = 0
    length = np.add.reduceat(steps, first)
    road = road_of_part[part[first]]
    minutes = length * 60 / (roads.speed[road] * 1000)
    edge, step = expand(last - first + 1)
    graph = Graph(
        start=nodes[: len(first)],
        end=nodes[len(first) :],
        length=length,
        forward=np.where(roads.forward[road], minutes, np.inf),
        backward=np.where(roads.backward[road], minutes, np.inf),
        road=road,
        vertices=xy[first[edge] + step],
        offsets=np.r_[0, np.cumsum(last - first + 1)],
    )
    return _merge_twins(graph)


def _merge_twins(graph: Graph) -> Graph:
    """Make one edge of those drawn on top of each other, with the best time in each direction.

    Some layers draw a two-way street as two one-way lines. A point would attach to only one of
    them, and be reached the long way round. Shared vertices are junctions, so twins are always
    single segments.
    """
    straight = np.diff(graph.offsets) == 2
    flipped = graph.start > graph.end
    pair = np.minimum(graph.start, graph.end) * graph.node_count + np.maximum(
        graph.start, graph.end
    )
    edges = pd.DataFrame(
        {
            "twins": np.where(straight, pair, -1 - np.arange(len(pair))),
            "up": np.where(flipped, graph.backward, graph.forward),
            "down": np.where(flipped, graph.forward, graph.backward),
            "best": np.minimum(graph.forward, graph.backward),
        }
    )
    if edges["twins"].is_unique:
        return graph
    groups = edges.groupby("twins", sort=False)
    up, down = groups[["up", "down"]].transform("min").to_numpy().T
    merged = replace(
        graph, forward=np.where(flipped, down, up), backward=np.where(flipped, up, down)
    )
    return _subset(merged, np.sort(groups["best"].idxmin().to_numpy()))


def _subset(graph: Graph, edges: Ints) -> Graph:
    sizes = np.diff(graph.offsets)[edges]
    run, step = expand(sizes)
    return Graph(
        graph.start[edges],
        graph.end[edges],
        graph.length[edges],
        graph.forward[edges],
        graph.backward[edges],
        graph.road[edges],
        graph.vertices[graph.offsets[edges][run] + step],
        np.r_[0, np.cumsum(sizes)],
    )
