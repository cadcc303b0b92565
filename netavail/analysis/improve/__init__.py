"""Which changes buy the most availability."""
