"""Outage logs: from rows to intervals, to each component's account, to a model's evidence."""
