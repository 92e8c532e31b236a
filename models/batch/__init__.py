"""The batch machine's models."""
