"""Carry the probabilities of frontier states across a network."""
