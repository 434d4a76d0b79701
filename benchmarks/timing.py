"""What the benchmarks share."""

import gc
import os
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import pandas as pd

import geoloc as gl

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the readers in tests/published.py

MANHATTAN_SPEEDS = {
    **{"motorway": 60, "trunk": 45, "primary": 25, "secondary": 22, "tertiary": 20},
    **{"motorway_link": 30, "trunk_link": 30, "primary_link": 20, "secondary_link": 20},
    **{"tertiary_link": 15, "residential": 15, "unclassified": 15},
}
Answer = TypeVar("Answer")
warnings.simplefilter("ignore", gl.DataWarning)


def timed(job: Callable[[], Answer], runs: int = 3) -> tuple[float, Answer]:
    """The median seconds of a job, and its answer."""
    seconds = []
    for _ in range(runs):
        gc.collect()  # or one job would pay for another's garbage
        started = time.perf_counter()
        answer = job()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), answer


@contextmanager
def silenced() -> Iterator[None]:
    """For a library that prints from C++."""
    sys.stdout.flush()
    screen = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(screen, 1)
            os.close(screen)


def shared_data(name: str) -> Path:
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GEOLOC_TEST_DATA", default)) / name
    if not folder.exists():
        sys.exit(f"{folder} is absent; point GEOLOC_TEST_DATA at the test data.")
    return folder


def manhattan(cell_size: float | None = None) -> gl.Problem:
    """13,213 crashes, and 73 hospitals and firehouses."""
    data = shared_data("manhattan")
    network = gl.read_network(data / "roads.shp", road_class="class", speeds=MANHATTAN_SPEEDS)
    layers = [gl.read_points(data / f"{name}.geojson") for name in ("hospitals", "fire_stations")]
    return gl.Problem.on_network(
        network, data / "incidents.csv", pd.concat(layers, ignore_index=True), cell_size=cell_size
    )


def verdict(target: str, met: bool) -> None:
    print(f"Target {'met' if met else 'MISSED'}: {target}")
    sys.exit(0 if met else 1)
