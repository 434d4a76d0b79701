"""Line charts. Colours follow Okabe and Ito, and each line also has its own marker or dashes."""

from collections.abc import Mapping
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geoloc.mapping.page import lettering, new_page
from geoloc.mapping.scene import INK, WHITE

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)
_MARKERS, _DASHES = "osD^v", ("-", "--", "-.", (0, (1, 1)))
_MOST_NAMED = 14


def curves(lines: Mapping[str, pd.DataFrame], x: str, y: str, *, percent: bool) -> Figure:
    """Each line has `x`, `y` and `proven`. Rows that share an `x` show as a median and a range."""
    figure, axes = _chart(x, y)
    every = pd.concat(lines.values())
    numeric = pd.api.types.is_numeric_dtype(every["x"]) and every["x"].dtype != bool
    places = {value: place for place, value in enumerate(every["x"].unique())}
    for (name, rows), colour, marker in zip(lines.items(), cycle(_COLOURS), cycle(_MARKERS)):
        at = rows.groupby(rows["x"] if numeric else rows["x"].map(places))
        middle, proven = at["y"].median(), at["proven"].all()
        axes.vlines(middle.index, at["y"].min(), at["y"].max(), colour, linewidth=1)
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 6}
        axes.plot(middle, linestyle="-" if numeric else "", label=name or None, **style)
        axes.plot(middle[~proven], linestyle="", markerfacecolor=WHITE, **style)
    if not numeric:
        axes.set_xticks(
            list(places.values()),
            [fill(str(value), 80 // max(len(places), 4)) for value in places],
            **lettering(9),
        )
        axes.margins(x=0.15)
    elif not (every["x"] % 1).any():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if percent:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif not (every["y"].dropna() % 1).any():
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    hollow = Line2D([], [], color=INK, marker="o", markerfacecolor=WHITE, linestyle="")
    hollow.set_label("Not proven optimal")
    if missing := int(every["y"].isna().sum()):
        axes.set_title(f"Not drawn: {missing} with no plan or no value", loc="left", **lettering(9))
    _legend(axes, [] if every["proven"][every["y"].notna()].all() else [hollow])
    return figure


def progress_lines(lines: Mapping[str, pd.DataFrame], y: str, marks: Mapping[str, float]) -> Figure:
    """Each line has `evaluations`, `objective` and `stage`. `marks` are levels to rule across."""
    figure, axes = _chart("Sets of sites scored", y)
    polished = False
    for (name, rows), colour, dashes in zip(lines.items(), cycle(_COLOURS), cycle(_DASHES)):
        steps, polish = (
            rows.set_index("evaluations")["objective"],
            (rows["stage"] == "polish").array,
        )
        axes.plot(steps, color=colour, linestyle=dashes, drawstyle="steps-post", label=name)
        axes.plot(steps[~polish][-1:], "o", color=colour, markersize=5)
        axes.plot(steps[polish], "+", color=colour, markersize=8)
        polished |= bool(np.any(polish))
    for name, level in marks.items():
        axes.axhline(level, color=INK, linewidth=0.8, label=name, zorder=1)
    axes.set_xscale("log")
    plus = Line2D([], [], color=INK, marker="+", linestyle="", label="Polish by swaps")
    _legend(axes, [plus] if polished else [])
    return figure


def _chart(x: str, y: str) -> tuple[Figure, Axes]:
    figure = new_page((8, 4.6))
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot()
    axes.set_xlabel(x, **lettering(10))
    axes.set_ylabel(y, **lettering(10))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e3e6e9", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    return figure, axes


def _legend(axes: Axes, extra: list[Line2D]) -> None:
    named = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
    if handles := [*(named if len(named) <= _MOST_NAMED else []), *extra]:
        legend = axes.legend(
            handles=handles, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
        for text in legend.get_texts():
            text.set(text=fill(text.get_text(), 28), **lettering(9))
