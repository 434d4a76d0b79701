import _thread
import signal

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoloc as gl
from tests.helpers import ORIGIN, TOWN_SPEEDS, UTM, grid_lines, points, roads, shared_data


@pytest.fixture
def ctrl_c():
    """A process that a shell starts in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield _thread.interrupt_main
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def town():
    """A 4 km grid with five hospitals, two districts, and one incident far down a lane."""
    rng = np.random.default_rng(1)
    lines = [*grid_lines(9, 500), [(4000, 4000), (9000, 4000)]]
    halves = [
        shapely.box(*np.tile(ORIGIN, 2) + np.array([x, -100, x + 2100, 4100])) for x in (-100, 2000)
    ]
    return {
        "roads": roads(*lines, kind="street"),
        "demand": points(
            *rng.uniform(0, 4000, (150, 2)), (9000, 4000), injured=rng.integers(1, 4, 151)
        ),
        "sites": points(
            *[(1000, 1000), (3000, 1000), (1000, 3000), (3000, 3000), (2000, 2000)],
            name=["South-west", "South-east", "North-west", "North-east", "Middle"],
            beds=[100, 200, 300, 900, 500],
        ),
        "zones": gpd.GeoDataFrame({"name": ["West", "East"]}, geometry=halves, crs=UTM),
    }


@pytest.fixture(scope="session")
def town_network(town):
    return gl.read_network(town["roads"], default_speed=30)


@pytest.fixture(scope="session")
def town_problem(town, town_network):
    return gl.Problem.on_network(
        town_network, town["demand"], town["sites"], weight="injured", zones=town["zones"]
    )


@pytest.fixture(scope="session")
def town_plan(town_problem):
    return gl.two_tier(town_problem, within=5, p=1, upper_within=9, quality="beds")


@pytest.fixture(scope="session")
def manhattan():
    folder = shared_data("manhattan")
    return {
        "network": gl.read_network(folder / "roads.shp", road_class="class", speeds=TOWN_SPEEDS),
        "crashes": gl.read_points(folder / "incidents.csv"),
        "hospitals": gl.read_points(
            folder / "hospitals.geojson", where="type = 'GENERAL ACUTE CARE'"
        ),
    }
