"""The cheapest way to bring one unit to a demand point, when sites and roads are open in part."""

import numpy as np

from geoloc._arrays import Bools, Floats, Ints
from geoloc.solvers.design.graph import DesignGraph
from geoloc.solvers.design.heap import drop_least, push
from geoloc.solvers.jit import compiled

DUST = 1e-7
Arcs = tuple[Ints, Ints, Floats, Ints, Ints, Ints]
"""Each node's first arc; heads, minutes and tails; each node's first entering arc; those arcs."""
State = tuple[Floats, Ints, Bools, Floats, Floats, Floats, Ints, Ints, Floats, Ints]
"""`ahead`, `seen`, `is_seen` and what is `drawn` from each site; then the search's own arrays."""


def both_ways(graph: DesignGraph) -> Arcs:
    entering = np.argsort(graph.head, kind="stable")
    first_entering = np.searchsorted(graph.head[entering], np.arange(graph.nodes + 1))
    return graph.arrays[0], graph.head, graph.minutes, graph.tail, first_entering, entering


def empty_state(graph: DesignGraph) -> State:
    nodes, arcs = graph.nodes, len(graph.head)
    seen, step, reached = np.zeros((3, nodes), dtype=np.int64)
    ahead, drawn = np.zeros((2, nodes))
    search = (
        np.full(nodes, np.inf),
        step,
        reached,
        np.zeros(2 * arcs + 1),
        np.zeros(2 * arcs + 1, np.int64),
    )
    return ahead, seen, np.zeros(nodes, dtype=bool), drawn, np.zeros(arcs), *search


@compiled
def clear(arcs: Arcs, state: State, count: int) -> None:
    first_entering, entering = arcs[4:]
    ahead, seen, is_seen, drawn, flow = state[:5]
    for node in seen[:count]:
        ahead[node], is_seen[node], drawn[node] = 0, False, 0
        for entry in range(first_entering[node], first_entering[node + 1]):
            flow[entering[entry]] = 0


@compiled
def supply(
    arcs: Arcs,
    sink: int,
    item: Ints,
    design: Floats,
    available: Floats,
    ceiling: float,
    state: State,
) -> tuple[float, int]:
    """Bring a unit to the sink by successive shortest paths, searching backwards from it.

    A site gives up to its `design` value times its availability, and an arc carries up to that of
    its `item`. Any rest costs `ceiling`.

    Returns the minutes of the last path and the number of nodes `seen`. For those, `ahead` is how
    many of these minutes are spent by the time the node is reached: the dual prices.
    """
    first, head, minutes, tail, first_entering, entering = arcs
    ahead, seen, is_seen, drawn, flow, distance, step, reached, keys, items = state
    sites, lacking, price, count = len(available), 1.0, 0.0, 0
    while lacking > DUST:
        distance[sink], reached[0], touched, source, rise = 0.0, sink, 1, -1, ceiling - price
        size = push(keys, items, 0, 0.0, sink)
        while size and keys[0] < rise:
            here, node = keys[0], items[0]
            size = drop_least(keys, items, size)
            if here > distance[node]:
                continue
            if node < sites and design[node] * available[node] - drawn[node] > DUST:
                source, rise = node, here
                break
            inward = first_entering[node + 1] - first_entering[node]
            outward = first[node + 1] - first[node] if is_seen[node] else 0
            for turn in range(inward + outward):
                if turn < inward:
                    arc = entering[first_entering[node] + turn]
                    if item[arc] >= 0 and design[item[arc]] - flow[arc] <= DUST:
                        continue
                    other, length, code = tail[arc], minutes[arc], arc
                else:
                    arc = first[node] + turn - inward
                    if flow[arc] <= DUST:
                        continue
                    other, length, code = head[arc], -minutes[arc], -1 - arc
                there = here + max(length + ahead[other] - ahead[node], 0.0)
                if there < distance[other]:
                    if distance[other] == np.inf:
                        reached[touched] = other
                        touched += 1
                    distance[other], step[other] = there, code
                    size = push(keys, items, size, there, other)
        price += rise
        for place in range(touched):
            node = reached[place]
            if distance[node] <= rise:
                ahead[node] += rise - distance[node]
                if not is_seen[node]:
                    seen[count], is_seen[node] = node, True
                    count += 1
            distance[node] = np.inf
        if source < 0:
            break
        amount, node = min(lacking, design[source] * available[source] - drawn[source]), source
        while node != sink:
            arc = step[node]
            if arc < 0:
                amount, node = min(amount, flow[-1 - arc]), tail[-1 - arc]
            else:
                if item[arc] >= 0:
                    amount = min(amount, design[item[arc]] - flow[arc])
                node = head[arc]
        drawn[source], lacking, node = drawn[source] + amount, lacking - amount, source
        while node != sink:
            arc = step[node]
            flow[max(arc, -1 - arc)] += amount if arc >= 0 else -amount
            node = head[arc] if arc >= 0 else tail[-1 - arc]
    return price, count
