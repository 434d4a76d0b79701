"""A report's tables and pictures, ready for the template."""

import base64
import io
import math
import re
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoloc.errors import counted
from geoloc.plan.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    **{"p": "Sites (p)", "km/h": "km/h", "p90_response_time": "90th percentile"},
    **{"mean_response_time": "Mean response", "median_response_time": "Median response"},
    **{"max_response_time": "Longest response", "dropped_share": "No longer served"},
    **{"covered_share": "Reached in time", "mean_time": "Mean trip", "max_time": "Longest trip"},
    **{"median_time": "Median trip", "p90_time": "90th percentile", "load": "Demand served"},
    **{"gaining_share": "Demand that gains", "losing_share": "Demand that loses"},
    **{"covered_share_before": "In time, before", "covered_share_after": "In time, after"},
    **{"mean_time_before": "Mean trip, before", "mean_time_after": "Mean trip, after"},
    **{"demand_share": "Share of demand", "population_share": "Share of population"},
    **{"area_share": "Share of area", "area_km2": "Area, km²", "weight_per_km2": "Demand per km²"},
    **{"weight": "Demand", "in_zone": "Zone", "site_change": "Change", "share": "Share of demand"},
    **{"chosen_share": "Chosen in", "selected": "In this plan", "main_backup": "Main backup"},
    **{"covered_lost": "Demand no longer in time", "stranded": "Demand left with no site"},
    **{"waiting_share": "Calls that wait", "mean_wait": "Mean wait", "busy_share": "Time busy"},
    **{"low": "95% interval, from", "high": "to", "promised": "The plan's figure", "km": "km"},
    **{"busy_share_low": "95% interval, from", "busy_share_high": "to", "built_km": "km"},
    **{
        "slowest_kmh": "Slowest, km/h",
        "median_kmh": "Median, km/h",
        "fastest_kmh": "Fastest, km/h",
    },
    **{
        "weight_covered": "Demand that needs it",
        "sha256": "SHA-256",
        "upper_load": "Upper-tier demand",
    },
}
_SHARES = ("share", "chance", "capacity_used", "occupancy", "gap")


@dataclass(frozen=True)
class Table:
    caption: str
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    remark: str


@dataclass(frozen=True)
class Picture:
    description: str
    source: str


@dataclass
class Section:
    heading: str
    paragraphs: list[str] = field(default_factory=list)
    points: list[str] = field(default_factory=list)
    blocks: list[Table | Picture] = field(default_factory=list)


def picture(figure: "Figure", description: str) -> Picture:
    """As SVG, so that the reader's browser sets the names, in whatever script they are."""
    import matplotlib

    drawing = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawing, format="svg", dpi=170, metadata={"Date": None})
    text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", drawing.getvalue())  # not allowed in XML
    return Picture(
        description, f"data:image/svg+xml;base64,{base64.b64encode(text.encode()).decode()}"
    )


def table(
    frame: pd.DataFrame, caption: str, unit: str = "", *, most: int = 30, index: bool = True
) -> Table:
    """Columns with nothing in them are left out. In a table of figures, a row sets the format."""
    frame = frame.dropna(axis=1, how="all")
    by_row, shown = frame.index.name == "figure", frame.head(most)
    columns = [
        [_cell(cell, str(label) if by_row else str(name), cells) for label, cell in cells.items()]
        for name, cells in shown.items()
    ]
    headings = [_heading(str(name), unit) for name in frame]
    numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]
    if index:
        name = str(frame.index.name or "")
        labels = [_heading(label, unit) if by_row else _cell(label, name) for label in shown.index]
        columns, headings = [labels, *columns], [_heading(name, unit), *headings]
        numeric = [False, *numeric]
    remark = f"The first {most} of {counted(len(frame), 'row')}." if len(frame) > most else ""
    return Table(caption, headings, [*map(list, zip(*columns, strict=True))], numeric, remark)


def _heading(name: str, unit: str) -> str:
    words = _HEADINGS.get(
        name, name if ": " in name else name[:1].upper() + name[1:].replace("_", " ")
    )
    timed = unit and ("_time" in name or name == "mean_wait") and ": " not in name
    return f"{words},{unit}" if timed else words


def _cell(value: Any, name: str, column: pd.Series | None = None) -> str:
    if isinstance(value, list):
        return "; ".join(map(str, value))
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isinf(number):
        return "not served" if "time" in name else "no limit"
    if ": " not in name and any(word in name for word in _SHARES):
        return f"{number:.1%}" if 0.001 <= number <= 0.999 else percent(number)
    if "_time" in name or "km2" in name or name == "mean_wait":
        return f"{number:,.1f}"
    if column is None or column.dtype.kind not in "iuf":
        return f"{number:.10g}"
    largest = column[np.isfinite(column.astype(float))].abs().max()
    if largest >= 100 or not (column.dropna() % 1).any():
        return f"{number:,.0f}"
    return f"{number:,.1f}" if largest >= 10 else f"{number:.3g}"
