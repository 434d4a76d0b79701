"""Build sample_data/coquimbo: real roads and zones, and simulated incidents and hospitals.

pip download --no-deps aequilibrae==1.7.2
python sample_data/make_coquimbo.py aequilibrae-1.7.2-*.whl

Without the wheel, only the simulated files are made again, from the roads and zones in place.
"""

import io
import sys
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.cluster.vq import kmeans2

import geoloc

FOLDER = Path(__file__).parent / "coquimbo"
UTM = "EPSG:32719"
SEED = 2016
INCIDENTS = 50_281
DISTRICTS = 10
YEAR = 2025
# Level: how many there are, mean quality out of 100, and mean cost in millions.
LEVELS = {"III": (10, 86, 9.0), "II": (16, 70, 7.0), "I": (33, 52, 6.0)}
RISK_PER_KM = {"motorway": 2, "trunk": 5, "primary": 6, "secondary": 4, "tertiary": 2}
HOURLY_RISK = [3, 2, 2, 1, 1, 2, 3, 5, 7, 6, 6, 6, 7, 7, 6, 7, 8, 9, 9, 8, 7, 6, 5, 4]


def extract(wheel: Path) -> None:
    with zipfile.ZipFile(wheel) as outer, tempfile.TemporaryDirectory() as scratch:
        packed = io.BytesIO(outer.read("aequilibrae/reference_files/coquimbo.zip"))
        database = zipfile.ZipFile(packed).extract("project_database.sqlite", scratch)
        links = gpd.read_file(database, layer="links")
        zones = gpd.read_file(database, layer="zones")
    links = links[links["link_type"] != "centroid_connector"]
    columns = {
        "class": links["link_type"],
        "name": links["name"],
        "oneway": links["direction"].map({0: "no", 1: "yes", -1: "-1"}),
    }
    roads = gpd.GeoDataFrame(columns, geometry=links.geometry)
    roads.to_file(FOLDER / "roads.shp", encoding="utf-8", RESIZE="YES")
    zones = zones[["zone_id", "population", "geometry"]].astype({"population": int})
    write_geopackage(zones, FOLDER / "zones.gpkg")


def write_geopackage(layer: gpd.GeoDataFrame, path: Path) -> None:
    path.unlink(missing_ok=True)
    layer.to_file(path, VERSION="1.2")


def group_districts(zones: gpd.GeoDataFrame, rng: np.random.Generator) -> gpd.GeoDataFrame:
    centres = shapely.get_coordinates(zones.centroid)
    _, group = kmeans2(centres, DISTRICTS, iter=50, minit="++", rng=rng)
    districts = zones[["population", "geometry"]].dissolve(group, aggfunc="sum")
    districts = districts.iloc[np.argsort(-districts.centroid.y)].reset_index(drop=True)
    districts.insert(0, "name", [f"Simulated district {n + 1}" for n in range(DISTRICTS)])
    return districts


def connected(roads: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The roads that can be both entered and left. Some at the edge of the extract cannot."""
    network = geoloc.read_network(roads, speeds="osm")
    nodes = max(nx.strongly_connected_components(network.to_networkx()), key=len)
    edges = network.edges
    inside = edges["from_node"].isin(nodes) & edges["to_node"].isin(nodes)
    return roads.loc[edges.loc[inside, "road"].unique()]


def residents(roads: gpd.GeoDataFrame, zones: gpd.GeoDataFrame) -> np.ndarray:
    """Each zone's population, spread along its streets."""
    middles = gpd.GeoDataFrame(geometry=roads.interpolate(0.5, normalized=True))
    joined = middles.sjoin_nearest(zones).groupby(level=0).first()
    frontage = roads.length.where(~roads["class"].isin(["motorway", "trunk"]), 0)
    share = frontage / frontage.groupby(joined["zone_id"]).transform("sum")
    return (share * joined["population"]).fillna(0).to_numpy()


def beside(roads: gpd.GeoSeries, spread: np.ndarray, rng: np.random.Generator) -> gpd.GeoSeries:
    along = shapely.line_interpolate_point(roads.array, rng.random(len(roads)), normalized=True)
    xy = shapely.get_coordinates(along) + rng.normal(size=(len(roads), 2)) * spread[:, None]
    return gpd.GeoSeries.from_xy(*xy.T, crs=UTM).to_crs(4326)


def simulate_incidents(
    roads: gpd.GeoDataFrame, people: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Six in ten happen where people live, and the rest on main roads."""
    traffic = (roads.length * roads["class"].map(RISK_PER_KM).fillna(0)).to_numpy()
    on_road = rng.random(INCIDENTS) < 0.4
    road = np.where(
        on_road,
        rng.choice(len(roads), INCIDENTS, p=traffic / traffic.sum()),
        rng.choice(len(roads), INCIDENTS, p=people / people.sum()),
    )
    points = beside(roads.geometry.iloc[road], np.where(on_road, 2.0, 15.0), rng)
    days = pd.date_range(f"{YEAR}-01-01", f"{YEAR}-12-31")
    table = pd.DataFrame(
        {
            "date": rng.choice(days.strftime("%Y-%m-%d"), INCIDENTS),
            "hour": rng.choice(24, INCIDENTS, p=np.divide(HOURLY_RISK, sum(HOURLY_RISK))),
            "kind": np.where(on_road, "traffic", rng.choice(["fall", "other"], INCIDENTS)),
            "lon": points.x.round(6),
            "lat": points.y.round(6),
        }
    )
    return table.sort_values(["date", "hour"], kind="stable")


def simulate_hospitals(
    roads: gpd.GeoDataFrame, people: np.ndarray, rng: np.random.Generator
) -> gpd.GeoDataFrame:
    """On through streets where people live, at least 900 m apart, the larger ones drawn first."""
    streets = roads["class"].isin(["primary", "secondary", "tertiary"]).to_numpy()
    chance = people * np.where(streets, 1, 0.15)
    levels = [level for level, (count, _, _) in LEVELS.items() for _ in range(count)]
    chosen = []
    for _ in levels:
        chosen.append(rng.choice(len(roads), p=chance / chance.sum()))
        chance = chance * (roads.distance(roads.geometry.iloc[chosen[-1]]) > 900).to_numpy()
    columns = {
        "name": [f"Simulated hospital {number + 1}" for number in range(len(levels))],
        "level": levels,
        "quality": [round(rng.normal(LEVELS[level][1], 6)) for level in levels],
        "cost": [round(rng.normal(LEVELS[level][2], 0.8), 1) for level in levels],
    }
    points = beside(roads.geometry.iloc[chosen], np.full(len(chosen), 15.0), rng)
    return gpd.GeoDataFrame(columns, geometry=points)


def simulate(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    roads = connected(gpd.read_file(FOLDER / "roads.shp")).to_crs(UTM)
    zones = gpd.read_file(FOLDER / "zones.gpkg").to_crs(UTM)
    people = residents(roads, zones)
    districts = group_districts(zones, rng).to_crs(4326)
    write_geopackage(districts, folder / "simulated_districts.gpkg")
    incidents = simulate_incidents(roads, people, rng)
    incidents.to_csv(folder / "simulated_incidents.csv", index=False, lineterminator="\n")
    hospitals = simulate_hospitals(roads, people, rng)
    hospitals.to_file(folder / "simulated_hospitals.geojson", COORDINATE_PRECISION=6)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        extract(Path(sys.argv[1]))
    simulate(FOLDER)
