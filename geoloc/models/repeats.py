"""Give each warning once when a model runs many times."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from geoloc.errors import DataWarning, counted, warn


@contextmanager
def held_back(heard: dict[str, list[str]], run: str) -> Iterator[None]:
    """Note which runs give each warning, so that it can be said once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield
    for warning in caught:
        if warning.category is DataWarning:
            heard.setdefault(str(warning.message), []).append(run)
        else:
            warnings.warn(warning.message, stacklevel=1)


def warn_once(heard: dict[str, list[str]], plans: int) -> None:
    for message, runs in heard.items():
        others = f" and {counted(len(runs) - 1, 'other plan')}" if len(runs) > 1 else ""
        warn(message if len(runs) >= plans else f"For {runs[0]}{others}: {message}")
