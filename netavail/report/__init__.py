"""Results as text, plots and HTML, and models as files."""
