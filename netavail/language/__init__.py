"""Parses and writes model text."""
