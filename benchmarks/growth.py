"""Each stage on the demo's city, and on ten copies of it joined by a trunk road.

The copies have ten times the roads, the incidents, the sites and the districts.
"""

import tempfile
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from stages import Stages, in_new_process
from timing import verdict

import geoloc as gl
from geoloc.samples import demo_study

STUDY = demo_study("trauma")
SECTIONS = tomllib.loads(STUDY.read_text(encoding="utf-8"))
FILES = {name: Path(SECTIONS[name]["source"]) for name in ("network", "demand", "sites", "zones")}
UTM, CUTOFF, RUNS, MOST_GROWTH = 32719, 15, 3, 12


def write_cities(copies: int, folder: Path) -> None:
    """In two rows, and in the demo's own formats."""
    layers = {
        name: (gl.read_points if name == "demand" else gpd.read_file)(STUDY.parent / file)
        for name, file in FILES.items()
    }
    roads = layers["network"].to_crs(UTM)
    step = np.ptp(roads.total_bounds.reshape(2, 2), axis=0) + 2000
    shifts = [step * [copy // 2, copy % 2] for copy in range(copies)]
    for name, layer in layers.items():
        own = layer.to_crs(UTM)
        parts = [own.set_geometry(own.translate(*shift)) for shift in shifts]
        if name == "network" and copies > 1:
            hub = shapely.get_coordinates(roads[roads["class"] == "primary"].geometry)[0]
            link = {"class": ["trunk"], "geometry": [shapely.LineString(hub + shifts)]}
            parts.append(gpd.GeoDataFrame(link, crs=UTM))
        whole = pd.concat(parts, ignore_index=True).to_crs(layer.crs)
        if name == "demand":
            table = whole.assign(lon=whole.geometry.x.round(5), lat=whole.geometry.y.round(5))
            table.drop(columns="geometry").to_csv(folder / FILES[name].name, index=False)
        else:
            whole.to_file(folder / FILES[name].name)


def run(folder: Path, copies: int) -> pd.DataFrame:
    stage, paths = Stages(), {name: folder / file.name for name, file in FILES.items()}
    with stage("network"):
        network = gl.read_network(**SECTIONS["network"] | {"source": paths["network"]})
    with stage("points"):
        demand, sites = gl.read_points(paths["demand"]), gl.read_points(paths["sites"])
    with stage("problem"):
        problem = gl.Problem.on_network(network, demand, sites, cutoff=CUTOFF, zones=paths["zones"])
    with stage("set_cover"):
        gl.set_cover(problem, within=8)
    with stage("max_cover"):
        plan = gl.max_cover(problem, within=8, p=10 * copies)
    with stage("layers"):
        plan.layers()
    for name in ("plan.gpkg", "map.html"):
        with stage(name):
            plan.to_file(folder / name)
    with stage("report"):
        gl.write_report(plan, folder / "report.html")
    return stage.table


def measure(folder: Path, copies: int, warm_up: Path) -> pd.DataFrame:
    run(warm_up, 1)
    return run(folder, copies)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as ten:
        folders = {1: Path(one), 10: Path(ten)}
        for copies, folder in folders.items():
            write_cities(copies, folder)
        runs = {
            (copies, turn): in_new_process(measure, folder, copies, folders[1])
            for turn in range(RUNS)
            for copies, folder in folders.items()
        }
    medians = pd.concat(runs).groupby(level=[0, 2], sort=False).median()
    small, large = (medians.loc[copies, ["seconds", "peak_GiB"]] for copies in folders)
    print(pd.concat({"one": small, "ten": large, "ratio": large / small}, axis=1).round(2))
    verdict(f"at most {MOST_GROWTH} times", (large / small <= MOST_GROWTH).all(axis=None))
