"""Read delimited text, and find the geometry in a table."""

import csv
import io
import re
import unicodedata
from collections.abc import Hashable, Sequence
from itertools import islice
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc._arrays import Floats, Shapes
from geoloc.errors import InputError, counted, listing, warn
from geoloc.ingest.columns import find_column, plain_name, require_column
from geoloc.ingest.text import read_text

_LONGITUDE = ("lon", "longitude", "lng", "long", "longitud", "经度")
_LATITUDE = ("lat", "latitude", "latitud", "纬度")
_EAST = ("x", "easting", "xcoord", "pointx")
_NORTH = ("y", "northing", "ycoord", "pointy")
_WKT = ("wkt", "geometry", "geom", "thegeom")
_GAPS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"})
_DELIMITERS = ",;\t|"
_LINES_TO_SEARCH = 50


def read_table(
    path: Path, x: str | None, y: str | None, encoding: str | None, notes: list[str]
) -> pd.DataFrame:
    """A CSV or TSV file with its numbers parsed, whatever its delimiter and decimal mark."""
    text = read_text(path, encoding, notes)
    if not text.strip():
        raise InputError(f"{path.name} is empty. Export the data again.")
    csv.field_size_limit(max(csv.field_size_limit(), 2**30))  # one road as WKT can be very long
    try:
        delimiter, skipped = _find_header(text, x, y)
        header, rows = _rows(text, delimiter, skipped, path)
    except csv.Error as error:
        raise InputError(f"{path.name} is not a CSV file ({error}). Export it again.") from None
    cells = pd.DataFrame(rows, columns=_column_names(header), dtype=object)
    unnamed = [name for name, given in zip(cells, header, strict=True) if not given]
    cells = cells.drop(columns=[name for name in unnamed if not cells[name].any()])
    decimal = _decimal_mark(cells, x, y, delimiter)
    return pd.DataFrame({name: _typed(cells[name], decimal) for name in cells})


def _find_header(text: str, x: str | None, y: str | None) -> tuple[str, int]:
    """The delimiter, and the number of title lines above the first that names the geometry."""
    lines = text.split("\n", _LINES_TO_SEARCH)[:_LINES_TO_SEARCH]
    for number, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if _coordinate_columns(names, x, y) or (x is None and find_column(names, _WKT)):
                return delimiter, number
    widest = max(_DELIMITERS, key=text[:5000].count)
    return widest, max(range(len(lines)), key=lambda number: min(lines[number].count(widest), 1))


def _rows(text: str, delimiter: str, skipped: int, path: Path) -> tuple[list[str], list[list[str]]]:
    lines = islice(io.StringIO(text), skipped, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    header = [name.strip() for name in next(reader)]
    rows, line = [], skipped + reader.line_num
    for record in reader:
        row = list(map(str.strip, record))
        swallowed = skipped + reader.line_num > line + 1 and any(
            part.count(delimiter) >= len(header) - 1 > 0
            for cell in row
            for part in cell.split("\n")[1:]
        )
        if swallowed:
            raise InputError(
                f"{path.name}, line {line + 1}: a quotation mark is not closed, so the rows after "
                "it would be lost. Close it, or remove it."
            )
        line = skipped + reader.line_num
        if any(row[len(header) :]):
            raise InputError(
                f"{path.name}, line {line}: {len(row)} values under {len(header)} headings. "
                f"Put quotation marks round any value that contains {delimiter!r}."
            )
        if any(row) and row != header:
            rows.append(row[: len(header)] + [""] * (len(header) - len(row)))
    return header, rows


def _column_names(header: Sequence[str]) -> list[str]:
    names: list[str] = []
    for number, given in enumerate(header, 1):
        name = given or f"column_{number}"
        while name in names:
            name = f"{name}_{number}"
        names.append(name)
    return names


def _decimal_mark(cells: pd.DataFrame, x: str | None, y: str | None, delimiter: str) -> str | None:
    """How the coordinates write a fraction, which settles what 1,234 means in other columns."""
    for name in _coordinate_columns(list(cells), x, y) or ():
        for mark in ",.":
            fraction = rf"\d[{mark}](?:\d{{1,2}}|\d{{4,}})$"  # three digits could be thousands
            if cells[name].head(1000).str.contains(fraction).any():
                return mark
    return "." if delimiter == "," else None


def _typed(column: pd.Series, decimal: str | None) -> pd.Series:
    """Numbers if every filled cell is one; otherwise the text as typed."""
    codes, distinct = pd.factorize(column.to_numpy())
    filled = np.array([cell.casefold() not in _GAPS for cell in distinct], dtype=bool)
    numbers = _unambiguous_numbers(distinct[filled].tolist(), decimal)
    if numbers is None:
        return pd.Series(column.where(column != "", None).tolist())
    values = np.full(len(distinct), np.nan)
    values[filled] = numbers
    whole = (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
    return pd.Series((values.astype(np.int64) if whole else values)[codes])


def _unambiguous_numbers(cells: list[str], decimal: str | None) -> list[float] | None:
    # A leading zero or sixteen digits mark an identifier, which a number would damage.
    if any(map(re.compile(r"0\d+|\d{16,}").fullmatch, cells)):
        return None
    if not all(map(str.isascii, cells)):  # full-width digits, and spaces that do not break
        cells = [unicodedata.normalize("NFKC", cell) for cell in cells]
    if decimal:  # the other mark is for a column that was typed by hand
        found = _numbers(cells, decimal)
        return found if found is not None else _numbers(cells, "," if decimal == "." else ".")
    readings = [found for mark in ".," if (found := _numbers(cells, mark)) is not None]
    return readings[0] if readings and readings[0] == readings[-1] else None


def _numbers(cells: list[str], decimal: str) -> list[float] | None:
    groups = ("," if decimal == "." else ".") + " '’"
    digits = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)"
    fraction = rf"[{decimal}]\d*"
    shape = re.compile(rf"[-+−]?(?:{digits}(?:{fraction})?|{fraction}\d)(?:[eE][-+]?\d+)?")
    if not all(map(shape.fullmatch, cells)):
        return None
    plain = str.maketrans({**dict.fromkeys(groups), decimal: ".", "−": "-"})
    return list(map(float, "\n".join(cells).translate(plain).split()))


def _coordinate_columns(
    columns: Sequence[Hashable], x: str | None, y: str | None
) -> tuple[Hashable, Hashable] | None:
    named = [((plain_name(x),), (plain_name(y),))]
    for east, north in named if x else [(_LONGITUDE, _LATITUDE), (_EAST, _NORTH)]:
        pair = find_column(columns, east), find_column(columns, north)
        if None not in pair:
            return pair
    return None


def add_geometry(
    table: pd.DataFrame, x: str | None, y: str | None, name: str, notes: list[str]
) -> tuple[gpd.GeoDataFrame, bool]:
    """The table with geometry from its coordinate or WKT columns, and whether it is in degrees."""
    table = pd.DataFrame(table)
    if x is not None and y is not None:
        pair: tuple[Hashable, Hashable] | None
        pair = require_column(table, x, "x"), require_column(table, y, "y")
    else:
        pair = _coordinate_columns(list(table), None, None)
    if pair:
        east, north = (_coordinates(table[column], name, notes) for column in pair)
        shapes = shapely.points(east, north)
        shapes[~(np.isfinite(east) & np.isfinite(north))] = None
        if "geometry" in table:
            table = table.rename(columns={"geometry": "geometry_input"})
        return gpd.GeoDataFrame(table, geometry=shapes), plain_name(pair[0]) in _LONGITUDE
    column = find_column(table, _WKT)
    if column is None:
        raise InputError(
            f"{name} has no coordinates that geoloc recognises among {listing(table, 20)}. "
            "Call the columns lon and lat, name them with `x` and `y`, or add a WKT column."
        )
    shapes = _shapes(table[column], name)
    return gpd.GeoDataFrame(table.drop(columns=column), geometry=shapes), False


def _coordinates(column: pd.Series, name: str, notes: list[str]) -> Floats:
    found = pd.to_numeric(column, errors="coerce").astype("float64")
    unread = column.notna() & found.isna()
    if unread.any():
        retyped = column[unread].astype(str).str.strip().str.replace("−", "-")
        retyped = retyped.where(~retyped.str.fullmatch(r"[1-9]\d{0,2},\d{3}"))  # or thousands?
        found[unread] = pd.to_numeric(retyped.str.replace(",", "."), errors="coerce").to_numpy()
        unread &= found.isna()
    if unread.any():
        message = (
            f"{name}: '{column.name}' is not a plain number in {counted(unread.sum(), 'row')} "
            f"({listing(column[unread].unique(), 3)}). Write coordinates such as -73.9857."
        )
        if found.isna().all():
            raise InputError(message)
        warn(message, notes)
    return np.array(found, dtype=np.float64)


def _shapes(column: pd.Series, name: str) -> Shapes:
    cells = column.astype(object).where(column.notna(), None).to_numpy()
    if shapely.is_valid_input(cells).all():
        return np.array(cells, dtype=object)
    text = [None if cell is None else str(cell) for cell in cells]
    shapes: Shapes = shapely.from_wkt(text, on_invalid="ignore")
    unread = shapely.is_missing(shapes) & column.notna().to_numpy()
    if unread.any():
        raise InputError(
            f"{name}: '{column.name}' is not WKT in the rows labelled "
            f"{listing(column.index[unread])}. Write, say, LINESTRING (0 0, 10 5)."
        )
    return shapes
