"""Sizes far beyond real use, at which geoloc refuses at once and does not run out of memory."""

import os

from geoloc.errors import InputError

_LIMITS = {"GEOLOC_MAX_TIMES": 2e9, "GEOLOC_MAX_UNPACKED_BYTES": 8e9}


def limit(name: str) -> float:
    """Each can be changed by the environment variable of its name."""
    try:
        return float(os.environ.get(name, _LIMITS[name]))
    except ValueError:
        raise InputError(f"{name}={os.environ[name]!r} is no number. Set it as 4e9.") from None


def require_matrix_fits(rows: int, columns: int) -> None:
    if (cells := rows * columns) > (most := limit("GEOLOC_MAX_TIMES")):
        raise InputError(
            f"{rows:,} × {columns:,} points make {cells:,} travel times ({cells * 8e-9:,.1f} GB), "
            f"over the limit of {most:,.0f}. Give the problem a `cutoff` or a `cell_size` if the "
            "model takes one, use fewer points, or study one region at a time. With the memory for "
            "it, raise GEOLOC_MAX_TIMES."
        )


def require_pairs_fit(count: int) -> None:
    if count > (most := limit("GEOLOC_MAX_TIMES")):
        raise InputError(
            f"More than the limit of {most:,.0f} trips lie within the cutoff. Lower `cutoff`, give "
            "a `cell_size`, or use fewer sites. With the memory for it, raise GEOLOC_MAX_TIMES."
        )


def require_unpacked_fits(size: int, name: str) -> None:
    if size > (most := limit("GEOLOC_MAX_UNPACKED_BYTES")):
        raise InputError(
            f"{name} unpacks to more than the limit of {most / 1e9:g} GB. If you trust it, unpack "
            "it yourself and give the file inside, or raise GEOLOC_MAX_UNPACKED_BYTES."
        )
