"""Time, memory and deafness to Ctrl-C, stage by stage. Each case runs in a process of its own."""

import gc
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd


class Stages:
    """Needs Linux, whose record of a process's peak memory can be reset."""

    def __init__(self) -> None:
        self._rows: dict[str, dict[str, float]] = {}

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        gc.collect()
        Path("/proc/self/clear_refs").write_text("5")
        heard = [time.perf_counter()]
        # Python runs this handler just where it would run that of Ctrl-C.
        signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        heard.append(time.perf_counter())
        self._rows[name] = {
            "seconds": heard[-1] - heard[0],
            "peak_GiB": memory("VmHWM"),
            "deaf_seconds": pd.Series(heard).diff().max(),
        }

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows).T


def memory(figure: str) -> float:
    """GiB of the whole process: "VmRSS" now, or "VmHWM" at its peak."""
    lines = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(lines[figure].split()[0]) / 2**20


def in_new_process(job: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(job, *arguments).result()
