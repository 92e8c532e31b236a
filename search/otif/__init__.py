"""Search for on-time-in-full fronts."""
