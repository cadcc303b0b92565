"""Questions of delay and capacity: list the cuts by branching on a witness, then compile their union."""
