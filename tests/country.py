"""A simulated country of any size, from a seed, for the tests and the benchmarks.

Its density is the same at every size: blocks of about 120 m, a main road at every eighth street and
a trunk road at every fortieth. Some streets are missing, and some are one-way. Half the incidents
and sites lie round towns, and the rest anywhere.
"""

import geopandas as gpd
import numpy as np
import shapely

SPEEDS = {"street": 30, "main": 50, "trunk": 80}
CRS, ORIGIN, BLOCK = 32631, np.array([400_000, 5_000_000]), 120
_MISSING, _ONE_WAY, _ROADS_PER_TOWN = 0.08, 0.1, 12_000


def country(roads, incidents, sites, seed=0):
    """Layers of roads, incidents and sites, with exactly these numbers of rows."""
    rng = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt(roads / 2 / (1 - _MISSING)))) + 1
    width = (side - 1) * BLOCK
    towns = rng.uniform(0, width, (max(roads // _ROADS_PER_TOWN, 2), 2))
    size = rng.lognormal(0, 0.7, len(towns))

    def points(count):
        town = rng.choice(len(towns), count, p=size / size.sum())
        xy = towns[town] + rng.normal(size=(count, 2)) * 1200 * np.sqrt(size[town, None])
        rural = (rng.random(count) < 0.5) | ((xy < 0) | (xy > width)).any(axis=1)
        xy[rural] = rng.uniform(0, width, (rural.sum(), 2))
        return gpd.GeoDataFrame(geometry=shapely.points(xy + ORIGIN), crs=CRS)

    demand = points(incidents).assign(injured=rng.integers(1, 4, incidents))
    return _roads(roads, side, rng), demand, points(sites)


def _roads(count, side, rng):
    node = np.arange(side * side).reshape(side, side)
    xy = np.column_stack(np.divmod(node.ravel(), side)) * BLOCK + ORIGIN
    xy = xy + rng.uniform(-0.25, 0.25, xy.shape) * BLOCK
    start = np.r_[node[:-1].ravel(), node[:, :-1].ravel()]
    end = np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    line = np.where(end - start == 1, start // side, start % side)
    kind = np.select([line % 40 == 0, line % 8 == 0], [2, 1], 0)
    kept = np.sort(np.argsort(rng.random(len(kind)) - kind)[:count])
    start, end, kind = start[kept], end[kept], kind[kept]
    bend = (xy[start] + xy[end]) / 2 + rng.uniform(-0.05, 0.05, (count, 2)) * BLOCK
    one_way = (kind == 0) & (rng.random(count) < _ONE_WAY)
    columns = {
        "class": np.array(list(SPEEDS))[kind],
        "oneway": np.where(one_way, rng.choice(["yes", "-1"], count), "no"),
    }
    lines = shapely.linestrings(np.stack([xy[start], bend, xy[end]], axis=1))
    return gpd.GeoDataFrame(columns, geometry=lines, crs=CRS)
