"""Compiles and evaluates Boolean structures, on plain numbers."""
