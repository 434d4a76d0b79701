"""Open any source as a GeoDataFrame that has rows and a CRS."""

import json
import os
import warnings
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoloc.errors import InputError, listing, suggestion, warn
from geoloc.ingest.columns import require_column
from geoloc.ingest.crs import with_crs
from geoloc.ingest.tables import add_geometry, read_table
from geoloc.ingest.text import check_encoding, guess_encoding, read_text
from geoloc.ingest.where import select

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | gpd.GeoSeries

_TEXT_TABLES = (".csv", ".tsv", ".txt")


def read_layer(
    source: Source,
    role: str,
    notes: list[str],
    *,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    layer: str | None = None,
    encoding: str | None = None,
    where: str | None = None,
    index: str | None = None,
) -> gpd.GeoDataFrame:
    """A copy of the source as a layer. `role` is what messages call a source that has no name."""
    name = source_name(source, role)
    if (x is None) != (y is None):
        raise InputError("Give both `x` and `y`, or neither.")
    if encoding is not None:
        check_encoding(encoding)
    if isinstance(source, gpd.GeoSeries):
        frame = gpd.GeoDataFrame(geometry=source)
    elif isinstance(source, pd.DataFrame):
        frame = source.copy()
    elif isinstance(source, str | os.PathLike):
        path = _existing(Path(source).expanduser())
        if path.suffix.lower() in _TEXT_TABLES:
            frame = read_table(path, x, y, encoding, notes)
        else:
            frame = _read_with_gdal(path, layer, encoding, notes)
    else:
        raise InputError(f"{name} must be a path or a GeoDataFrame, not {type(source).__name__}.")
    if len(frame) == 0:
        raise InputError(f"{name} is empty: it has no rows. Check the export or filter behind it.")
    if not frame.columns.is_unique:
        twice = listing(frame.columns[frame.columns.duplicated()])
        raise InputError(f"{name} has several columns called {twice}. Rename them.")
    if where is not None:
        frame = select(frame, where, name)
    if index is not None:
        frame = _labelled(frame, index, name)
    degrees = False
    if x is not None or getattr(frame, "active_geometry_name", None) not in frame.columns:
        frame, degrees = add_geometry(frame, x, y, name, notes)
    return with_crs(frame, crs, name, degrees=degrees)


def source_name(source: Source, role: str) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else f"The {role} layer"


def read_zones(source: Source, role: str = "zones", **options: Any) -> gpd.GeoDataFrame:
    """Districts or a boundary, as valid polygons."""
    zones = read_layer(source, role, [], **options)
    areas = zones.geom_type.isin(["Polygon", "MultiPolygon"]) & ~zones.is_empty
    if not areas.all():
        raise InputError(
            f"{source_name(source, role)} must hold polygons, but the rows labelled "
            f"{listing(zones.index[~areas])} do not. Use a layer of areas, or buffer these."
        )
    shapes = zones.geometry.to_numpy().copy()
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    zones[zones.geometry.name] = gpd.array.from_shapely(shapes, crs=zones.crs)
    return zones


def _labelled(frame: pd.DataFrame, index: str, name: str) -> pd.DataFrame:
    frame = frame.set_index(require_column(frame, index, "index"))
    if frame.index.hasnans or not frame.index.is_unique:
        faulty = frame.index[frame.index.duplicated() | frame.index.isna()].unique()
        raise InputError(
            f"index={index!r} needs a different value in every row of {name}, but has "
            f"{listing(faulty, 5)}. Correct those, or name another column."
        )
    return frame


def _existing(path: Path) -> Path:
    if path.exists():
        return path
    if not path.parent.is_dir():
        raise InputError(f"There is no file {path}: the folder does not exist. Check the path.")
    alike = sorted(p.name for p in path.parent.iterdir() if p.suffix.lower() == path.suffix.lower())
    hint = suggestion(path.name, alike) if alike else f"Check the path from {Path.cwd()}."
    raise InputError(f"There is no file {path}. {hint}")


def _read_with_gdal(
    path: Path, layer: str | None, encoding: str | None, notes: list[str]
) -> pd.DataFrame:
    source: Path | bytes = path
    features = 0
    if path.suffix.lower() == ".shp":
        encoding = _shapefile_encoding(path, encoding, notes)
    elif path.suffix.lower() in (".geojson", ".json"):
        text, encoding = read_text(path, encoding, notes).strip(), None
        source, features = text.encode(), _feature_count(text, path)
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always", RuntimeWarning)
            chosen = _choose_layer(source, path.name, layer)
            frame = pyogrio.read_dataframe(source, layer=chosen, encoding=encoding)
    except UnicodeError:
        raise InputError(
            f"The text in {path.name} cannot be decoded. Give its `encoding`, such as 'cp1252'."
        ) from None
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        detail = "" if isinstance(source, bytes) else f" ({str(error).split(';')[0].rstrip('.')})"
        raise InputError(
            f"{path.name} is damaged or not a map layer{detail}. "
            "Export it again as a GeoPackage, shapefile, GeoJSON or CSV file."
        ) from None
    if len(frame) < features:  # GDAL skips them without a word
        raise InputError(
            f"Only {len(frame):,} of the {features:,} features in {path.name} can be read. "
            'Each needs "type": "Feature", spelt just so; export the file again.'
        )
    for message in dict.fromkeys(str(complaint.message) for complaint in complaints):
        warn(f"{path.name}: {message}", notes)
    return frame


def _feature_count(text: str, path: Path) -> int:
    try:
        content = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name} is damaged at line {error.lineno}: {error.msg}. Export it again."
        ) from None
    features = content.get("features") if isinstance(content, dict) else None
    return len(features) if isinstance(features, list) else 0


def _choose_layer(source: Path | bytes, name: str, layer: str | None) -> str | None:
    if isinstance(source, bytes):  # GeoJSON holds one layer
        return None
    found = dict(pyogrio.list_layers(source))
    if layer is not None:
        if layer not in found:
            raise InputError(f"{name} has no layer {layer!r}. {suggestion(layer, found)}")
        return layer
    spatial = [title for title, kind in found.items() if kind is not None] or list(found)
    if len(spatial) > 1:
        raise InputError(f"{name} holds the layers {listing(spatial, 30)}. Pick one with `layer`.")
    return str(spatial[0]) if spatial else None


def _shapefile_encoding(path: Path, encoding: str | None, notes: list[str]) -> str | None:
    """Check that the shapefile is whole; GDAL would garble its text silently without a .cpg."""
    parts = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            raise InputError(
                f"{path.name} lacks {path.stem}{suffix}. A shapefile is several files; "
                "copy all of them into one folder."
            )
    if encoding or ".cpg" in parts:
        return encoding
    table = parts[".dbf"].read_bytes()
    if table[29:30] not in (b"\x00", b"\x57"):  # the table names a code page of its own
        return None
    return guess_encoding(table[int.from_bytes(table[8:10], "little") :], path, notes)
