"""Demand, sites and the travel times between them."""
