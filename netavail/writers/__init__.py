"""Writes files: models, graphs and tables."""
