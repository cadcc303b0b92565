"""Ever tighter bounds, from sweeps with a budget of states."""
