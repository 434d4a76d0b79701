"""The speed of each road: from its own column, from its class, or by default."""

import re
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geoloc._arrays import Bools, Floats
from geoloc.errors import InputError, counted, listing, require_choice, warn
from geoloc.ingest.columns import find_column, positive, require_column, word, words

Speeds: TypeAlias = Mapping[Any, float] | str | float

_NOT_FOR_VEHICLES = (
    "footway path steps pedestrian cycleway bridleway corridor platform elevator "
    "construction proposed abandoned raceway"
)
PRESETS: dict[str, dict[str, float]] = {
    "osm": {
        **{"motorway": 100, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40},
        **{"motorway_link": 60, "trunk_link": 50, "primary_link": 40},
        **{"secondary_link": 35, "tertiary_link": 30},
        **{"unclassified": 30, "residential": 25, "road": 25, "unknown": 25, "busway": 30},
        **{"living_street": 10, "service": 15, "track": 10},
        **{f"track_grade{grade}": 15 if grade == 1 else 10 for grade in range(1, 6)},
        **dict.fromkeys(_NOT_FOR_VEHICLES.split(), 0),
    },
    # Zhu et al. (2016), Table 3, by name, by level number and by the usual Chinese term.
    "china_urban": {
        name: speed
        for speed, names in {
            120: ("highway", "1", "高速公路"),
            80: ("expressway", "2", "快速路"),
            60: ("arterial road", "arterial", "3", "主干路", "主干道"),
            50: ("secondary trunk road", "secondary trunk", "4", "次干路", "次干道"),
            40: ("branch road", "branch", "5", "支路"),
            20: ("residential street", "residential", "6"),
            10: ("relief road", "relief", "9"),
        }.items()
        for name in names
    },
    # The three road grades of Chen and Lai.
    "china_rural": {"high": 60, "medium": 40, "low": 20},
}

_CLASS_COLUMNS = ("highway", "fclass", "roadclass", "class", "roadtype", "linktype", "type")
FASTEST_BELIEVABLE = 160
_KM_PER_MILE = 1.609344


def class_column(roads: pd.DataFrame, road_class: str | None) -> Hashable | None:
    if road_class is not None:
        return require_column(roads, road_class, "road_class")
    return find_column(roads, _CLASS_COLUMNS)


def road_speeds(
    roads: pd.DataFrame,
    classes: Hashable | None,
    speeds: Speeds | None,
    speed: str | None,
    default_speed: float | None,
    *,
    needed: Bools,
    notes: list[str],
) -> Floats:
    """km/h for each road; 0 where its class is not driven. Only `needed` roads must have one."""
    kinds = words(roads[classes]) if classes is not None else pd.Series("", index=roads.index)
    if isinstance(speed, Real) and speed not in roads.columns:
        raise InputError(
            f"`speed` names a column. For one speed on every road, use speeds={speed}."
        )
    if isinstance(speeds, Real):
        speeds = dict.fromkeys(kinds.unique(), positive(speeds, "speeds"))
    elif speeds is not None and classes is None:
        raise InputError(
            f"`speeds` needs the column of road classes. Name it with `road_class`, from "
            f"{listing(roads.columns.drop('geometry', errors='ignore'), 30)}."
        )
    column = None if speed is None else require_column(roads, speed, "speed")
    if speeds is None and speed is None:
        column = find_column(roads, ("maxspeed",))
        if kinds.isin(PRESETS["osm"]).any():
            speeds = "osm"
            first = f"'{column}' where it is filled, and otherwise " if column else ""
            warn(
                f"Speeds were taken from {first}the 'osm' preset for '{classes}'. Pass `speeds` "
                "to use local ones.",
                notes,
            )
    table = _speed_table(speeds)
    found = np.array(kinds.map({k: table.get(class_key(k)) for k in kinds.unique()}), dtype=float)
    if column is not None:
        found = _prefer_own_speeds(roads[column], found, notes)

    lacking = np.isnan(found) & needed
    if lacking.any():
        tally = kinds[lacking].value_counts()
        which = ", ".join(f"'{kind}' ({count:,})" for kind, count in tally.head(25).items())
        which = f", of class {which}" if classes is not None else ""
        fault = f"No speed for {counted(lacking.sum(), 'road')}{which}"
        if default_speed is None:
            raise InputError(
                f"{fault}. Give km/h by class in `speeds` (0 leaves a class out), name a `speed` "
                "column, or set `default_speed`."
            )
        found[lacking] = positive(default_speed, "default_speed")
        if speeds is not None or column is not None:
            warn(f"{fault}; they take the default_speed of {default_speed:g} km/h.", notes)
    return np.where(np.isnan(found), 0, found)


def class_key(kind: object) -> str:
    return re.sub(r"[\s_-]+", " ", word(kind))


def _speed_table(speeds: Speeds | None) -> dict[str, float]:
    if speeds is not None and not isinstance(speeds, Mapping):
        require_choice("speeds", speeds, PRESETS)
        speeds = PRESETS[str(speeds)]
    return {
        class_key(kind): positive(value, f"speeds[{kind!r}]", zero=True)
        for kind, value in (speeds or {}).items()
    }


def _prefer_own_speeds(column: pd.Series, by_class: Floats, notes: list[str]) -> Floats:
    cells = words(column)
    own = np.array(cells.map({cell: parse_speed(cell) for cell in cells.unique()}), dtype=float)
    driven = by_class != 0
    unread = np.isnan(own) & (cells != "").to_numpy() & driven
    if unread.any():
        warn(
            f"'{column.name}' is not a speed on {counted(unread.sum(), 'road')} "
            f"({listing(cells[unread].unique())}), so it counts as empty there.",
            notes,
        )
    wild = (own > FASTEST_BELIEVABLE) & driven
    if wild.any():
        warn(
            f"'{column.name}' is implausible, over {FASTEST_BELIEVABLE} km/h, on "
            f"{counted(wild.sum(), 'road')} ({listing(cells[wild].unique())}). Their class's "
            "speed is used where there is one; correct the layer.",
            notes,
        )
        own[wild & ~np.isnan(by_class)] = np.nan
    return np.where(np.isnan(own) | ~driven, by_class, own)


def parse_speed(text: str) -> float:
    """km/h from a lower-case speed tag; the lowest of several; NaN if it holds none.

    >>> [round(parse_speed(tag), 1) for tag in ("30 mph", "70|100", "42,5 km/h", "ro:urban", "0")]
    [48.3, 70.0, 42.5, nan, nan]
    """
    found = []
    for part in re.split(r"[;|]|,\s", text.strip("[]")):
        match = re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(mph|km/?h|kph)?", part.strip(" '"))
        if match:
            miles = match[2] == "mph" or (match[2] is None and text.endswith("mph"))
            found.append(float(match[1].replace(",", ".")) * (_KM_PER_MILE if miles else 1))
    return min((value for value in found if value > 0), default=np.nan)
