"""An unbiased estimate, with its error, for structures whose bounds do not close."""
