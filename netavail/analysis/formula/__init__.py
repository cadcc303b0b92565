"""The availability as a formula."""
