"""Minimal cut sets of the unreduced structure."""
