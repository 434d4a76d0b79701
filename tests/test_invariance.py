"""The plan depends on the roads and the people, not on how their layers were saved."""

import numpy as np
import pandas as pd
import pytest
import shapely

import geoloc as gl
from tests.helpers import points, roads

TURNED = {"FT": "TF", "TF": "FT", "B": "B"}


def town(seed):
    """Crooked streets, some of them one-way, with a fragment and a gap."""
    rng = np.random.default_rng(seed)
    corners = np.mgrid[0:6, 0:6].transpose(1, 2, 0) * 600 + rng.uniform(-150, 150, (6, 6, 2))
    lines = [*corners, *corners.transpose(1, 0, 2), [(250, 250), (330, 300)]]
    lines.append([corners[2, 2], corners[3, 3] - [2, 1]])
    codes = rng.choice(["B", "B", "FT", "TF"], len(lines))
    codes[[0, 5, 6, 11]] = "B"
    return [
        roads(*lines, kmh=rng.choice([20, 40, 60], len(lines)), oneway=codes),
        points(*rng.uniform(0, 3000, (60, 2)), id=range(60), people=rng.uniform(1, 9, 60)),
        points(*rng.uniform(0, 3000, (9, 2)), id=range(9)),
    ]


def solved(layers, **options):
    network = gl.read_network(layers[0], speed="kmh", **options)
    demand, sites = (gl.read_points(layer, index="id") for layer in layers[1:])
    problem = gl.Problem.on_network(network, demand, sites, weight="people")
    plans = gl.p_median(problem, p=3, gap=0), gl.max_cover(problem, p=2, within=2.5, gap=0)
    return [sorted(plan.selected) for plan in plans], problem.times.sort_index().sort_index(axis=1)


def in_other_crs(layers, rng, folder):
    feet = "+proj=tmerc +lon_0=9 +lat_0=46 +units=us-ft +datum=WGS84"
    systems = rng.permutation(["EPSG:4326", "EPSG:3857", feet]).tolist()
    return [layer.to_crs(crs) for layer, crs in zip(layers, systems, strict=True)]


def shuffled(layers, rng, folder):
    return [layer.sample(frac=1, random_state=rng).reset_index(drop=True) for layer in layers]


def in_other_formats(layers, rng, folder):
    paths = []
    for number, layer in enumerate(layers):
        suffix = rng.choice(
            ["shp", "gpkg", "fgb", "geojson", "parquet", "csv", "xlsx"][: 7 if number else 5]
        )
        paths.append(path := folder / f"{number}.{suffix}")
        if suffix in ("csv", "xlsx"):
            degrees = layer.geometry.to_crs(4326)
            table = pd.DataFrame(layer.drop(columns="geometry")).assign(
                lon=degrees.x, lat=degrees.y
            )
            (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
        else:
            (layer.to_parquet if suffix == "parquet" else layer.to_file)(path)
    return paths


def split(layers, rng, folder):
    parts = []
    for line in layers[0].geometry:
        xy = np.array(line.coords)
        cut = rng.integers(1, len(xy))
        middle = xy[cut - 1] + rng.uniform(0.1, 0.9) * (xy[cut] - xy[cut - 1])
        parts.append(shapely.MultiLineString([[*xy[:cut], middle], [middle, *xy[cut:]]]))
    return [
        layers[0].set_geometry(parts, crs=layers[0].crs).explode(ignore_index=True),
        *layers[1:],
    ]


def turned_round(layers, rng, folder):
    streets, rows = layers[0].copy(), rng.random(len(layers[0])) < 0.5
    streets.loc[rows, "geometry"] = streets.reverse()
    streets.loc[rows, "oneway"] = streets["oneway"].map(TURNED)
    return [streets, *layers[1:]]


@pytest.mark.parametrize("change", [in_other_crs, shuffled, in_other_formats, split, turned_round])
@pytest.mark.parametrize("seed", range(8))
def test_the_plan_is_the_same(seed, change, tmp_path):
    options = {"junction_delay": 0.1, "close_gaps": 5, "join_crossings": True} if seed % 2 else {}
    layers = town(seed)
    chosen, times = solved(layers, **options)
    again, other = solved(change(layers, np.random.default_rng(seed), tmp_path), **options)
    assert again == chosen
    # UTM is 0.04% short of true scale.
    np.testing.assert_allclose(other, times, rtol=1e-3 if change is in_other_crs else 1e-6)
