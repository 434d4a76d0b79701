"""Make the simulated mountain county in highlands/. Run: python sample_data/make_highlands.py

Its size, speeds and prices are those of Chen and Lai's study; everything else is drawn from a seed.
The benchmarks use `county` for larger ones of the same density.
"""

from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay

CRS, ORIGIN = "EPSG:32710", np.array([470_000, 4_600_000])  # open sea, so as to be no real place
KM2_PER_TOWN, PEOPLE_PER_TOWN = 3409 / 28, 25_000
SPEEDS = {"high": 60, "medium": 40, "low": 20}
COST_PER_KM = {"new": 160_000, "low": 80_000, "medium": 48_000}
BEDS, MAX_BEDS = [200, 120, 107, 60, 40], [300, 220, 200, 160, 140]
SEED = 21


def county(
    towns: int = 28, roads: int = 34, links: int = 6, seed: int = SEED
) -> dict[str, gpd.GeoDataFrame]:
    """Layers named towns, roads, projects and boundary."""
    rng = np.random.default_rng(seed)
    xy = _scatter(towns, rng)
    people = rng.lognormal(0, 0.5, towns)
    seat = np.hypot(*(xy - ORIGIN).T).argmin()
    people[seat] = 1.5 * people.max()
    people = np.rint(people / people.mean() * PEOPLE_PER_TOWN).astype(int)
    names = [f"Town {number}" for number in range(1, towns + 1)]
    places = {
        "name": names,
        "population": people,
        "station_cost": 600_000 + 50_000 * pd.qcut(people, 5, labels=False),
        "has_hospital": np.arange(towns) == seat,
        "failure": np.where(np.arange(towns) == seat, 0, 0.15),
    }

    built, unbuilt = _neighbours(xy, roads, links, rng)
    traffic = nx.edge_betweenness_centrality(nx.Graph(built))
    busy = [traffic.get(pair, traffic.get(pair[::-1])) * rng.uniform(0.5, 1.5) for pair in built]
    classes = list(pd.qcut(busy, [0, 0.45, 0.8, 1], ["low", "medium", "high"]))
    pairs = built + unbuilt
    lines = gpd.GeoDataFrame(
        {
            "name": [f"{names[a]} to {names[b]}" for a, b in pairs],
            "class": classes + ["new"] * len(unbuilt),
        },
        geometry=[_winding(xy[a], xy[b], rng) for a, b in pairs],
        crs=CRS,
    )
    works = lines[lines["class"] != "high"].reset_index(drop=True)
    projects = works[["name", "geometry"]].assign(
        kind=np.where(works["class"] == "new", "new", "upgrade"),
        speed=SPEEDS["high"],
        cost=(works.length / 1000 * works["class"].map(COST_PER_KM)).round(-3).astype(int),
    )
    outline = lines.union_all().buffer(9000).buffer(-5000).exterior.simplify(100)
    border = shapely.set_precision(shapely.Polygon(outline), 1)
    return {
        "towns": gpd.GeoDataFrame(places, geometry=shapely.points(xy), crs=CRS),
        "roads": lines[: len(built)],
        "projects": projects,
        "boundary": gpd.GeoDataFrame({"name": ["Simulated county"]}, geometry=[border], crs=CRS),
    }


def _scatter(towns: int, rng: np.random.Generator) -> np.ndarray:
    """Points in a disc, none close to another, numbered from north to south."""
    spacing = 1000 * KM2_PER_TOWN**0.5
    radius, xy = spacing * (towns / np.pi) ** 0.5 * 0.88, np.zeros((0, 2))
    while len(xy) < towns:
        point = rng.uniform(-radius, radius, 2)
        if np.hypot(*point) < radius and (np.hypot(*(xy - point).T) > 0.6 * spacing).all():
            xy = np.vstack([xy, point])
    return np.rint(xy[np.argsort(-xy[:, 1])] + ORIGIN)


def _neighbours(
    xy: np.ndarray, roads: int, links: int, rng: np.random.Generator
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The easiest ways between neighbours are roads. The shortcuts that save most are links."""
    every = nx.Graph()
    for corners in Delaunay(xy).simplices.tolist():
        nx.add_cycle(every, corners)
    for a, b, way in every.edges(data=True):
        way["metres"] = np.hypot(*(xy[a] - xy[b]))
        way["weight"] = way["metres"] * rng.uniform(1, 1.6)
    built = nx.minimum_spanning_tree(every)
    unbuilt = []
    for count in range(roads - built.number_of_edges() + links):
        by_road = dict(nx.all_pairs_dijkstra_path_length(built, weight="metres"))
        left = [(a, b, way) for a, b, way in every.edges(data=True) if not built.has_edge(a, b)]
        if not left:  # the triangles are used up, so towns two steps apart are joined
            every = nx.power(every, 2)
            for a, b, way in every.edges(data=True):
                way["metres"] = way["weight"] = np.hypot(*(xy[a] - xy[b]))
            left = [(a, b, way) for a, b, way in every.edges(data=True) if not built.has_edge(a, b)]
        a, b, way = max(left, key=lambda gap: by_road[gap[0]][gap[1]] / gap[2]["weight"] ** 2)
        built.add_edge(a, b, **way)
        if count < links:
            unbuilt.append((min(a, b), max(a, b)))
    pairs = sorted((min(pair), max(pair)) for pair in built.edges)
    return [pair for pair in pairs if pair not in unbuilt], unbuilt


def _winding(start: np.ndarray, end: np.ndarray, rng: np.random.Generator) -> shapely.LineString:
    along, waves = np.linspace(0, 1, 61)[:, None], np.arange(1, 15)
    sway = np.sin(np.pi * along * waves) @ (rng.normal(0, 0.065, len(waves)) / waves**0.85)
    across = (end - start)[::-1] * [-1, 1]
    taper = np.sin(np.pi * along) ** 0.5
    return shapely.LineString(
        np.rint(start + along * (end - start) + taper * sway[:, None] * across)
    )


def bed_study(layers: dict[str, gpd.GeoDataFrame], seed: int = SEED) -> dict[str, gpd.GeoDataFrame]:
    """Layers named areas, hospitals, favoured and excluded, in the proportions of Wang's study."""
    rng, towns, roads = np.random.default_rng(seed), layers["towns"], layers["roads"]
    centres = towns.nlargest(16, "population").sort_index()
    joins = centres.sindex.nearest(towns.geometry, return_all=False)[1]
    areas = centres[["geometry"]].assign(
        name=centres["name"] + " area",
        residents=np.bincount(joins, towns["population"]).astype(int),
    )

    xy, hosts = shapely.get_coordinates(centres.geometry), [centres["has_hospital"].argmax()]
    while len(hosts) < len(BEDS):  # each next one where many live far from those before
        far = np.linalg.norm(xy[:, None] - xy[hosts], axis=2).min(axis=1)
        hosts.append((far * areas["residents"]).argmax())
    nearest = np.linalg.norm(xy[:, None] - xy[hosts], axis=2).argmin(axis=1)
    order = np.argsort(-np.bincount(nearest, areas["residents"])[1:])
    hosts[1:] = np.take(hosts[1:], order)  # the larger hospitals have more people near
    places = [_out_of_town(centres.geometry.iloc[host], roads, rng) for host in hosts]
    names = [f"{name} Hospital" for name in centres["name"].iloc[hosts]]
    hospitals = {"name": names, "beds": BEDS, "max_beds": MAX_BEDS}

    fast = roads[roads["class"] == "high"].sample(4, random_state=rng).interpolate(0.5, True)
    land = layers["boundary"].geometry.buffer(-5000).difference(roads.union_all().buffer(2500))
    open_land = land.sample_points(400, rng=rng).explode()
    spots = open_land.sample(frac=1, random_state=rng).tolist()
    apart: list[shapely.Point] = []
    for spot in spots:
        if all(spot.distance(other) > 7000 for other in apart):
            apart.append(spot)
    favoured = {
        "name": [f"{kind} {number}" for kind in ("Bus station", "Wood") for number in range(1, 5)],
        "kind": ["transport"] * 4 + ["quiet"] * 4,
        "weight": [0.13, 0.18, 0.37, 0.32, 0.11, 0.31, 0.36, 0.22],
    }
    barred = {"name": ["Lake", "North ridge", "South ridge"], "kind": ["lake", "steep", "steep"]}
    built = shapely.union_all([*towns.geometry, *places, *fast, *apart[:4]])
    blobs = [blob for spot in apart[4:] if (blob := _blob(spot, rng)).distance(built) > 800]
    lake = max(blobs, key=roads.union_all().distance)
    ridges = sorted((blob for blob in blobs if blob is not lake), key=lambda blob: -blob.centroid.y)
    return {
        "areas": areas.reset_index(drop=True),
        "hospitals": gpd.GeoDataFrame(
            hospitals, geometry=shapely.set_precision(places, 1), crs=CRS
        ),
        "favoured": gpd.GeoDataFrame(
            favoured, geometry=shapely.set_precision([*fast, *apart[:4]], 1), crs=CRS
        ),
        "excluded": gpd.GeoDataFrame(barred, geometry=[lake, ridges[0], ridges[-1]], crs=CRS),
    }


def _out_of_town(
    town: shapely.Point, roads: gpd.GeoDataFrame, rng: np.random.Generator
) -> shapely.Point:
    road, metres = roads[roads.intersects(town)].geometry.iloc[0], rng.uniform(1500, 3000)
    return road.interpolate(metres if road.project(town) == 0 else -metres)


def _blob(middle: shapely.Point, rng: np.random.Generator) -> shapely.Polygon:
    angle, waves = np.linspace(0, 2 * np.pi, 60, endpoint=False)[:, None], np.arange(2, 7)
    ripple = np.sin(angle * waves + rng.uniform(0, 7, 5)) @ (0.45 / waves)
    ring = (3400 * (1 + ripple))[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    return shapely.Polygon(np.rint(ring + middle.coords[0]))


def simulate(folder: Path) -> None:
    layers = county()
    for name, layer in (layers | bed_study(layers)).items():
        layer.to_file(folder / f"simulated_{name}.geojson")


if __name__ == "__main__":
    simulate(Path(__file__).parent / "highlands")
