"""Roads as a graph: topology, snapping, travel times, routes and isochrones."""
