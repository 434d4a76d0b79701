"""Join lines that cross, and close small gaps."""

import numpy as np
import pandas as pd
import shapely
from scipy.cluster.hierarchy import DisjointSet

from geoloc._arrays import Floats
from geoloc.errors import InputError, counted
from geoloc.ingest.roads import Roads
from geoloc.network.cutting import Pieces
from geoloc.network.faults import crossings, near_misses
from geoloc.network.graph import Graph
from geoloc.network.topology import SAME_PLACE

WIDEST_GAP = 100


def repaired(
    graph: Graph, roads: Roads, metres: float, join_crossings: bool, notes: list[str]
) -> tuple[Graph, pd.DataFrame]:
    """The graph, and a row for each `repair`, with its `x`, `y` and `metres`."""
    if metres > WIDEST_GAP:
        raise InputError(
            f"close_gaps={metres:g} would invent roads. It is in metres: try 5, and at most "
            f"{WIDEST_GAP}."
        )
    crossed, ends, gaps = np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0)
    if join_crossings:
        graph, crossed = _with_crossings_joined(graph, roads)
        unmarked = not (roads.bridge | roads.tunnel).any() and roads.levels is None
        risk = " The layer marks no bridge or tunnel, so any overpass was joined too."
        notes.append(
            f"Joined {counted(len(crossed), 'crossing')}."
            + risk * (unmarked and not roads.by_height and len(crossed) > 0)
        )
    if metres:
        graph, ends, gaps = _with_gaps_closed(graph, roads, metres)
        notes.append(f"Closed {counted(len(gaps), 'gap')} of up to {metres:g} m.")
    done = pd.DataFrame(np.r_[crossed, ends], columns=["x", "y"]).assign(
        repair=["joined_crossing"] * len(crossed) + ["closed_gap"] * len(ends),
        metres=np.r_[np.full(len(crossed), np.nan), gaps],
    )
    return graph, done


def _with_crossings_joined(graph: Graph, roads: Roads) -> tuple[Graph, Floats]:
    every, tree = np.arange(len(graph.length)), shapely.STRtree(graph.lines)
    found = crossings(graph, roads, tree, every, dead_ends=True)
    if found.empty:
        return graph, np.zeros((0, 2))
    xy, edge = found[["x", "y"]].to_numpy(), np.r_[found["one"], found["other"]]
    places = shapely.points(np.r_[xy, xy])
    fraction = shapely.line_locate_point(graph.lines[edge], places, normalized=True)
    pieces = Pieces.of(graph, edge, fraction)
    joined = pieces.as_graph(graph).merged(*pieces.node_at(edge, fraction).reshape(2, -1))
    return joined, np.unique(xy.round(2), axis=0)


def _with_gaps_closed(graph: Graph, roads: Roads, metres: float) -> tuple[Graph, Floats, Floats]:
    """A short two-way link, as fast as the road that stops short, bridges each gap."""
    nodes = np.arange(graph.node_count)
    found = near_misses(graph, roads, shapely.STRtree(graph.lines), metres, nodes)
    if found.empty:
        return graph, np.zeros((0, 2)), np.zeros(0)
    edge, fraction = found["edge"].to_numpy(), found["fraction"].to_numpy()
    pieces = Pieces.of(graph, edge, fraction)
    cut, ends = pieces.as_graph(graph), np.c_[found["node"], pieces.node_at(edge, fraction)]
    # The narrowest gaps go first, and none is closed between ends that are joined by then.
    joined = DisjointSet(ends.ravel().tolist())
    once = np.array([joined.merge(*pair) for pair in ends.tolist()])
    ends, road = ends[once], graph.road[found["own"].to_numpy()[once]]
    lines = shapely.linestrings(cut.node_xy[ends])
    length = shapely.length(lines)
    wide = length > SAME_PLACE
    minutes = length * 0.06 / roads.speed[road]
    linked = cut.with_edges(lines[wide], ends[wide, 0], ends[wide, 1], minutes[wide], road[wide])
    return linked.merged(*ends[~wide].T), cut.node_xy[ends[:, 0]], length
