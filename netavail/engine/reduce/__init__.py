"""Shrink a structure without changing its answer."""
