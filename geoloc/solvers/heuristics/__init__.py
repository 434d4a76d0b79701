"""Searches that give no proof. Each works on any `Objective`, through a `Scorer`."""
