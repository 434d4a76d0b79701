"""Named layers to maps. Nothing here knows a model."""
