"""Search for the batch machine."""
