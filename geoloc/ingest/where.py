"""Select rows by an SQL condition, in the same way for every kind of source."""

import re
import sqlite3
from contextlib import closing

import pandas as pd

from geoloc.errors import InputError, listing, suggestion


def select(frame: pd.DataFrame, where: str, name: str) -> pd.DataFrame:
    """The rows that meet `where`, with their index labels."""
    if not isinstance(where, str):
        raise InputError("where must be an SQL condition, such as \"type = 'GENERAL'\".")
    columns = {str(c): c for c in frame.columns if frame[c].dtype.name != "geometry"}
    code = re.sub(r"'(?:[^']|'')*'", "''", where)
    for quoted in re.findall(r'"([^"]*)"', code):
        # SQLite would read a misspelt "column" as text, and quietly match the wrong rows.
        if quoted.casefold() not in map(str.casefold, columns):
            raise InputError(
                f"where: {name} has no column \"{quoted}\"; text goes in 'single quotes'. "
                + suggestion(quoted, columns)
            )
    mentioned = [column for column in columns if column.casefold() in code.casefold()]
    # SQL ignores case, so of Name and name the one spelt as in the condition must win.
    used = {c.casefold(): c for c in sorted(mentioned, key=lambda column: column in code)}
    table = pd.DataFrame({c: frame[columns[c]].to_numpy() for c in used.values()})
    table["geoloc row"] = range(len(frame))
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            table.to_sql("layer", database, index=False)
            found = database.execute(f'SELECT "geoloc row" FROM layer WHERE (\n{where}\n)')
            rows = sorted(row for (row,) in found)
    except (sqlite3.Error, pd.errors.DatabaseError) as error:
        raise InputError(
            f"where={where!r} cannot be applied to {name}: {error}. Write SQL such as "
            f"type = 'GENERAL' AND beds > 100, on the columns {listing(columns, 30)}."
        ) from None
    if not rows:
        held = "; ".join(f"{c} holds {listing(table[c].dropna().unique())}" for c in used.values())
        raise InputError(f"where={where!r} keeps no row of {name}. Check the values: {held}.")
    return frame.iloc[rows]
