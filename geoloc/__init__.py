"""Choose sites for trauma centres, ambulance stations and hospitals on real roads.

The names below are the whole public interface. Each loads on first use, so that `import geoloc`
and `geoloc --help` stay quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from geoloc._version import __version__ as __version__
from geoloc.errors import DataWarning, GeolocError, InfeasibleError, InputError

__all__ = [
    "DataWarning",
    "GeolocError",
    "InfeasibleError",
    "InputError",
    "Network",
    "Plan",
    "Problem",
    "ahp",
    "evaluate",
    "read_network",
    "read_points",
    "sample_data",
    "set_cover",
    "two_tier",
]

if _TYPE_CHECKING:
    from geoloc.ingest.points import read_points
    from geoloc.models.evaluate import evaluate
    from geoloc.models.priorities import ahp
    from geoloc.models.set_cover import set_cover
    from geoloc.models.two_tier.model import two_tier
    from geoloc.network.network import Network, read_network
    from geoloc.plan.plan import Plan
    from geoloc.problem.problem import Problem
    from geoloc.samples import sample_data
else:
    _HOMES = {
        "Network": "network.network",
        "Plan": "plan.plan",
        "Problem": "problem.problem",
        "ahp": "models.priorities",
        "evaluate": "models.evaluate",
        "read_network": "network.network",
        "read_points": "ingest.points",
        "sample_data": "samples",
        "set_cover": "models.set_cover",
        "two_tier": "models.two_tier.model",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'geoloc' has no attribute {name!r}")
        return getattr(_import_module(f"geoloc.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
