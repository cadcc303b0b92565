"""netavail."""
