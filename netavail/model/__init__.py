"""Immutable data: components, structure and the NetworkX graph."""
