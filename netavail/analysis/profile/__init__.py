"""The unavailability at every level of capacity, delay, length or hops."""
