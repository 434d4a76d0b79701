"""Travel times and a sweep on the simulated region: in one process, and on two Dask workers.

In the last run a worker is killed while it has work in hand.
"""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from functools import partial

import pandas as pd
from distributed import Client, LocalCluster
from timing import timed, verdict

import geoloc as gl
from tests.country import SPEEDS, country

SIZE, CUTOFF, SWEPT = (500_000, 200_000, 1000), 8, {"p": range(10, 70, 10)}


def with_a_death(client: Client, job: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    processes, killed, over = client.run(os.getpid), threading.Event(), threading.Event()

    def kill_a_busy_worker() -> None:
        while not over.is_set() and not killed.is_set():
            time.sleep(0.05)
            if any(client.has_what().values()):  # some of the work is done
                for worker in [name for name, tasks in client.processing().items() if tasks][:1]:
                    os.kill(processes[worker], signal.SIGKILL)
                    killed.set()

    (killer := threading.Thread(target=kill_a_busy_worker)).start()
    answer = job()
    over.set()
    killer.join()
    if not killed.is_set():
        raise RuntimeError("The job ended before a worker could be killed.")
    return answer


if __name__ == "__main__":
    roads, demand, sites = country(*SIZE)
    network = gl.read_network(roads, speeds=SPEEDS)
    make = partial(gl.Problem.on_network, network, demand, sites, cutoff=CUTOFF, weight="injured")
    solve = partial(gl.sweep, gl.max_cover, make(), within=CUTOFF, gap=0.02)
    jobs = {
        "travel times": lambda executor: make(executor=executor).trips,
        "sweep": lambda executor: solve(SWEPT, executor=executor).table.drop(columns="seconds"),
    }
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    equal = True
    with LocalCluster(2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        for name, job in jobs.items():
            client.wait_for_workers(2)
            job(None), job(client)  # imports and compiling are not timed
            runs = {
                "one process": partial(job, None),
                "two workers": partial(job, client),
                "one killed": partial(with_a_death, client, partial(job, client)),
            }
            found = {way: timed(run, runs=1) for way, run in runs.items()}
            same = all(answer.equals(found["one process"][1]) for _, answer in found.values())
            seconds = ", ".join(f"{way} {took:.1f} s" for way, (took, _) in found.items())
            print(f"{name}: {seconds}; {'equal' if same else 'NOT equal'}", flush=True)
            equal &= same
    verdict("the same results on a cluster, even if a worker dies", equal)
