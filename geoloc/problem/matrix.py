"""Check a table of travel times that came from elsewhere."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoloc._arrays import Floats
from geoloc.errors import InputError, counted, listing


def read_matrix(times: ArrayLike | pd.DataFrame, argument: str) -> pd.DataFrame:
    """A copy as numbers that are zero or more, with `inf` for no route."""
    try:
        values = np.array(times.astype(float) if isinstance(times, pd.DataFrame) else times, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{argument} must be a table of numbers with rows of equal length ({error}). "
            "If a column holds ids, make it the index."
        ) from None
    if values.ndim != 2 or not values.size:
        raise InputError(
            f"{argument} has shape {values.shape}. Give a table with a column for each site and at "
            "least one row."
        )
    labels = (times.index, times.columns) if isinstance(times, pd.DataFrame) else ()
    table = pd.DataFrame(values, *labels)
    for wrong, fault, remedy in (
        (np.isnan(values), "missing (NaN)", "Use inf where there is no route."),
        (values < 0, "negative", "Use zero or more, and inf where there is no route."),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise InputError(
                f"{argument} is {fault} in {counted(wrong.sum(), 'cell')}, first at row "
                f"{listing([table.index[row]])}, column {listing([table.columns[column]])}. "
                + remedy
            )
    return table


def read_site_matrix(site_times: ArrayLike | pd.DataFrame, sites: pd.Index) -> Floats:
    table = read_matrix(site_times, "site_times")
    if isinstance(site_times, pd.DataFrame):
        labelled = all(a.is_unique and sites.isin(a).all() for a in (table.index, table.columns))
        table = table.loc[sites, sites] if labelled else table.iloc[:0]
    if table.shape != (len(sites), len(sites)):
        raise InputError(
            f"site_times needs one row and one column for each of the sites {listing(sites)}."
        )
    return np.array(table, dtype=float)
