"""Results as a page, or as a notebook's fragment."""
