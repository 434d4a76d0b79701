"""Optimisation on plain arrays. Nothing here knows geometry or tables."""
