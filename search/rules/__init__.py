"""Local search on a user's rules, which one compiled kernel interprets."""
