"""Read the published benchmark problems. The tests and benchmarks/ both use this."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

EARTH_RADIUS = 6_378_100


def optima(folder, model):
    """The published values for a model, with a column for each of their parameters."""
    table = pd.read_csv(folder / "optima.csv")
    settings = [
        dict(s.partition("=")[::2] for s in text.split(";")) for text in table["parameters"]
    ]
    table = table[["instance", "value"]].join(pd.DataFrame(settings))
    return table[table["model"] == model].dropna(axis=1, how="all")


def read_graph(path):
    """An OR-Library p-median graph as shortest paths, and its p."""
    (size, _, p), *edges = np.loadtxt(path, dtype=int)
    lengths = np.zeros((size, size))
    for a, b, length in edges:
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    return shortest_path(lengths), int(p)


def read_warehouses(path):
    """Costs of serving each customer whole; their demand; the sites' capacity and cost."""
    numbers = np.array(path.read_text().replace("capacity", "nan").split(), dtype=float)
    sites = int(numbers[0])
    capacity, cost = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T
    customers = numbers[2 + 2 * sites :].reshape(-1, sites + 1)
    return customers[:, 1:], customers[:, 0], capacity, cost


def read_capacitated_medians(path):
    """For each problem: its distances, demand, p, capacity and best known value."""
    numbers = iter(map(int, path.read_text().split()))
    for _ in range(next(numbers)):
        _, best, size, p, capacity = (next(numbers) for _ in range(5))
        rows = np.array([[next(numbers) for _ in range(4)] for _ in range(size)])
        yield np.floor(cdist(rows[:, 1:3], rows[:, 1:3])), rows[:, 3], p, capacity, best


def read_city(path):
    """Great-circle metres between a city's blocks, and their population."""
    places, people = path.read_text().split("NODE_COORD_SECTION")[1].split("DEMAND_SECTION")
    lat, lon = np.radians(np.array(places.split(), dtype=float).reshape(-1, 2)).T
    cosine = np.outer(np.sin(lat), np.sin(lat))
    cosine += np.outer(np.cos(lat), np.cos(lat)) * np.cos(lon - lon[:, None])
    weight = np.array(people.split()[: len(lat)], dtype=float)
    return EARTH_RADIUS * np.arccos(np.minimum(cosine, 1)), weight


def read_tsplib(path):
    text = path.read_text().split("NODE_COORD_SECTION")[1].replace("EOF", "")
    xy = np.array(text.split(), dtype=float).reshape(-1, 3)[:, 1:]
    return np.floor(cdist(xy, xy))


def read_san_francisco(folder):
    """Metres from tracts to stores, and the tracts' population."""
    pairs = pd.read_csv(next(folder.glob("SF_network*.csv")), dtype={"DestinationName": str})
    tracts = pd.read_csv(next(folder.glob("SF_demand*.csv")), dtype={"NAME": str})
    metres = pairs.pivot(index="DestinationName", columns="name", values="distance")
    return metres, tracts.set_index("NAME")["POP2000"]


def read_schools(folder):
    """Minutes from students to schools, with 10,000 for no journey, and the schools."""
    journeys = pd.read_csv(folder / "example_subject_student_school_journeys.csv")
    schools = pd.read_csv(folder / "example_subject_schools.csv").set_index("SE2 PP: Code")
    minutes = journeys.pivot_table(index="student", columns="school", values="time")
    return minutes.reindex(columns=schools.index).fillna(10_000), schools
