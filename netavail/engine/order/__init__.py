"""Choose the order in which a sweep visits the vertices."""
