"""Write a plan in the format that a file's name asks for."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geoloc.errors import InputError
from geoloc.export.files import write_geopackage, write_parquet, write_shapefiles, write_text
from geoloc.export.records import setting_table
from geoloc.export.workbook import write_workbook
from geoloc.problem.travel import MappedTravel

if TYPE_CHECKING:
    from geoloc.plan.plan import Plan

LAYER_KEYS = {
    **{"sites": "site", "demand": "demand", "zones": "zone", "projects": "project"},
    **{"locations": "location", "favoured": "place", "blind_spots": "rank", "changes": "demand"},
    **{"hot_spots": "demand_share", "ellipses": "period", "centres": "period"},
}
"""The column that holds each layer's index in a file."""


def write_plan(plan: "Plan", path: Path, look: Mapping[str, Any]) -> list[Path]:
    """`look` has every option of `Plan.explore`."""
    suffix, points = path.suffix.lower(), {"sites": plan.sites, "demand": plan.demand}
    if suffix == ".html":
        return write_text(plan.explore(**look).get_root().render(), path)
    if suffix == ".xlsx":
        sheets = plan.tables(isochrones=look["isochrones"]) | points
        sheets["settings"] = setting_table(plan._settings)
        return write_workbook(sheets, LAYER_KEYS, path, record_of(plan, look))
    if suffix not in (".gpkg", ".shp", ".parquet"):
        raise InputError(
            f"Cannot write {path.name}: end the name in .gpkg, .shp, .parquet, .xlsx or .html."
        )
    layers = points
    if suffix == ".shp" or isinstance(plan._problem._travel, MappedTravel):
        layers = plan.layers(isochrones=look["isochrones"], lines=look["lines"])
    if suffix == ".gpkg":
        return write_layers(plan, layers, path, look)
    return (write_shapefiles if suffix == ".shp" else write_parquet)(layers, LAYER_KEYS, path)


def write_layers(
    plan: "Plan", layers: Mapping[str, pd.DataFrame], path: Path, look: Mapping[str, Any]
) -> list[Path]:
    """As a GeoPackage, with the plan's summary and settings."""
    record = record_of(plan, look)
    tables = {"summary": setting_table(record, "figure"), "settings": setting_table(plan._settings)}
    return write_geopackage({**layers, **tables}, LAYER_KEYS, path, record)


def record_of(plan: "Plan", look: Mapping[str, Any]) -> dict[str, Any]:
    """What an output file says about itself."""
    return {
        "title": look.get("title"),
        **plan.summary().to_dict(),
        "selected": plan.selected.tolist(),
        **({} if plan.projects is None else {"projects": plan.projects.index.tolist()}),
        "findings": plan._findings(),
        "notes": list(plan.notes),
        "credit": plan._credit(look.get("credit")),
    }
