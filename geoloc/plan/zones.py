"""Figures by district, and the share of the land in each time band."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc._arrays import Bools, Floats, Ints
from geoloc.plan.evaluation import Service


def zone_of(points: gpd.GeoDataFrame, zones: gpd.GeoDataFrame) -> Ints:
    """Each point's zone by position, or -1. On a border, or in an overlap, the first zone wins."""
    zone, point = points.sindex.query(zones.geometry.to_crs(points.crs), "intersects")
    found = np.full(len(points), len(zones))
    np.minimum.at(found, point, zone)
    return np.where(found < len(zones), found, -1)


def zone_figures(
    service: Service, demand_zone: Ints, site_zone: Ints, counts: dict[str, Bools], areas: Floats
) -> pd.DataFrame:
    """A row for each zone and a last one for all outside. `counts` marks the sites to count."""
    rows = len(areas) + 1
    demand_zone, site_zone, areas = demand_zone % rows, site_zone % rows, np.r_[areas, np.nan]
    figures = service.by_group(demand_zone, rows)
    weight = figures.pop("load")
    columns: dict[str, Any] = {
        "area_km2": areas,
        "demand_points": np.bincount(demand_zone, minlength=rows),
        "total_weight": weight,
        "weight_per_km2": weight / np.where(areas > 0, areas, np.nan),
        **{name: np.bincount(site_zone[marked], minlength=rows) for name, marked in counts.items()},
    }
    return pd.DataFrame(columns | figures)


def band_table(
    service: Service, isochrones: gpd.GeoDataFrame, land_km2: float | None
) -> pd.DataFrame:
    """The demand and the area within each limit."""
    limits = isochrones["minutes"].to_numpy()
    weight = np.array([service.weight[service.time <= limit].sum() for limit in limits])
    areas = isochrones["area_km2"].to_numpy()
    columns = {"weight": weight, "weight_share": weight / service.weight.sum(), "area_km2": areas}
    if land_km2:
        columns["area_share"] = areas / land_km2
    return pd.DataFrame(columns, index=pd.Index(limits, name="minutes"))
