"""Back ends: each takes a CPMpy model, a hint and a deadline, and returns an `Answer`."""
