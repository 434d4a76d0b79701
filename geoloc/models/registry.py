"""The models that a study file can name."""

from collections.abc import Callable

from geoloc.models.evaluate import evaluate
from geoloc.models.set_cover import set_cover
from geoloc.models.two_tier.model import two_tier
from geoloc.plan.plan import Plan

MODELS: dict[str, Callable[..., Plan]] = {
    "evaluate": evaluate,
    "set_cover": set_cover,
    "two_tier": two_tier,
}
