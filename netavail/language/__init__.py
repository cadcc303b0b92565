"""Text to model and back, with positioned errors."""
