"""Choose sites and road projects together. A design marks the sites, then the projects."""
