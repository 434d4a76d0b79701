"""Findings as a notebook shows them."""

import html
from collections.abc import Iterable


def list_items(lines: Iterable[str]) -> str:
    """
    >>> list_items(["p < 3", "Proven optimal."])
    '<li>p &lt; 3</li><li>Proven optimal.</li>'
    """
    return "".join(f"<li>{html.escape(line)}</li>" for line in lines)
