"""What the benchmarks share."""

import os
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import geoloc as gl

Answer = TypeVar("Answer")
warnings.simplefilter("ignore", gl.DataWarning)


def timed(job: Callable[[], Answer], runs: int = 3) -> tuple[float, Answer]:
    """The median seconds of a job, and its answer."""
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        answer = job()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), answer


def shared_data(name: str) -> Path:
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GEOLOC_TEST_DATA", default)) / name
    if not folder.exists():
        sys.exit(f"{folder} is absent; point GEOLOC_TEST_DATA at the test data.")
    return folder


def verdict(target: str, met: bool) -> None:
    print(f"Target {'met' if met else 'MISSED'}: {target}")
    sys.exit(0 if met else 1)
