"""Topology files and outage logs to models and evidence."""
