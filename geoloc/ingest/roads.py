"""A road layer as the graph needs it: lines, each with a speed, directions and a setting."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import shapely

from geoloc._arrays import Bools, Floats
from geoloc.errors import InputError, counted, listing, warn
from geoloc.ingest.columns import FALSE_WORDS, find_column, words
from geoloc.ingest.oneway import road_directions
from geoloc.ingest.speeds import Speeds, class_column, road_speeds

_NO_FRONTAGE = (
    *("motorway", "motorway_link", "freeway", "expressway", "highway"),
    *("高速公路", "快速路"),
)


@dataclass(frozen=True)
class Roads:
    """The drivable rows of a road layer. Every array has one entry for each of them."""

    layer: gpd.GeoDataFrame
    speed: Floats
    forward: Bools
    backward: Bools
    tunnel: Bools
    no_frontage: Bools
    """Motorways and bridges: a building beside one has no door onto it."""
    credit: str
    class_column: Hashable | None


def drivable_roads(
    layer: gpd.GeoDataFrame,
    name: str,
    notes: list[str],
    *,
    road_class: str | None,
    speeds: Speeds | None,
    speed: str | None,
    default_speed: float | None,
    oneway: str | Literal[False] | None,
    oneway_values: Mapping[Any, str] | None,
) -> Roads:
    layer = _lines_only(layer, name, notes)
    classes = class_column(layer, road_class)
    forward, backward = road_directions(layer, classes, oneway, oneway_values, notes)
    is_open = forward | backward
    kmh = road_speeds(layer, classes, speeds, speed, default_speed, needed=is_open, notes=notes)
    barred = (kmh == 0) & is_open
    if barred.any():
        kinds = listing(words(layer[classes])[barred].unique())
        notes.append(f"Left out as not for vehicles: {counted(barred.sum(), 'road')} ({kinds}).")
    keep = is_open & ~barred
    if not keep.any():
        raise InputError(f"Every road in {name} is closed. Check `speeds` and `oneway_values`.")
    layer = layer[keep]
    return Roads(
        layer,
        kmh[keep],
        forward[keep],
        backward[keep],
        tunnel=_tagged(layer, "tunnel"),
        no_frontage=_of_class(layer, classes, _NO_FRONTAGE) | _tagged(layer, "bridge"),
        credit="Roads © OpenStreetMap contributors" if _from_osm(layer, classes) else "",
        class_column=classes,
    )


def are_lines(layer: gpd.GeoDataFrame) -> Bools:
    """Which rows hold a line of some length."""
    shapes = layer.geometry.to_numpy()
    kind = shapely.GeometryType
    lines = np.isin(
        shapely.get_type_id(shapes), [kind.LINESTRING, kind.LINEARRING, kind.MULTILINESTRING]
    )
    length = shapely.length(shapes)
    return np.asarray(lines & np.isfinite(length) & (length > 0))


def _lines_only(layer: gpd.GeoDataFrame, name: str, notes: list[str]) -> gpd.GeoDataFrame:
    lines = are_lines(layer)
    if not lines.any():
        held = listing(layer.geom_type.dropna().unique()) or "no geometry"
        raise InputError(f"{name} has no lines of any length, only {held}. Use the road layer.")
    if not lines.all():
        warn(
            f"{name}: left out {counted((~lines).sum(), 'row')} without a line of any length "
            f"(labelled {listing(layer.index[~lines], 5)}). Redraw them if they are roads.",
            notes,
        )
    return layer[lines]


def _of_class(layer: gpd.GeoDataFrame, classes: Hashable | None, kinds: tuple[str, ...]) -> Bools:
    if classes is None:
        return np.zeros(len(layer), dtype=bool)
    return np.array(words(layer[classes]).isin(kinds), dtype=bool)


def _tagged(layer: gpd.GeoDataFrame, tag: str) -> Bools:
    column = find_column(layer, (tag,))
    if column is None:
        return np.zeros(len(layer), dtype=bool)
    return ~_of_class(layer, column, (*FALSE_WORDS, "building_passage"))


def _from_osm(layer: gpd.GeoDataFrame, classes: Hashable | None) -> bool:
    telltale = ("motorway_link", "trunk_link", "primary_link", "living_street")
    named = find_column(layer, ("osmid", "fclass")) is not None
    return named or bool(_of_class(layer, classes, telltale).any())
