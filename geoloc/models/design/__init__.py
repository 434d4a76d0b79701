"""The models that choose sites and road projects together."""
