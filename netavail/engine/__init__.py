"""Structure to circuit, and the kernels that run it. Knows no statistics."""
