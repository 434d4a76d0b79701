"""Select rows by an SQL condition, in the same way for every kind of source.

SQLite answers almost any comparison, sensible or not, so those that it would get quietly wrong are
mended or refused first.
"""

import re
import sqlite3
from contextlib import closing

import pandas as pd

from geoloc.errors import InputError, listing, suggestion
from geoloc.ingest.dates import are_dates, parse_dates

_ROW = "geoloc row"
_CLOCK = r"\d\d:\d\d(:\d\d)?"
_ORDERING = r"(?:[<>]=?|(?:not\s+)?between)"
_COMPARISON = rf"(?:{_ORDERING}|[!=]?=|<>|(?:not\s+)?in\s*\()"


def select(frame: pd.DataFrame, where: str, name: str, day_first: bool | None) -> pd.DataFrame:
    """The rows that meet `where`, with their index labels."""
    if not isinstance(where, str):
        raise InputError("where must be an SQL condition, such as \"type = 'GENERAL'\".")
    columns = {str(c): c for c in frame.columns if frame[c].dtype.name != "geometry"}
    code = re.sub(r"'(?:[^']|'')*'", "''", where)
    _check_quoting(code, list(columns), name)
    mentioned = [column for column in columns if column.casefold() in code.casefold()]
    # SQL ignores case, so of Name and name the one spelt as in the condition must win.
    used = {c.casefold(): c for c in sorted(mentioned, key=lambda column: column in code)}.values()
    table = pd.DataFrame(
        {c: _comparable(frame[columns[c]], c, where, code, day_first).to_numpy() for c in used}
    )
    dated = {column: "TEXT COLLATE period" for column in used if _holds_dates(table[column])}
    table[_ROW] = range(len(frame))
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.create_collation("period", _compare_periods)
            table.to_sql("layer", database, index=False, dtype=dated)
            found = database.execute(f'SELECT "{_ROW}" FROM layer WHERE (\n{where}\n)')
            rows = sorted(row for (row,) in found)
    except (sqlite3.Error, pd.errors.DatabaseError, ValueError) as error:
        raise InputError(
            f"where={where!r} cannot be applied to {name}: {error}. Write SQL such as "
            f"type = 'GENERAL' AND beds > 100, on the columns {listing(columns, 30)}."
        ) from None
    if not rows:
        held = "; ".join(f"{c} holds {listing(table[c].dropna().unique())}" for c in used)
        raise InputError(f"where={where!r} keeps no row of {name}. Check the values: {held}.")
    return frame.iloc[rows]


def _check_quoting(code: str, columns: list[str], name: str) -> None:
    for quoted in re.findall(r'"([^"]*)"', code):
        # SQLite would read a misspelt "column" as text.
        if quoted.casefold() not in map(str.casefold, columns):
            raise InputError(
                f"where: {name} has no column \"{quoted}\"; text goes in 'single quotes'. "
                + suggestion(quoted, columns)
            )
    if date := re.search(r"\b\d{4}-\d\d(-\d\d)?\b", re.sub(r'"[^"]*"', "", code)):
        raise InputError(f"where: {date[0]} would be read as a subtraction. Write '{date[0]}'.")


def _comparable(
    values: pd.Series, column: str, where: str, code: str, day_first: bool | None
) -> pd.Series:
    """The column as numbers if the condition treats it so, and any dates as ISO text."""
    own = rf'(?<!\w)["`\[]?{re.escape(column)}["`\]]?(?!\w)'
    period = re.search(rf"(?i){own}\s*{_COMPARISON}\s*'\d{{4}}(-\d[^']*)?'", where)
    if values.dtype.kind in "iuf" and period and (period[1] or are_dates(values)):
        values = parse_dates(values.rename(column), day_first, "where")  # such as 20231231
    if values.dtype.kind in "biuf":
        return values.astype(float) if values.hasnans else values
    values = values.astype(object)
    if pd.api.types.infer_dtype(values) in ("boolean", "integer", "floating"):
        return pd.to_numeric(values.where(values.notna(), float("nan"))).astype(float)
    values = values.map(str, na_action="ignore").astype(object).where(values.notna(), None)

    def compared(how: str, other: str, text: str = code) -> bool:
        return bool(re.search(rf"(?i){own}\s*{how}\s*{other}|{other}\s*{how}\s*{own}", text))

    if compared(_COMPARISON, r"-?\d"):
        numbers = pd.to_numeric(values, errors="coerce")
        words = values[numbers.isna() & values.notna()]
        if words.empty:
            return numbers
        if compared(_ORDERING, r"-?\d"):
            raise InputError(
                f"where compares '{column}' with a number, but it holds text such as "
                f"{listing(words.unique(), 3)}. Empty those cells; or, for a date, write '2023'."
            )
    by_date = compared(rf"(?:{_COMPARISON}|(?:not\s+)?like)", r"'\d{4}(?:-\d\d[^']*|%)?'", where)
    filled = values.dropna().astype(str)
    if compared(_ORDERING, r"'\d\d?:[^']*'", where) and not filled.str.fullmatch(_CLOCK).all():
        raise InputError(f"where cannot put the times in '{column}' in order. Write them as 09:30.")
    unsorted = compared(_ORDERING, r"'\d{4}-\d\d[^']*'", where) or (
        compared(_ORDERING, r"'\d{4}'", where) and not filled.str.match(r"\d{4}").all()
    )
    in_order = _holds_dates(values) or filled.str.fullmatch(r"\d{4}(-\d\d)?").all()
    if not in_order and (
        unsorted or ((by_date or compared(_ORDERING, "''")) and are_dates(values))
    ):
        if not by_date:
            raise InputError(f"where: compare '{column}' with a date written as '2023-12-31'.")
        dates = parse_dates(values.rename(column), day_first, "where")
        timed = (dates != dates.dt.normalize())[dates.notna()].any()
        text = dates.dt.strftime("%Y-%m-%d %H:%M:%S" if timed else "%Y-%m-%d")
        return text.astype(object).where(dates.notna(), None)
    if _holds_dates(values) and compared(_ORDERING, r"'\d\d?[/.-][^']*'", where):
        raise InputError(f"where: compare '{column}' with a date written as '2023-12-31'.")
    return values


def _holds_dates(values: pd.Series) -> bool:
    filled = values.dropna().astype(str)
    return bool(len(filled) and filled.str.match(r"\d{4}-\d\d-\d\d").all())


def _compare_periods(first: str, second: str) -> int:
    """Compare dates only as finely as both are written, so that '2023-01' is all of January."""
    shared = min(len(first), len(second)) or None
    first, second = (text.replace("T", " ")[:shared] for text in (first, second))
    return (first > second) - (first < second)
