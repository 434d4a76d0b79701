"""Hand one layer to GDAL, which is deaf to Ctrl-C while it writes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoloc._progress import counting
from geoloc.errors import GeolocError

_ROWS_AT_ONCE = 50_000
_MULTIPLE = {shapely.GeometryType.MULTIPOLYGON, shapely.GeometryType.MULTILINESTRING}


def write_layer(table: pd.DataFrame, path: Path, **options: Any) -> None:
    """The columns are those of `fields.writable`."""
    write = pyogrio.write_dataframe
    if isinstance(table, gpd.GeoDataFrame):
        kinds = set(shapely.get_type_id(table.geometry.to_numpy()).tolist()) - {-1}
        if table.empty:  # only layers of lines can be empty, and GDAL cannot tell their type
            options["geometry_type"] = "LineString"
        elif kinds & _MULTIPLE:
            options["promote_to_multi"] = True
        elif len(kinds) == 1 and len(table) > _ROWS_AT_ONCE:
            write = _stream
    try:
        write(table, path, **options)
    except (DataSourceError, DataLayerError) as error:
        raise GeolocError(f"Cannot write {path.name}: {error}. Check for free space.") from error


def _stream(table: gpd.GeoDataFrame, path: Path, **options: Any) -> None:
    """GDAL asks for the rows in batches, and Python hears Ctrl-C between them.

    Appending the batches would be three times slower, as each row then updates the spatial index.
    """
    shapes, columns = table.geometry.to_numpy(), _columns(table)
    schema = columns.schema.append(pa.field("geometry", pa.binary()))
    stops: list[KeyboardInterrupt] = []

    def batches() -> Iterator[pa.RecordBatch]:
        starts = range(0, len(table), _ROWS_AT_ONCE)
        try:
            for low in counting(starts, f"Writing {options.get('layer', path.name)}"):
                binary = pa.array(shapely.to_wkb(shapes[low : low + _ROWS_AT_ONCE]), pa.binary())
                part = columns.slice(low, _ROWS_AT_ONCE).append_column("geometry", binary)
                yield from part.to_batches()
        except KeyboardInterrupt as stop:  # GDAL would take it for a fault in the data
            stops.append(stop)

    kind = next(shape for shape in shapes if shape is not None).geom_type
    code = table.crs and table.crs.to_epsg()
    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(schema, batches()),
        path,
        geometry_name="geometry",
        geometry_type=kind + " Z" * bool(shapely.has_z(shapes).any()),
        crs=table.crs and (f"EPSG:{code}" if code else table.crs.to_wkt("WKT1_GDAL")),
        **options,
    )
    if stops:
        raise stops[0]


def _columns(table: gpd.GeoDataFrame) -> pa.Table:
    """With the types that pyogrio gives the same columns when it writes them whole."""
    fields, arrays = [], []
    for name, values in table.drop(columns="geometry").items():
        if isinstance(values.dtype, pd.DatetimeTZDtype):  # as text, each time keeps its offset
            array, hint = pa.array(values.astype("string")), {"GDAL:OGR:type": "DateTime"}
        else:
            kind = pa.string() if values.dtype == object else None
            array, hint = pa.array(values, kind, from_pandas=True), None
        fields.append(pa.field(name, array.type, metadata=hint))
        arrays.append(array)
    return pa.table(arrays, schema=pa.schema(fields))
