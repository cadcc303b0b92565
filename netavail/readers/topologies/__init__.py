"""Topology files: each format gives a `Drawing`, whose attributes are then read in one place."""
