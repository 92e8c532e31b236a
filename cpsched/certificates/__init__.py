"""Verifies the evidence for a bound, in exact arithmetic and with nothing from search."""
