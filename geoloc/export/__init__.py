"""Named layers to files. Nothing here knows a model."""
