"""Search for pharmacy days."""
