"""Failures and repairs followed through time."""
